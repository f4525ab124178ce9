"""Where to start the year, if the user does not say."""

import calendar as names

import numpy as np
import pandas as pd

from . import calendars
from .options import Range, within
from .records import Series

_NEAR_NEW_YEAR = (10, 11, 12, 1, 2, 3)
_CLEAR_SEASON = 0.1  # the least share of the months' variance that the season explains,
_BEYOND_CHANCE = 3.0  # and the least F statistic
_FROM_THE_PEAK = range(4, 10)  # months after the peak's in which a year may start


def choose_year_start(series: Series, years: Range | None) -> int:
    """January, unless the season peaks near it. A note says why if it is not."""
    cycle = _mean_cycle(series, years)
    if cycle is None or (peak := int(cycle.argmax()) + 1) not in _NEAR_NEW_YEAR:
        return 1
    starts = (peak - 1 + np.array(_FROM_THE_PEAK)) % 12
    round_each = cycle[(starts[:, None] + np.arange(-2, 2)) % 12] @ [1, 2, 2, 1]
    start = int(starts[round_each.argmin()]) + 1
    series.about.notes.append(
        f"The season peaks in {names.month_name[peak]}, near New Year, so each year starts in the "
        f"quiet season, on 1 {names.month_name[start]}, and is labelled by the year in which it "
        "ends. --year-start sets another month."
    )
    return start


def _mean_cycle(series: Series, years: Range | None) -> np.ndarray | None:
    """Each calendar month's mean, less the level's drift, or None if there is no clear season."""
    months = calendars.months_of(series.days, series.calendar)
    means = pd.Series(series.values).groupby(months).mean()
    means = means[[within(month // 12, years) for month in means.index]]
    if len(means) < 24:
        return None
    means = means.reindex(range(means.index[0], means.index[-1] + 1))
    # Gaps would put the season into the running mean, so it is filled from both sides of them.
    level = means.rolling(12, center=True).mean().interpolate(limit_direction="both")
    departures = (means - level.fillna(means.mean())).dropna()
    by_month = departures.groupby(departures.index % 12)
    total, residual = departures.var(ddof=0), (departures - by_month.transform("mean")).var(ddof=0)
    season, freedom = total - residual, (len(departures) - 12) / 11
    if season <= _CLEAR_SEASON * total or season * freedom < _BEYOND_CHANCE * residual:
        return None
    cycle = by_month.mean()
    return np.interp(np.arange(12), cycle.index, cycle.to_numpy(), period=12)
