"""Draw the warps' spread afresh, together with the noise and all the latent values.

Large warps with little noise fit nearly as well as the reverse, and a plain sweep takes a hundred
steps to go along that ridge. Here the noise follows the spread by a regression over the chains.
Each function's latent values keep their scores in Laplace's approximation to their posterior,
which is made at a point that does not depend on them. The real densities accept the result.
"""

from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned, pad
from ..._kernels.select import overwrite
from .kernels.frame import decide
from .kernels.layout import LEAST_SPREAD, WARP, new_system
from .kernels.ridge import carry
from .parameters import SLIGHT_WARP, SPREAD_SCALES
from .state import State
from .target import Target

# The new spread is half-Cauchy with the scale `SLIGHT_WARP`, between these.
_LEAST, _MOST = LEAST_SPREAD * SPREAD_SCALES["warp"], 10 * SLIGHT_WARP
_FLOOR = 1e-4  # under the regression's sum of squares, for chains that all have slight warps


class RidgeMove:
    def __init__(self, target: Target, state: State, rng: np.random.Generator) -> None:
        self._target, self._state, self._rng, self._streams = target, state, rng, lane_streams(rng)
        self._scratch = new_system(target.size), aligned(len(state.latents), WIDTH)
        self._slopes = np.zeros((len(state.noise), 1))  # of the noise, by the spread's square
        self._usual = aligned(len(state.latents), target.size, 1)  # departures

    def refit(self) -> None:
        squares = self._state.spreads[WARP] ** 2
        squares -= squares.mean()
        self._slopes = (self._state.noise @ squares / (squares @ squares + _FLOOR))[:, None]
        self._usual = self._target.departures(self._state).mean(axis=2, keepdims=True)

    def __call__(self, log_likelihoods: np.ndarray) -> float:
        """Returns the share that moved. The log likelihoods (n, P) are kept up to date."""
        target, state, old = self._target, self._state, self._state.spreads[WARP]
        low, high = np.arctan(np.array([_LEAST, _MOST]) / SLIGHT_WARP)
        new = SLIGHT_WARP * np.tan(self._rng.uniform(low, high, len(old)))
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
        tried = target.log_likelihoods(trial)
        moved = decide(target.power, log_likelihoods, tried, self._streams, log_ratio)
        for name in ("noise", "spreads", "latents"):
            overwrite(getattr(state, name), getattr(trial, name), log_ratio)
        overwrite(log_likelihoods, tried, log_ratio)
        return moved
