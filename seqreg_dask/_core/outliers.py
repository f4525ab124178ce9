"""How far out a value must be to stand out from the rest."""

import numpy as np

_CHANCE = 0.05  # that any value of a like set stands out
_SD_PER_MAD = 1.4826


def outlier_limit(departures: np.ndarray, tests: int) -> float:
    """The size beyond which a departure is an outlier, if each function has so many tests.

    Their spread is measured robustly, which is worth about a third as many functions.
    """
    from scipy.special import stdtrit

    score = stdtrit(max(len(departures) / 3, 1), 1 - _CHANCE / (tests * len(departures)))
    return float(score * _SD_PER_MAD * np.nanmedian(abs(departures)))
