"""Where to start the year, if the user does not say."""

import calendar as names

import numpy as np

from ..._core import calendars
from ..._core.bounds import NONE, find_bounds
from ..._core.geometry import SECOND_SEASON
from ..._stats.checks.signal import has_mean_cycle
from ..options import Range, within
from ..records import Series

_NEAR_NEW_YEAR = (10, 11, 12, 1, 2, 3)
_UNDER_WAY = 0.1  # of a bounded cycle's range
_FROM_THE_PEAK = range(4, 10)  # months after the peak's in which a year may start


def choose_year_start(series: Series, years: Range | None) -> int:
    """January, unless that would cut the season. A note says why if it is not."""
    if (cycle := _mean_cycle(series, years)) is None:
        return 1
    peak, cycle = int(cycle.argmax()) + 1, (cycle - cycle.min()) / np.ptp(cycle)
    near, under_way = peak in _NEAR_NEW_YEAR, (cycle[0] + cycle[-1]) / 2
    # Beyond a bound a season has a plain start and end, and both should be in one year.
    bounded = find_bounds(series.values, series.days) != NONE
    if bounded and (second := _second_season(cycle)):
        cut = under_way > second / 2
    else:
        cut = near or under_way > (_UNDER_WAY if bounded else 1 / 2)
    if not cut:
        return 1
    starts = (peak - 1 + np.array(_FROM_THE_PEAK if near else range(12))) % 12
    round_each = cycle[(starts[:, None] + np.arange(-2, 2)) % 12] @ [1, 2, 2, 1]
    if (start := int(starts[round_each.argmin()]) + 1) == 1:
        return 1
    why = "near New Year" if near else "and is under way at New Year"
    series.about.notes.append(
        f"The season peaks in {names.month_name[peak]}, {why}, so each year starts in the "
        f"quiet season, on 1 {names.month_name[start]}, and is labelled by the year in which it "
        "ends. --year-start sets another month."
    )
    return start


def _second_season(cycle: np.ndarray) -> float:
    """The height of a second season in a cycle that runs from 0 to 1, or 0 if there is none."""
    after = np.roll(cycle, -int(cycle.argmax()))
    dips = np.maximum(np.minimum.accumulate(after), np.minimum.accumulate(after[::-1])[::-1])
    return float(after[np.argmax(after - dips)]) if np.max(after - dips) >= SECOND_SEASON else 0


def _mean_cycle(series: Series, years: Range | None) -> np.ndarray | None:
    """Each calendar month's mean, less the level's drift, or None if there is no clear season."""
    span = calendars.months_of(series.days[[0, -1]], series.calendar)
    months = np.arange(span[0], span[1] + 2)
    starts = np.searchsorted(series.days, calendars.month_starts(months, series.calendar))
    wanted = [year for year in range(span[0] // 12, span[1] // 12 + 1) if within(year, years)]
    seen = np.diff(starts) > 0
    chosen = seen & np.isin(months[:-1] // 12, wanted)
    if chosen.sum() < 24:
        return None
    first, means = months[chosen.argmax()], np.full(len(seen), np.nan)
    means[seen] = np.add.reduceat(series.values, starts[:-1][seen]) / np.diff(starts)[seen]
    means = means[chosen.argmax() : len(chosen) - chosen[::-1].argmax()]
    # Gaps would put the season into the running mean, so it is filled from both sides of them.
    level, places = np.convolve(means, np.ones(12) / 12, "valid"), np.arange(len(means))
    known = np.flatnonzero(np.isfinite(level))
    departures = means - (
        np.interp(places, known + 6, level[known]) if known.size else np.nanmean(means)
    )
    of_year, departures = (first + places[np.isfinite(means)]) % 12, departures[np.isfinite(means)]
    cycle = _means(departures, of_year)
    if not has_mean_cycle(departures, departures - cycle[of_year]):
        return None
    known = np.flatnonzero(np.isfinite(cycle))
    return np.interp(np.arange(12), known, cycle[known], period=12)


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The mean of each group from 0 on, and NaN for one that is empty."""
    counts = np.bincount(groups)
    return np.bincount(groups, values) / np.where(counts > 0, counts, np.nan)
