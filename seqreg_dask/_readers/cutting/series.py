"""Put one or more dated series in order, with one value for each time."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..._errors import SeqregError
from ..._messages import count, listing
from .. import calendars
from ..records import Series, joined

_SAME_DAY_NUMBERS = {calendars.STANDARD, "proleptic_gregorian"}


def merge(parts: Sequence[Series]) -> Series:
    """One series of known values. Where files meet with a time in common, the earlier wins."""
    check_calendars({part.calendar for part in parts})
    parts = sorted(map(centred, parts), key=lambda part: part.days.min())
    about, calendar = joined([part.about for part in parts]), parts[0].calendar
    days = np.concatenate([part.days for part in parts])
    values = np.concatenate([part.values for part in parts])
    known = np.isfinite(values)
    if not known.any():
        raise SeqregError(f"every value of {about.name!r} is missing; choose another with --var")
    days, values = days[known], values[known]
    _, first, inverse = np.unique(np.round(days * 86400), return_index=True, return_inverse=True)
    clashes = np.unique(days[~np.isclose(values, values[first][inverse], rtol=1e-6, atol=0)])
    if clashes.size:
        check_clashes(clashes, calendar, allowed=max(len(parts), first.size / 500))
        date = calendars.date_text(clashes[0], calendar)
        about.notes.append(
            f"Kept the first of two different values at {count(clashes.size, 'time')} ({date})."
        )
    return Series(days[first], values[first], calendar, about)


def check_calendars(names: set[str]) -> None:
    if len(names) > 1 and names != _SAME_DAY_NUMBERS:
        raise SeqregError(f"the files have different calendars ({listing(names)}); use one kind")


def check_clashes(days: np.ndarray, calendar: str, allowed: float) -> None:
    """Of the days that have two different values."""
    if days.size > allowed:
        raise SeqregError(
            f"{days.size} times, from {calendars.date_text(days[0], calendar)} on, have two "
            "different values; give one series, with no other run or station in it"
        )


def is_monthly(days: np.ndarray, calendar: str) -> bool:
    """Whether ordered stamps come one a month at most, at about the same point of each month."""
    months = calendars.months_of(days, calendar)
    into = days - calendars.month_starts(months, calendar)
    return bool((np.diff(months) > 0).all() and np.ptp(into) <= 4)


def centred(series: Series) -> Series:
    """Move monthly stamps to the middle of their month, and daily ones from midnight to noon."""
    dated = np.isfinite(series.days)
    if (~dated & np.isfinite(series.values)).any() or not dated.any():
        raise SeqregError("some values have a time that is missing or no date; mend the time axis")
    days, calendar = series.days[dated], series.calendar
    if np.ptp(days) > 4e7:
        raise SeqregError("the times span more than 100000 years; check the time axis's units")
    stamps = np.unique(days)
    if stamps.size > 1 and np.diff(stamps).min() >= 26:
        days = _mid_month(days, stamps, calendar)
    elif stamps.size > 1 and (stamps % 1 == 0).all():
        days = days + 0.5
    return dataclasses.replace(series, days=days, values=series.values[dated])


def _mid_month(days: np.ndarray, stamps: np.ndarray, calendar: str) -> np.ndarray:
    # Steps of a twelfth of a year fall on either side of the first of the month: the second
    # shift takes them all to the month that starts there.
    for shift in (0, 5):
        if is_monthly(stamps + shift, calendar):
            return calendars.month_middles(calendars.months_of(days + shift, calendar), calendar)
    return days
