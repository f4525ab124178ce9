"""The bounds at which values rest, as rain does at zero and sea ice at none and at full cover."""

import math
from collections.abc import Iterable

import numpy as np

Bounds = tuple[float | None, float | None]  # the lower and the upper one
NONE: Bounds = None, None

_SHARE, _FEWEST = 0.02, 5  # of the values, that must be at a bound
_CROWD, _CLOSE = 0.1, 0.05  # or, for a second bound, so many within this share of the range
STRAYS = 0.005  # the share of the values, or one, that may be out of their range by mistake
_ROUNDING = 1e-6  # of the values' range


def find_bounds(values: np.ndarray, times: np.ndarray) -> Bounds:
    """The bounds at which these values rest. They are at these times of the cycle."""
    known = np.isfinite(values)
    values, times = values[known], times[known]
    if values.size < _FEWEST or not np.ptp(values):
        return NONE
    size = np.ptp([_least(values), -_least(-values)]) or np.ptp(values)
    lower, upper = _lower_bound(values, times, size), _lower_bound(-values, times, size)
    if lower is None and upper is not None:
        lower = _crowded_end(values, size)
    elif upper is None and lower is not None:
        upper = _crowded_end(-values, size)
    upper = None if upper is None else 0.0 - upper
    if lower is None or lower != upper:
        return lower, upper
    # Next to all of the values are at one bound, and the rest are too few to show which it is.
    return (lower, None) if np.sum(values > lower) > np.sum(values < lower) else (None, upper)


def _least(values: np.ndarray) -> float:
    """The least value, but for strays."""
    strays = math.ceil(STRAYS * len(values))
    return np.partition(values, strays)[strays]


def _lower_bound(values: np.ndarray, times: np.ndarray, size: float) -> float | None:
    """The least value, if many are at it, and more than rounding would put there.

    Functions that all start from one value do not rest at it.
    """
    above = (values - _least(values)) / size
    resting, following = abs(above) <= _ROUNDING, above[above > _ROUNDING]
    two_values = not following.size or not np.ptp(following)
    rivals = 0 if two_values else np.sum(following == following.min())
    many = resting.sum() >= max(_SHARE * len(values), _FEWEST, rivals)
    return float(values[resting].min()) if many and np.ptp(times[resting]) else None


def _crowded_end(values: np.ndarray, size: float) -> float | None:
    """The least value, if it recurs and many are close to it, as winter's ice is to full cover."""
    above = (values - values.min()) / size
    crowded = np.mean(above <= _CLOSE) >= _CROWD and np.sum(above <= _ROUNDING) > 1
    return float(values.min()) if crowded else None


def resting_levels(functions: Iterable[np.ndarray]) -> set[float]:
    """The values at which a whole function may stay, as ice does at none in a warm year.

    They are the least and the greatest of the functions that vary, if those rest there too. Any
    other constant function is more likely a stuck gauge, or a filled gap.
    """
    each = [row for row in (values[np.isfinite(values)] for values in functions) if row.size]
    varying = [row for row in each if np.ptp(row)]
    if len(varying) in (0, len(each)):
        return set()
    places = np.concatenate([np.arange(len(row)) for row in varying])
    return {bound for bound in find_bounds(np.concatenate(varying), places) if bound is not None}


def limits_of(values: np.ndarray, bounds: Bounds) -> Bounds:
    """Up to where a value counts as at each bound: half-way to the nearest other value.

    So a zero among whole numbers says that the cycle was under a half.
    """
    least = _ROUNDING * float(np.ptp(values))

    def limit(bound: float | None, way: int) -> float | None:
        if bound is None:
            return None
        away = way * (values - bound)
        gap = away[away > least].min() if away.min() <= least < away.max() else 0
        return bound + way * max(float(gap) / 2, least)

    return limit(bounds[0], 1), limit(bounds[1], -1)


def sides_of(values: np.ndarray, limits: Bounds) -> np.ndarray:
    """1 for the values that are at the lower bound, -1 at the upper one, and else 0."""
    lower, upper = span(limits)
    return np.where(values <= lower, 1, -1 * (values >= upper))


def span(bounds: Bounds) -> tuple[float, float]:
    lower, upper = bounds
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
