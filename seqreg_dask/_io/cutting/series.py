"""Put one or more dated series in order, with one value for each time."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ..._core import calendars
from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..options import Options, Range, within
from ..records import About, Fault, Series, joined
from . import totals
from .periods import centred


def merge(parts: Sequence[Series], options: Options) -> Series:
    """One series of known values. Where files meet with a time in common, the earlier wins."""
    check_calendars({part.calendar for part in parts})
    faults = [fault for part in parts for fault in part.faults]
    if faults and (options.years is None or not any(np.isfinite(p.values).any() for p in parts)):
        raise SeqregError(faults[0].message)
    parts = sorted(centred(list(map(_dated_only, parts)), options), key=lambda p: p.days.min())
    about, calendar = joined([part.about for part in parts]), parts[0].calendar
    whole = dataclasses.replace(parts[0], about=about, faults=faults)
    days, values = parts[0].days, parts[0].values
    if len(parts) > 1:
        days, values = np.hstack([(part.days, part.values) for part in parts])
    check_steps(days, about)
    if not (known := np.isfinite(values)).all():
        days, values = days[known], values[known]
    if not values.size:
        blank = f"every value of {about.name!r} is missing; choose another with --var"
        raise SeqregError(whole.blank or blank)
    if (np.diff(days) > 1 / 86400).all():
        return dataclasses.replace(whole, days=days, values=values)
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
    return dataclasses.replace(whole, days=days[first], values=values[first])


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


def check_calendars(names: set[str]) -> None:
    if len(names) > 1 and names != calendars.SAME_DAY_NUMBERS:
        raise SeqregError(f"the files have different calendars ({listing(names)}); use one kind")


def clash_message(days: np.ndarray, calendar: str) -> str:
    """The error's text for days that have two different values."""
    return (
        f"{days.size} times, from {calendars.date_text(days[0], calendar)} on, have two "
        "different values; give one series, with no other run, edition or station in it"
    )


def _dated_only(series: Series) -> Series:
    if (dated := np.isfinite(series.days)).all():
        return series
    if (~dated & np.isfinite(series.values)).any():
        raise SeqregError("some values have a time that is missing or no date; mend the time axis")
    return dataclasses.replace(series, days=series.days[dated], values=series.values[dated])


def daily_totals(series: Series) -> Series:
    """The series as it is, unless its values are running totals."""
    if (end := totals.last_of_each_day(series.days, series.values[None])) is None:
        return series
    days = totals.whole_totals(series.days, end)
    series.about.notes.append(totals.RUNNING_TOTALS)
    return _dated_only(dataclasses.replace(series, days=days, values=series.values + 0 * days))


def check_steps(days: np.ndarray, about: About) -> None:
    if days.size < 2:
        raise SeqregError(
            f"{about.name!r} has {'one' if days.size else 'no'} time step, and a curve needs a "
            "whole year; give all the files of the series"
        )
