"""The latent values' prior, and draws of its drifts, spreads and memory given those values."""

import math
from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import exp_signed, log, normal, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, load, sqrt, store, where
from .layout import LEAST_SPREAD, LEVEL, MOST_MEMORY, WARP, Design, Prior, Unknowns

_MEMORY_STEPS = 3
_MEMORY_REACH = 2.0  # of a step in atanh ρ, over that one's usual sd


class Axes(NamedTuple):
    """For each of the five kinds, up to A directions in which its drifts are stepped."""

    counts: np.ndarray  # (5,)
    drifts: np.ndarray  # (5, A, T) how far each drift goes in a step of 1
    places: np.ndarray  # (5, A, T) from the drifts to the place on the axis, in prior sds
    lifts: np.ndarray  # (5, A) how much a step of 1 adds to all the latent values
    forms: np.ndarray  # (5, A, 3, n) what it takes from the departures, times I, N and M
    grams: np.ndarray  # (5, A, 3) the product of that with each form
    bounded: np.ndarray  # (5, A) 1, or 0 for an axis with a flat prior


@inner
def regressed(terms: np.ndarray, i: int, drifts: np.ndarray, a: int, p: int) -> Lanes:
    total = convert(0, np.float32)
    for t in range(len(drifts)):
        total += broadcast(terms, (i, t)) * load(drifts, (t, a, p))
    return total


@inner
def set_departures(design: Design, state: Unknowns, a: int, p: int, out: np.ndarray) -> None:
    """(n, WIDTH): of row a from its drifts."""
    for i in range(len(state.latents)):
        expected = regressed(design.terms, i, state.drifts, a, p)
        store(out, i, load(state.latents, (i, a, p)) - expected)


@inner
def _couplings(memory: Lanes) -> tuple[Lanes, Lanes]:
    """u and v of memory.py."""
    ratio = memory / (1 - memory * memory)
    return memory * ratio, 0 - ratio


@inner
def log_prior_of_spread(design: Design, kind: int, spread: Lanes) -> Lanes:
    total = spread * spread * (-0.5 / design.spread_scales[kind] ** 2)
    if kind == WARP:
        total -= 2 * log(1 + spread * spread * design.slightness)
    return total


@kernel
def set_prior(design: Design, state: Unknowns, prior: Prior, couplings: np.ndarray) -> None:
    """Set each function's prior, and the `couplings` (3, WARP, P) that link it to the next."""
    size = len(prior.precision)
    for p in range(0, prior.precision.shape[1], WIDTH):
        for i in range(len(prior.mean)):
            for a in range(size):
                store(prior.mean, (i, a, p), regressed(design.terms, i, state.drifts, a, p))
            store(prior.mean, (i, size, p), regressed(design.tilts, i, state.drifts, LEVEL, p))
        for a in range(size):
            store(
                prior.precision,
                (a, p),
                1 / (load(state.spreads, (a, p)) * load(state.spreads, (a, p))),
            )
        for a in range(WARP):
            own, crossed = _couplings(load(state.memory, (a, p)))
            store(couplings, (1, a, p), own)
            store(couplings, (2, a, p), crossed)


@inner
def step_drifts(
    axes: Axes,
    state: Unknowns,
    at: tuple[int, int],
    step_size: float,
    backwards: bool,
    streams: np.ndarray,
    departures: np.ndarray,
) -> Lanes:
    """Step the drifts `at` a row and particle towards their conditional. Returns the change.

    Each step is reversible under that Gaussian, and one of size 1 is a fresh draw. So the whole
    is reversible if it is as likely to go `backwards` through the axes as forwards.
    """
    (a, p), added = at, convert(0, np.float32)
    kind, reach = min(a, WARP), math.sqrt(step_size * (2 - step_size))
    sharpness = 1 / (load(state.spreads, (a, p)) * load(state.spreads, (a, p)))
    own, crossed = _couplings(load(state.memory, (a, p)))
    for turn in range(axes.counts[kind]):
        k = axes.counts[kind] - 1 - turn if backwards else turn
        pull, place = convert(0, np.float32), convert(0, np.float32)
        for i in range(len(departures)):
            form = broadcast(axes.forms, (kind, k, 0, i)) + own * broadcast(
                axes.forms, (kind, k, 1, i)
            )
            pull += (form + crossed * broadcast(axes.forms, (kind, k, 2, i))) * load(departures, i)
        for t in range(len(state.drifts)):
            place += axes.places[kind, k, t] * load(state.drifts, (t, a, p))
        ridge = axes.bounded[kind, k]
        gram = (
            axes.grams[kind, k, 0] + own * axes.grams[kind, k, 1] + crossed * axes.grams[kind, k, 2]
        )
        variance = 1 / (gram * sharpness + ridge)
        step = (pull * sharpness - place * ridge) * variance * step_size
        step += sqrt(variance) * normal(streams) * reach
        for i in range(len(departures)):
            store(
                departures, i, load(departures, i) - step * broadcast(axes.forms, (kind, k, 0, i))
            )
        for t in range(len(state.drifts)):
            store(
                state.drifts,
                (t, a, p),
                load(state.drifts, (t, a, p)) + step * axes.drifts[kind, k, t],
            )
        added += step * axes.lifts[kind, k]
    return added


@inner
def sums_of_squares(joined: np.ndarray, departures: np.ndarray) -> tuple[Lanes, Lanes, Lanes]:
    """The departures' sums of squares, which memory.py defines."""
    zero = convert(0, np.float32)
    plain, paired, crossed, before = zero, zero, zero, zero
    for i in range(len(departures)):
        here = load(departures, i)
        plain += here * here
        paired += (here * here + before * before) * joined[i]
        crossed += here * before * (2 * joined[i])
        before = here
    return plain, paired, crossed


@inner
def squares(sums: tuple[Lanes, Lanes, Lanes], memory: Lanes) -> Lanes:
    own, crossed = _couplings(memory)
    return sums[0] + own * sums[1] + crossed * sums[2]


@inner
def _move_memory(
    design: Design, state: Unknowns, a: int, p: int, streams: np.ndarray, departures: np.ndarray
) -> Lanes:
    """Move ρ by Metropolis steps in atanh ρ. Returns the sum of squares that allows for it."""
    sums, links = sums_of_squares(design.joined, departures), 0.0
    for link in design.joined:
        links += link
    memory = load(state.memory, (a, p))
    spread = load(state.spreads, (a, p))
    for _ in range(_MEMORY_STEPS):
        step = normal(streams) * (2 * _MEMORY_REACH / math.sqrt(links + 3))
        odds = (1 + memory) / (1 - memory) * exp_signed(step)
        new = (odds - 1) / (odds + 1)
        log_ratio = log((1 - new * new) / (1 - memory * memory)) * (2 - links / 2)
        log_ratio -= (squares(sums, new) - squares(sums, memory)) / (2 * spread * spread)
        taken = (new * new < MOST_MEMORY**2) & (log_ratio > log(uniform(streams)))
        memory = where(taken, new, memory)
    store(state.memory, (a, p), memory)
    return squares(sums, memory)


@kernel
def regress(
    design: Design,
    axes: Axes,
    state: Unknowns,
    remembered: int,
    chi_squares: np.ndarray,
    streams: np.ndarray,
    departures: np.ndarray,
) -> None:
    """Draw the drifts, then the memory of the first `remembered` rows, then the spreads.

    The level's drift stays, as it is in the likelihood too. A spread is proposed from
    `chi_squares` (5, P) as if its prior were flat, and accepted by the real one.
    """
    size = len(state.spreads) - 1
    for p in range(0, state.spreads.shape[1], WIDTH):
        for kind in range(WARP + 1):
            total, stop = convert(0, np.float32), size if kind == WARP else kind + 1
            for a in range(kind, stop):
                set_departures(design, state, a, p, departures)
                if kind != LEVEL:
                    step_drifts(axes, state, (a, p), 1.0, False, streams, departures)
                if a < remembered:
                    total += _move_memory(design, state, a, p, streams, departures)
                    continue
                total += sums_of_squares(design.joined, departures)[0]
            scale, old = design.spread_scales[kind], load(state.spreads, (kind, p))
            new = sqrt(total / load(chi_squares, (kind, p)))
            log_ratio = log_prior_of_spread(design, kind, new) - log_prior_of_spread(
                design, kind, old
            )
            taken = log_ratio > log(uniform(streams))
            for a in range(kind, stop):
                store(state.spreads, (a, p), where(taken & (new > LEAST_SPREAD * scale), new, old))
