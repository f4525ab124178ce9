"""Totals that build up through each day and then start again, as some reanalyses' rain does."""

import numpy as np

RUNNING_TOTALS = (
    "The values are running totals that start again each day, so each day's last was taken as its "
    "total."
)
_FEWEST = 4  # values a day, and days that show the pattern
_ROUNDING = 1e-3  # of the greatest value: packing makes a level total waver


def last_of_each_day(days: np.ndarray, values: np.ndarray) -> float | None:
    """The share of the day at which running totals are whole, or None for other values.

    `values` is (series, days), and the days rise.
    """
    steps = np.diff(days)
    if steps.size < _FEWEST**2 or np.median(steps) > 1.001 / _FEWEST:
        return None
    known = values[np.isfinite(values)]
    if not known.size or min(known.max(), -known.min()) > _ROUNDING * abs(known).max():
        return None
    changes = np.where(steps < 1.5 * np.median(steps), np.diff(abs(values)), np.nan)
    margin = _ROUNDING * abs(known).max()
    falls, rises = (changes < -margin).sum(axis=0), (changes > margin).sum(axis=0)
    minutes = np.round(days[:-1] * 1440).astype(int) % 1440
    falls, rises = np.bincount(minutes, falls), np.bincount(minutes, rises)
    end = int(falls.argmax())
    before, after = (abs(part[:, minutes == end]) for part in (values[:, :-1], values[:, 1:]))
    restart = falls[end] >= max(_FEWEST, 0.99 * falls.sum()) and np.nansum(after - before / 2) < 0
    # Sunshine can fall just once a day too, but it neither rises at all hours nor holds its level.
    held = (abs(changes) <= margin / 1e3) & (abs(values[:, 1:]) > margin)
    builds = np.count_nonzero(rises) >= min(round(1 / np.median(steps)) - 1, _FEWEST + 1)
    return end / 1440 if restart and (builds or held.mean() > 0.02) else None


def whole_totals(days: np.ndarray, end: float) -> np.ndarray:
    """For each step, the noon of the day that it is the total of, or NaN if it is only a part."""
    whole = np.round((days - end) * 1440) % 1440 == 0
    return np.where(whole, np.floor(days - 0.5 + 1e-6) + 0.5, np.nan)
