"""Centred phases for one chunk of particles, which run along the first axis.

`centre` (P, K + 1) holds the knots of each particle's γ̄, and `knots` (P, n, K + 1) its phases'.
"""

import numpy as np

from .._geometry import grid, hats, invert


def centring_weights(centre: np.ndarray, partition: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(P, K + 1, T): `knots @ weights` is γ_i ∘ γ̄⁻¹ at these times."""
    return hats(partition, invert(centre, partition, times))


def phases(knots: np.ndarray, centre: np.ndarray, partition: np.ndarray, points: int) -> np.ndarray:
    """(P, n, M)."""
    values = knots @ centring_weights(centre, partition, grid(points))
    values[..., -1] = 1
    return values


def phase_sum(
    knots: np.ndarray, centre: np.ndarray, weight: np.ndarray, partition: np.ndarray, points: int
) -> np.ndarray:
    """(1, n, M): the weighted sum of `phases`, as one matrix product that never forms them."""
    weights = centring_weights(centre, partition, grid(points)) * weight[:, None, None]
    return np.tensordot(knots, weights, axes=([0, 2], [0, 1]))[None]


def register(functions: np.ndarray, mean_phases: np.ndarray) -> np.ndarray:
    """(n, M): f ∘ γ."""
    times = grid(functions.shape[1])
    return np.array([np.interp(g, times, f) for f, g in zip(functions, mean_phases, strict=True)])
