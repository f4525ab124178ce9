"""Tables with a year in each row and a month in each column, or the other way round."""

from typing import NamedTuple

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..month_names import month_number
from ..records import Stamps
from . import numbered_periods
from .cells import is_number
from .date_parts import month_numbers, named, year_column
from .table import Table

MONTHS = list(range(1, 13))


class Grid(NamedTuple):
    days: np.ndarray  # (row, column): NaN for a day that its month does not have
    columns: list[int]
    dating: list[int]  # the columns that date the rows
    calendar: str = GREGORIAN
    stamps: Stamps = Stamps.ANY


def year_by_month(table: Table, year_start: int | None) -> Grid | None:
    """A column of days makes it a table of daily values."""
    year = year_column(table)
    if year is not None and (numbered := numbered_periods.in_headings(table)):
        (numbers, schedule), firsts = numbered, 12 * table.whole_numbers(year)[:, None]
        table.notes.append(numbered_periods.note("the headings", schedule))
        each = np.broadcast_arrays(firsts, np.array(list(numbers.values())))
        days = numbered_periods.middles(each[0], each[1], schedule)
        return Grid(days=days, columns=list(numbers), dating=[year], stamps=Stamps.MIDDLES)
    months = None if year is None else _named_months(table) or _unnamed_months(table, year)
    if year is None or months is None:
        return _month_by_year(table, year_start)
    order = np.array(list(months.values()))
    years = table.whole_numbers(year)[:, None] - _year_before(order, year_start)
    if (day := named(table, "day")) is not None and day not in months:
        days = days_of(years, order[None, :], table.whole_numbers(day)[:, None])
        return Grid(days=days, columns=list(months), dating=[year, day])
    return Grid(days=days_of(years, order[None, :]), columns=list(months), dating=[year])


def days_of(years: np.ndarray, months: np.ndarray, days: np.ndarray | None = None) -> np.ndarray:
    years, months, each = np.broadcast_arrays(years, months, 0 if days is None else days)
    return calendars.from_parts(years, months, None if days is None else each, GREGORIAN)


def _year_before(order: np.ndarray, year_start: int | None) -> np.ndarray:
    """For October to September and the like, which months precede the year of the label."""
    if order[0] == 1 or (np.diff(order) % 12 != 1).any():
        return np.zeros(order.size)
    if year_start != order[0]:
        raise SeqregError(
            f"the months start with month {order[0]:.0f}, so their years are unclear; give "
            f"--year-start {order[0]:.0f} if each year is labelled by the calendar year of its end"
        )
    return 1.0 * (order >= order[0])


def _heading_month(name: str) -> int | None:
    """The month in a heading such as Jan, 1, 01, M1 or tmax_jan."""
    last = name.replace("_", " ").split()[-1:] or [""]
    digits = last[0].lstrip("MmXx")
    return month_number(last[0]) or (int(digits) if digits.isdecimal() else None)


def _named_months(table: Table) -> dict[int, int] | None:
    months = {i: month for i, name in enumerate(table.names) if (month := _heading_month(name))}
    # Seasons such as DJF may follow the twelve months.
    months = {
        i: m for i, m in months.items() if len(months) <= 12 or not _is_season(table.names[i])
    }
    return months if sorted(months.values()) == MONTHS else None


def _is_season(name: str) -> bool:
    return name.lower() in ("djf", "mam", "jja", "son")


def _unnamed_months(table: Table, year: int) -> dict[int, int] | None:
    """The twelve columns after the years, if no name says otherwise. A total may follow."""
    after = list(range(year + 1, max(table.numeric, default=0) + 1))
    if len(after) < 12 or table.count_distinct(year) < len(table.lines) / 2:
        return None
    names = [table.names[i] for i in after[:12]]
    if any(names):
        known = [(month_number(name), month) for name, month in zip(names, MONTHS, strict=True)]
        fitting = sum(guess == month for guess, month in known)
        initials = "".join(names).upper() == "JFMAMJJASOND"
        if not initials and (fitting < 4 or fitting < sum(bool(guess) for guess, _ in known)):
            return None
    elif len(after) > 13 or (len(after) == 13 and not _ends_in_total(table, after)):
        return None
    table.notes.append("Took the twelve columns after the year as January to December.")
    return dict(zip(after, MONTHS, strict=False))


def _ends_in_total(table: Table, columns: list[int]) -> bool:
    rows = np.flatnonzero(np.all([table.columns[c].where(is_number) for c in columns], axis=0))
    *months, last = (table.take(rows).numbers(index) for index in columns)
    error = np.minimum(abs(np.sum(months, axis=0) - last), abs(np.mean(months, axis=0) - last))
    return bool(rows.size) and bool(np.median(error) <= 0.05 * np.median(np.ptp(months, axis=0)))


def _month_by_year(table: Table, year_start: int | None) -> Grid | None:
    years = {i: int(n) for i, n in enumerate(table.names) if len(n) == 4 and n.isdecimal()}
    if not years or 0 in years:
        return None
    months = month_numbers(table, 0)
    order = months[np.isfinite(months)]
    if sorted(order) != MONTHS:
        return None
    before = np.zeros(months.size)
    before[np.isfinite(months)] = _year_before(order, year_start)
    labels = np.array(list(years.values()))
    return Grid(
        days=days_of(labels[None, :] - before[:, None], months[:, None]),
        columns=list(years),
        dating=[0],
    )
