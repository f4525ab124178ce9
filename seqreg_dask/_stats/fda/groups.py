"""Whether two groups of functions differ in shape or in timing, by how much, and where."""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid

_REGROUPINGS = 1999
_SAME = 1e-5  # between two functions with an sd of 1
_PENALTY = 4.0  # times its own error variance, which a harmonic's square must exceed to be kept
_FURTHEST = 4  # a group may be out of step with the mean of both by the axis over this


def on_grid(rows: np.ndarray, points: int) -> np.ndarray:
    return np.array([np.interp(grid(points), grid(len(row)), row) for row in np.atleast_2d(rows)])


def l2_norm(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.trapezoid(rows**2, grid(rows.shape[1])))


def unit_srvfs(srvfs: np.ndarray, points: int) -> np.ndarray:
    finer = on_grid(srvfs, points)
    return finer / l2_norm(finer)[:, None]


def smoothed(rows: np.ndarray, cyclic: bool) -> np.ndarray:
    """The functions (n, M), up to the last harmonic that their mean shows beyond its error.

    A slope is mostly noise otherwise, and so is an SRVF.
    """
    if len(rows) < 2:
        return rows
    turn = rows[:, :-1] if cyclic else np.c_[rows, rows[:, -2:0:-1]]
    waves = np.fft.rfft(turn)
    gains = abs(waves.mean(axis=0)) ** 2 - _PENALTY * waves.var(axis=0, ddof=1) / len(rows)
    fewest = 1 if cyclic else 2
    waves[:, 1 + fewest + np.cumsum(gains[fewest:]).argmax() :] = 0
    return np.fft.irfft(waves, turn.shape[1])[:, np.arange(rows.shape[1]) % turn.shape[1]]


def unshared(ours: np.ndarray, theirs: np.ndarray) -> list[np.ndarray] | None:
    """Masks of the standardised functions that are in one group only, or None if there are none.

    A part of a group is set against the rest.
    """
    shared = np.abs(1 - ours @ theirs.T / ours.shape[1]) < _SAME**2
    masks = ~shared.any(axis=1), ~shared.any(axis=0)
    return [kept if kept.any() else ~kept for kept in masks] if any(map(np.any, masks)) else None


def lags(groups: list[np.ndarray], cyclic: bool) -> list[np.ndarray]:
    """For each group of standardised functions, the jackknife's pseudo-values of its delay.

    Their mean is the lag at which the group's mean correlates best with the mean of all. They
    scatter as the functions' own lags would, but noise cannot throw one onto another peak.
    """
    reference = smoothed(np.vstack(groups), cyclic).mean(axis=0)
    steps = len(reference) - 1
    reach = max(steps // _FURTHEST, 1)
    places = np.arange(steps + (not cyclic)) - np.arange(-reach, reach + 1)[:, None]
    moved = reference[places % steps if cyclic else places.clip(0, steps)]
    moved -= moved.mean(axis=1, keepdims=True)
    moved /= np.maximum(moved.std(axis=1, keepdims=True), 1e-300)
    each = []
    for rows in groups:
        fits = rows[:, : moved.shape[1]] @ moved.T
        whole, without = _tops(fits.sum(axis=0)[None]), _tops(fits.sum(axis=0) - fits)
        each.append((whole - reach + (len(rows) - 1) * (without.mean() - without)) / steps)
    return each


def _tops(rows: np.ndarray) -> np.ndarray:
    """Where the parabola through each row's highest three values peaks."""
    top = rows.argmax(axis=1).clip(1, rows.shape[1] - 2)
    before, at, after = np.take_along_axis(rows, top[:, None] + [-1, 0, 1], axis=1).T
    return top + np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-12), -1, 1)


def _regroupings(sizes: list[int]) -> np.ndarray:
    """(1 + R, n): 1 for a function of the first group, as they are and then at random."""
    rng, members = np.random.default_rng(0), np.repeat([1.0, 0], sizes)
    return np.vstack([members, rng.permuted(np.tile(members, (_REGROUPINGS, 1)), axis=1)])


def critical_distance(kinds: list[list[np.ndarray]], cyclic: bool, sure: float) -> float:
    """The critical value of a permutation test, as a multiple of the groups' own distance.

    Each kind has the two groups' standardised functions. Their means' distances, and the lead of
    one over the other, are put on one scale, and the largest of them is tested.
    """
    sizes = [len(rows) for rows in kinds[0]]
    first = _regroupings(sizes)
    gaps = [(first / sizes[0] - (1 - first) / sizes[1]) @ np.vstack(kind) for kind in kinds]
    slope = np.gradient(smoothed(np.vstack(kinds[0]), cyclic).mean(axis=0))
    each = [*map(l2_norm, gaps), abs(gaps[0] @ slope)]
    largest = np.max([one / (np.quantile(one, sure) or 1) for one in each], axis=0)
    limit = np.quantile(largest, sure, method="higher") * (1 + 1e-9)
    return limit / largest[0] if largest[0] else np.inf


class Band(NamedTuple):
    mean: np.ndarray
    reach: np.ndarray  # half of its width


def band_of(rows: np.ndarray, sure: float) -> Band:
    """Student's, for the mean of functions of this kind."""
    from scipy.special import stdtrit

    error = rows.std(axis=0, ddof=1) / np.sqrt(len(rows))
    return Band(rows.mean(axis=0), stdtrit(len(rows) - 1, sure) * error)


def where_they_differ(groups: list[np.ndarray], level: float) -> np.ndarray:
    """(M,): by Westfall and Young's method, which allows for all the times being tested."""
    pooled = np.vstack(groups)
    pooled, first = pooled - pooled.mean(axis=0), _regroupings([len(rows) for rows in groups])
    means, variance = [], 1e-12 * pooled.var() + 1e-300
    for members, rows in zip((first, 1 - first), groups, strict=True):
        means.append(members @ pooled / len(rows))
        variance += abs(members @ pooled**2 / len(rows) - means[-1] ** 2) / (len(rows) - 1)
    scores = abs(means[0] - means[1]) / np.sqrt(variance)
    return scores[0] > np.quantile(scores.max(axis=1), level, method="higher") * (1 + 1e-9)
