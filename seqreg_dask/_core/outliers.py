"""How far out a value must be to stand out from the rest."""

from typing import Any, NamedTuple

import numpy as np

_CHANCE = 0.05  # that any value of a like set stands out
_SD_PER_MAD = 1.4826
_FILLED = 1e12  # times the usual size, which no change of units gives, but a fill value does
_FEWEST = 3  # functions
_OUTSIZED = 5, 20  # times the usual size: none is below the first, and all are beyond the second


def usual_size(values: np.ndarray) -> list[float]:
    """The median sd of functions (n, S), the sd beyond which one is outsized, and their level.

    Too few functions give none of them.
    """
    sizes = np.nanstd(values, axis=1)
    if len(logs := np.log(sizes[sizes > 0])) < _FEWEST:
        return []
    usual = float(np.median(logs))
    reach = np.clip(outlier_limit(logs - usual, 1), *np.log(_OUTSIZED))
    level = np.median(np.nanmean(values, axis=1))
    return [float(np.exp(usual)), float(np.exp(usual + reach)), float(level)]


class Taming(NamedTuple):
    """What brings outsized functions to the usual size and level. Each array is (n,)."""

    excess: np.ndarray  # how many times the usual size each is, or 1 if it is not outsized
    lift: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, usual: list[float]) -> "Taming":
        """One that is only in other units is just divided, so that a bound at zero stays there."""
        if not usual:
            return cls(np.ones(len(values)), np.zeros(len(values)))
        (size, largest, level), sizes = usual, np.nanstd(values, axis=1)
        excess = np.where((largest < sizes) & (sizes < _FILLED * size), sizes / size, 1)
        lift = level - np.nanmean(values, axis=1) / excess
        return cls(excess, np.where((excess > 1) & (abs(lift) > size), lift, 0))

    def __call__(self, values: Any) -> Any:
        return values / self.excess[:, None] + self.lift[:, None]


def outlier_limit(departures: np.ndarray, tests: int) -> float:
    """The size beyond which a departure is an outlier, if each function has so many tests.

    Their spread is measured robustly, which is worth about a third as many functions.
    """
    from scipy.special import stdtrit

    score = stdtrit(max(len(departures) / 3, 1), 1 - _CHANCE / (tests * len(departures)))
    return float(score * _SD_PER_MAD * np.nanmedian(abs(departures)))
