"""Find the columns of a table that give each row its date."""

from typing import NamedTuple

import numpy as np

from ..._errors import SeqregError
from .. import calendars
from ..month_names import month_number
from .date_text import clock_fraction, dates_in_calendar, parse_dates, split_date
from .headers import role
from .table import Table

CALENDAR = "proleptic_gregorian"


class Dating(NamedTuple):
    days: np.ndarray  # NaN for a row with no readable date
    columns: list[int]
    calendar: str = CALENDAR


def find_dating(table: Table, start: str | None) -> Dating | None:
    dating = _written(table, start)
    if dating is None:
        dating = _in_digits(table) or _in_parts(table) or _in_decimal_years(table)
        if dating is not None and start is not None:
            raise SeqregError("--start does not apply to data that have dates; use --years")
    return None if dating is None else _with_clock(table, dating)


def named(table: Table, part: str) -> int | None:
    return next((i for i, name in enumerate(table.names) if role(name) == part), None)


def year_column(table: Table) -> int | None:
    """The column called year or, failing that, the first of three that holds nothing else."""
    years = [i for i, name in enumerate(table.names) if role(name) == "year"]
    if years:  # the calendar year goes with the month, where a water year stands beside it
        return min(years, key=lambda i: table.names[i].lower().startswith("w"))
    for i in table.numeric[:3]:
        values = table.whole_numbers(i)
        if _mostly(abs(values - 2000) <= 500) and np.nanmin(values) < np.nanmax(values):
            return i
    return None


def month_numbers(table: Table, index: int) -> np.ndarray:
    by_name = np.array([month_number(cell) or np.nan for cell in table.columns[index]])
    return np.where(np.isnan(by_name), table.whole_numbers(index), by_name)


def _mostly(flags: np.ndarray | list[bool]) -> bool:
    return bool(np.mean(flags) >= 0.7)


def _sample(column: list[str]) -> list[str]:
    return column[:: len(column) // 100 + 1]


def _written(table: Table, start: str | None) -> Dating | None:
    found = [
        i
        for i, column in enumerate(table.columns)
        if _mostly([split_date(cell) is not None for cell in _sample(column)])
    ]
    if not found:
        return None
    # A column with few dates, such as the day of the download, is not the rows' own.
    counts = {i: len(set(table.columns[i])) for i in found}
    index = next(i for i in found if counts[i] >= 0.9 * max(counts.values()))
    if counts[index] == 1 < len(table.lines):
        return None
    days, calendar, order = parse_dates(table.columns[index], table.lines, start)
    if order:
        table.notes.append(f"Read the dates as {order}.")
    return Dating(days, [index], calendar)


def _in_parts(table: Table) -> Dating | None:
    """A year with a month and perhaps a day, or with a day of the year."""
    year = year_column(table)
    if year is None:
        return None
    years, month, day = table.whole_numbers(year), named(table, "month"), named(table, "day")
    if month is None:
        month = _unnamed_month(table, year)
    ordinal = named(table, "doy") if day is None else day
    if month is None and ordinal is not None:
        days = calendars.from_day_of_year(years, table.whole_numbers(ordinal), CALENDAR)
        return Dating(days, [year, ordinal])
    if month is None:
        return None
    _check_years(table, year, years)
    months = month_numbers(table, month)
    if day is None and _follows_as_day(table, month + 1, 12 * years + months):
        day = month + 1
    if day is None or not _mostly(table.whole_numbers(day) <= 31):
        return Dating(calendars.from_parts(years, months, None, CALENDAR), [year, month])
    days, calendar = dates_in_calendar(years, months, table.whole_numbers(day))
    return Dating(days, [year, month, day], calendar)


def _check_years(table: Table, index: int, years: np.ndarray) -> None:
    if table.names[index].lower().startswith("w"):
        raise SeqregError(
            f"{table.names[index]!r} counts water years, so the months' dates are unclear; "
            "add a column of calendar years"
        )
    if (years < 100).all() and (years == 0).any() and (years == 99).any():
        raise SeqregError(
            f"the years in {table.label(index)!r} have no century; write them in full"
        )


def _unnamed_month(table: Table, year: int) -> int | None:
    """A neighbour of the years that runs through the months, under years that repeat."""
    if len(set(table.columns[year])) > len(table.lines) / 2:
        return None
    for index in (year + 1, year - 1):
        if 0 <= index < len(table.columns):
            months = month_numbers(table, index)
            if set(months[np.isfinite(months)]) == set(range(1, 13)):
                return index
    return None


def _follows_as_day(table: Table, index: int, months: np.ndarray) -> bool:
    if index >= len(table.columns) or np.unique(months).size > months.size / 2:
        return False
    days = table.whole_numbers(index)
    return bool(np.nanmin(days) == 1 and 28 <= np.nanmax(days) <= 31)


def digit_dates(table: Table, index: int) -> np.ndarray | None:
    """Day numbers, if the column holds YYYYMM, YYYYMMDD or the like."""
    sample = _sample(table.columns[index])
    digits = len(sample[len(sample) // 2].partition(".")[0])
    if digits not in (6, 7, 8, 10, 12, 14):
        return None
    stamps = table.whole_numbers(index)
    days = calendars.from_digits(stamps, digits, CALENDAR)
    days[~(abs(stamps / 10 ** (digits - 4) - 2000) < 1000)] = np.nan
    return days if _mostly(np.isfinite(days)) and np.nanmin(days) < np.nanmax(days) else None


def _in_digits(table: Table) -> Dating | None:
    found = (
        Dating(days, [i]) for i in table.numeric if (days := digit_dates(table, i)) is not None
    )
    return next(found, None)


def _in_decimal_years(table: Table) -> Dating | None:
    for index in table.numeric[:2]:
        first_unnamed = index == 0 and not table.names[0]
        if role(table.names[index]) not in ("year", "date", "time") and not first_unnamed:
            continue
        texts = (cell.replace(",", ".") for cell in table.columns[index])
        years = np.array([float(t) if t.replace(".", "", 1).isdecimal() else np.nan for t in texts])
        if not _mostly((abs(years - 2000) < 1000) & (years % 1 > 0)):
            continue
        months = np.round(years % 1 * 100, 6)
        if _mostly(np.isin(months, np.arange(1, 13))):  # 1950.01 to 1950.12
            return Dating(calendars.from_parts(years // 1, months, None, CALENDAR), [index])
        known = abs(years - 2000) < 1000
        years[known], years[~known] = calendars.from_fractions(years[known], 12, CALENDAR), np.nan
        return Dating(years, [index])
    return None


def _with_clock(table: Table, dating: Dating) -> Dating:
    """Add the time of day, where dates repeat and other columns have it."""
    days, used = dating.days, list(dating.columns)
    if np.unique(days).size > 0.7 * days.size:
        return dating
    for index, column in enumerate(table.columns):
        clocks = index not in used and all(":" in cell for cell in _sample(column)[:-1])
        if clocks and split_date(column[0]) is None and clock_fraction(column[0]) is not None:
            fractions = np.array([clock_fraction(cell) for cell in column], dtype=float)
            return dating._replace(days=days + fractions, columns=[*used, index])
    for part, per_day in (("hour", 24), ("minute", 1440)):
        if (found := named(table, part)) is not None:
            days, used = days + table.whole_numbers(found) / per_day, [*used, found]
    return dating._replace(days=days, columns=used)
