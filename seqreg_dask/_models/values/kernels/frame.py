"""Moves that hold the anchored template, which frame.py beside this folder defines."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import cos_sin, exp_signed, log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, lane_sum, load, store, where
from .layout import LEVEL, SCALE, SHIFT, WARP, Design, Unknowns
from .regression import Axes, regressed, set_departures, step_drifts


class Anchor(NamedTuple):
    """The frame, and scratch for `WIDTH` particles."""

    usual: np.ndarray  # (D,) the latent values' means over the functions and the shard
    offsets: np.ndarray  # (B, D) what a rise of each mean adds to the template
    means: np.ndarray  # (D, WIDTH) of the latent values, less the usual ones
    template: np.ndarray  # (B, WIDTH)
    departures: np.ndarray  # (n, WIDTH)


@inner
def _set_means(latents: np.ndarray, p: int, anchor: Anchor) -> None:
    for a in range(len(anchor.means)):
        total = convert(0, np.float32)
        for i in range(len(latents)):
            total += load(latents, (i, a, p))
        store(anchor.means, a, total / len(latents) - anchor.usual[a])


@inner
def delay(template: np.ndarray, turns: Lanes, log_factor: Lanes) -> None:
    """Make the template (B, WIDTH) later, and multiply its season."""
    (cosine, sine), real, imaginary = cos_sin(turns), exp_signed(log_factor), convert(0, np.float32)
    for b in range(1, len(template), 2):
        real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
        first, second = load(template, b), load(template, b + 1)
        store(template, b, first * real - second * imaginary)
        store(template, b + 1, first * imaginary + second * real)


@inner
def _offset(anchor: Anchor, b: int) -> Lanes:
    total = convert(0, np.float32)
    for a in range(len(anchor.means)):
        total += broadcast(anchor.offsets, (b, a)) * load(anchor.means, a)
    return total


@inner
def set_anchored(design: Design, state: Unknowns, p: int, anchor: Anchor) -> None:
    """The anchor's means and template."""
    template, means = anchor.template, anchor.means
    _set_means(state.latents, p, anchor)
    for b in range(len(template)):
        store(template, b, load(state.coefficients, (b, p)))
    delay(template, load(means, SHIFT) * design.frequency, load(means, SCALE))
    for b in range(len(template)):
        store(template, b, load(template, b) + _offset(anchor, b))


@inner
def release(design: Design, anchor: Anchor, p: int, state: Unknowns) -> None:
    """Give the state the coefficients that its latent values anchor as the anchor's template."""
    template, means = anchor.template, anchor.means
    _set_means(state.latents, p, anchor)
    for b in range(len(template)):
        store(template, b, load(template, b) - _offset(anchor, b))
    delay(template, load(means, SHIFT) * -design.frequency, 0 - load(means, SCALE))
    for b in range(len(template)):
        store(state.coefficients, (b, p), load(template, b))
    for i in range(len(state.latents)):
        store(state.latents, (i, len(means), p), regressed(design.tilts, i, state.drifts, LEVEL, p))


@inner
def log_prior(design: Design, state: Unknowns, p: int, anchor: Anchor) -> Lanes:
    """The anchored template's log prior, given the anchor's means, with the Jacobian."""
    total = load(anchor.means, SCALE) * (1 - len(design.precision))
    for b in range(len(design.precision)):
        coefficient = load(state.coefficients, (b, p))
        total -= coefficient * coefficient * (0.5 * design.precision[b])
    return total


@kernel
def recentre(
    design: Design,
    axes: Axes,
    states: tuple[Unknowns, Unknowns],
    step_sizes: np.ndarray,
    backwards: bool,
    streams: np.ndarray,
    anchor: Anchor,
    log_ratio: np.ndarray,
) -> None:
    """Make the second state from the first: with new drifts, an amount added to all the latent
    values of each row, and that taken out of the template.

    The step is reversible under the first two priors, so only the template's is in `log_ratio`.
    """
    state, trial = states
    for p in range(0, len(log_ratio), WIDTH):
        set_anchored(design, state, p, anchor)
        before = log_prior(design, state, p, anchor)
        for a in range(len(anchor.means)):
            store(trial.spreads, (a, p), load(state.spreads, (a, p)))
            for t in range(len(state.drifts)):
                store(trial.drifts, (t, a, p), load(state.drifts, (t, a, p)))
            set_departures(design, state, a, p, anchor.departures)
            step_size = step_sizes[min(a, WARP)]
            added = step_drifts(
                axes, trial, (a, p), step_size, backwards, streams, anchor.departures
            )
            for i in range(len(state.latents)):
                store(trial.latents, (i, a, p), load(state.latents, (i, a, p)) + added)
        release(design, anchor, p, trial)
        store(log_ratio, p, log_prior(design, trial, p, anchor) - before)


@kernel
def decide(
    power: np.ndarray, old: np.ndarray, new: np.ndarray, streams: np.ndarray, log_ratio: np.ndarray
) -> float:
    """Turn `log_ratio` (P,) into 1 where a proposal is taken, and else 0. Returns the share taken.

    `old` and `new` (n, P) are log likelihoods. Their sums would be too large for float32.
    """
    taken = 0.0
    for p in range(0, len(log_ratio), WIDTH):
        total = load(log_ratio, p)
        for i in range(len(power)):
            total += (load(new, (i, p)) - load(old, (i, p))) * power[i]
        store(log_ratio, p, where(total > log(uniform(streams)), convert(1, np.float32), 0))
        taken += lane_sum(load(log_ratio, p))
    return taken / len(log_ratio)
