"""Draw one function's latent values afresh, from Laplace approximations at its modes.

The modes are found once for a shard, by climbing from many starts. Each particle then climbs on
from them under its own template and noise.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernels.lanes import WIDTH
from ..candidates import choose, pick
from ..interface import Bridge
from .cells import Cells
from .kernels.layout import LEVEL, SHIFT, VALUE
from .parameters import KINDS, FullModel
from .state import State
from .target import Target

_STARTS = 2 * WIDTH
_SEARCH, _REFINEMENT = 12, 2  # evaluations in a climb
_MOST_MODES = 3
_NEGLIGIBLE = 8.0  # nats below the best mode
_APART = 2.0  # sds between two modes
_DOF = 15  # of the Student's distribution at a mode
_DEFENCE = 0.04  # the share of candidates drawn from the prior, which bounds the weights


class Mixture(NamedTuple):
    """Each particle's proposal. Its last component is the prior."""

    centres: np.ndarray  # (modes, D, P)
    factors: np.ndarray  # (modes, D, D, P) lower Cholesky factors of the precisions
    log_shares: np.ndarray  # (modes + 1, P)


def find_modes(target: Target, state: State, rng: np.random.Generator) -> np.ndarray:
    """(modes, D + 1), best first, of the target's one function in the state's first particle."""
    search = state.take(np.zeros(_STARTS, int))
    search.spreads[:] = np.sqrt(np.mean(state.spreads**2, axis=1, keepdims=True))
    latents = search.latents = target.expected(search.drifts)
    values = target.data.cells[0, : target.data.count[0], VALUE]
    latents[0, LEVEL] = values.mean() - search.coefficients[0]
    warps = latents[0, KINDS["warp"], WIDTH:]
    warps += search.spreads[KINDS["warp"], WIDTH:] * rng.standard_normal(warps.shape)
    # Half of the starts go round the whole cycle, in case the function is far from all others.
    reach = np.repeat([0.45, min(3 * search.spreads[SHIFT, 0], 0.45)], WIDTH)
    latents[0, SHIFT] += reach * np.tile(np.linspace(-1, 1, WIDTH), 2)

    found = target.climb(search, _SEARCH)
    heights, kept = found.height[0], list[int]()
    for start in np.argsort(-heights, kind="stable"):
        if kept and (len(kept) == _MOST_MODES or heights[start] < heights[kept[0]] - _NEGLIGIBLE):
            break
        gaps = (
            (latents[0, :-1, start] - latents[0, :-1, k]) @ found.factor[0, ..., k] for k in kept
        )
        if all(np.linalg.norm(gap) > _APART for gap in gaps):
            kept.append(start)
    return latents[0][:, kept].T


def redraw(
    model: FullModel,
    function: Cells,
    state: State,
    others: np.ndarray,
    bridge: Bridge,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New latent values (D + 1, P), and each particle's log weight increment.

    The state holds this function alone, and `others` is the mean of the others' latent values.
    """
    power = float(np.sqrt(bridge.start * bridge.end) or bridge.end)
    mixture = _mixture(Target(model, function, power), state, others, rng)
    copies = Target(model, function[np.zeros(bridge.candidates, int)])
    candidates = replace(state, latents=copies.expected(state.drifts))
    _draw(mixture, candidates, rng)
    if bridge.start:
        candidates.latents[0, :-1] = state.latents[0, :-1]

    log_prior = copies.log_prior_of_latents(candidates)
    log_ratio = log_prior - _log_density(mixture, candidates.latents[:, :-1], log_prior)
    log_likelihood = np.nan_to_num(copies.log_likelihoods(candidates), nan=-1e30).astype(float)
    chosen, gain = choose(log_ratio, log_likelihood, bridge, rng)
    return np.take_along_axis(candidates.latents, chosen[None, None], axis=0)[0], gain


def _mixture(target: Target, state: State, others: np.ndarray, rng: np.random.Generator) -> Mixture:
    modes = find_modes(target, state, rng)
    copies = Target(target.model, target.data[np.zeros(len(modes), int)], target.power[0])
    latents = copies.expected(state.drifts)
    # A particle's template is out of step with the first one's as far as its other functions are.
    latents[:, :-1] = (modes[..., None] + others - others[:, :1])[:, :-1]
    found = copies.climb(replace(state, latents=latents), _REFINEMENT)

    left = np.einsum("mabp,map->mbp", found.factor, found.step)
    near = np.einsum("mbp,mbp->mp", left, left) < target.size
    centres = latents[:, :-1] + near[:, None] * found.step
    # The masses are flattened, as Laplace's approximation to them is rough.
    log_mass = (found.height - log_determinants(found.factor)).astype(float) / 2
    log_shares = log_mass - np.logaddexp.reduce(log_mass, axis=0) + np.log1p(-_DEFENCE)
    log_shares = np.vstack([log_shares, np.full(log_shares.shape[1], np.log(_DEFENCE))])
    return Mixture(centres=centres, factors=found.factor, log_shares=log_shares)


def _draw(mixture: Mixture, candidates: State, rng: np.random.Generator) -> None:
    """Replace the candidates' latent values, which are their prior means."""
    latents = candidates.latents[:, :-1]
    count, size, particles = latents.shape
    component = pick(np.tile(mixture.log_shares, count), rng).reshape(count, 1, particles)
    normals = rng.standard_normal(latents.shape, np.float32)
    latents += normals * candidates.spreads[:-1].astype(np.float32)
    normals *= np.sqrt(_DOF / rng.chisquare(_DOF, (count, 1, particles))).astype(np.float32)
    for mode, (centre, factor) in enumerate(zip(mixture.centres, mixture.factors, strict=True)):
        steps = normals.copy()
        for a in reversed(range(size)):
            steps[:, a] -= np.einsum("bp,rbp->rp", factor[a + 1 :, a], steps[:, a + 1 :])
            steps[:, a] /= factor[a, a]
        np.copyto(latents, centre + steps, where=component == mode)


def _log_density(mixture: Mixture, latents: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
    size, total = latents.shape[1], log_prior + mixture.log_shares[-1]
    constant = (
        math.lgamma((_DOF + size) / 2) - math.lgamma(_DOF / 2) - size / 2 * np.log(np.pi * _DOF)
    )
    heights = mixture.log_shares[:-1] + log_determinants(mixture.factors) + constant
    for centre, factor, height in zip(mixture.centres, mixture.factors, heights, strict=True):
        scores = np.einsum("abp,rap->rbp", factor, latents - centre)
        squares = np.einsum("rbp,rbp->rp", scores, scores)
        total = np.logaddexp(total, height - (_DOF + size) / 2 * np.log1p(squares / _DOF))
    return total


def log_determinants(factors: np.ndarray) -> np.ndarray:
    return np.log(np.einsum("maap->map", factors)).sum(axis=1)
