"""Make every move with no likelihood, so that one worker compiles the moves' kernels.

Meanwhile another chooses the model, and compiles the likelihood's. Each kernel is saved as it is
compiled, and the other worker loads it when it comes to it.
"""

from typing import Any

import numpy as np

from ..._core.curves import Curves
from ..._kernels.layout import aligned
from ..model import Model
from .bins import bins_of
from .defaults import pilot_model
from .kernels.evaluate import Derivatives
from .kernels.layout import Prior
from .kernels.moves import Modes
from .ridge import RidgeMove
from .start import flat_state
from .state import State
from .sweep import Sweeper
from .target import Target

_BINS = 16


class _NoLikelihood(Target):
    def log_likelihoods(self, state: State, noises: Any = None, out: Any = None) -> np.ndarray:
        return aligned(len(self.data), state.noise.shape[1])

    def derivatives(self, state: State, out: Derivatives | None = None) -> Derivatives:
        return self.blank(state.noise.shape[1])

    def curvatures(self, state: State) -> np.ndarray:
        return np.tile(np.eye(self.size + 1 + self.model.n_basis), (len(self.data), 1, 1))

    def climb(self, state: State, prior: Prior, evaluations: int) -> Modes:
        (count, _, size), rows = state.latents.shape, self.size
        factor = aligned(count, rows, rows, size)
        factor[:] = np.eye(rows)[..., None]
        return Modes(aligned(count, rows, size), factor, aligned(count, size))


def rehearse() -> None:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, _BINS))
    curves = Curves(values, False, np.arange(2), extras={}, axis=None, axis_attrs={}, attrs={})
    model = pilot_model(Model(), curves, _BINS)
    target = _NoLikelihood(model, bins_of(curves, model))
    sweeper = Sweeper(target, state := flat_state(target), {}, rng)
    with np.errstate(all="ignore"):
        sweeper.settle()
        sweeper.joint.recentre(target.log_likelihoods(state), 1.0, backwards=False)
        RidgeMove(target, state, rng)(target.log_likelihoods(state))
        sweeper.jump([0])
