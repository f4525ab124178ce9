"""Variance-stabilising transforms of skewed positive data. Each is defined for any value."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .bounds import NONE, STRAYS, Bounds, sides_of, span
from .curves import Samples

Stabiliser = Callable[[np.ndarray], np.ndarray]

POWERS = {"none": 1.0, "sqrt": 0.5, "log": 0.0}  # of the data's units
_SKEWED = 0.8
_KNEE = 0.01  # of the median positive value
_STEP = 0.01  # of the knee
_PARTS = 12  # of the axis, in which the noise is measured
_SPELLS = 36  # of the axis, such as ten days: the step at which it is measured again
_LOG_ABOVE, _SQRT_ABOVE = 0.7, 0.3  # the power of the level by which the noise grows


class Transform(NamedTuple):
    """A variance-stabilising transform. With `bounds` it is of the distance from each."""

    name: str
    knee: float  # "log" is log(y / knee) well above this, and a line through zero below it
    bounds: Bounds = NONE
    limits: Bounds = NONE  # up to which a value comes back as each bound itself

    def forward(self, values: np.ndarray) -> np.ndarray:
        lower, upper = self.bounds
        if self.name == "none" or lower is upper is None:
            return self._plain(values)
        rise = np.zeros(()) if lower is None else self._plain(values - lower)
        return rise if upper is None else rise - self._plain(upper - values)

    def backward(self, values: np.ndarray) -> np.ndarray:
        """What is beyond a bound comes to rest at it."""
        lower, upper = self.bounds
        if self.name == "none" or lower is upper is None:
            values = self._undone(values)
        elif upper is None:
            values = lower + self._undone(values)
        elif lower is None:
            values = upper - self._undone(-values)
        else:
            values = lower + self._between(values, upper - lower)
        if lower is upper is None:
            return values
        sides, ends = sides_of(values, self.limits), span(self.bounds)
        return np.select([sides == 1, sides == -1], ends, values.clip(*ends))

    def slope(self, values: np.ndarray) -> np.ndarray:
        """Of `forward`, over a short step, as a square root's is infinite at zero."""
        step = _STEP * self.knee
        return (self.forward(values + step) - self.forward(values - step)) / (2 * step)

    def _plain(self, values: np.ndarray) -> np.ndarray:
        if self.name == "log":
            return np.arcsinh(values / (2 * self.knee))
        return np.sign(values) * np.sqrt(np.abs(values)) if self.name == "sqrt" else values

    def _undone(self, values: np.ndarray) -> np.ndarray:
        if self.name == "log":
            reach = np.log(np.finfo(np.result_type(values, 1.0)).max) / 2  # sums stay finite
            return 2 * self.knee * np.sinh(np.clip(values, -reach, reach))
        return values * np.abs(values) if self.name == "sqrt" else values

    def _between(self, values: np.ndarray, width: float) -> np.ndarray:
        """The x from 0 to `width` for which the plain transforms of x and `width` - x differ so."""
        reach = self._plain(np.array(width))
        half = values.clip(-reach, reach) / 2
        if self.name == "log":
            return self._undone(np.arcsinh(width / (4 * self.knee * np.cosh(half))) + half)
        return self._undone(np.sqrt(width / 2 - half**2) + half)


def knee_of(values: np.ndarray) -> float:
    sizes = np.abs(values[np.abs(values) > 0])
    return _KNEE * float(np.median(sizes)) if sizes.size else 1.0


def stabiliser(samples: Samples) -> Stabiliser:
    """The variance-stabilising transform that these values call for, if they have no bounds."""
    return Transform(choose_transform(samples), knee_of(samples.value)).forward


def choose_transform(samples: Samples) -> str:
    """The transform for skewed data that are not negative, by how noise grows with level.

    If it grows as the level's power b, then the power 1 - b of the values has even noise. A few
    stray values do not count.
    """
    values = np.sort(samples.value[np.isfinite(samples.value)])
    if len(values) > 2:
        lowest = values[math.ceil(STRAYS * len(values))]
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
    pairs = []
    for part in range(_PARTS):
        inside = (parts == part) & np.isfinite(bends)
        if inside.sum() > 1:
            noise = np.mean(np.abs(bends[inside] - np.median(bends[inside])))
            pairs.append((levels[inside].mean(), noise))
    logs = np.log([pair for pair in pairs if min(pair) > 0]).reshape(-1, 2)
    if len(logs) < 3 or np.ptp(logs[:, 0]) < np.log(1.5):  # the season shows too little range
        return 0.5
    return float(np.polyfit(logs[:, 0], logs[:, 1], 1)[0])
