"""Decide what a table holds: dated values, a year × month grid, a signal, curves, or visits."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._errors import SeqregError
from ..._messages import listing
from .. import calendars
from ..missing import mask_codes
from ..names import choose
from ..options import Options
from ..records import About, Record, Series, Signal, Stations
from . import wide
from .cells import is_missing
from .date_columns import CALENDAR, Dating, digit_dates, find_dating, named
from .headers import role, split_unit
from .long_columns import Columns, find_columns, names_subject
from .long_tables import long_functions
from .month_grid import Grid, year_by_month
from .table import Table, make_table, select_rows
from .text import Row


def read_table(rows: Sequence[Row], options: Options) -> Record:
    options.refuse("box", "a table")
    table = select_rows(make_table(rows, options), options.sel or {})
    about = About("value", long_name=table.title[:200], notes=table.notes)
    if (options.subject or options.time) and (columns := find_columns(table, options)):
        return long_functions(table, columns, about, options)
    if options.layout is not None:
        options.refuse("start rate", "a table of curves")
        return wide.table_functions(table, options.layout, about, options)
    if options.rate is not None:
        return Signal(_undated_values(table, about, options), options.rate, about)
    if (grid := year_by_month(table, options.year_start)) is not None:
        return _grid_series(table, grid, about, options)
    if (dating := find_dating(table, options.start)) is not None:
        return _dated_series(table, dating, about, options)
    if options.start is not None:
        values = _undated_values(table, about, options)
        days = calendars.counted_from(options.start, values.size, CALENDAR)
        about.notes.append(
            f"Dated the rows up to {calendars.date_text(days[-1], CALENDAR)[: len(options.start)]}."
        )
        return Series(days, values, CALENDAR, about)
    layout = wide.evident_layout(table)
    if (columns := _long_columns(table, layout, options)) is not None:
        return long_functions(table, columns, about, options)
    if layout is not None:
        return wide.table_functions(table, layout, about, options)
    raise _no_dates(table)


def _long_columns(table: Table, layout: str | None, options: Options) -> Columns | None:
    """A long table that is sorted by time has an axis too. Its subjects' names tell it apart."""
    if layout is None:
        return find_columns(table, options)
    with suppress(SeqregError):
        columns = find_columns(table, options) if layout == "columns" else None
        if columns and (
            columns.subject not in table.numeric or names_subject(table, columns.subject)
        ):
            return columns
    return None


def read_stations(rows: Sequence[Row], options: Options) -> Stations:
    """A table with dates, and a column for each station. `var` may say what they measure."""
    options.refuse("box", "a table, which has no places")
    table = select_rows(make_table(rows, options), options.sel or {})
    if (dating := find_dating(table, options.start)) is None:
        raise SeqregError(
            "no dates were found; a map's table needs a row for each date and a column for each "
            "station"
        )
    numeric = (i for i in table.numeric if i not in dating.columns)
    columns = [i for i in numeric if _is_measurement(table, i) or not _varies(table, i)]
    names = [table.label(i) for i in columns]
    if len(columns) < 2 or options.var in names:
        raise SeqregError(
            "a map takes a column for each station, and this is one series; use `seqreg run`"
        )
    dated = _dated_rows(table, np.isfinite(dating.days), dating.columns, columns)
    table, days = table.take(dated), dating.days[dated]
    values = np.array([table.numbers(i) for i in columns])
    for index, column in zip(columns, values, strict=True):
        _check_repeats(table, days[:, None], column[:, None], [index, *dating.columns])
    units = {table.units[i] for i in columns}
    about = About(options.var or "value", units.pop() if len(units) == 1 else "", notes=table.notes)
    about.long_name = options.var or "The stations' records"
    return Stations(days=days, values=values, calendar=dating.calendar, about=about, names=names)


def _no_dates(table: Table) -> SeqregError:
    if (index := named(table, "date")) is not None:
        cell = table.columns[index][0]
        serial = cell.isdecimal() and len(cell) <= 5
        cause = "may be a spreadsheet's day number, whose origin varies" if serial else "is no date"
        return SeqregError(
            f"{cell[:40]!r} on line {table.lines[0]} {cause}; write the dates as YYYY-MM-DD"
        )
    return SeqregError(
        "no dates with months were found; give the first date with --start YYYY-MM (monthly "
        "rows) or YYYY-MM-DD (daily), --layout rows or columns for curves, --subject and --time "
        "for a row a measurement, or --rate for an ECG"
    )


def _dated_rows(
    table: Table, dated: np.ndarray, columns: list[int], values: list[int]
) -> list[int]:
    """The rows with a date. Rows without may only hold no value, or sum the table up at its end."""
    rows = np.flatnonzero(dated)
    for row in np.flatnonzero(~dated):
        stamp = " ".join(table.columns[i][row] for i in columns).strip()
        empty = all(
            is_missing(table.columns[i][row]) or "-99" in table.columns[i][row] for i in values
        )
        footer = rows.size and row > rows[-1] and not stamp[:1].isdecimal()
        if not empty and not footer:
            raise SeqregError(
                f"line {table.lines[row]} has {stamp[:40]!r} where a date should be; correct it"
            )
    return rows.tolist()


def _grid_series(table: Table, grid: Grid, about: About, options: Options) -> Series:
    options.refuse("var start", "a table of years and months")
    days, columns = grid
    first = next(i for i in range(len(table.columns)) if i not in columns)
    rows = _dated_rows(table, np.isfinite(days.sum(axis=1)), [first], columns)
    table, days = table.take(rows), days[rows]
    values = mask_codes(np.array([table.numbers(i) for i in columns]).T, options, about)
    _check_repeats(table, days, values, columns)
    about.units = split_unit(about.long_name)[1]
    return Series(days.ravel(), values.ravel(), CALENDAR, about)


def _dated_series(table: Table, dating: Dating, about: About, options: Options) -> Series:
    index = _value_column(table, dating.columns, about, options)
    rows = _dated_rows(table, np.isfinite(dating.days), dating.columns, [index])
    table, days = table.take(rows), dating.days[rows]
    values = mask_codes(table.numbers(index), options, about)
    _check_repeats(table, days[:, None], values[:, None], [index, *dating.columns])
    return Series(days, values, dating.calendar, about)


def _undated_values(table: Table, about: About, options: Options) -> np.ndarray:
    """A column whose rows are dated by counting, so that no line may be in doubt."""
    spaced_out = len(set(np.diff(table.lines))) == 1  # an empty line after every row
    empty = [
        row.line
        for row in table.breaks
        if len(row.cells) == len(table.columns) or len(table.columns) == 1
    ]
    if doubtful := table.text_lines() or ([] if spaced_out else empty):
        raise SeqregError(
            f"line {doubtful[0]} has no readable value, and the rows have no dates to show "
            "whether one is missing; write NA there or remove the line"
        )
    values = table.numbers(_value_column(table, [], about, options))
    return mask_codes(values, options, about)


def _varies(table: Table, index: int) -> bool:
    return len({cell for cell in table.columns[index] if not is_missing(cell)}) > 1


def _is_measurement(table: Table, index: int) -> bool:
    """Not an id, a place, a row counter or a second date."""
    column = table.columns[index]
    if not _varies(table, index):
        return False
    if role(table.names[index]) in ("year", "doy", "time") and _rises(table, index):
        return False
    counter = len(column) > 2 and (np.diff(table.whole_numbers(index)) == 1).all()
    return not counter and digit_dates(table, index) is None


def _rises(table: Table, index: int) -> bool:
    return role(table.names[index]) != "time" or wide.is_monotonic(table.numbers(index))


def _value_column(table: Table, used: list[int], about: About, options: Options) -> int:
    offered = [i for i in table.numeric if i not in used]
    if options.var is None:
        offered = [i for i in offered if _is_measurement(table, i)] or offered
    elif options.var in table.names:
        offered = sorted({*offered, table.names.index(options.var)})
    if not offered:
        raise SeqregError(
            "no column holds plain numbers; remove units and other text from the values"
        )
    index = offered[choose([table.label(i) for i in offered], options.var, "column")]
    about.name = split_unit(table.names[index])[0] or "value"
    about.units, about.long_name = table.units[index], about.name
    about.chosen["var"] = table.label(index)
    return index


def _check_repeats(table: Table, days: np.ndarray, values: np.ndarray, used: list[int]) -> None:
    """Refuse two values for one date, and name the column that tells their rows apart."""
    rows, columns = np.nonzero(np.isfinite(values))
    stamps, known = days[rows, columns], values[rows, columns]
    distinct, first, inverse = np.unique(stamps, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(known != known[first][inverse])
    hourly = distinct.size > 1 and np.median(np.diff(distinct)) < 0.5
    if not clashes.size or (hourly and clashes.size <= distinct.size / 500):
        return  # clocks that are put back repeat an hour
    one, other = rows[first[inverse[clashes[0]]]], rows[clashes[0]]
    keys = [i for i, c in enumerate(table.columns) if i not in used and c[one] != c[other]]
    remedy = "keep one of them"
    if keys and clashes.size > 12:
        key = min(keys, key=lambda i: len(set(table.columns[i])))
        choices = listing(dict.fromkeys(table.columns[key]))
        remedy = f"choose one series with --sel {table.label(key)}=… ({choices})"
    raise SeqregError(
        f"lines {table.lines[one]} and {table.lines[other]} have different values for one date; "
        + remedy
    )
