"""Slide template time: compose all of a particle's phases with one common warp, nearly.

If the common warp shifts s_k by δ_k, each γ(s_k) moves by δ_k γ′(s_k). A phase has two slopes at
a knot. They are weighted by how sharply the template varies on each side, so that a spike such
as an R peak stays where it is. The flow is integrated by symmetric splitting with the
trapezoidal rule. That makes it linear in the knots, and the opposite shift undoes it exactly.
"""

import numpy as np

from ..._core.geometry import grid
from ..._kernels.layout import unfilled
from .kernels.moves import slide
from .target import Target

_ALONG = grid(65)
_LEAST_ROUGHNESS = 0.02  # of the mean, so that a flat side still counts


class Slide:
    def __init__(self, target: Target, coefficients: np.ndarray) -> None:
        lengths = target.lengths
        times = target.partition[:-1, None] + lengths[:, None] * _ALONG
        roughness = np.diff(target.template(coefficients, times).astype(float)) ** 2
        roughness = roughness / lengths[:, None] + 1e-300
        roughness += _LEAST_ROUGHNESS * roughness.mean()
        closeness = ((_ALONG[1:] + _ALONG[:-1]) / 2) ** 2
        sides = np.stack([(roughness[:-1] * closeness), roughness[1:] * closeness[::-1]]).sum(
            axis=2
        )
        # (2, K - 1): γ′(s_k) is these times the increments before and after the knot.
        rates = sides / sides.sum(axis=0) / [lengths[:-1], lengths[1:]]
        self._rates = rates.astype(np.float32)
        self._limit = 0.5 * np.minimum(lengths[:-1], lengths[1:]).astype(np.float32)

    def between(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The shifts (K - 1, P) that take the knots `start` (K + 1,) to about `ends` (K + 1, P)."""
        increments = np.diff(start)
        slope = self._rates[0] * increments[:-1] + self._rates[1] * increments[1:]
        return (ends[1:-1] - start[1:-1, None]) / slope[:, None]

    def apply(self, knots: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slid `knots` (n, K + 1, P), and the log Jacobian (P,) for one function."""
        out = unfilled(*knots.shape), np.empty(knots.shape[2], np.float32)
        gains = unfilled(*self._rates.shape, knots.shape[2])
        slide(knots, np.asarray(shift, np.float32, "C"), (self._rates, self._limit), gains, out)
        return out
