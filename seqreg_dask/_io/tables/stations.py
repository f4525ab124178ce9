"""A table as a map's stations: one in each column, one for each group of rows, or just one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..cutting.series import check_faults
from ..names import choose, fold, natural_order
from ..options import Options
from ..records import About, Station
from . import places
from .cells import is_missing
from .dated import dated_values
from .dated_tables import DatedTable, no_dates, with_dates
from .headers import place_part
from .labelled import labelled_rows
from .month_grid import Grid
from .places import NOWHERE, Places
from .sheet import Sheet
from .station_column import Key, names_stations, station_key
from .table import Table, make_table
from .value_columns import is_measurement


def read_stations(sheet: Sheet, options: Options) -> list[Station] | Places:
    """The values keep any codes, as a map finds each station's when it fits it."""
    if (listed := _list_of_places(sheet)) is not None:
        return listed
    table = make_table(sheet, options)
    if (dated := with_dates(table, options, lone=True)) is None:
        raise no_dates(table, "give a column of them, and a column for each station or their names")
    table = dated.table
    about = sheet.about(table.title, table.notes)
    numeric = [i for i in table.numeric if i not in dated.dating_columns]
    days = dated.datings[0].days if dated.datings else None
    measured = [] if dated.grid else [i for i in numeric if is_measurement(table, i, days)]
    asked: list[int] = []
    with suppress(SeqregError):  # as `var` may instead say what all the columns measure
        asked = [numeric[choose(list(map(table.label, numeric)), options.var or "", "column")]]
    key = station_key(table, dated.grid or dated.grid_of([*asked, *measured, 0][0]), options)
    if (key and len(key.names) > 1) or options.subject is not None:
        assert key
        return _in_rows(dated, key, about, options)
    measured = [i for i in measured if not key or i not in key.columns]
    if len(measured) < 2 or asked or key:
        grid = dated.chosen(about, options, key and key.columns)
        if options.var is None:
            about.chosen.pop("var", None)
        name = key.names[0] if key else ""
        return [_station(table, grid, about, options)._replace(name=name, place=_place(table))]
    if skipped := [table.label(i) for i in numeric if i not in measured]:
        about.notes.append(f"Skipped the columns that are no stations: {listing(skipped)}.")
    return _in_columns(dated, measured, about, options)


def _station(table: Table, grid: Grid, about: About, options: Options, name: str = "") -> Station:
    own = replace(about, notes=[], chosen=dict(about.chosen))
    try:
        series = dated_values(table, grid, own, options, keep_codes=True)
        check_faults(series, first_month=None, years=options.years)
    except SeqregError as error:
        raise SeqregError(f"at station {name}, {error}" if name else str(error)) from None
    own.notes = about.notes + [f"{name}: {note}" if name else note for note in own.notes]
    return Station(series, name)


def _in_columns(
    dated: DatedTable, columns: list[int], about: About, options: Options
) -> list[Station]:
    """`var` may say what they measure."""
    table, stations = dated.table, []
    units = {table.units[i] for i in columns}
    about.name, about.units = (
        options.var or "value",
        (units.pop() or about.units) if len(units) == 1 else "",
    )
    about.long_name, about.stations = options.var or "The stations' records", "columns"
    rows = [cells + [""] * len(table.columns) for cells in table.heading]
    names = [next(filter(None, cells[: min(columns)]), "") for cells in rows]
    above = places.in_cells(names, [[cells[i] for i in columns] for cells in rows])
    for k, index in enumerate(columns):
        station = _station(table, dated.grid_of(index), about, options, table.label(index))
        stations.append(station if above is None else station._replace(place=tuple(above[k])))
    return stations


def _in_rows(dated: DatedTable, key: Key, about: About, options: Options) -> list[Station]:
    """They are sorted, so the order of the rows does not matter."""
    table, grid, stations = dated.table, dated.chosen(about, options, key.columns), []
    labels = list(map(table.label, key.columns))
    about.notes.append(f"Took each value of {' and '.join(labels)} as a station.")
    about.chosen |= {"subject": labels[0]} if len(labels) == 1 else {}
    if len(marks := table.marks_of(grid.columns[0])) == 1:  # which one station's may not show
        (table.decimal,) = marks
    order = np.argsort(key.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(key.codes))[:-1])
    for name, rows in zip(key.names, groups, strict=True):
        if is_missing(name) and not name.isalpha():
            about.notes.append(f"Skipped {count(len(rows), 'row')} with no {labels[0]}.")
            continue
        own = table.take(rows)
        station = _station(own, grid._replace(days=grid.days[rows]), about, options, name)
        stations.append(station._replace(place=_place(own, in_prose=False)))
    return sorted(stations, key=lambda station: natural_order(station.name))


def _place(table: Table, in_prose: bool = True) -> tuple[float, float]:
    """Of a table of one station. If that was moved, it is the last."""
    own = [
        i for i, name in enumerate(table.names) if place_part(name) or fold(name) in places.SIDES
    ]
    given = np.flatnonzero(np.all([~table.columns[i].where(is_missing) for i in own], axis=0))
    cells = [list(table.columns[i].take(given[-1:])) for i in own]
    if (found := places.in_cells([table.names[i] for i in own], cells)) is not None and len(found):
        return found[0, 0], found[0, 1]
    return places.in_prose(table.prose) if in_prose else NOWHERE


def _list_of_places(sheet: Sheet) -> Places | None:
    if not any(places.lists_places(row.cells) for row in sheet.rows[:50] if not row.comment):
        return None
    try:
        names, columns, _ = labelled_rows(sheet)
    except SeqregError:  # the names stood in the heading of some other table
        return None
    if not places.lists_places(names) or (found := places.in_cells(names, columns)) is None:
        return None
    known = found[np.isfinite(found[:, 0])]
    if 2 * len(np.unique(known, axis=0)) <= len(known):
        return None  # each station has many rows, whatever its dates are called
    order = sorted(range(len(names)), key=lambda k: not names_stations(names[k]))
    return Places([list(columns[k]) for k in order if not place_part(names[k])], found)
