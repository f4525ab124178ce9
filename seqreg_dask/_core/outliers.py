"""How far out a value must be to stand out from the rest."""

import numpy as np

_CHANCE = 0.05  # that any value of a like set stands out
_SD_PER_MAD = 1.4826
_FILLED = 1e12  # times the usual size, which no change of units gives, but a fill value does
_FEWEST = 3  # functions
_OUTSIZED = 5, 20  # times the usual size: none is below the first, and all are beyond the second


def usual_size(values: np.ndarray) -> list[float]:
    """The median sd of functions (n, S), and the sd beyond which one is outsized; or neither."""
    sizes = np.nanstd(values, axis=1)
    if len(logs := np.log(sizes[sizes > 0])) < _FEWEST:
        return []
    usual = float(np.median(logs))
    reach = np.clip(outlier_limit(logs - usual, 1), *np.log(_OUTSIZED))
    return [float(np.exp(usual)), float(np.exp(usual + reach))]


def excess(values: np.ndarray, limits: list[float]) -> np.ndarray:
    """(n,): how many times the `usual_size` each outsized function has, and 1 for the others."""
    if not limits:
        return np.ones(len(values))
    sizes = np.nanstd(values, axis=1)
    return np.where((limits[1] < sizes) & (sizes < _FILLED * limits[0]), sizes / limits[0], 1)


def outlier_limit(departures: np.ndarray, tests: int) -> float:
    """The size beyond which a departure is an outlier, if each function has so many tests.

    Their spread is measured robustly, which is worth about a third as many functions.
    """
    from scipy.special import stdtrit

    score = stdtrit(max(len(departures) / 3, 1), 1 - _CHANCE / (tests * len(departures)))
    return float(score * _SD_PER_MAD * np.nanmedian(abs(departures)))
