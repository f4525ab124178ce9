"""The density of a function's residuals, by a Kalman filter.

Over its seasonal sd, a residual is an Ornstein-Uhlenbeck process plus white noise. The filter
turns residuals into innovations, which are independent, and each has Student's distribution.
A gap is only a longer step. Student's normalising constant is left to the caller.
"""

import numpy as np

from ...._kernels.elementary import at_least, at_most, exp, exp_signed, log
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, convert, load, sqrt, store
from .layout import (
    COSINE,
    END,
    LEAST_DOF,
    LOG_DOF,
    LOG_MEMORY,
    LOG_SD,
    LOGIT_WHITE,
    SEASON,
    SINE,
    START,
    Fit,
    Scratch,
    System,
    Table,
)

_OVER_SD, _DECAY, _GAIN, _OVER_SPREAD = range(4)  # of a cell
_LOG_DETERMINANT, _DOF = range(2)  # of the row after the last cell
_LARGEST = 1e9  # of a factor, so that a product of four fits in float32


@inner
def set_filters(table: Table, j: int, fit: Fit, p: int, filters: np.ndarray) -> None:
    """For the j-th function in the table's order, unless the one before it had the same."""
    cells, noise, i = table.cells, fit.noise, table.order[j]
    if j and table.pattern[i] == table.pattern[table.order[j - 1]]:
        return
    for s in range(len(noise)):
        rate = exp_signed(0 - load(noise, (s, LOG_MEMORY, p)))
        white = 1 / (1 + exp_signed(0 - load(noise, (s, LOGIT_WHITE, p))))
        variance, total, before = 1 - white, convert(0, np.float32), np.float32(-1)
        for m in range(table.counts[i]):
            cosine, sine = cells[i, m, COSINE], cells[i, m, SINE]
            log_sd = load(noise, (s, LOG_SD, p))
            log_sd += load(noise, (s, SEASON, p)) * cosine + load(noise, (s, SEASON + 1, p)) * sine
            log_sd += load(noise, (s, SEASON + 2, p)) * (cosine * cosine - sine * sine)
            log_sd += load(noise, (s, SEASON + 3, p)) * (2 * sine * cosine)
            middle = (cells[i, m, START] + cells[i, m, END]) * np.float32(0.5)
            decay = exp(at_least(rate * (before - middle), -30))
            variance = 1 - white + decay * decay * (variance - (1 - white))
            spread = at_least(variance + white, 1e-12)
            store(filters, (s, m, _OVER_SD), exp_signed(0 - log_sd))
            store(filters, (s, m, _DECAY), decay)
            store(filters, (s, m, _GAIN), variance / spread)
            store(filters, (s, m, _OVER_SPREAD), 1 / sqrt(spread))
            variance, before = variance * white / spread, middle
            total += log_sd + 0.5 * log(spread)
        last = filters.shape[1] - 1
        store(filters, (s, last, _LOG_DETERMINANT), total)
        store(filters, (s, last, _DOF), LEAST_DOF + exp_signed(load(noise, (s, LOG_DOF, p))))


@inner
def _innovation(
    value: Lanes, state: Lanes, filters: np.ndarray, s: int, m: int
) -> tuple[Lanes, Lanes]:
    """With the filter's next state."""
    expected = state * load(filters, (s, m, _DECAY))
    surprise = value * load(filters, (s, m, _OVER_SD)) - expected
    state = expected + surprise * load(filters, (s, m, _GAIN))
    return surprise * load(filters, (s, m, _OVER_SPREAD)), state


@inner
def log_density(count: int, s: int, scratch: Scratch) -> Lanes:
    filters, last = scratch.filters, scratch.filters.shape[1] - 1
    dof = load(filters, (s, last, _DOF))
    state, total, product = convert(0, np.float32), convert(0, np.float32), convert(1, np.float32)
    over_dof = 1 / dof
    for m in range(count):
        innovation, state = _innovation(load(scratch.residual, m), state, filters, s, m)
        product *= at_most(1 + innovation * innovation * over_dof, _LARGEST)
        if m % 4 == 3 or m == count - 1:  # one logarithm serves four cells
            total, product = total + log(product), convert(1, np.float32)
    return (dof + 1) * -0.5 * total - load(filters, (s, last, _LOG_DETERMINANT))


@inner
def differentiate(
    count: int, power: float, columns: int, curved: int, scratch: Scratch, system: System
) -> None:
    """The tempered log density's gradient in `columns`, and its curvature in the first `curved`.

    The curvature is Gauss and Newton's, with each innovation weighted as the gradient weighs it,
    and by the share of that which Student's distribution has on average.
    """
    filters, design, memory = scratch.filters, scratch.design, scratch.memory
    dof, state = load(filters, (0, filters.shape[1] - 1, _DOF)), convert(0, np.float32)
    share = (dof + 1) / (dof + 3)
    for a in range(columns):
        store(memory, a, 0)
        store(system.gradient, a, 0)
    for a in range(curved):
        for b in range(a + 1):
            store(system.hessian, (a, b), 0)
    for m in range(count):
        innovation, state = _innovation(load(scratch.residual, m), state, filters, 0, m)
        weight = (dof + 1) * power / (dof + innovation * innovation)
        pull, bend = weight * innovation, weight * share
        for a in range(columns):
            slope, remembered = _innovation(load(design, (m, a)), load(memory, a), filters, 0, m)
            store(design, (m, a), slope)
            store(memory, a, remembered)
            store(system.gradient, a, load(system.gradient, a) + pull * slope)
        for a in range(curved):
            slope = load(design, (m, a)) * bend
            for b in range(a + 1):
                entry = load(system.hessian, (a, b)) + slope * load(design, (m, b))
                store(system.hessian, (a, b), entry)
