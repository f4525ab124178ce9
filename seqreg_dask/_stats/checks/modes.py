"""Split each phase's particles into modes, at the valleys of a kernel estimate of their density."""

import numpy as np

from ..._core.geometry import grid
from ..phases import centring_weights, delays, knots_of

MOST_MODES = 4
_LEAST_MASS = 0.05
_DEPTH = 0.25  # the density between two modes, over that at the lower one
_LEAST_GAP = 0.01  # of the axis
_CLEAR = 2.0  # over 3 standard errors of the difference between two counts' square roots
_BINS = 96
_WIDTHS = np.array([0.12, 0.35]) * _BINS / 12  # the first for narrow modes, the second for broad
_KERNELS = np.exp(-0.5 * (np.subtract.outer(*[np.arange(_BINS)] * 2) / _WIDTHS[:, None, None]) ** 2)


def split_modes(
    starts: np.ndarray,
    increments: np.ndarray,
    centre: np.ndarray,
    weight: np.ndarray,
    partition: np.ndarray,
    points: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Masses (n, modes), heaviest first, and mean phases (n, modes, M) where there are several."""
    at_knots = centring_weights(centre, partition, partition[0 if starts.any() else 1 : -1])
    on_grid = None
    mass = np.zeros((len(increments), MOST_MODES))
    phase = np.full((len(increments), MOST_MODES, points), np.nan)
    for i, knots in enumerate(map(knots_of, starts, increments)):
        groups = _groups(delays(knots[:, None], centre, at_knots)[:, 0], weight)
        mass[i, : len(groups)] = [weight[group].sum() for group in groups]
        if len(groups) == 1:
            continue
        on_grid = centring_weights(centre, partition, grid(points)) if on_grid is None else on_grid
        phases = grid(points) + delays(knots[:, None], centre, on_grid)[:, 0]
        phase[i, : len(groups)] = [np.average(phases[g], 0, weight[g]) for g in groups]
    return mass, phase


def _groups(values: np.ndarray, weight: np.ndarray) -> list[np.ndarray]:
    """Cut the particles (P, K - 1) at the deepest valley, and each side again."""
    pending = [np.flatnonzero(weight > 0)]
    done: list[np.ndarray] = []
    while pending:
        group = pending.pop()
        full = len(pending) + len(done) + 1 == MOST_MODES
        side = None if full else _cut(values[group], weight[group])
        if side is None:
            done.append(group)
        else:
            pending += [group[side], group[~side]]
    return sorted(done, key=lambda group: -weight[group].sum())


def _cut(values: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """Which side of a valley each particle is on, along one knot or the main direction."""
    share = weight / weight.sum()
    departures = values - share @ values
    main = np.linalg.eigh((share * departures.T) @ departures)[1][:, -1]
    views = np.vstack([departures.T, departures @ main])
    views /= np.maximum(np.sqrt(views**2 @ share), 1e-12)[:, None]
    bins = np.clip((views + 6) * _BINS / 12, 0, _BINS - 1).astype(int)  # 6 sd each way
    counts = np.array([np.bincount(row, weight, _BINS) for row in bins])

    below = np.cumsum(counts, axis=1)
    heavy = np.minimum(below, weight.sum() - below) >= _LEAST_MASS
    depth = np.where(heavy, _depths(counts / weight.sum() / (share @ share)), 1)
    view, place = np.unravel_index(depth.argmin(), depth.shape)
    if depth[view, place] > _DEPTH:
        return None
    side = bins[view] <= place
    gap = np.average(values[side], 0, share[side]) - np.average(values[~side], 0, share[~side])
    return side if np.abs(gap).max() >= _LEAST_GAP else None


def _depths(counts: np.ndarray) -> np.ndarray:
    """Each bin's density over the lower of the tops on its two sides, or 1 if that is chance.

    `counts` (views, bins) are effective particles, whose square roots have a steady error.
    """
    near = counts @ _KERNELS
    left = np.maximum.accumulate(near, axis=-1)
    top = np.minimum(left, np.maximum.accumulate(near[..., ::-1], axis=-1)[..., ::-1])
    clear = np.sqrt(top) - np.sqrt(near) > _CLEAR
    return np.where(clear, near / np.maximum(top, 1e-300), 1).min(axis=0)
