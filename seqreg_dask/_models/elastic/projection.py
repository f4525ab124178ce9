"""Centring as the paper does it: back onto the knots and the basis, which changes the state."""

import numpy as np

from ..._core.geometry import grid, hats, invert, root_slope
from .target import Shard, Target


def centred(target: Target, knots: np.ndarray) -> np.ndarray:
    """γ_i ∘ γ̄⁻¹ at the partition, from and to knots (n, K + 1, P)."""
    times = invert(knots.mean(axis=0, dtype=float).T, target.partition, target.partition)
    weights = hats(target.partition, times).transpose(1, 2, 0).astype(np.float32, order="C")
    out = np.einsum("ikp,klp->ilp", knots, weights)
    out[:, 0], out[:, -1] = 0, 1
    return out


def supported(target: Target, knots: np.ndarray) -> np.ndarray:
    """Knots (..., K + 1, P) whose increments are raised to the floor, at the others' expense."""
    floor = target.warps.floor[:, None] + np.float32(3e-7)  # clear of float32 rounding
    excess = np.maximum(np.diff(knots, axis=-2) - floor, 0)
    increments = floor + excess * ((1 - floor.sum()) / excess.sum(axis=-2, keepdims=True))
    out = np.zeros(knots.shape, np.float32)
    out[..., 1:, :] = np.cumsum(increments, axis=-2, dtype=float)
    out[..., -1, :] = 1
    return out


def project(target: Target, shard: Shard) -> None:
    """Centre a padded shard in place. The centred template is fitted by least squares."""
    times = grid(target.points)
    inverse = invert(shard.knots.mean(axis=0, dtype=float).T, target.partition, times)
    srvfs = target.templates(shard.coefficients, inverse) * root_slope(inverse)
    shard.coefficients[:] = np.einsum("bm,pm->bp", target.projector, srvfs)
    shard.knots[:] = supported(target, centred(target, shard.knots))
