"""Move each function's latent values, given all that the functions have in common."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, lane_sum, load, store, where
from .evaluate import Derivatives, turn_to
from .layout import WARP, Fit, Links, Prior, Scratch, System, Table
from .newton import back_substitute, draw_step, factorise, forward_substitute, log_return
from .noise import log_density
from .slopes import fill_gradient, fill_system
from .trace import trace

RETREAT = 0.3  # what is left of a step that went downhill


class Modes(NamedTuple):
    step: np.ndarray  # (n, D, P) the Newton step that is left
    factor: np.ndarray  # (n, D, D, P) the lower Cholesky factor of the curvature
    height: np.ndarray  # (n, P) the log posterior density, up to a constant


class Steering(NamedTuple):
    """What shapes the proposals for the latent values."""

    known: Derivatives  # at the present state. The log likelihoods are kept up to date.
    curvatures: np.ndarray  # (n, D, D) of the tempered likelihood, for all particles
    sharpness: np.ndarray  # (P,) by which each particle multiplies them
    step_sizes: np.ndarray  # (n,)
    links: Links
    streams: np.ndarray


@inner
def _add_prior(prior: Prior, i: int, p: int, trial: np.ndarray, system: System) -> Lanes:
    """Add the prior to the gradient. Returns its log density at the trial values."""
    total = convert(0, np.float32)
    for a in range(len(prior.precision)):
        departure = load(trial, (0, a)) - load(prior.mean, (i, a, p))
        pull = departure * load(prior.precision, (a, p))
        store(system.gradient, a, load(system.gradient, a) - pull)
        total -= 0.5 * pull * departure
    return total


@inner
def _factorise_with_prior(prior: Prior, p: int, hessian: np.ndarray) -> None:
    for a in range(len(hessian)):
        store(hessian, (a, a), load(hessian, (a, a)) + load(prior.precision, (a, p)))
    factorise(hessian)


@inner
def _condition(prior: Prior, links: Links, latents: np.ndarray, i: int, p: int) -> Prior:
    """Function i's prior, given its neighbours."""
    given, before, after = links.given, max(i - 1, 0), min(i + 1, len(latents) - 1)
    back, on = broadcast(links.joined, i), broadcast(links.joined, i + 1)
    for a in range(len(prior.precision)):
        mean, precision = load(prior.mean, (i, a, p)), load(prior.precision, (a, p))
        if a < WARP:
            total = back * (load(latents, (before, a, p)) - load(prior.mean, (before, a, p)))
            total += on * (load(latents, (after, a, p)) - load(prior.mean, (after, a, p)))
            weight = 1 + (back + on) * load(links.couplings, (1, a, p))
            mean -= load(links.couplings, (2, a, p)) * total / weight
            precision *= weight
        store(given.mean, (0, a), mean)
        store(given.precision, a, precision)
    return given


@kernel
def move_latents(
    table: Table,
    fit: Fit,
    prior: Prior,
    latents: np.ndarray,
    steering: Steering,
    work: tuple[Scratch, System],
    accepted: np.ndarray,
) -> None:
    """A Metropolis-Hastings step for each function. `accepted` (n,) counts the particles."""
    (scratch, system), size, known = work, len(prior.precision), steering.known
    trial = scratch.trial
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = turn_to(table, j, fit, p, scratch)
            store(trial, (0, size), load(latents, (i, size, p)))
            for a in range(size):
                store(trial, (0, a), load(latents, (i, a, p)))
                store(system.gradient, a, load(known.by_latents, (i, a, p)))
                for b in range(a + 1):
                    entry = broadcast(steering.curvatures, (i, a, b)) * load(steering.sharpness, p)
                    store(system.hessian, (a, b), entry)
            given = _condition(prior, steering.links, latents, i, p)
            _factorise_with_prior(given, 0, system.hessian)
            loss = _add_prior(given, 0, 0, trial, system)
            loss += draw_step(system, steering.step_sizes[i], steering.streams)
            for a in range(size):
                store(trial, (0, a), load(trial, (0, a)) + load(system.step, a))

            trace(table, i, fit, p, (trial, 0, 0), scratch)
            old, new = load(known.log_likelihoods, (i, p)), log_density(table, i, 0, fit, scratch)
            fill_gradient(table, i, fit, False, scratch)
            for a in range(size):
                store(system.gradient, a, load(scratch.row, a))
            log_ratio = (new - old) * table.power[i] + _add_prior(given, 0, 0, trial, system)
            log_ratio += log_return(system, steering.step_sizes[i])
            take = log_ratio - loss > log(uniform(steering.streams))
            for a in range(size):
                kept = where(take, load(trial, (0, a)), load(latents, (i, a, p)))
                store(latents, (i, a, p), kept)
            store(known.log_likelihoods, (i, p), where(take, new, old))
            accepted[i] += lane_sum(where(take, convert(1, np.float32), 0))


@kernel
def climb(
    table: Table,
    fit: Fit,
    prior: Prior,
    latents: np.ndarray,
    evaluations: int,
    work: tuple[Scratch, System],
    out: Modes,
) -> None:
    """Move the latent values towards their nearest mode, by Newton steps that never go down."""
    (scratch, system), size = work, len(prior.precision)
    trial = scratch.trial
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = turn_to(table, j, fit, p, scratch)
            store(trial, (0, size), load(latents, (i, size, p)))
            best = convert(-np.inf, np.float32)
            for _ in range(evaluations):
                for a in range(size):
                    store(trial, (0, a), load(latents, (i, a, p)) + load(out.step, (i, a, p)))
                trace(table, i, fit, p, (trial, 0, 0), scratch)
                height = log_density(table, i, 0, fit, scratch) * table.power[i]
                fill_system(table, i, fit, scratch, system)
                height += _add_prior(prior, i, p, trial, system)
                _factorise_with_prior(prior, p, system.hessian)
                forward_substitute(system)
                for a in range(size):
                    store(system.step, a, load(system.gradient, a))
                back_substitute(system)
                better = height > best
                best = where(better, height, best)
                for a in range(size):
                    at = i, a, p
                    store(latents, at, where(better, load(trial, (0, a)), load(latents, at)))
                    shorter = load(out.step, at) * RETREAT
                    store(out.step, at, where(better, load(system.step, a), shorter))
                    for b in range(a + 1):
                        old = load(out.factor, (i, a, b, p))
                        new = where(better, load(system.hessian, (a, b)), old)
                        store(out.factor, (i, a, b, p), new)
            store(out.height, (i, p), best)
