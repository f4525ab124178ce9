"""Whether years share a season that is clear enough to date. No model is involved.

A model can align noise with noise. So this is judged on the functions as they were observed.
"""

import numpy as np

from ..._core.curves import Samples
from ..._core.levels import tilts
from ..._core.messages import count
from ..._core.transform import Evening
from ..template import filled

_FEWEST = 5  # years: with fewer their scatter is not known
_FEWEST_OFF = 20  # values off a bound
_HARMONICS = 5  # monthly values hold no more
_CHANCE = 0.002  # that noise passes for one of them
_LARGEST = 3  # times the usual year's size, so that one in other units cannot hide the season
_WORST_ERROR = 1 / 12  # of a year


def why_undatable(
    observed: np.ndarray,
    labels: np.ndarray,
    measured: Samples,
    even: Evening,
    chance: float = _CHANCE,
) -> str:
    """A reason, or nothing if the years can be dated."""
    if len(observed) < _FEWEST:
        return ""
    if reason := why_too_few(measured):
        return reason
    error = _timing_error(cycles(observed, labels, measured, even)[measured.vary], chance)
    if error <= _WORST_ERROR:
        return ""
    if np.isinf(error):
        return "the years share no seasonal cycle beyond what chance would give"
    return (
        "the seasonal cycle is so weak beside the noise that one year's timing would be out by "
        "over a month"
    )


def why_too_few(measured: Samples) -> str:
    """If nearly all the values are at one bound."""
    values = measured.value[np.isfinite(measured.value)]
    for bound in (bound for bound in measured.bounds if bound is not None):
        off, years = int(np.sum(values != bound)), int(measured.vary.sum())
        if off < _FEWEST_OFF or years < _FEWEST:
            return (
                f"too few values are off the bound of {bound:g}: {off:,} of {len(values):,}, in "
                f"{count(years, 'year')}"
            )
    return ""


def cycles(
    observed: np.ndarray, labels: np.ndarray, measured: Samples, even: Evening
) -> np.ndarray:
    """(n, M): the years with even noise, no gaps, and no rise of the level within them."""
    functions = even(filled(observed))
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
