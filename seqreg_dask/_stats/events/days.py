"""The events that count days: spells, the season between two, days at a level, and onsets.

`curves` (D, G) have a value for each of a year's G days.
"""

import numpy as np

from ..._core.curves import Samples
from .names import DAILY, TURNS, Event


def first_spell(curves: np.ndarray, event: Event, earliest: int) -> np.ndarray:
    """(D,): the number of the first day of the first spell from the `earliest` on, or NaN."""
    sums = np.pad(np.cumsum(_as_asked(curves, event), axis=1), ((0, 0), (1, 0)))
    starts = sums[:, event.days :] - sums[:, : -event.days] == event.days
    starts[:, :earliest] = False
    return np.where(starts.any(axis=1), starts.argmax(axis=1), np.nan)


def season_length(curves: np.ndarray, event: Event, middle: int) -> np.ndarray:
    """(D,) in days. It is 0 unless it starts before the `middle` day, and ends with the year."""
    start = first_spell(curves, event.ends[0], 0)
    end = np.nan_to_num(first_spell(curves, event.ends[1], middle), nan=curves.shape[1])
    return np.where(start < middle, end - start, 0)


def day_count(curves: np.ndarray, event: Event) -> np.ndarray:
    return _as_asked(curves, event).sum(axis=1).astype(float)


def turn(curves: np.ndarray, event: Event) -> np.ndarray:
    """(D,): the number of the day on which the summed departures from the mean turn.

    This is the method of Liebmann and others (2012), "Seasonality of African precipitation".
    """
    days = curves.shape[1]
    start, peak, end = (min(int(time * days), days - 1) for time in event.window)
    first, last = (start, peak) if event.kind == "onset" else (peak, end)
    sums = np.cumsum(curves[:, first : last + 1] - event.value, axis=1)
    return first + (TURNS[event.kind] * sums).argmax(axis=1).astype(float)


def mean_of_all_days(samples: Samples, months: np.ndarray) -> float:
    """Where there are gaps, each month counts by its length, or they would favour a season."""
    known = np.isfinite(samples.value)
    time, width, value = samples.time[known], samples.width[known], samples.value[known]
    if abs(width.sum() - len(known)) < 1e-6 and width.max() < DAILY / 360:
        return float(value.mean())
    month = np.searchsorted(months[1:-1], time)
    sums, widths = np.bincount(month, value * width, 12), np.bincount(month, width, 12)
    return float(
        np.average(sums[widths > 0] / widths[widths > 0], weights=np.diff(months)[widths > 0])
    )


def _as_asked(curves: np.ndarray, event: Event) -> np.ndarray:
    # Files keep 278.15 in single precision, as 278.149994. That is at the level, and not below it.
    above = curves.astype(np.float32) >= np.float32(event.value)
    return above if event.kind.endswith("above") else ~above
