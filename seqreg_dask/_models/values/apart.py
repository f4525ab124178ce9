"""Chains that start apart: the even ones with no warps, and the odd ones with large warps."""

import numpy as np

from ..._core.outliers import outlier_limit
from .kernels.layout import WARP
from .ridge import RidgeMove
from .state import State
from .sweep import Sweeper
from .target import Target

_RIDGE, _RIDGE_AT_FIRST = 4, 2  # sweeps between those moves; the second is while adapting
_WORTHWHILE = 0.15  # their acceptance rate, as each costs as much as a sweep
_REVIEW = 16  # sweeps between searches for strays
_TESTS = 10  # about so many are made
_STRAY = 30  # nats, by which a stray is at least below the rest of its kind


class ApartSweeper(Sweeper):
    """Besides its sweeps it crosses the ridge, and while adapting it replaces strays."""

    def __init__(self, target: Target, state: State, rng: np.random.Generator) -> None:
        super().__init__(target, state, {}, rng)
        self._ridge = RidgeMove(target, state, rng)
        self._ridge_rate = 0.5 if target.model.slightness and target.size > WARP else 0.0

    def sweep(self) -> None:
        done = self._sweeps
        if self.adapting and done and done % _REVIEW == 0:
            self.replace_strays()
        super().sweep()
        every = _RIDGE_AT_FIRST if self.adapting else _RIDGE
        if done % every == 0 and self._ridge_rate > _WORTHWHILE:
            if self.adapting:
                self._ridge.refit()
            rate = self._ridge(self.joint.known.log_likelihoods)
            self._ridge_rate += self.adapting * (rate - self._ridge_rate) / 2

    def replace_strays(self) -> None:
        """Replace each chain that has next to no posterior density by another of its own kind.

        The proposals suit the many, so one that is left behind can stay there for good.
        """
        heights = np.nan_to_num(self.log_posterior(), nan=-1e30, neginf=-1e30)
        chains = np.arange(len(heights))
        for kind in (chains[::2], chains[1::2]):
            below = np.median(heights[kind]) - heights[kind]
            stray = below > max(outlier_limit(below, _TESTS), _STRAY)
            kind[stray] = self.rng.choice(kind[~stray], stray.sum())
        for values in vars(self.state).values():
            values[:] = values[..., chains]
