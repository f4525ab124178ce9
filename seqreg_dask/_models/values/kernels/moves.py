"""Move each function's latent values, given all that the functions have in common."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, lane_sum, load, store, where
from .layout import Fit, Prior, Scratch, System, Table
from .newton import back_substitute, draw_step, factorise, log_return
from .noise import differentiate, log_density, set_filters
from .trace import trace

_RETREAT = 0.3  # what is left of a step that went downhill


class Modes(NamedTuple):
    step: np.ndarray  # (n, D, P) the Newton step that is left
    factor: np.ndarray  # (n, D, D, P) the lower Cholesky factor of the curvature
    height: np.ndarray  # (n, P) the log posterior density, up to a constant


@inner
def _linearise(
    table: Table, i: int, fit: Fit, prior: Prior, p: int, scratch: Scratch, system: System
) -> Lanes:
    """The log posterior at the trial values, with its gradient and curvature."""
    size, count, power = len(prior.precision), table.counts[i], table.power[i]
    trace(table, i, fit, p, (scratch.trial, 0, 0), size, scratch)
    total = log_density(count, 0, scratch) * power
    differentiate(count, power, size, size, scratch, system)
    for a in range(size):
        departure = load(scratch.trial, (0, a)) - load(prior.mean, (i, a, p))
        precision = load(prior.precision, (a, p))
        store(system.gradient, a, load(system.gradient, a) - precision * departure)
        store(system.hessian, (a, a), load(system.hessian, (a, a)) + precision)
        total -= 0.5 * precision * departure * departure
    return total


@kernel
def move_latents(
    table: Table,
    fit: Fit,
    prior: Prior,
    latents: np.ndarray,
    strides: np.ndarray,
    streams: np.ndarray,
    work: tuple[Scratch, System],
    accepted: np.ndarray,
) -> None:
    """A Metropolis-Hastings step for each function. `accepted` (n,) counts the particles."""
    (scratch, system), size = work, len(prior.precision)
    trial = scratch.trial
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = table.order[j]
            set_filters(table, j, fit, p, scratch.filters)
            for a in range(size + 1):
                store(trial, (0, a), load(latents, (i, a, p)))
            gain = convert(0, np.float32)
            for returning in range(2):  # a loop, so that the long body is compiled once
                height = _linearise(table, i, fit, prior, p, scratch, system)
                if returning:
                    gain += height + log_return(system, size, strides[i])
                else:
                    gain -= height + draw_step(system, size, strides[i], streams)
                    for a in range(size):
                        store(trial, (0, a), load(trial, (0, a)) + load(system.step, a))
            take = gain > log(uniform(streams))
            for a in range(size):
                store(
                    latents, (i, a, p), where(take, load(trial, (0, a)), load(latents, (i, a, p)))
                )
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
            i = table.order[j]
            set_filters(table, j, fit, p, scratch.filters)
            store(trial, (0, size), load(latents, (i, size, p)))
            best = convert(-np.inf, np.float32)
            for _ in range(evaluations):
                for a in range(size):
                    store(trial, (0, a), load(latents, (i, a, p)) + load(out.step, (i, a, p)))
                height = _linearise(table, i, fit, prior, p, scratch, system)
                factorise(system, size)
                for a in range(size):
                    store(system.step, a, load(system.gradient, a))
                back_substitute(system, size)
                better = height > best
                best = where(better, height, best)
                for a in range(size):
                    at = i, a, p
                    store(latents, at, where(better, load(trial, (0, a)), load(latents, at)))
                    shorter = load(out.step, at) * _RETREAT
                    store(out.step, at, where(better, load(system.step, a), shorter))
                    for b in range(a + 1):
                        old = load(out.factor, (i, a, b, p))
                        new = where(better, load(system.hessian, (a, b)), old)
                        store(out.factor, (i, a, b, p), new)
            store(out.height, (i, p), best)
