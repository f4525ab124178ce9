"""Fit the noise and the spreads with the latent values integrated out, by Laplace's method.

Large warps with little noise fit nearly as well as the reverse. A chain takes hundreds of sweeps to
cross that ridge, so it should start at the right place on it. The Q coordinates here are the
noise's rows and the logs of the five spreads.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernels.lanes import WIDTH
from .kernels.layout import LOG_DOF, MOST_LOG_DOF, NOISE_ROWS, WARP
from .parameters import KINDS, NOISE_SDS
from .redraw import log_determinants
from .state import State
from .target import Target

SLIGHT_GAIN = 0.5  # nats, at which a fit stops. The chains would remember a worse start.
_NUDGE = 0.03
_LENGTHS = np.r_[0, np.geomspace(1 / 30, 4, WIDTH - 1)]  # of a Newton step
_LONGEST = 1.5  # in any coordinate
_PRECISIONS = np.r_[2, NOISE_SDS**-2, [2] * len(KINDS)]  # about the priors'
_ALL = len(_PRECISIONS)
_SCATTER = 0.8  # of the chains, in posterior sds
_LEAST_SHARE = 0.05  # of the fitted spread, that a chain starts with


class Improved(NamedTuple):
    curvature: np.ndarray  # (Q, Q)
    steps: int  # that gained more than `SLIGHT_GAIN`


def improve(target: Target, state: State, steps: int, free: int = _ALL) -> Improved:
    """Take up to so many Newton steps in the first `free` coordinates, for equal particles."""
    for done in range(steps):
        curvature, gain = _newton_step(target, state, free)
        if gain < SLIGHT_GAIN:
            return Improved(curvature, done)
    return Improved(curvature, steps)


def _newton_step(target: Target, state: State, free: int) -> tuple[np.ndarray, float]:
    """Returns the curvature, which is the scatter of the functions' gradients, and the gain.

    The lanes give first the differences, and then a search along the step.
    """
    place = np.r_[state.noise[:, :1], np.log(state.spreads[: WARP + 1, :1])]
    each, prior, _ = _heights(target, _at(state, place + _NUDGE * np.eye(len(place), WIDTH, 1)), 1)
    slopes, pull = ((x[..., 1 : len(place) + 1] - x[..., :1]) / _NUDGE for x in (each, prior))
    slopes = np.where(np.isfinite(slopes), slopes, 0)  # float32 fails where a fit is nearly exact
    curvature = np.einsum("ia,ib->ab", *[slopes - slopes.mean(axis=0)] * 2) + np.diag(_PRECISIONS)
    step = np.zeros(len(place))
    step[:free] = np.linalg.solve(curvature[:free, :free], (slopes.sum(axis=0) + pull)[:free])

    tried = _at(state, place + np.clip(step[:, None] * _LENGTHS, -_LONGEST, _LONGEST))
    each, prior, left = _heights(target, tried, 2)
    heights = np.nan_to_num(each.sum(axis=0) + prior, nan=-np.inf)
    best = heights.argmax()
    tried.latents[:, :-1] += left
    for name in ("noise", "spreads", "latents"):
        getattr(state, name)[:] = getattr(tried, name)[..., best, None]
    return curvature, float(heights[best]) - float(heights[0])


def scattered(
    target: Target, state: State, curvature: np.ndarray, chains: int, rng: np.random.Generator
) -> State:
    """Rough draws from the posterior, round the state's first particle."""
    place = np.r_[state.noise[:, :1], np.log(state.spreads[: WARP + 1, :1])]
    scores = _SCATTER * rng.standard_normal((len(place), chains))
    offsets = np.linalg.solve(np.linalg.cholesky(curvature).T, scores)
    # A spread's posterior is nearer to Gaussian than that of its log, which has a long lower tail.
    offsets[NOISE_ROWS:] = np.log(np.maximum(abs(1 + offsets[NOISE_ROWS:]), _LEAST_SHARE))
    state = _at(state.take(np.zeros(chains, int)), place + offsets)
    scatter_latents(target, state, rng)
    return state


def scatter_latents(target: Target, state: State, rng: np.random.Generator) -> None:
    """Replace the latent values by a Gaussian draw round the nearest mode."""
    factor = target.climb(state, target.prior(state), 2).factor
    errors = rng.standard_normal(state.latents[:, :-1].shape, np.float32)
    with np.errstate(all="ignore"):
        for a in reversed(range(target.size)):
            errors[:, a] -= np.einsum("ibp,ibp->ip", factor[:, a + 1 :, a], errors[:, a + 1 :])
            errors[:, a] /= factor[:, a, a]
    reach = 5 * state.spreads[:-1]  # in case float32 has failed to factorise
    state.latents[:, :-1] += np.nan_to_num(errors).clip(-reach, reach)


def _at(state: State, places: np.ndarray) -> State:
    """The state with the noise and spreads in `places`, and its own copy of the latents."""
    noise, spreads = places[:NOISE_ROWS].copy(), state.spreads.copy()
    noise[LOG_DOF] = np.minimum(noise[LOG_DOF], MOST_LOG_DOF - 1)
    spreads[:-1] = np.exp(places[NOISE_ROWS + np.minimum(range(len(spreads) - 1), WARP)])
    return replace(state, noise=noise, spreads=spreads, latents=state.latents.copy())


def _heights(
    target: Target, state: State, evaluations: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each function's log evidence (n, P), the log prior (P,), and the steps left to the modes."""
    modes = target.climb(state, target.prior(state), evaluations)
    rise = np.sum(np.einsum("iabp,iap->ibp", modes.factor, modes.step) ** 2, axis=1) / 2
    near = rise < 1  # beyond which the Gaussian is not to be trusted
    each = modes.height + np.where(near, rise, 1) - log_determinants(modes.factor)
    spreads = state.spreads[: WARP + 1].astype(float)
    prior = np.log(spreads).sum(axis=0) + sum(map(target.model.log_prior_of_spread, KINDS, spreads))
    each = each.astype(float) - np.log(state.spreads[:-1]).sum(axis=0)
    return (
        each,
        prior + target.log_prior_of_noise(state.noise),
        np.where(near[:, None], modes.step, 0),
    )
