"""The template as it looks in the mean function.

Add one amount to a latent value of every function, and a change of the template can all but undo
it. The data pin the template given the latent values, and those given the template, so moves of
one alone hardly go this way. A move that holds the `anchored` template goes along it.
"""

import numpy as np

from ..._kernels.lanes import WIDTH
from .kernels.layout import LEVEL, SCALE, SHIFT
from .parameters import KINDS
from .shapes import delayed, delays_of, waves
from .state import State
from .target import Target

_NUDGE = 1e-4


class Frame:
    """Exact for the level and scale, and nearly so for the shift. It is linear in the warp."""

    def __init__(
        self, period: float, coefficients: np.ndarray, means: np.ndarray, open_ends: bool = False
    ) -> None:
        """`means` (D + 1, P) are the latent values' means over the functions."""
        size, contrasts = len(coefficients), len(means[KINDS["warp"]])
        self._period, self.by_warp = period, np.zeros((size, contrasts))
        template = self.anchored(coefficients, means).mean(axis=1)

        times = 0.5 + period * (np.arange(8 * size) / (8 * size) - 0.5)
        basis, later = waves(size, times / period), waves(size, (times + _NUDGE) / period)
        slope = np.einsum("b,bt->t", template[1:], later - basis) / _NUDGE
        knots = np.arange(contrasts + 1) / (contrasts + 1)
        for m, delays in enumerate(delays_of(np.zeros(1), _NUDGE * np.eye(contrasts), open_ends).T):
            change = -slope * np.interp(times, knots, delays / _NUDGE, period=1)
            self.by_warp[:, m] = change.mean(), *(2 * np.mean(basis * change, axis=1))

    def anchored(self, coefficients: np.ndarray, means: np.ndarray) -> np.ndarray:
        moved = delayed(coefficients, means[SHIFT] / self._period, np.exp(means[SCALE]))
        moved[0] += means[LEVEL]
        return moved + np.einsum("bm,mp->bp", self.by_warp, means[KINDS["warp"]])

    def pulled(self, gradient: np.ndarray, means: np.ndarray) -> np.ndarray:
        """A gradient by the coefficients, as one by the anchored ones."""
        return delayed(gradient, means[SHIFT] / self._period, np.exp(-means[SCALE]))


def spread_over(state: State) -> np.ndarray:
    """One block of particles, from all over the shard."""
    return np.linspace(0, state.noise.shape[1] - 1, WIDTH).astype(int)


def anchored_curvatures(target: Target, state: State, frame: Frame) -> np.ndarray:
    """Each function's, as the mean over the particles that are `spread_over` the shard."""
    few = state.take(spread_over(state))
    means = few.means
    few.coefficients[:] = frame.anchored(few.coefficients, means)
    few.latents[:, :-1] -= means[:-1].astype(np.float32)
    return target.curvatures(few)
