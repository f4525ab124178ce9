"""Put one or more dated series in order, with one value for each time."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ..._core import calendars
from ..._core.errors import SeqregError, warn
from ..._core.messages import count, listing
from ..options import Options, Range, within
from ..records import About, Fault, Series, joined

END_STAMPS = (
    "The months are stamped on their first instant, from 1 February to 1 January, as they are when "
    "each stamp marks the end of the month before. If so, every date is a month late: give "
    "--stamps end. If not, give --stamps start."
)


def merge(parts: Sequence[Series], options: Options) -> Series:
    """One series of known values. Where files meet with a time in common, the earlier wins."""
    check_calendars({part.calendar for part in parts})
    faults = [fault for part in parts for fault in part.faults]
    if faults and (options.years is None or not any(np.isfinite(p.values).any() for p in parts)):
        raise SeqregError(faults[0].message)
    caveats = stamp_notes([part.days for part in parts], parts[0].calendar, options)
    parts = sorted((centred(part, options) for part in parts), key=lambda part: part.days.min())
    about, calendar = joined([part.about for part in parts]), parts[0].calendar
    about.notes += caveats
    days, values = parts[0].days, parts[0].values
    if len(parts) > 1:
        days, values = np.hstack([(part.days, part.values) for part in parts])
    if not (known := np.isfinite(values)).all():
        days, values = days[known], values[known]
    if not values.size:
        raise SeqregError(f"every value of {about.name!r} is missing; choose another with --var")
    if (np.diff(days) > 1 / 86400).all():
        return Series(days, values, calendar, about, faults)
    order = np.argsort(np.round(days * 86400), kind="stable")
    days, values = days[order], values[order]
    if options.repeats:
        values = means_by_time(days, values, about)
    first = _is_first(days)
    kept = values[first][np.cumsum(first) - 1]
    clashes = np.unique(days[~np.isclose(values, kept, rtol=1e-6, atol=0)])
    if clashes.size > max(len(parts), first.sum() / 500):
        faults += faults_at(clashes, calendar, lambda k: clash_message(clashes[k:], calendar))
    elif clashes.size:
        date = calendars.date_text(clashes[0], calendar)
        about.notes.append(
            f"Kept the first of two different values at {count(clashes.size, 'time')} ({date})."
        )
    return Series(
        days=days[first], values=values[first], calendar=calendar, about=about, faults=faults
    )


def means_by_time(days: np.ndarray, values: np.ndarray, about: About) -> np.ndarray:
    """For each value, the mean of those at its time. The days are in order."""
    groups = np.cumsum(_is_first(days)) - 1
    counts = np.bincount(groups)
    if repeated := int(np.sum(counts > 1)):
        about.notes.append(f"Took the mean of the values at {count(repeated, 'repeated date')}.")
    return (np.bincount(groups, values) / counts)[groups]


def _is_first(days: np.ndarray) -> np.ndarray:
    return np.r_[True, np.diff(np.round(days * 86400)) > 0]


def faults_at(days: np.ndarray, calendar: str, describe: Callable[[int], str]) -> list[Fault]:
    """The first of each month, since a year is made of whole months."""
    firsts = np.sort(np.unique(calendars.months_of(days, calendar), return_index=True)[1])
    return [Fault(float(days[k]), describe(k)) for k in firsts.tolist()]


def check_faults(series: Series, first_month: int | None, years: Range | None) -> None:
    """Refuse a fault in the years asked for. With no `first_month` they may start in any."""
    if not series.faults:
        return
    months = calendars.months_of(np.array([f.day for f in series.faults]), series.calendar)
    leads = (0, 11) if first_month is None else (calendars.lead(first_month),)
    for month, fault in zip(months.tolist(), series.faults, strict=True):
        if any(within((month + lead) // 12, years) for lead in leads):
            raise SeqregError(fault.message)
    first = series.faults[0].message.partition(";")[0]
    series.about.notes.append(f"Passed over faults outside --years, such as this: {first}.")


def stamp_notes(days: Sequence[np.ndarray], calendar: str, options: Options) -> list[str]:
    """A doubt, if the stamps of these files look like the ends of whole years' months."""
    if options.stamps:
        return [f"Took each stamp as the {options.stamps} of its period."]
    if any((each[:100] % 1 > 0).any() for each in days):
        return []
    stamps = np.unique(np.concatenate(days))
    stamps = stamps[abs(stamps) < 1e8]
    months = calendars.months_of(stamps, calendar)
    if stamps.size < 12 or (months[0] % 12, months[-1] % 12) != (1, 0):
        return []
    return [END_STAMPS] if (stamps == calendars.month_starts(months, calendar)).all() else []


def warn_of_notes(notes: Sequence[str]) -> None:
    if END_STAMPS in notes:
        warn(END_STAMPS)


def check_calendars(names: set[str]) -> None:
    if len(names) > 1 and names != calendars.SAME_DAY_NUMBERS:
        raise SeqregError(f"the files have different calendars ({listing(names)}); use one kind")


def clash_message(days: np.ndarray, calendar: str) -> str:
    """The error's text for days that have two different values."""
    return (
        f"{days.size} times, from {calendars.date_text(days[0], calendar)} on, have two "
        "different values; give one series, with no other run or station in it"
    )


def is_monthly(days: np.ndarray, calendar: str) -> bool:
    """Whether ordered stamps come one a month at most, at about the same point of each month."""
    if (np.diff(days[:100]) < 20).any():
        return False
    months = calendars.months_of(days, calendar)
    into = days - calendars.month_starts(months, calendar)
    return bool((np.diff(months) > 0).all() and np.ptp(into) <= 4)


def centred(series: Series, options: Options) -> Series:
    """Move monthly stamps to the middle of their month, and daily ones from midnight to noon."""
    dated = np.isfinite(series.days)
    if (~dated & np.isfinite(series.values)).any() or not dated.any():
        raise SeqregError("some values have a time that is missing or no date; mend the time axis")
    if not dated.all():
        series = dataclasses.replace(series, days=series.days[dated], values=series.values[dated])
    days, calendar = series.days, series.calendar
    if np.ptp(days) > 4e7:
        raise SeqregError("the times span more than 100000 years; check the time axis's units")
    stamps = days if (days[1:] > days[:-1]).all() else np.unique(days)
    if options.stamps == "end" and stamps.size > 1:
        half = np.median(np.diff(stamps)) / 2
        days, stamps = days - half, stamps - half
    if 1 < stamps.size <= np.ptp(stamps[[0, -1]]) and np.diff(stamps).min() >= 26:
        days = _mid_month(days, stamps, calendar)
    elif 1 < stamps.size <= np.ptp(stamps[[0, -1]]) + 1 and (stamps == np.floor(stamps)).all():
        days = days + 0.5
    return dataclasses.replace(series, days=days)


def _mid_month(days: np.ndarray, stamps: np.ndarray, calendar: str) -> np.ndarray:
    # Steps of a twelfth of a year fall on either side of the first of the month: the second
    # shift takes them all to the month that starts there.
    for shift in (0, 5):
        if is_monthly(stamps + shift, calendar):
            return calendars.month_middles(calendars.months_of(days + shift, calendar), calendar)
    return days
