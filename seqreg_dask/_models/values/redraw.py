"""Draw one function's latent values afresh, from Laplace approximations at its modes.

The modes are found once for a shard, by climbing from many starts. Each particle then climbs on
from them under its own template and noise.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned, pad
from ..candidates import choose
from ..particles import Bridge
from .kernels.layout import LEVEL, SCALE, SHIFT, STRETCH, Prior, new_system
from .kernels.mixture import Mixture, draw_candidates
from .kernels.moves import Modes
from .memory import given_neighbours
from .parameters import CONTRASTS, INTERCEPT, SLOPE
from .state import State
from .target import Target

_STARTS = 2 * WIDTH
_FAN = np.tile(np.linspace(-1, 1, WIDTH), 2)
CENTRAL = WIDTH // 2  # the start that has no warp, and the least shift
_SEARCH, _REFINEMENT = 12, 2  # evaluations in a climb
_MOST_MODES = 3
_NEGLIGIBLE = 8.0  # nats below the best mode
_APART = 2.0  # sds between two modes
_JUMP_CANDIDATES = 4
_DEFENCE = 0.04  # the share of candidates drawn from the prior, which bounds the weights
_FURTHEST_SHIFT = 0.45  # of the cycle


def search(
    target: Target, state: State, prior: Prior, rng: np.random.Generator
) -> tuple[np.ndarray, Modes]:
    """Where climbs from many starts end (n, D + 1, starts), in the state's first particle."""
    spreads = np.sqrt(np.mean(1 / prior.precision, axis=1, keepdims=True)).repeat(_STARTS, axis=1)
    wide = Prior(mean=prior.mean[..., :1].repeat(_STARTS, axis=2), precision=spreads**-2)
    first = state.take(np.zeros(_STARTS, int))
    latents = first.latents = pad(wide.mean)
    latents[:, LEVEL] = target.levels[:, None] - first.coefficients[0]
    warps = latents[:, CONTRASTS, WIDTH:]
    warps += spreads[STRETCH:, WIDTH:] * rng.standard_normal(warps.shape)
    # Half of the starts go round the whole cycle, in case the function is far from all others.
    reach = np.repeat([_FURTHEST_SHIFT, min(3 * spreads[SHIFT, 0], _FURTHEST_SHIFT)], WIDTH)
    latents[:, SHIFT] += reach * _FAN
    return latents, target.climb(first, wide, _SEARCH)


def find_modes(target: Target, state: State, prior: Prior, rng: np.random.Generator) -> np.ndarray:
    """(modes, D + 1), best first, of the target's one function in the state's first particle."""
    latents, climbed = search(target, state, prior, rng)
    heights, kept = climbed.height[0], list[int]()
    while len(kept) < _MOST_MODES:
        best = int(heights.argmax())
        if kept and not heights[best] >= climbed.height[0, kept[0]] - _NEGLIGIBLE:
            break
        kept.append(best)
        gaps = climbed.factor[0, ..., best].T @ (latents[0, :-1] - latents[0, :-1, best, None])
        heights = np.where(np.sum(gaps**2, axis=0) > _APART**2, heights, -np.inf)
    return latents[0][:, kept].T


def redraw(
    function: Target,
    state: State,
    prior: Prior,
    others: np.ndarray,
    bridge: Bridge,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New latent values (D + 1, P), and each particle's log weight increment.

    The target, the state and the prior are of this function alone. `others` is the mean of the
    others' latent values.
    """
    power = float(np.sqrt(bridge.start * bridge.end) or bridge.end)
    mixture = _mixture(function.of(slice(None), power), state, prior, others, rng)
    copies = function.of(np.zeros(bridge.candidates, int))
    prior = _repeated(prior, bridge.candidates)
    candidates = replace(state, latents=pad(prior.mean))
    if bridge.start:
        candidates.latents[0, :-1] = state.latents[0, :-1]
    log_ratio = aligned(bridge.candidates, state.noise.shape[1])
    kept, work = int(bridge.start > 0), new_system(copies.size)
    draw_candidates(mixture, prior, kept, lane_streams(rng), work, candidates.latents, log_ratio)

    log_likelihood = np.nan_to_num(copies.log_likelihoods(candidates), nan=-1e30).astype(float)
    chosen, incremental_weight = choose(log_ratio, log_likelihood, bridge, rng)
    return np.take_along_axis(candidates.latents, chosen[None, None], axis=0)[0], incremental_weight


def _repeated(prior: Prior, copies: int) -> Prior:
    return prior._replace(mean=prior.mean.repeat(copies, axis=0))


def _mixture(
    target: Target, state: State, prior: Prior, others: np.ndarray, rng: np.random.Generator
) -> Mixture:
    modes = find_modes(target, state, prior, rng)
    copies = target.of(np.zeros(len(modes), int), target.power[0])
    prior = _repeated(prior, len(modes))
    latents = pad(prior.mean)
    # A particle's template is out of step with the first one's as far as its other functions are.
    drift = 0 if target.model.fixed else others - others[:, :1]
    latents[:, :-1] = (modes[..., None] + drift)[:, :-1]
    climbed = copies.climb(replace(state, latents=latents), prior, _REFINEMENT)

    left = np.einsum("mabp,map->mbp", climbed.factor, climbed.step)
    near = np.einsum("mbp,mbp->mp", left, left) < target.size
    centres = latents[:, :-1] + np.where(near[:, None], climbed.step, 0)
    # The masses are flattened, as Laplace's approximation to them is rough.
    log_mass = (climbed.height - log_determinants(climbed.factor)).astype(float) / 2
    log_shares = log_mass - np.logaddexp.reduce(log_mass, axis=0) + np.log1p(-_DEFENCE)
    shares = np.exp(log_shares).astype(np.float32)
    return Mixture(centres=np.ascontiguousarray(centres), factors=climbed.factor, shares=shares)


def log_determinants(factors: np.ndarray) -> np.ndarray:
    return np.log(np.einsum("maap->map", factors)).sum(axis=1)


def log_volume(target: Target, state: State) -> np.ndarray:
    """(P,): of the latent values' posterior, with each function given the one before it."""
    copy, prior = replace(state, latents=state.latents.copy()), target.prior(state)
    prior.precision[:] /= 1 - state.memory[:-1] ** 2 * target.linked.sum() / len(state.latents)
    return -log_determinants(target.climb(copy, prior, 1).factor).sum(axis=0)


def prior_on_arrival(function: Target, state: State, last: np.ndarray) -> Prior:
    """A new function's prior, given the latent values (D + 1, P) of the one before."""
    before = np.einsum("t,tdp->dp", function.data.terms_before[0], state.drifts)
    neighbours = [last - before] if function.data.linked[0] else []
    return given_neighbours(function.prior(state), state.memory, neighbours)


def weight_of_middle(function: Target, state: State, first: int = SCALE) -> np.ndarray:
    """(P,): the rise in the log prior as a new year moves the middle of the years.

    It is of the rows from the `first` on. The model's `middle` must be zero, so that the state's
    intercepts are at the origin.
    """
    if function.model.origin is None:
        return np.zeros(state.noise.shape[1])
    sds = function.design.drift_sds[INTERCEPT, first:, None]
    intercepts, slopes = state.drifts[[INTERCEPT, SLOPE], first:-1].astype(float) / sds
    before, after = (np.sum((intercepts + x * slopes) ** 2, 0) for x in function.data.middles[0])
    return (before - after) / 2


def jump(target: Target, state: State, functions: Iterable[int], rng: np.random.Generator) -> None:
    """Redraw these functions' latent values in place, in a way that can change their mode."""
    latents, total = state.latents, state.latents.sum(axis=0, dtype=float)
    priors, joined = target.prior(state), target.design.joined
    for i in functions:
        total -= latents[i]
        bridge = Bridge(
            start=float(target.power[i]), end=float(target.power[i]), candidates=_JUMP_CANDIDATES
        )
        own, others = replace(state, latents=latents[i : i + 1]), total / max(len(latents) - 1, 1)
        near = [latents[k] - priors.mean[k] for k in (i - 1, i + 1) if joined[max(i, k)]]
        prior = given_neighbours(priors._replace(mean=priors.mean[[i]]), state.memory, near)
        latents[i] = redraw(target.of(slice(i, i + 1)), own, prior, others, bridge, rng)[0]
        total += latents[i]
