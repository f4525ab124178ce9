"""The coordinates of the joint move, and the posterior's height, slope and curvature in them.

There are Q coordinates: the B of the anchored template, the F drifts over their prior sds, and the
five spreads. A spread may pass through zero, which turns its functions' scores over.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, load, sqrt, store, where
from .evaluate import Derivatives
from .frame import Anchor, delay, log_prior, release, set_anchored
from .layout import LEAST_SPREAD, LEVEL, SCALE, SHIFT, WARP, Design, Unknowns
from .regression import log_prior_of_spread, regressed, set_departures


class Coordinates(NamedTuple):
    terms: np.ndarray  # (F,) of each drift
    rows: np.ndarray  # (F,)
    centred: np.ndarray  # (n, T) terms: the anchored template takes up a drift's effect on the mean
    bends: np.ndarray  # (n, D + 1) the likelihood's curvature in each latent value
    anchored: float  # 1, or 0 for a fixed template, which takes up nothing


class Point(NamedTuple):
    """What the move needs to know at a state."""

    height: np.ndarray  # (P,) the log prior density of the coordinates, given the scores
    gradient: np.ndarray  # (Q, P) of the log posterior
    factors: np.ndarray  # (Q, P) of the shared curvature
    diagonal: np.ndarray  # (Q, P) the rest of the curvature


@inner
def _by_spread(
    design: Design,
    coordinates: Coordinates,
    state: Unknowns,
    slopes: np.ndarray,
    at: tuple[int, int],
    scratch: np.ndarray,
) -> tuple[Lanes, Lanes]:
    """The likelihood's slope and curvature as a row follows its spread, about its mean."""
    (a, p), zero = at, convert(0, np.float32)
    set_departures(design, state, a, p, scratch)
    total, slope, bend = zero, zero, zero
    for i in range(len(scratch)):
        total += load(scratch, i)
    mean, over = total * (coordinates.anchored / len(scratch)), 1 / load(state.spreads, (a, p))
    for i in range(len(scratch)):
        score = (load(scratch, i) - mean) * over
        slope += score * load(slopes, (i, a, p))
        bend += score * score * broadcast(coordinates.bends, (i, a))
    return slope, bend


@kernel
def survey(
    design: Design,
    coordinates: Coordinates,
    state: Unknowns,
    known: Derivatives,
    sharpness: np.ndarray,
    anchor: Anchor,
    out: Point,
) -> None:
    """Each particle multiplies the likelihood's curvature by its `sharpness`."""
    size = len(design.precision)
    rows = len(anchor.means)
    means = anchor.means
    pulls = anchor.template
    for p in range(0, len(sharpness), WIDTH):
        set_anchored(design, state, p, anchor)
        height, root = log_prior(design, state, p, anchor), sqrt(load(sharpness, p))
        for b in range(size):
            prior = load(state.coefficients, (b, p)) * design.precision[b]
            store(pulls, b, load(known.by_coefficients, (b, p)) - prior)
        delay(pulls, load(means, SHIFT) * design.frequency, 0 - load(means, SCALE))
        for b in range(size):
            store(out.gradient, (b, p), load(pulls, b))
            store(out.factors, (b, p), root)
            store(out.diagonal, (b, p), design.precision[b])

        for f in range(len(coordinates.terms)):
            t, a, slope = coordinates.terms[f], coordinates.rows[f], convert(0, np.float32)
            for i in range(len(state.latents)):
                slope += broadcast(coordinates.centred, (i, t)) * load(known.by_latents, (i, a, p))
                if a == LEVEL:
                    slope += broadcast(design.tilts, (i, t)) * load(known.by_latents, (i, rows, p))
            unit = broadcast(design.drift_sds, (t, a))
            score = load(state.drifts, (t, a, p)) / unit
            height -= 0.5 * score * score
            store(out.gradient, (size + f, p), slope * unit - score)
            store(out.factors, (size + f, p), unit * root)
            store(out.diagonal, (size + f, p), 1)

        for kind in range(WARP + 1):
            spread, scale = load(state.spreads, (kind, p)), design.spread_scales[kind]
            bend, q = convert(0, np.float32), size + len(coordinates.terms) + kind
            precision = bend + 1 / scale**2
            if kind == WARP:
                precision += (4 * design.slightness) / (1 + spread * spread * design.slightness)
            slope = 0 - spread * precision
            for a in range(kind, rows if kind == WARP else kind + 1):
                more = _by_spread(
                    design, coordinates, state, known.by_latents, (a, p), anchor.departures
                )
                slope, bend = slope + more[0], bend + more[1]
            height += log_prior_of_spread(design, kind, spread)
            height = where(spread * spread > (LEAST_SPREAD * scale) ** 2, height, -1e30)
            store(out.gradient, (q, p), slope)
            store(out.diagonal, (q, p), bend * load(sharpness, p) + precision)
        store(out.height, p, height)


@kernel
def advance(
    design: Design,
    coordinates: Coordinates,
    states: tuple[Unknowns, Unknowns],
    steps: np.ndarray,
    anchor: Anchor,
) -> None:
    """Make the second state from the first and the `steps` (Q, P). The scores stay."""
    (state, trial), size, free = states, len(design.precision), len(coordinates.terms)
    for p in range(0, steps.shape[1], WIDTH):
        for a in range(len(anchor.means)):
            step = load(steps, (size + free + min(a, WARP), p))
            store(trial.spreads, (a, p), load(state.spreads, (a, p)) + step)
        for f in range(free):
            t, a = coordinates.terms[f], coordinates.rows[f]
            step = load(steps, (size + f, p)) * design.drift_sds[t, a]
            store(trial.drifts, (t, a, p), load(state.drifts, (t, a, p)) + step)
        for a in range(len(anchor.means)):
            set_departures(design, state, a, p, anchor.departures)
            growth = load(trial.spreads, (a, p)) / load(state.spreads, (a, p))
            for i in range(len(state.latents)):
                expected = regressed(design.terms, i, trial.drifts, a, p)
                store(trial.latents, (i, a, p), expected + load(anchor.departures, i) * growth)
        set_anchored(design, state, p, anchor)
        for b in range(size):
            store(anchor.template, b, load(anchor.template, b) + load(steps, (b, p)))
        release(design, anchor, p, trial)
