"""Tables whose dates run across the columns: the days of a month, or whole dates."""

import dataclasses
import re

import numpy as np

from ..._core import calendars
from ..options import Options
from .column import Column
from .date_columns import find_dating
from .date_parts import month_numbers, year_column
from .date_text import date_form
from .headers import place_part
from .month_grid import Grid, days_of
from .table import Table

_DAYS = list(range(1, 32))
_FEWEST_DATES = 12


def month_by_day(table: Table, options: Options) -> Grid | None:
    """A month in each row, and a column for each of its days."""
    columns = _named_days(table) or _unnamed_days(table)
    if columns is None:
        return None
    rest = [i for i in range(len(table.columns)) if i not in columns]
    sides = dataclasses.replace(
        table,
        columns=[table.columns[i] for i in rest],
        names=[table.names[i] for i in rest],
        flags=[],
    )
    dating = find_dating(sides, options)
    if dating is None:
        return None
    dated, months = np.isfinite(dating.days), np.full((len(dating.days), 1), np.nan)
    months[dated, 0] = calendars.months_of(dating.days[dated], dating.calendar)
    if np.ptp(dating.days[dated] - calendars.month_starts(months[dated, 0], dating.calendar)) > 4:
        return None  # the rows are days already, and the columns something else
    table.notes.append("Took the 31 columns as the days of each row's month.")
    days = days_of(months // 12, months % 12 + 1, np.array([_DAYS]))
    return Grid(days=days, columns=columns, dating=[rest[i] for i in dating.columns])


def _named_days(table: Table) -> list[int] | None:
    """1 to 31 after one prefix, such as D or value. Their flags have another."""
    prefixed: dict[str, dict[int, int]] = {}
    for index in table.numeric:
        if match := re.fullmatch(r"(\D*)(\d\d?)", table.names[index]):
            prefixed.setdefault(match[1], {})[index] = int(match[2])
    whole = (days for days in prefixed.values() if sorted(days.values()) == _DAYS)
    return next((sorted(days, key=days.__getitem__) for days in whole), None)


def _unnamed_days(table: Table) -> list[int] | None:
    """The last 31 columns, after the year and the month."""
    if any(table.names) or len(table.columns) < 33:
        return None
    year = year_column(table)
    if year != len(table.columns) - 33 or not (month_numbers(table, year + 1) <= 12).all():
        return None
    return list(range(year + 2, year + 33))


def with_dates_down(table: Table) -> Table | None:
    """Where the headings are dates, the table with a row for each of them."""
    dates = {i: date for i, name in enumerate(table.names) if (date := _heading_date(name))}
    if len(dates) < max(_FEWEST_DATES, len(table.columns) / 2):
        return None
    table = table.checked().unflagged()
    for index in dates:
        table.numbers(index)  # so that a fault is named by its line
    beside = {i: column for i, column in enumerate(table.columns) if i not in dates}
    sides = [column for i, column in beside.items() if not place_part(table.names[i])]
    labels = next((list(c) for c in sides if len(c.distinct) == len(c)), [""] * len(table.lines))
    rows = zip(*(table.columns[i] for i in dates), strict=True)
    table.notes.append("Took the headings as the dates.")
    return Table(
        columns=[Column(list(dates.values())), *map(Column, rows)],
        names=["date", *labels],
        units=[""] * (1 + len(labels)),
        lines=np.full(len(dates), table.lines[0] - 1),
        decimal=table.decimal,
        notes=table.notes,
        heading=[[table.names[i], *column] for i, column in beside.items()],
        prose=table.prose,
    )


def _heading_date(name: str) -> str | None:
    """R and other programs put a letter or a word before a name that starts with a digit."""
    for text in (name, re.sub(r"^[^\W\d]+[_. ]?", "", name)):
        text = re.sub(r"^(\d{4})[.](\d\d)$", r"\1-\2", text)
        form = date_form(text)
        if (form and form.has_century) or re.fullmatch(r"[12]\d{3}[01]\d([0-3]\d)?", text):
            return text
    return None
