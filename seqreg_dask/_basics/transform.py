"""Transforms that even out the noise of skewed positive data. Each is defined for any value."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .curves import Samples

Evening = Callable[[np.ndarray], np.ndarray]

POWERS = {"none": 1.0, "sqrt": 0.5, "log": 0.0}  # of the data's units
_SKEWED = 0.8
_STRAYS = 0.005  # the share of the values, or one, that may be negative or wild by mistake
_KNEE = 0.01  # of the median positive value
_PARTS = 12  # of the axis, in which the noise is measured
_SPELLS = 36  # of the axis, such as ten days: the step at which it is measured again
_LOG_ABOVE, _SQRT_ABOVE = 0.7, 0.3  # the power of the level by which the noise grows


def forward(values: np.ndarray, transform: str, knee: float) -> np.ndarray:
    """ "log" is log(y / knee) for values well above the knee, and a line through zero below it."""
    if transform == "log":
        return np.arcsinh(values / (2 * knee))
    return np.sign(values) * np.sqrt(np.abs(values)) if transform == "sqrt" else values


def backward(values: np.ndarray, transform: str, knee: float) -> np.ndarray:
    if transform == "log":
        return 2 * knee * np.sinh(values)
    return values * np.abs(values) if transform == "sqrt" else values


def knee_of(samples: Samples) -> float:
    sizes = np.abs(samples.value[np.abs(samples.value) > 0])
    return _KNEE * float(np.median(sizes)) if sizes.size else 1.0


def evening(samples: Samples) -> Evening:
    """`forward`, with the transform and the knee that these values call for."""
    return partial(forward, transform=choose_transform(samples), knee=knee_of(samples))


def choose_transform(samples: Samples) -> str:
    """For skewed data that are not negative, by how the noise grows with the level.

    If it grows as the level's power b, then the power 1 - b of the values has even noise. A few
    stray values do not count.
    """
    values = np.sort(samples.value[np.isfinite(samples.value)])
    if len(values) > 2:
        lowest = values[math.ceil(_STRAYS * len(values))]
        values = values[:-1][values[:-1] >= min(lowest, 0)]
    departures = (values - values.mean()) / (values.std() or 1)
    if values.min() < 0 or np.mean(departures**3) < _SKEWED:
        return "none"
    usual = (samples.value >= values[0]) & (samples.value <= values[-1])
    samples = replace(samples, value=np.where(usual, samples.value, np.nan))
    # Below a dam or under ice, a river's jitter from day to day is even, but its weather is not.
    growth = max(_noise_growth(samples, k) for k in {1, samples.value.shape[1] // _SPELLS or 1})
    return "log" if growth > _LOG_ABOVE else "sqrt" if growth > _SQRT_ABOVE else "none"


def _noise_growth(samples: Samples, every: int) -> float:
    """The slope of the log noise on the log level, over the parts of the season.

    The noise is measured by second differences, which a change of timing or level hardly moves.
    They are of `every` so many values.
    """
    time, value = samples.time[:, ::every], samples.value[:, ::every]
    bends, levels, parts = np.diff(value, 2), value[:, 1:-1], np.floor(time[:, 1:-1] * _PARTS)
    found = []
    for part in range(_PARTS):
        inside = (parts == part) & np.isfinite(bends)
        if inside.sum() > 1:
            noise = np.mean(np.abs(bends[inside] - np.median(bends[inside])))
            found.append((levels[inside].mean(), noise))
    logs = np.log([pair for pair in found if min(pair) > 0]).reshape(-1, 2)
    if len(logs) < 3 or np.ptp(logs[:, 0]) < np.log(1.5):  # the season shows too little range
        return 0.5
    return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0])
