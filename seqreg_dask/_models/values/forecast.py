"""The rest of a function that has begun."""

from dataclasses import replace

import numpy as np

from ..._basics.curves import Samples
from ..._basics.geometry import grid, invert_turning
from ..._basics.transform import backward, forward
from ..._kernels.layout import pad
from ..interface import Begun, Bridge, Forecast
from .cells import cells_of, terms_of
from .kernels.layout import (
    LEAST_DOF,
    LEVEL,
    LOG_DOF,
    LOG_MEMORY,
    LOG_SD,
    LOGIT_WHITE,
    MEMORY_SEASON,
    SCALE,
    SEASON,
)
from .parameters import CONTRASTS, KINDS, FullModel
from .redraw import prior_on_arrival, redraw
from .shapes import delays_of, seasonal, waves
from .state import State
from .target import Target

_CANDIDATES = 16
_WITHIN = np.array([-1, 0, 1]) / 8**0.5  # of a period: Chebyshev's points, which count equally
_NARROW = 1 / 100  # of the axis: a value for a shorter period is that at its middle


def forecast(model: FullModel, state: State, begun: Begun, rng: np.random.Generator) -> Forecast:
    """The function's latent values are drawn as an update's first step would draw them."""
    steps, seen = begun.steps, np.isfinite(begun.steps.value).any()
    samples = steps if seen else replace(steps, value=np.zeros_like(steps.value))
    data = cells_of(replace(begun.function, samples=samples), model)
    if begun.follows:
        data = replace(data, linked=np.array([True]), terms_before=terms_of(begun.follows, model))
    target = Target(model, data)
    prior = prior_on_arrival(target, state, state.latents[-1])
    latents = pad(prior.mean)
    latents[0, :-1] += rng.standard_normal(prior.precision.shape) / np.sqrt(prior.precision)
    own, gain = latents[0], np.zeros(latents.shape[2])
    if seen:
        alone, bridge = (
            replace(state, latents=latents),
            Bridge(start=0.0, end=1.0, candidates=_CANDIDATES),
        )
        own, gain = redraw(target, alone, prior, state.means, bridge, rng)

    delays = delays_of(own[KINDS["shift"]], own[CONTRASTS], model.contrasts).astype(float)
    knots = np.vstack([delays, delays[:1]]).T + grid(model.n_knots)
    means = _means(model, state, own, knots, steps)
    values = (forward(steps.value[0], model.transform, model.knee) - model.centre) / model.unit
    values = means + _noise(model, state.noise.astype(float), steps, values - means, rng)
    values = backward(model.centre + model.unit * values, model.transform, model.knee)
    return Forecast(values=values, knots=knots, log_weight=gain)


def _means(
    model: FullModel, state: State, own: np.ndarray, knots: np.ndarray, steps: Samples
) -> np.ndarray:
    """(P, T), standardised."""
    time, width = steps.time[0], steps.width[0]
    offsets = _WITHIN if width.max() > _NARROW else np.zeros(1)
    knots, partition = knots.astype(np.float32), grid(model.n_knots)
    turns = (
        invert_turning(knots, partition, (time + k * width).astype(np.float32)) for k in offsets
    )
    season = np.mean([seasonal(state.coefficients, t / model.period) for t in turns], axis=0)
    level = (state.coefficients[0] + own[LEVEL])[:, None] + own[-1, :, None] * (time - 0.5)
    return level + np.exp(own[SCALE, :, None]) * season


def _noise(
    model: FullModel,
    noise: np.ndarray,
    steps: Samples,
    residuals: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """(P, T): the residuals where they are known, and draws elsewhere.

    It is the likelihood's Kalman filter, at the record's own steps. So a step's white part is a
    cell's, times the number of steps in a cell. Gaps get draws that the later values do not see.
    """
    time, width = steps.time[0], steps.width[0]
    season, white = waves(LOG_MEMORY, time).T, 1 / (1 + np.exp(-noise[LOGIT_WHITE]))
    sizes = np.exp(noise[LOG_SD] + season @ noise[SEASON:LOG_MEMORY])
    scores, unknown = np.divide(residuals.T, sizes, order="C"), np.isnan(residuals[0])
    shocks = iter(_student(LEAST_DOF + np.exp(noise[LOG_DOF]), int(unknown.sum()), rng))
    last = np.flatnonzero(~unknown).max(initial=-1)
    mean, known, end = np.zeros(len(white)), np.zeros(len(white)), 0.0
    for m in range(len(time)):
        rate = np.exp(-noise[LOG_MEMORY] - season[m, :2] @ noise[MEMORY_SEASON:])
        process = (1 - white) / _averaging(rate * model.step)[2]
        decay, reach, variance = _averaging(rate * width[m])
        variance = process * variance + white * model.step / width[m]
        ahead = reach = reach * np.sqrt(process)
        if (gap := time[m] - width[m] / 2 - end) > 1e-9:
            decay, ahead = decay * np.exp(-rate * gap), reach * np.exp(-rate * gap)
        spread = np.sqrt(np.maximum(variance - ahead**2 * known, 1e-12))
        if unknown[m]:
            scores[m] = ahead * mean + spread * next(shocks)
            if m < last:
                continue
        gain = (reach - decay * ahead * known) / spread
        mean = decay * mean + gain * (scores[m] - ahead * mean) / spread
        known, end = decay**2 * known + gain**2, time[m] + width[m] / 2
    return (scores * sizes).T


def _student(dof: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, P), by Bailey's polar method, which takes a third of the time of NumPy's."""
    radii, turns = rng.random((2, count, len(dof)), np.float32)
    dof = dof.astype(np.float32)
    return np.sqrt(dof * np.expm1(np.log1p(-radii) * (-2 / dof))) * np.cos(2 * np.pi * turns)


def _averaging(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As in the kernel, for a period that is x memories long."""
    return np.exp(-x), -np.expm1(-x) / x, 2 * (x + np.expm1(-x)) / x**2
