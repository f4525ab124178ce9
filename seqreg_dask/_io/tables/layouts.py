"""Decide what a table holds: dated values, a year × month grid, a signal, curves, or visits."""

from contextlib import suppress

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..missing import mask_codes
from ..names import matches
from ..options import Options
from ..records import About, Record, Series, Signal
from . import wide
from .date_columns import date_columns
from .date_parts import year_column
from .dated import dated_values
from .dated_tables import no_dates, with_dates
from .headers import role
from .long_columns import Columns, find_columns, has_subjects, names_subject
from .long_tables import long_functions
from .sheet import Sheet
from .station_column import check_one_station
from .table import Table, make_table
from .value_columns import value_column


def read_table(sheet: Sheet, options: Options) -> Record:
    options.refuse("box", "a table")
    table = make_table(sheet, options)
    about = sheet.about(table.title, table.notes)
    if _is_said_to_be_long(table, options):
        visits = table.checked().unflagged()
        if columns := find_columns(visits, options):
            return long_functions(visits, columns, about, options)
    if options.layout is not None:
        options.refuse("start rate", "a table of curves")
        return wide.table_functions(table, options.layout, about, options)
    if options.rate is not None:
        return Signal(values=_undated_values(table, about, options), rate=options.rate, about=about)
    if dated := with_dates(table, options):
        grid = dated.chosen(about, options)
        check_one_station(dated.table, grid, options)
        return dated_values(dated.table, grid, about, options)
    if options.start is not None:
        return _counted_series(table, options.start, about, options)
    table = wide.without_summaries(table.checked().unflagged())
    layout = wide.evident_layout(table)
    if (columns := _long_columns(table, layout, options)) is not None:
        return long_functions(table, columns, about, options)
    if layout is not None:
        return wide.table_functions(table, layout, about, options)
    raise _no_dates(table)


def _is_said_to_be_long(table: Table, options: Options) -> bool:
    """--time may instead choose among the date columns of one series."""
    if options.subject is not None or options.time is None:
        return options.subject is not None
    dates = [table.label(i) for i in date_columns(table)]
    return not matches(dates, options.time) or has_subjects(table, options)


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


def _no_dates(table: Table) -> SeqregError:
    return no_dates(
        table,
        "give the first date with --start YYYY-MM (monthly rows) or YYYY-MM-DD (daily), --layout "
        "rows or columns for curves, --subject and --time for a row a measurement, or --rate for "
        "an ECG",
    )


def _counted_series(table: Table, start: str, about: About, options: Options) -> Series:
    values = _undated_values(table, about, options)
    days = calendars.counted_from(start, values.size, GREGORIAN)
    if (year := year_column(table)) is not None and role(table.names[year]):
        years = table.whole_numbers(year)
        # A water year is the calendar year or the next.
        ahead = years - calendars.months_of(days, GREGORIAN) // 12
        if (wrong := (ahead < 0) | (ahead > (options.year_start is not None))).any():
            row = wrong.argmax()
            raise SeqregError(
                f"--start {start} dates line {table.lines[row]} in {years[row] - ahead[row]:.0f}, "
                f"and its {table.label(year)} is {years[row]:.0f}; correct --start, or add a "
                "column of dates"
            )
    about.notes.append(
        f"Dated the rows up to {calendars.date_text(days[-1], GREGORIAN)[: len(start)]}."
    )
    return Series(days=days, values=values, calendar=GREGORIAN, about=about)


def _undated_values(table: Table, about: About, options: Options) -> np.ndarray:
    """A column whose rows are dated by counting, so that no line may be in doubt."""
    steps = np.diff(table.checked().lines)
    spaced_out = (steps == steps[:1]).all()  # an empty line after every row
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
    values = table.numbers(value_column(table, [], about, options))
    if table.flagged is not None:
        values[table.flagged] = np.nan
    return mask_codes(table.without_named_codes(values, about), options, about)
