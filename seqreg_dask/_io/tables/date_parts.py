"""Dates in several columns: a year with a month and a day, a day of the year, or a week."""

import datetime
from typing import NamedTuple

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..month_names import month_number
from ..names import fold
from ..records import Stamps
from . import numbered_periods
from .date_text import dates_in_calendar
from .headers import role
from .table import Table

_MOSTLY = 0.7  # of the rows


class Dating(NamedTuple):
    days: np.ndarray  # NaN for a row with no readable date
    columns: list[int]
    calendar: str = GREGORIAN
    stamps: Stamps = Stamps.ANY


def in_parts(table: Table, year_start: int | None) -> Dating | None:
    year = year_column(table, among=5)
    if year is None:
        return None
    month, day = named(table, "month"), named(table, "day")
    if month is None:
        month = _unnamed_month(table, year)
    if month is None and day is None and (period := _numbered(table, year)) is not None:
        return period
    if month is not None:
        return _by_month(table, year, month, day, year_start)
    if (ordinal := named(table, "doy") if day is None else day) is not None:
        return Dating(_by_day(table, year, ordinal, year_start), [year, ordinal])
    if (week := named(table, "week")) is not None and role(table.names[year]):
        return Dating(_by_week(table, year, week), [year, week], stamps=Stamps.MIDDLES)
    return None


def named(table: Table, part: str) -> int | None:
    return next((i for i, name in enumerate(table.names) if role(name) == part), None)


def mostly(flags: np.ndarray | list[bool]) -> bool:
    return bool(len(flags) and np.mean(flags) >= _MOSTLY)


def year_column(table: Table, among: int = 3) -> int | None:
    """The column called year or, failing that, the first that holds nothing else."""
    years = [i for i, name in enumerate(table.names) if role(name) == "year"]
    if years:  # the calendar year goes with the month, where a water year stands beside it
        return min(years, key=lambda i: _counts_water_years(table.names[i]))
    for i in table.numeric[:among]:
        values = table.sample().whole_numbers(i)
        if mostly(abs(values - 2000) <= 500) and np.nanmin(values) < np.nanmax(values):
            return i
    return None


def month_numbers(table: Table, index: int) -> np.ndarray:
    column = table.columns[index]
    by_name = np.array([month_number(cell) or np.nan for cell in column.distinct])[column.codes]
    return np.where(np.isnan(by_name), table.whole_numbers(index), by_name)


def _counts_water_years(name: str) -> bool:
    return fold(name).startswith(("w", "hydro"))


def _by_month(table: Table, year: int, month: int, day: int | None, start: int | None) -> Dating:
    years, months = table.whole_numbers(year), month_numbers(table, month)
    if (years < 100).all() and (years == 0).any() and (years == 99).any():
        raise SeqregError(f"the years in {table.label(year)!r} have no century; write them in full")
    turn = _turn(years, months, longest_step=1)
    if turn or _counts_water_years(table.names[year]):
        first = _first_month(table, year, start, turn)
        years = years - (first > 1) * (months >= first)
    if day is None:
        beside = (i for i in (month + 1, month - 1, year - 1) if i not in (year, month))
        day = next((i for i in beside if _holds_days(table, i, 12 * years + months)), None)
    if day is None or not mostly(table.whole_numbers(day) <= 31):
        return Dating(calendars.from_parts(years, months, None, GREGORIAN), [year, month])
    days, calendar = dates_in_calendar(years, months, table.whole_numbers(day))
    return Dating(days=days, columns=[year, month, day], calendar=calendar)


def _numbered(table: Table, year: int) -> Dating | None:
    """Dekads, pentads and the like, counted through each year."""
    found = numbered_periods.in_a_column(table, [year], with_months=False)
    if not found or not role(table.names[year]):
        return None
    (index, numbers, schedule), years = found, table.whole_numbers(year)
    if _turn(years, numbers, longest_step=1) or _counts_water_years(table.names[year]):
        raise SeqregError(
            f"{table.label(year)!r} counts water years, so the dates of {table.label(index)} are "
            "unclear; add a column of months, or give calendar years"
        )
    table.notes.append(numbered_periods.note(table.label(index), schedule))
    days = numbered_periods.middles(12 * years, numbers, schedule)
    return Dating(days, [year, index], stamps=Stamps.MIDDLES)


def within_months(table: Table, dating: Dating) -> Dating:
    """If the dates are only months, or their days only count periods, those periods' middles."""
    if dating.calendar != GREGORIAN or dating.stamps is Stamps.MIDDLES:
        return dating
    if numbered := numbered_periods.in_days(dating.days):
        table.notes.append(numbered_periods.note("the day of each date", numbered[1]))
        return dating._replace(days=numbered[0], stamps=Stamps.MIDDLES)
    found = numbered_periods.in_a_column(table, dating.columns, with_months=True)
    dated = np.isfinite(dating.days)
    if not found or np.diff(np.unique(dating.days[dated])).min(initial=31) < 26:
        return dating
    (index, numbers, schedule), months = found, np.full(len(dated), np.nan)
    months[dated] = calendars.months_of(dating.days[dated], GREGORIAN)
    of_month = schedule.months == 1 and np.nanmax(numbers) <= 30 // schedule.days
    table.notes.append(numbered_periods.note(table.label(index), schedule))
    days = numbered_periods.middles(months if of_month else months // 12 * 12, numbers, schedule)
    return Dating(days, [*dating.columns, index], stamps=Stamps.MIDDLES)


def _by_day(table: Table, year: int, ordinal: int, start: int | None) -> np.ndarray:
    """Day numbers from days of the year. A water year's count from its start or 1 January."""
    years, days = table.whole_numbers(year), table.whole_numbers(ordinal)
    turn = _turn(years, days, longest_step=16)
    if not turn and not _counts_water_years(table.names[year]):
        return calendars.from_day_of_year(years, days, GREGORIAN)
    month = _first_month(table, year, start, turn and int((turn + 1) / 30.45) + 1)
    months = np.full(years.shape, month)
    first, end = (
        calendars.from_parts(years + k, months, months // month, GREGORIAN)
        for k in (-(month > 1), int(month == 1))
    )
    if turn:
        before = calendars.from_day_of_year(years - 1, days, GREGORIAN)
        return np.where(before >= first, before, calendars.from_day_of_year(years, days, GREGORIAN))
    table.notes.append(f"Counted {table.label(ordinal)} from the start of each water year.")
    return np.where((days >= 1) & (first + days <= end), first + days - 1, np.nan)


def _turn(years: np.ndarray, places: np.ndarray, longest_step: int) -> int | None:
    """The month or day at which the years' label changes, if that is not at New Year."""
    changes = np.flatnonzero(np.diff(years) == 1)
    steps = places[changes + 1] - places[changes]
    inside = (steps > 0) & (steps <= longest_step)
    wraps = (np.diff(years) == 0) & (np.diff(places) < 0)
    if mostly(inside) and 0 < wraps.sum() <= changes.size + 1:
        return int(np.median(places[changes + 1][inside]))
    return None


def _first_month(table: Table, year: int, given: int | None, seen: int | None) -> int:
    if given is None or given != (seen or given):
        raise SeqregError(
            f"{table.label(year)!r} counts water years, so the dates are unclear; if each is "
            f"labelled by the calendar year of its end, give --year-start {seen or 'MONTH'}"
            + ("" if seen else ", such as 10")
        )
    return given


def _by_week(table: Table, year: int, week: int) -> np.ndarray:
    """The middle of each. Only ISO years that have a week 53 have it in an ISO table."""
    years, weeks = table.whole_numbers(year), table.whole_numbers(week)
    weeks = weeks + (np.nanmin(weeks) == 0)
    long = [int(y) for y in np.unique(years[weeks == 53]) if 1 <= y <= 9999]
    iso = bool(long) and all(datetime.date(y, 12, 28).isocalendar().week == 53 for y in long)
    iso |= "iso" in fold(table.names[week])
    first, end = (
        calendars.from_day_of_year(years + k, np.ones(len(years)), GREGORIAN) for k in (0, 1)
    )
    if iso:
        table.notes.append("Took the weeks as ISO weeks, and dated each by its Thursday.")
        days = first + (3 - first) % 7 + 7 * weeks - 6.5  # a Monday's day number divides by 7
    else:
        table.notes.append("Counted the weeks from 1 January, and dated each by its middle.")
        days = np.minimum(first + 7 * weeks - 3.5, end - 0.5)
    return np.where((weeks >= 1) & (weeks <= 54), days, np.nan)


def _unnamed_month(table: Table, year: int) -> int | None:
    """A neighbour of the years that runs through the months, under years that repeat."""
    if table.count_distinct(year) > len(table.lines) / 2:
        return None
    for index in (year + 1, year - 1, year - 2):
        if 0 <= index < len(table.columns) and not role(table.names[index]):
            months = month_numbers(table, index)
            if np.array_equal(np.unique(months[np.isfinite(months)]), np.arange(1, 13)):
                return index
    return None


def _holds_days(table: Table, index: int, months: np.ndarray) -> bool:
    if not 0 <= index < len(table.columns) or np.unique(months).size > months.size / 2:
        return False
    days = table.whole_numbers(index)
    return bool(np.nanmin(days) == 1 and 28 <= np.nanmax(days) <= 31)
