"""A permutation test of whether two groups of functions differ in shape or in timing."""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid

_REGROUPINGS = 1999
_SAME = 1e-5  # between two functions with an sd of 1


class Regrouped(NamedTuple):
    """Statistics of the groups as they are, first, and then of random regroupings."""

    distances: list[np.ndarray]
    delays: np.ndarray  # in lengths of the axis


def on_grid(rows: np.ndarray, points: int) -> np.ndarray:
    return np.array([np.interp(grid(points), grid(len(row)), row) for row in np.atleast_2d(rows)])


def l2_norm(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.trapezoid(rows**2, grid(rows.shape[1])))


def unit_srvfs(srvfs: np.ndarray, points: int) -> np.ndarray:
    finer = on_grid(srvfs, points)
    return finer / l2_norm(finer)[:, None]


def regrouped(kinds: list[list[np.ndarray]]) -> Regrouped | None:
    """Each kind has the two groups' standardised functions. Shared ones are in neither group.

    It is None if all are shared.
    """
    ours, theirs = kinds[0]
    shared = np.abs(1 - ours @ theirs.T / ours.shape[1]) < _SAME**2
    first, second = ~shared.any(axis=1), ~shared.any(axis=0)
    if not first.any() and not second.any():
        return None
    first, second = (kept if kept.any() else ~kept for kept in (first, second))  # part and rest
    rng, members = np.random.default_rng(0), np.repeat([1.0, 0], [first.sum(), second.sum()])
    groups = np.vstack([members, rng.permuted(np.tile(members, (_REGROUPINGS, 1)), axis=1)])
    means = [
        (groups @ pooled / first.sum(), (1 - groups) @ pooled / second.sum())
        for pooled in (np.vstack([a[first], b[second]]) for a, b in kinds)
    ]
    slopes = np.gradient(sum(means[0]) / 2, 1 / (ours.shape[1] - 1), axis=1)
    lead = np.sum((means[0][1] - means[0][0]) * slopes, axis=1)
    delays = lead / np.maximum(np.sum(slopes**2, axis=1), 1e-300)
    return Regrouped([l2_norm(a - b) for a, b in means], delays)


def critical_values(statistics: Regrouped, sure: float) -> tuple[float, float]:
    """The critical values of the distance, as a multiple of the groups', and of the delay.

    The statistics are put on one scale, and the largest of them is tested.
    """
    each = [*statistics.distances, abs(statistics.delays)]
    scales = [np.quantile(one, sure) or 1 for one in each]
    largest = np.max(np.array(each).T / scales, axis=1)
    limit = np.quantile(largest, sure, method="higher") * (1 + 1e-9)
    return limit / largest[0] if largest[0] else np.inf, limit * scales[-1]
