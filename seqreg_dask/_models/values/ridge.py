"""Chains that also draw the warps' spread afresh, with the noise and all the latent values.

Large warps with little noise fit nearly as well as the reverse, and a plain sweep takes a hundred
steps to go along that ridge. Here the noise follows the spread by a regression over the chains.
Each function's latent values keep their scores in Laplace's approximation to their posterior,
which is made at a point that does not depend on them. The real densities accept the result.
"""

from dataclasses import replace

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned, pad
from ..._kernels.select import overwrite
from .kernels.frame import decide
from .kernels.layout import LEAST_SPREAD, WARP, new_system
from .kernels.ridge import carry
from .parameters import SLIGHT_WARP, SPREAD_SCALES
from .state import State
from .sweep import Sweeper
from .target import Target

# The new spread is half-Cauchy with the scale `SLIGHT_WARP`, between these.
_LEAST, _MOST = LEAST_SPREAD * SPREAD_SCALES["warp"], 10 * SLIGHT_WARP
_EVERY, _EVERY_AT_FIRST = 4, 2  # sweeps; the second is while adapting
_WORTHWHILE = 0.15  # the acceptance rate, as the move costs as much as a sweep
_FLOOR = 1e-4  # under the regression's sum of squares, for chains that all have slight warps


class RidgeSweeper(Sweeper):
    """It gives the move up if that is seldom accepted, as where nothing is near Gaussian."""

    def __init__(self, target: Target, state: State, rng: np.random.Generator) -> None:
        super().__init__(target, state, {}, rng)
        self._scratch = new_system(target.size), aligned(len(state.latents), WIDTH)
        self._ridge_rate = 0.5

    def sweep(self) -> None:
        due = self._sweeps % (_EVERY_AT_FIRST if self.adapting else _EVERY) == 0
        super().sweep()
        if due and self._ridge_rate > _WORTHWHILE:
            if self.adapting or self._sweeps == 1:
                self.fit_ridge()
            rate = self.cross_ridge()
            self._ridge_rate += self.adapting * (rate - self._ridge_rate) / 2

    def fit_ridge(self) -> None:
        squares = self.state.spreads[WARP] ** 2
        squares -= squares.mean()
        self._slopes = (self.state.noise @ squares / (squares @ squares + _FLOOR))[:, None]
        self._usual = self.target.departures(self.state).mean(axis=2, keepdims=True)

    def cross_ridge(self) -> float:
        """Returns the share that moved. It needs the log likelihoods that a sweep leaves."""
        target, state, old = self.target, self.state, self.state.spreads[WARP]
        low, high = np.arctan(np.array([_LEAST, _MOST]) / SLIGHT_WARP)
        new = SLIGHT_WARP * np.tan(self.rng.uniform(low, high, len(old)))
        prior = target.prior(state)
        anchored = replace(state, latents=pad(state.latents))
        anchored.latents[:, :-1] = prior.mean[:, :-1] + self._usual
        noise = state.noise + self._slopes * (new**2 - old**2)
        trial = replace(anchored, noise=noise, spreads=pad(state.spreads))
        trial.spreads[WARP:-1] = new
        gaussians = target.climb(anchored, prior, 1), target.climb(trial, target.prior(trial), 1)

        log_ratio = aligned(len(old))
        carry(target.design, (state.unknowns, trial.unknowns), gaussians, self._scratch, log_ratio)
        with np.errstate(all="ignore"):  # a wild proposal is refused
            log_ratio += target.log_prior_of_noise(noise) - target.log_prior_of_noise(state.noise)
        log_ratio += len(state.latents) * (target.size - WARP) * np.log(old / new)
        log_ratio += np.log((SLIGHT_WARP**2 + new**2) / (SLIGHT_WARP**2 + old**2))
        log_ratio[old > _MOST] = -np.inf  # no proposal could bring it back
        known, tried = self.joint.known.log_likelihoods, target.log_likelihoods(trial)
        moved = decide(self.power, known, tried, self.steering.streams, log_ratio)
        for name in ("noise", "spreads", "latents"):
            overwrite(getattr(state, name), getattr(trial, name), log_ratio)
        overwrite(known, tried, log_ratio)
        return moved
