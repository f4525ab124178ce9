"""Decide what a table holds: dated values, a year × month grid, a signal, curves, or visits."""

from contextlib import suppress

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..cutting.series import check_faults
from ..missing import mask_codes
from ..names import choose, matches
from ..options import Options
from ..records import About, Record, Series, Signal, Stations
from . import across, wide
from .cells import is_missing
from .date_columns import date_columns, find_dating, holds_dates
from .date_parts import named, year_column
from .dated import dated_values
from .headers import role, split_unit
from .long_columns import Columns, find_columns, has_subjects, names_subject
from .long_tables import long_functions
from .month_grid import Grid, year_by_month
from .sheet import Sheet
from .table import Table, make_table


def read_table(sheet: Sheet, options: Options) -> Record:
    options.refuse("box", "a table")
    table = make_table(sheet, options)
    about = About("value", long_name=table.title[:200], notes=table.notes)
    if _is_said_to_be_long(table, options):
        visits = table.checked().unflagged()
        if columns := find_columns(visits, options):
            return long_functions(visits, columns, about, options)
    if options.layout is not None:
        options.refuse("start rate", "a table of curves")
        return wide.table_functions(table, options.layout, about, options)
    if options.rate is not None:
        return Signal(values=_undated_values(table, about, options), rate=options.rate, about=about)
    if grid := year_by_month(table, options.year_start) or across.month_by_day(table, options):
        options.refuse("var start", "a table with a column for each month or day")
        about.units = split_unit(about.long_name)[1]
        return dated_values(table, grid, GREGORIAN, about, options)
    if not wide.evident_layout(table, by_heading=False):
        table = across.with_dates_down(table) or table
    if (dating := find_dating(table, options)) is not None:
        index = _value_column(table, dating.columns, about, options)
        grid = Grid(days=dating.days[:, None], columns=[index], dating=dating.columns)
        return dated_values(table, grid, dating.calendar, about, options)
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


def read_stations(sheet: Sheet, options: Options) -> Stations:
    """A table with dates, and a column for each station. `var` may say what they measure."""
    options.refuse("box", "a table, which has no places")
    table = make_table(sheet, options)
    table = across.with_dates_down(table) or table
    if (dating := find_dating(table, options)) is None:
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
    units = {table.units[i] for i in columns}
    about = About(options.var or "value", units.pop() if len(units) == 1 else "", notes=table.notes)
    about.long_name = options.var or "The stations' records"
    grids = (
        Grid(days=dating.days[:, None].copy(), columns=[i], dating=dating.columns) for i in columns
    )
    # A map keeps its input as it came, and finds each station's codes when it fits it.
    each = [dated_values(table, g, dating.calendar, about, options, keep_codes=True) for g in grids]
    for series in each:
        check_faults(series, first_month=None, years=options.years)
    dated = np.isfinite(each[0].days)
    values = np.array([series.values[dated] for series in each])
    return Stations(
        days=each[0].days[dated], values=values, calendar=dating.calendar, about=about, names=names
    )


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
    values = table.numbers(_value_column(table, [], about, options))
    if table.flagged is not None:
        values[table.flagged] = np.nan
    return mask_codes(values, options, about)


def _varies(table: Table, index: int) -> bool:
    return table.columns[index].varies(~table.columns[index].where(is_missing))


def _is_measurement(table: Table, index: int) -> bool:
    """Not an id, a place, a row counter or a second date."""
    column = table.columns[index]
    if not _varies(table, index):
        return False
    if role(table.names[index]) in ("year", "doy", "time") and _rises(table, index):
        return False
    counter = len(column) > 2 and (np.diff(table.whole_numbers(index)) == 1).all()
    return not counter and not holds_dates(table, index)


def _rises(table: Table, index: int) -> bool:
    return role(table.names[index]) != "time" or wide.is_monotonic(table.numbers(index))


def _value_column(table: Table, used: list[int], about: About, options: Options) -> int:
    offered = [i for i in table.numeric if i not in used]
    if options.var is None and len(offered) > 1:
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
