"""The density of a function's residuals, by a Kalman filter.

Over its seasonal sd, a residual is the mean of an Ornstein-Uhlenbeck process over its bin, plus
white noise. The process has a variance of 1, and a memory that follows the season. The filter's
state is that process at the last bin's end. It turns residuals into innovations, which are
independent and have Student's distribution. A gap is only a longer step, and censoring.py has
the bins that are at a bound.
"""

import numpy as np

from ...._kernels.elementary import at_least, at_most, exp, exp_signed, log
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, convert, load, sqrt, store, where
from . import layout as at
from .censoring import below, log_normaliser
from .layout import Fit, Scratch, Table

_WEIGHT, _FORECAST, _DECAY, _GAIN = range(4)  # of a bin
_CONSTANT, _DOF = range(2)  # of the last row. The one before has the harmonics of the noise's size.
_LARGEST = 1e9  # of a factor, so that a product of four fits in float32


@inner
def averaging(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """How a process of variance 1 averages over a bin that is x memories long.

    The correlation between the bin's ends, the covariance of its mean with either, and that
    mean's variance. Short bins need a series, as the closed forms cancel.
    """
    decay = exp(at_least(0 - x, -30))
    series = 1 / 2 + x * (-1 / 6 + x * (1 / 24 + x * (-1 / 120 + x * (1 / 720 + x * (-1 / 5040)))))
    short, reciprocal = x < 0.5, 1 / x
    reach = where(short, 1 - x * series, (1 - decay) * reciprocal)
    return decay, reach, 2 * where(short, series, (1 - reach) * reciprocal)


@inner
def set_filters(table: Table, i: int, fit: Fit, p: int, filters: np.ndarray) -> None:
    bins, edges, noise = table.bins, table.edges, fit.noise
    for s in range(len(noise)):
        white = 1 / (1 + exp_signed(0 - load(noise, (s, at.LOGIT_WHITE, p))))
        known, total = convert(0, np.float32), convert(0, np.float32)  # of the state's variance
        for m in range(table.counts[i]):
            cosine, sine = bins[i, m, at.COSINE], bins[i, m, at.SINE]
            log_sd = load(noise, (s, at.LOG_SD, p)) + load(noise, (s, at.SEASON, p)) * cosine
            log_sd += load(noise, (s, at.SEASON + 1, p)) * sine
            log_sd += load(noise, (s, at.SEASON + 2, p)) * (cosine * cosine - sine * sine)
            log_sd += load(noise, (s, at.SEASON + 3, p)) * (2 * sine * cosine)
            log_memory = load(noise, (s, at.LOG_MEMORY, p))
            log_memory += load(noise, (s, at.MEMORY_SEASON, p)) * cosine
            rate = exp_signed(0 - log_memory - load(noise, (s, at.MEMORY_SEASON + 1, p)) * sine)
            process = (1 - white) / averaging(rate * fit.step)[2]  # so that a usual bin's is 1

            e = table.ends[i, m]
            decay, reach, variance = averaging(rate * (edges[i, e] - edges[i, e - 1]))
            forecast = reach = reach * sqrt(process)
            if m and table.ends[i, m - 1] != e - 1:
                kept = exp(at_least(rate * min(edges[i, e - 2] - edges[i, e - 1], 0), -30))
                decay, forecast = decay * kept, forecast * kept
            variance = at_least(process * variance + white - forecast * forecast * known, 1e-12)
            over_sd = exp_signed(0 - log_sd)
            variance = at_least(variance, over_sd * over_sd * (fit.floor * fit.floor))
            if fit.follows:  # then each function applies the season for itself
                log_sd = load(noise, (s, at.LOG_SD, p))
                over_sd = exp_signed(0 - log_sd)
            over_spread = 1 / sqrt(variance)
            gain = (reach - decay * forecast * known) * over_spread
            known = decay * decay * known + gain * gain
            store(filters, (s, m, _WEIGHT), over_sd * over_spread)
            store(filters, (s, m, _FORECAST), forecast * over_spread)
            store(filters, (s, m, _DECAY), decay)
            store(filters, (s, m, _GAIN), gain)
            total += log_sd + 0.5 * log(variance)
        dof, last = at.LEAST_DOF + exp_signed(load(noise, (s, at.LOG_DOF, p))), filters.shape[1] - 1
        store(filters, (s, last, _CONSTANT), log_normaliser(dof) * table.counts[i] - total)
        store(filters, (s, last, _DOF), dof)
        for k in range(4):
            store(filters, (s, last - 1, k), load(noise, (s, at.SEASON + k, p)))


@inner
def dof_of(filters: np.ndarray, s: int) -> Lanes:
    return load(filters, (s, filters.shape[1] - 1, _DOF))


@inner
def innovation(value: Lanes, state: Lanes, filters: np.ndarray, s: int, m: int) -> Lanes:
    return value * load(filters, (s, m, _WEIGHT)) - state * load(filters, (s, m, _FORECAST))


@inner
def next_state(state: Lanes, surprise: Lanes, filters: np.ndarray, s: int, m: int) -> Lanes:
    return state * load(filters, (s, m, _DECAY)) + surprise * load(filters, (s, m, _GAIN))


@inner
def _follow_the_phase(table: Table, i: int, s: int, fit: Fit, scratch: Scratch) -> Lanes:
    """Set the noise's size at each bin's time in the template. Returns the log Jacobian."""
    bins, row, total = scratch.bins, scratch.filters.shape[1] - 2, convert(0, np.float32)
    a, b = load(scratch.filters, (s, row, 0)), load(scratch.filters, (s, row, 1))
    c, d = load(scratch.filters, (s, row, 2)), load(scratch.filters, (s, row, 3))
    for m in range(table.counts[i]):
        cosine, sine = load(bins, (m, at.PHASE_COSINE)), load(bins, (m, at.PHASE_SINE))
        second_cosine, second_sine = cosine * cosine - sine * sine, 2 * sine * cosine
        log_size = a * cosine + b * sine + c * second_cosine + d * second_sine
        swing = b * cosine - a * sine + 2 * (d * second_cosine - c * second_sine)
        store(bins, (m, at.OVER_SIZE), exp_signed(0 - log_size))
        store(bins, (m, at.SWING), swing * (2 * np.pi * fit.follows))
        if not table.bins[i, m, at.SIDE]:
            total -= log_size
    return total


@inner
def over_size(value: Lanes, m: int, fit: Fit, scratch: Scratch) -> Lanes:
    """Divided by as much of the noise's size as the filter leaves out."""
    if fit.follows:
        return value * load(scratch.bins, (m, at.OVER_SIZE))
    return value


@inner
def log_density(table: Table, i: int, s: int, fit: Fit, scratch: Scratch) -> Lanes:
    """The residuals' log density, by the Kalman filter. Innovations stay in the scratch.

    For a bin at a bound that is the limit. Such a bin also gets its score, which is the fall of
    its log probability as the limit rises, and its carry, which is the rise of the mean.
    """
    filters, bins, dof = scratch.filters, scratch.bins, dof_of(scratch.filters, s)
    state, total, product = convert(0, np.float32), convert(0, np.float32), convert(1, np.float32)
    over_dof, count, more = 1 / dof, table.counts[i], convert(0, np.float32)
    if fit.follows:
        more = _follow_the_phase(table, i, s, fit, scratch)
    for m in range(count):
        residual = over_size(load(bins, (m, at.RESIDUAL)), m, fit, scratch)
        surprise = innovation(residual, state, filters, s, m)
        store(bins, (m, at.INNOVATION), surprise)
        side = table.bins[i, m, at.SIDE]
        if side:
            log_probability, mean, hazard, carry = below(surprise * side, dof)
            store(bins, (m, at.SCORE), hazard * -side)
            store(bins, (m, at.CARRY), carry)
            # The constant has counted this bin as a density.
            more += log_probability - log(load(filters, (s, m, _WEIGHT))) - log_normaliser(dof)
            surprise = mean * side
        else:
            product *= at_most(1 + surprise * surprise * over_dof, _LARGEST)
        state = next_state(state, surprise, filters, s, m)
        if m & 3 == 3 or m == count - 1:  # one logarithm serves four bins
            total, product = total + log(product), convert(1, np.float32)
    return load(filters, (s, filters.shape[1] - 1, _CONSTANT)) - (dof + 1) * 0.5 * total + more


@inner
def pull_on_means(table: Table, i: int, fit: Fit, scratch: Scratch) -> None:
    """The derivative of the tempered `log_density` by each bin's mean: the filter, backwards."""
    filters, bins, dof = scratch.filters, scratch.bins, dof_of(scratch.filters, 0)
    by_state, weight = convert(0, np.float32), (dof + 1) * table.power[i]
    for m in range(table.counts[i] - 1, -1, -1):
        surprise, gain = load(bins, (m, at.INNOVATION)), load(filters, (0, m, _GAIN))
        pull = weight * surprise / (dof + surprise * surprise) + by_state * gain
        if table.bins[i, m, at.SIDE]:
            pull = load(bins, (m, at.SCORE)) * table.power[i]
            pull += by_state * load(bins, (m, at.CARRY)) * gain
        decay, forecast = load(filters, (0, m, _DECAY)), load(filters, (0, m, _FORECAST))
        by_state = by_state * decay - pull * forecast
        pull = over_size(pull * load(filters, (0, m, _WEIGHT)), m, fit, scratch)
        store(bins, (m, at.MEAN_PULL), pull)
