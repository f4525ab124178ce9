"""The rest of a function that has begun."""

from dataclasses import replace

import numpy as np

from ..._core.bounds import sides_of, span
from ..._core.curves import Samples
from ..._core.geometry import grid, invert_turning
from ..._kernels.layout import pad
from ..capabilities import Forecast, PartialYear
from ..particles import Bridge
from .bins import bins_of, terms_of
from .kernels.layout import LEAST_DOF, LEVEL, LOG_DOF, LOG_MEMORY, LOGIT_WHITE, MEMORY_SEASON, SCALE
from .noise import noise_scales
from .parameters import CONTRASTS, KINDS, FullModel
from .redraw import prior_on_arrival, redraw
from .shapes import delays_of, seasonal, waves
from .state import State
from .target import Target

_CANDIDATES = 16
_WITHIN = np.array([-1, 0, 1]) / 8**0.5  # of a period: Chebyshev's points, which count equally
_FURTHEST = 30  # innovation, beyond which a tail's probability could round to zero
_NARROW = 1 / 100  # of the axis: a value for a shorter period is that at its middle


def forecast(
    model: FullModel, state: State, under_way: PartialYear, rng: np.random.Generator
) -> Forecast:
    """The function's latent values are drawn as an update's first step would draw them."""
    steps, seen = under_way.steps, np.isfinite(under_way.steps.value).any()
    samples = steps if seen else replace(steps, value=np.zeros_like(steps.value))
    data = bins_of(replace(under_way.function, samples=samples), model)
    if under_way.follows:
        data = replace(
            data, linked=np.array([True]), terms_before=terms_of(under_way.follows, model)
        )
    target = Target(model, data)
    prior = prior_on_arrival(target, state, state.latents[-1])
    latents = pad(prior.mean)
    latents[0, :-1] += rng.standard_normal(prior.precision.shape) / np.sqrt(prior.precision)
    own, log_weight = latents[0], np.zeros(latents.shape[2])
    if seen:
        alone = replace(state, latents=latents)
        bridge = Bridge(start=0.0, end=1.0, candidates=_CANDIDATES)
        own, log_weight = redraw(target, alone, prior, state.means, bridge, rng)

    delays = delays_of(own[KINDS["shift"]], own[CONTRASTS], model.contrasts).astype(float)
    knots = np.vstack([delays, delays[:1]]).T + grid(model.n_knots)
    draw = _bounded_values if model.is_bounded else _values
    return Forecast(
        values=draw(model, state, own, knots, steps, rng), knots=knots, log_weight=log_weight
    )


def _values(
    model: FullModel,
    state: State,
    own: np.ndarray,
    knots: np.ndarray,
    steps: Samples,
    rng: np.random.Generator,
) -> np.ndarray:
    """(P, T), in the data's units."""
    means, times, rows = means_at(model, state, own, knots, steps), steps.time[0], state.noise
    residuals = model.standardised(steps.value[0].clip(*span(model.limits))) - means
    times = invert_turning(knots, grid(model.n_knots), times) if model.is_bounded else times
    sizes = noise_scales(model, rows.astype(float), times).T
    noise = _noise(model, rows.astype(float), sizes, steps, residuals, rng)
    return model.scale.backward(model.centre + model.unit * (means + noise))


def _bounded_values(
    model: FullModel,
    state: State,
    own: np.ndarray,
    knots: np.ndarray,
    steps: Samples,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw the rest of a bounded year in the model's bins, and join the draws by lines."""
    bins = _in_bins(steps, model.cells)
    values = _values(model, state, own, knots, bins, rng)
    values = np.where(np.isnan(bins.value), values, bins.value)
    lines = [np.interp(steps.time[0], bins.time[0], one) for one in np.eye(values.shape[1])]
    return np.where(np.isnan(steps.value), values @ np.array(lines), steps.value)


def _in_bins(steps: Samples, most: int) -> Samples:
    """Means over the model's bins, each split where its known values start or stop.

    A bounded model is of such means, and says nothing of how they are spread over the days.
    """
    time, width, value = steps.time[0], steps.width[0], steps.value[0]
    parted = (np.diff(np.floor(time * most)) > 0) | np.diff(np.isnan(value))
    firsts = np.flatnonzero(np.r_[True, parted])
    sums = np.add.reduceat([time * width, width, value * width], firsts, axis=1)[:, None]
    return Samples(time=sums[0] / sums[1], width=sums[1], value=sums[2] / sums[1])


def means_at(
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
    sizes: np.ndarray,
    steps: Samples,
    residuals: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """(P, T): the residuals where they are known, and draws elsewhere. `sizes` is (T, P).

    It is the likelihood's Kalman filter, at the record's own steps. So a step's white part is a
    bin's, times the number of steps in a bin. Gaps get draws that the later values do not see.
    """
    time, width = steps.time[0], steps.width[0]
    season, white = waves(LOG_MEMORY, time).T, 1 / (1 + np.exp(-noise[LOGIT_WHITE]))
    scores, unknown = np.divide(residuals.T, sizes, order="C"), np.isnan(residuals[0])
    dof = LEAST_DOF + np.exp(noise[LOG_DOF])
    shocks = iter(_student(dof, int(unknown.sum()), rng))
    last, sides = np.flatnonzero(~unknown).max(initial=-1), sides_of(steps.value[0], model.limits)
    mean, known, end = np.zeros(len(white)), np.zeros(len(white)), 0.0
    for m in range(len(time)):
        rate = np.exp(-noise[LOG_MEMORY] - season[m, :2] @ noise[MEMORY_SEASON:])
        process = (1 - white) / averaging(rate * model.step)[2]
        decay, reach, variance = averaging(rate * width[m])
        variance = process * variance + white * model.step / width[m]
        ahead = reach = reach * np.sqrt(process)
        if (gap := time[m] - width[m] / 2 - end) > 1e-9:
            decay, ahead = decay * np.exp(-rate * gap), reach * np.exp(-rate * gap)
        spread = np.sqrt(np.maximum(variance - ahead**2 * known, 1e-12))
        spread = np.maximum(spread, model.floor * np.sqrt(model.step / width[m]) / sizes[m])
        if unknown[m]:
            scores[m] = ahead * mean + spread * next(shocks)
            if m < last:
                continue
        gain = (reach - decay * ahead * known) / spread
        surprise = (scores[m] - ahead * mean) / spread
        if side := sides[m]:
            surprise = side * _mean_below(side * surprise, dof)
        mean = decay * mean + gain * surprise
        known, end = decay**2 * known + gain**2, time[m] + width[m] / 2
    return (scores * sizes).T


def _student(dof: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, P), by Bailey's polar method, which takes a third of the time of NumPy's."""
    radii, turns = rng.random((2, count, len(dof)), np.float32)
    dof = dof.astype(np.float32)
    return np.sqrt(dof * np.expm1(np.log1p(-radii) * (-2 / dof))) * np.cos(2 * np.pi * turns)


def _mean_below(limit: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """The mean of Student's distribution below the limit."""
    from scipy.special import betaln, stdtr

    limit = np.maximum(limit, -_FURTHEST)
    log_density = -betaln(dof / 2, 0.5) - np.log(dof) / 2 - (dof + 1) / 2 * np.log1p(limit**2 / dof)
    return np.exp(log_density) / stdtr(dof, limit) * (dof + limit**2) / (1 - dof)


def averaging(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The kernels' `averaging` in NumPy, for a period that is x memories long."""
    return np.exp(-x), -np.expm1(-x) / x, 2 * (x + np.expm1(-x)) / x**2
