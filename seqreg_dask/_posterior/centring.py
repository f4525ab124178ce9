"""Centred phases for one chunk of particles, which run along the first axis.

`centre` (P, K + 1) holds the knots of each particle's γ̄, and `knots` (P, n, K + 1) its phases'.
"""

import numpy as np

from .._geometry import grid, hats, invert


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
    """(1, n, M): the weighted sum of `delays`, as one matrix product that never forms them."""
    weights = centring_weights(centre, partition, grid(points)) * weight[:, None, None]
    return np.tensordot(knots - centre[:, None], weights, axes=([0, 2], [0, 1]))[None]


def compose(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> np.ndarray:
    """f ∘ γ along the last axis. Off the axis, f repeats if it is periodic and else stays level."""
    if periodic:
        phases = np.where((phases < 0) | (phases > 1), phases % 1, phases)
    times, out = (
        grid(functions.shape[-1]),
        np.empty(np.broadcast_shapes(functions.shape, phases.shape)),
    )
    for index in np.ndindex(functions.shape[:-1]):
        sizes = zip(index, functions.shape, strict=False)
        its = (..., *(i if size > 1 else slice(None) for i, size in sizes), slice(None))
        out[its] = np.interp(np.broadcast_to(phases, out.shape)[its], times, functions[index])
    return out


def inverses(phases: np.ndarray) -> np.ndarray:
    """Of phases (n, M) on the grid."""
    times = grid(phases.shape[1])
    return times + np.array([np.interp(times, g[:-1], (times - g)[:-1], period=1) for g in phases])
