"""The template as it looks in the mean function.

Add one amount to a latent value of every function, and a change of the template can all but undo
it. The data pin the template given the latent values, and those given the template, so moves of
one alone hardly go this way. A move that holds the `anchored` template goes along it.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels.lanes import WIDTH
from .kernels.layout import LEVEL, SCALE, SHIFT
from .shapes import delayed
from .state import State
from .target import Target

ROUNDING = 1e-6  # of a curvature that was summed in float32


class Frame(NamedTuple):
    """Round a shard's usual means.

    A template is multiplied for the scale and delayed for the shift. What is left to undo, it
    undoes linearly, by least squares.
    """

    period: float
    usual: np.ndarray  # (D,) the latent values' means over the functions and the shard
    offsets: np.ndarray  # (B, D) what a rise of each mean adds to the template, besides
    curvatures: np.ndarray  # (n, D + 1 + B, D + 1 + B) each function's, at the usual means

    def anchored(self, state: State) -> np.ndarray:
        away = state.means[:-1] - self.usual[:, None]
        moved = delayed(state.coefficients, away[SHIFT] / self.period, np.exp(away[SCALE]))
        return moved + np.einsum("ba,ap->bp", self.offsets, away)

    def pulled(self, gradient: np.ndarray, state: State) -> np.ndarray:
        """A gradient by the coefficients, as one by the anchored ones."""
        away = state.means[:-1] - self.usual[:, None]
        return delayed(gradient, away[SHIFT] / self.period, np.exp(-away[SCALE]))


def spread_over(state: State) -> np.ndarray:
    """One block of particles, from all over the shard."""
    return np.linspace(0, state.noise.shape[1] - 1, WIDTH).astype(int)


def frame_of(target: Target, state: State) -> Frame:
    """The shard's frame, from the particles that are `spread_over` it."""
    few, period, rows = state.take(spread_over(state)), target.model.period, target.size
    usual = few.means[:-1].mean(axis=1)
    away = few.means[: SHIFT + 1] - usual[: SHIFT + 1, None]
    few.coefficients[:] = delayed(few.coefficients, away[SHIFT] / period, np.exp(away[SCALE]))
    few.coefficients[0] += away[LEVEL]
    few.latents[:, : SHIFT + 1] -= away.astype(np.float32)
    curvatures, template = target.curvatures(few), few.coefficients.mean(axis=1)

    turns = 2 * np.pi / period * np.arange(1, len(template) // 2 + 1)
    exact = np.zeros((len(template), rows))
    exact[0, LEVEL], exact[1:, SCALE] = 1, template[1:]
    exact[1::2, SHIFT], exact[2::2, SHIFT] = -turns * template[2::2], turns * template[1::2]
    total = np.nan_to_num(curvatures.sum(axis=0))
    own, crossed = total[rows + 1 :, rows + 1 :], total[rows + 1 :, :rows]
    ridge = np.diag(target.coefficient_precision[:, 0] + ROUNDING * np.trace(own))
    offsets = np.linalg.solve(own + ridge, crossed - own @ exact)
    offsets[:, :SHIFT] = 0
    offsets[0, LEVEL] = 1
    return Frame(period, usual=usual, offsets=offsets, curvatures=curvatures)
