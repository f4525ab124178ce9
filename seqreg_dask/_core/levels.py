"""A level that rises through the years."""

import numpy as np

from .curves import Samples
from .geometry import grid

_FEWEST = 3  # years
_BEYOND_CHANCE = 4.0  # standard errors


def tilts(functions: np.ndarray, labels: np.ndarray, measured: Samples) -> np.ndarray:
    """(M,): what it adds within each year."""
    if labels.dtype.kind not in "iuf" or len(labels) < _FEWEST or is_stepped(measured, labels):
        return np.zeros(functions.shape[1])
    return _rise(functions.mean(axis=1), labels) * (grid(functions.shape[1]) - 0.5)


def is_stepped(measured: Samples, labels: np.ndarray) -> bool:
    """Whether it rises by a jump between years, and so not within them."""
    if labels.dtype.kind not in "iuf":
        return False
    known = np.isfinite(measured.value)
    rows = [values[there] for values, there in zip(measured.value, known, strict=True)]
    # Each jump is less the mean of the steps on its two sides, which is the season's own slope.
    jumps = [
        1.5 * (rows[i + 1][0] - rows[i][-1]) - 0.5 * (rows[i + 1][1] - rows[i][-2])
        for i in np.flatnonzero(np.diff(labels) == 1)
    ]
    if len(jumps) < _FEWEST:
        return False
    jump, rise = np.mean(jumps), _rise(np.nanmean(measured.value, axis=1), labels)
    clear = abs(jump) * np.sqrt(len(jumps)) > _BEYOND_CHANCE * np.std(jumps, ddof=1)
    return bool(clear and abs(jump - rise) < abs(rise) / 2)


def _rise(levels: np.ndarray, labels: np.ndarray) -> float:
    years = labels - labels.mean()
    return float(years @ levels / (years @ years))
