"""Centred phases for one chunk of particles, which run along the first axis.

`centre` (P, K + 1) holds the knots of each particle's γ̄, and `knots` (P, n, K + 1) its phases'.
"""

import numpy as np

from .._core.geometry import grid, hats, invert


def centring_weights(centre: np.ndarray, partition: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(P, K + 1, T): by which `delays` interpolates between the knots, at γ̄⁻¹ of these times."""
    return hats(partition, invert(centre, partition, times - np.floor(times - centre[:, :1])))


def delays(knots: np.ndarray, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(P, n, T): γ_i ∘ γ̄⁻¹ less the identity. Beyond its ends a phase repeats."""
    return (knots - centre[:, None]) @ weights


def phases(knots: np.ndarray, centre: np.ndarray, partition: np.ndarray, points: int) -> np.ndarray:
    """(P, n, M)."""
    return grid(points) + delays(knots, centre, centring_weights(centre, partition, grid(points)))


def delay_sum(
    knots: np.ndarray, centre: np.ndarray, weight: np.ndarray, partition: np.ndarray, points: int
) -> np.ndarray:
    """(1, n, M): the weighted sum of `delays`, which never forms them.

    A delay bends only at γ̄'s knots. So the sum's second differences on the grid are those bends,
    each shared between the two points beside it.
    """
    from scipy.sparse import csr_array

    excess, step = (knots - centre[:, None]) * weight[:, None, None], 1 / (points - 1)
    opening = np.tensordot(
        excess, centring_weights(centre, partition, np.array([0, step])), axes=([0, 2], [0, 1])
    )
    slopes = np.diff(excess) / np.diff(centre)[:, None]
    bends = (slopes - np.roll(slopes, 1, axis=2)).transpose(0, 2, 1).reshape(-1, knots.shape[1])
    before, beyond = np.divmod(centre[:, :-1].ravel() % 1 / step, 1)
    places = np.r_[before, before + 1].astype(int), np.tile(np.arange(len(bends)), 2)
    shares = csr_array((np.r_[1 - beyond, beyond] * step, places), (points + 1, len(bends)))
    rises = np.cumsum(np.c_[np.diff(opening), (shares @ bends)[1 : points - 1].T], axis=1)
    return np.cumsum(np.c_[opening[:, 0], rises], axis=1)[None]


def compose(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> np.ndarray:
    """f ∘ γ along the last axis. Off the axis, f repeats if it is periodic and else stays level.

    A year seldom ends at the level at which it began. So each repeat is raised by f(1) - f(0), to
    go on from the last with no jump, which is exact for a cycle on a steady rise. It stays within
    f's own range, and so within any bounds.
    """
    values = read_at(functions, phases, periodic)
    if not periodic:
        return values
    rise = np.nan_to_num(functions[..., -1:] - functions[..., :1])  # none, if an end is in a gap
    values += rise * np.where(phases > 1, np.ceil(phases) - 1, np.floor(phases).clip(max=0))
    low, high = (end.reduce(functions, axis=-1, keepdims=True) for end in (np.fmin, np.fmax))
    return values.clip(low, high, out=values)


def read_at(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> np.ndarray:
    """`compose` with no repeat raised, as an SRVF needs, for it has no level."""
    if periodic:
        phases = np.where((phases < 0) | (phases > 1), phases % 1, phases)
    times = grid(functions.shape[-1])
    out = np.empty(np.broadcast_shapes(functions.shape, phases.shape))
    for index in np.ndindex(functions.shape[:-1]):
        sizes = zip(index, functions.shape, strict=False)
        its = (..., *(i if size > 1 else slice(None) for i, size in sizes), slice(None))
        out[its] = np.interp(np.broadcast_to(phases, out.shape)[its], times, functions[index])
    return out


def inverses(phases: np.ndarray) -> np.ndarray:
    """The inverses of phases (n, M) on the grid."""
    times = grid(phases.shape[1])
    return times + np.array([np.interp(times, g[:-1], (times - g)[:-1], period=1) for g in phases])


def knots_of(start: np.ndarray, increments: np.ndarray) -> np.ndarray:
    return start[..., None] + np.insert(np.cumsum(increments, axis=-1), 0, 0, axis=-1)


def mean_delay(knots: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(P, n): the mean of γ(t) - t over the axis."""
    return delays(knots, centre, mean_delay_weights(centre)[..., None])[..., 0]


def mean_delay_weights(centre: np.ndarray) -> np.ndarray:
    """(P, K + 1). A delay is linear between γ̄'s knots."""
    lengths = np.diff(centre)
    return (np.pad(lengths, ((0, 0), (0, 1))) + np.pad(lengths, ((0, 0), (1, 0)))) / 2
