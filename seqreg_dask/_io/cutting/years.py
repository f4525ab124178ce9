"""Cut a series into years. A year's curve is made from that year's values alone."""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from ..._core import calendars
from ..._core.curves import JOINED_ENDS
from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..options import Options, within
from ..records import Functions, Series, Stamps, check_count, nothing_left
from . import interpolation
from .periods import SUB_DAILY, is_monthly
from .series import check_faults

POINTS = 100
SMOOTH_DAYS = 10.0  # about the resolution of monthly means
MAX_SMOOTH_DAYS = 90
COARSE_STEP = 20  # days; samples further apart than this are not smoothed by default
LONG_GAP = 32  # days without data; one missing month is less
MOST_LOST = 2 / 3  # of a year whose gaps are kept
LATE_START = 5  # days by which a record may miss the start of its first year


class Year(NamedTuple):
    x: np.ndarray  # days since the start of the year
    y: np.ndarray
    length: float
    step: float  # the usual days between samples
    monthly: bool
    first: bool  # the series has nothing earlier
    last: bool  # the series has nothing later

    def gaps(self) -> np.ndarray:
        """The days with no data before the first sample, between samples and after the last."""
        edges = np.r_[-self.step / 2, self.x, self.length + self.step / 2]
        gaps = np.diff(edges) - self.step
        return np.where(gaps > self.step / 2, gaps, 0)

    def span(self, days: float) -> str:
        """A length of time in words, no finer than the samples are."""
        if self.monthly or days > 56:
            return count(round(days / 30.4), "month")
        return count(round(days), "day") if days >= 1 else "less than a day"


def yearly_curves(series: Series, options: Options) -> Functions:
    if (options.smooth or 0) > MAX_SMOOTH_DAYS:
        raise SeqregError(f"--smooth is in days, and at most {MAX_SMOOTH_DAYS}; give less")
    first_month, points = options.year_start or 1, options.points or POINTS
    years = split(series, first_month, options)
    faults = {
        label: fault_of(year, resting=options.resting or ()) if year else "no values"
        for label, year in years.items()
    }
    usable = {label: year for label, year in years.items() if year and not faults[label]}
    left_out = {label: fault for label, fault in faults.items() if fault}
    if not usable:
        raise nothing_left(left_out, "year")
    _add_notes(series, usable, options)
    series.about.chosen["points"] = points
    axis_attrs = year_axis(first_month, series.calendar)
    values = np.array([curve_of(year, points, options.smooth) for year in usable.values()])
    axis = np.linspace(0, calendars.year_days(series.calendar), points)
    return Functions(
        values=values,
        about=series.about,
        labels=list(usable),
        axis=axis,
        axis_attrs=axis_attrs,
        left_out=left_out,
    )


def year_axis(first_month: int, calendar: str) -> dict[str, Any]:
    """The attributes of the axis."""
    return {
        "units": "days",
        "long_name": "days since the start of the " + ("water year" if first_month > 1 else "year"),
        "year_start": first_month,
        "calendar": calendar,
    }


def split(series: Series, first_month: int, options: Options) -> dict[int, Year | None]:
    """The years asked for, each labelled with the calendar year in which it ends."""
    options.refuse("window", "years")
    if options.functions is not None:
        raise SeqregError("--functions does not apply to years; use --years")
    check_faults(series, first_month, options.years)
    lead = calendars.lead(first_month)
    first, last = (calendars.months_of(series.days[[0, -1]], series.calendar) + lead) // 12
    labels = [label for label in range(first, last + 1) if within(label, options.years)]
    if not labels:
        raise SeqregError(f"--years selects nothing; the data run from {first} to {last}")
    check_count(len(labels))
    return {label: _year(series, 12 * label - lead) for label in labels}


def _year(series: Series, month: int) -> Year | None:
    calendar = series.calendar
    start, end = calendars.month_starts(np.array([month, month + 12]), calendar)
    low, high = np.searchsorted(series.days, [start, end])
    if low == high:
        return None
    days = series.days[low:high]
    paced = days if days.size > 1 else series.days[max(low - 1, 0) : high + 1]  # by its neighbours
    if monthly := is_monthly(paced, calendar):
        middles = calendars.month_middles_at(days, calendar)
        monthly = series.stamps is not Stamps.MIDDLES or bool((days == middles).all())
        days, step = (middles, (end - start) / 12) if monthly else (days, LONG_GAP - 1)
    else:
        step = float(np.median(np.diff(paced)))
    values = series.values[low:high]
    return Year(
        x=days - start,
        y=values,
        length=end - start,
        step=step,
        monthly=monthly,
        first=low == 0,
        last=high == series.days.size,
    )


def unfinished(year: Year) -> str | None:
    """While another sample can still fall inside the year, it is not final."""
    if year.last and year.x[-1] + year.step < year.length - 1e-4:
        early = year.span(year.length - year.x[-1] - year.step / 2)
        return f"unfinished: the data end {early} early"
    return None


def fault_of(year: Year, keep_gaps: bool = False, resting: Container[float] = ()) -> str | None:
    """Why the year cannot be used, if it cannot. It may stay at a `resting` value throughout."""
    gaps = year.gaps()
    if reason := unfinished(year):
        return reason
    if year.first and gaps[0] > LATE_START:
        return f"incomplete: the data start {year.span(gaps[0])} late"
    if year.x.size < 5 or year.step > LONG_GAP + 4:
        return f"only {count(year.x.size, 'value')}"
    if gaps.max() > LONG_GAP and not keep_gaps:
        return f"a gap of {year.span(gaps.max())}"
    if (lost := gaps[gaps > 7].sum()) > year.length * (MOST_LOST if keep_gaps else 1 / 4) + 3:
        return f"gaps of {year.span(lost)} in all"
    if np.ptp(year.y) == 0 and year.y[0] not in resting:
        return f"constant at {year.y[0]:.6g}"
    return None


def _width(year: Year, smooth: float | None) -> float:
    default = SMOOTH_DAYS if year.step < COARSE_STEP else 0.0
    return default if smooth is None else smooth


def curve_of(year: Year, points: int, smooth: float | None) -> np.ndarray:
    x, y = daily_means(year) if year.step < SUB_DAILY else (year.x, year.y)
    grid, width = np.linspace(0, year.length, points), _width(year, smooth)
    if not width:
        return interpolation.monotone_spline(*interpolation.close_cycle(x, y, year.length), grid)
    noons = np.arange(-1, year.length + 1) + 0.5
    if year.step < COARSE_STEP:
        inside = np.flatnonzero((noons >= x[0] - 0.5) & (noons <= x[-1] + 0.5))
        daily, beyond = np.interp(noons[inside], x, y), (inside[0], noons.size - 1 - inside[-1])
    else:
        daily = interpolation.monotone_spline(*interpolation.close_cycle(x, y, year.length), noons)
        return interpolation.monotone_spline(noons, interpolation.smooth(daily, width), grid)
    # Second differences of independent noise have six times its variance.
    noise = np.sqrt(np.mean(np.diff(y, 2) ** 2) / 6 * max(year.step, 1))
    smoothed = interpolation.smooth(daily, width, *beyond, noise=noise)
    return interpolation.monotone_spline(noons, smoothed, grid)


def daily_means(year: Year) -> tuple[np.ndarray, np.ndarray]:
    days = year.x.astype(int)
    counts = np.bincount(days)
    seen = np.flatnonzero(counts)
    return seen + 0.5, np.bincount(days, year.y)[seen] / counts[seen]


def _add_notes(series: Series, years: dict[int, Year], options: Options) -> None:
    notes = series.about.notes
    if any(year.monthly for year in years.values()):
        notes.append("Placed each monthly value at the middle of its month.")
    if any(year.step < SUB_DAILY for year in years.values()):
        notes.append("Averaged the values of each day.")
    widths = {_width(year, options.smooth) for year in years.values()}
    if max(widths):
        notes.append(f"Smoothed with a Gaussian of standard deviation {max(widths):g} days.")
        notes.append(JOINED_ENDS)
    if widths == {max(widths)} and max(widths):
        series.about.chosen["smooth"] = max(widths)
    if gaps := {label: gap for label, year in years.items() if (gap := year.gaps().max())}:
        longest = max(gaps, key=gaps.__getitem__)
        span = years[longest].span(gaps[longest])
        notes.append(f"Bridged gaps of up to {span} in {listing(gaps, 8)}.")
    notes += filler_notes(series)


def filler_notes(series: Series) -> list[str]:
    """One value other than zero, held for a year or more, is seldom a measurement."""
    same = series.values[1:] == series.values[:-1]
    starts, ends = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2).T
    held = (series.days[ends] - series.days[starts] > 330) & (ends - starts >= 11)
    return [
        f"The value {float(series.values[start])!r} repeats from "
        f"{calendars.date_text(series.days[start], series.calendar)[:-3]} for a year or more; "
        "name it with --missing if it is a filler."
        for start in starts[held & (series.values[starts] != 0)][:3]
    ]
