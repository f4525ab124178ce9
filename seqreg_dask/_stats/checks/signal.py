"""Whether there is a signal to date. A model can align noise with noise, so no model is asked.

| test | asks whether | if not |
|---|---|---|
| `has_mean_cycle` | the months' means show a season | the year starts in January |
| `why_undatable` | the years' harmonics would date one year | no dates are given |
| `shared_shape` | the functions correlate | the run warns, and curves get no dates |
| `is_no_better_aligned` | the mean phases bring the functions closer | the run warns |
| `timing_explains_little` | the fit needs timing | no function is named as early or late |
"""

import numpy as np

from ..._core.curves import Curves, Samples
from ..._core.geometry import grid
from ..._core.levels import tilts
from ..._core.transform import Stabiliser
from ..phases import compose, inverses
from ..reasons import Reason, Why
from ..template import filled

FEWEST_YEARS = 5  # with fewer, their scatter is not known
CHANCE_IN_A_RUN = 0.002  # that noise passes for one harmonic: so 1% of runs on noise get dates
CHANCE_IN_A_MAP = 2e-5  # the same for a cell, as a map makes thousands of such tests
UNLIKE = 0.15  # a mean correlation between functions, under which their mean is mostly noise
_FEWEST_OFF = 20  # values off a bound: a few for each of the template's coefficients
_HARMONICS = 5  # monthly values hold no more
_LARGEST = 3  # times the usual function's size, so that one in other units cannot hide the season
_WORST_ERROR = 1 / 12  # of a year: a date that is out by over a month tells nothing
_CLEAR_SEASON = 0.1  # of the months' variance: a slighter season is no reason to move the year
_BEYOND_CHANCE = 3.0  # an F statistic, which noise passes in under 1% of records
_NO_BETTER = 0.98  # of the misfit without timing: warps of mere noise take off about 2%
# Functions with less misfit than the first of these are aligned already, and only harm is news.
_AGREEING, _WORSE, _NEGLIGIBLE = 0.1, 1.25, 0.02
_LITTLE_GAIN = 0.75  # of what is unexplained without timing: free warps can fit a quarter of noise


def has_mean_cycle(departures: np.ndarray, residuals: np.ndarray) -> bool:
    """Whether monthly means have a cycle, by an F test before and after it is removed."""
    season, freedom = departures.var() - residuals.var(), (len(departures) - 12) / 11
    slight = season <= _CLEAR_SEASON * departures.var()
    return not (slight or season * freedom < _BEYOND_CHANCE * residuals.var())


def why_undatable(
    observed: np.ndarray,
    labels: np.ndarray,
    measured: Samples,
    stabilise: Stabiliser,
    chance: float,
) -> Reason | None:
    """Why no year can be dated, by an F test of each harmonic and the error of their shift."""
    if len(observed) < FEWEST_YEARS:
        return None
    if reason := _too_few(measured):
        return reason
    error = _timing_error(cycles(observed, labels, measured, stabilise)[measured.vary], chance)
    if error <= _WORST_ERROR:
        return None
    return Reason(Why.NO_CYCLE if np.isinf(error) else Why.WEAK_CYCLE)


def cycles(
    observed: np.ndarray, labels: np.ndarray, measured: Samples, stabilise: Stabiliser
) -> np.ndarray:
    """(n, M): the years with even noise, no gaps, and no rise of the level within them."""
    functions = stabilise(filled(observed))
    return functions - tilts(functions, labels, measured)


def _timing_error(functions: np.ndarray, chance: float) -> float:
    """The sd, in years, of a shift that is read from one year's clear harmonics."""
    count = len(functions)
    waves = np.fft.rfft(functions[:, :-1], axis=1)[:, 1 : _HARMONICS + 1]
    sizes = np.linalg.norm(waves, axis=1, keepdims=True) + 1e-300
    waves *= np.minimum(_LARGEST * np.median(sizes) / sizes, 1)
    mean, least = waves.mean(axis=0), 1e-24 * np.sum(abs(waves) ** 2) + 1e-300
    # A shift turns a wave, and a wet or a dry year stretches it. Only the first hides a date.
    across = (waves * np.exp(-1j * np.angle(mean))).imag.var(axis=0, ddof=1) + least
    ratio = count * abs(mean) ** 2 / (waves.var(axis=0, ddof=1) + least)
    clear = (1 + ratio / (count - 1)) ** (1 - count) < chance  # the tail of F(2, 2n - 2)
    turns = 2 * np.pi * (1 + np.arange(len(mean)))
    information = np.sum((turns**2 * abs(mean) ** 2 / across)[clear])
    return float(information**-0.5) if information else np.inf


def _too_few(measured: Samples) -> Reason | None:
    """The reason, if nearly all the values are at one bound."""
    values = measured.value[np.isfinite(measured.value)]
    for bound in (bound for bound in measured.bounds if bound is not None):
        off, years = int(np.sum(values != bound)), int(measured.vary.sum())
        if off < _FEWEST_OFF or years < FEWEST_YEARS:
            return Reason(Why.TOO_FEW_OFF_A_BOUND, (bound, off, len(values), years))
    return None


def without_trend(curves: Curves) -> np.ndarray:
    """The functions, less a level that rises through the years, which would pass for a shape."""
    functions = curves.functions
    if not curves.are_years or curves.labels.dtype.kind not in "iuf":
        return functions
    years = curves.labels - curves.labels.mean()
    rise = years @ functions.mean(axis=1) / (years @ years)
    return functions - rise * grid(functions.shape[1])


def shared_shape(functions: np.ndarray) -> float:
    """The mean correlation between pairs of functions, each taken about its own mean."""
    if len(functions) < 2:
        return 1.0
    departures = functions - functions.mean(axis=1, keepdims=True)
    sizes = departures.std(axis=1, keepdims=True) + 1e-300
    departures *= np.minimum(_LARGEST * np.median(sizes[sizes > 1e-9 * sizes.max()]) / sizes, 1)
    shared, total = np.mean(departures.mean(axis=0) ** 2), np.mean(departures**2)
    return float((len(functions) * shared / total - 1) / (len(functions) - 1)) if total else 0.0


def unexplained(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> tuple[float, float]:
    """The shares of the variance that the plain mean misses, and that the warped mean does.

    The mean is warped and not the functions, whose noise interpolation would smooth.
    """
    mean = compose(functions, phases, periodic).mean(axis=0)
    warped = compose(mean, inverses(phases), periodic)
    total = functions.var(axis=1).sum() or 1
    return _misfit(functions, functions.mean(axis=0)) / total, _misfit(functions, warped) / total


def _misfit(functions: np.ndarray, fits: np.ndarray) -> float:
    """Each function has its own level and scale."""
    values, fits = (x - x.mean(axis=-1, keepdims=True) for x in (functions, fits))
    scales = np.sum(values * fits, axis=-1) / np.maximum(np.sum(fits**2, axis=-1), 1e-300)
    return float(np.mean((values - scales.clip(0)[:, None] * fits) ** 2, axis=1).sum())


def is_no_better_aligned(before: float, after: float) -> bool:
    """Whether alignment leaves as much misfit, from the two shares that are `unexplained`."""
    return after > (
        _NO_BETTER * before if before > _AGREEING else max(_WORSE * before, _NEGLIGIBLE)
    )


def timing_explains_little(explained: np.ndarray, without_timing: np.ndarray) -> bool:
    """Whether timing adds little to the share of each function's variance that is explained."""
    return bool(np.sum(1 - explained) > _LITTLE_GAIN * np.sum(1 - without_timing))
