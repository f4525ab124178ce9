"""The values of dated rows, and their faults: text, a date that is wrong, or one that repeats.

A fault counts only if it lies in a year that is asked for. Which year holds a date is not known
until the start of the year is, so the faults go along with the series.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..cutting.series import faults_at, means_by_time
from ..missing import mask_codes
from ..options import Options
from ..records import About, Fault, Series
from .cells import is_missing, unreadable
from .month_grid import Grid
from .sections import several_tables
from .table import Table

_FAR = 300  # days from both its neighbours, at which a date in an ordered table is a slip
_ALONE = 5 * 365  # days beyond all the others, at which a date is one in any table
_AGREEMENT = 0.5  # the most that repeated values differ by, in the series' sd, to be averaged


def dated_values(
    table: Table,
    grid: Grid,
    about: About,
    options: Options,
    keep_codes: bool = False,
) -> Series:
    """Its days and values are those of the grid's cells, row by row, with NaN at a fault."""
    days, calendar = grid.days.copy(), grid.calendar
    values = np.column_stack([table.readable_numbers(i) for i in grid.columns])
    overlong = np.isin(table.lines, list(table.overlong))
    faults = _faults(table, grid, overlong, calendar)
    values[overlong] = np.nan
    if table.flagged is not None:
        values[table.flagged] = np.nan
    if days.shape[1] == 1 and (strays := _strays(days[:, 0])).size:
        examples = (f"line {table.lines[row]} ({_stamp(table, grid, row)})" for row in strays)
        about.notes.append(
            f"Skipped {count(strays.size, 'date')} far from the rest: {listing(examples, 5)}."
        )
        days[strays] = np.nan
    values[np.isnan(days)] = np.nan
    values = table.without_named_codes(values, about)
    values = values if keep_codes else mask_codes(values, options, about)
    series = Series(
        days=days.ravel(),
        values=values.ravel(),
        calendar=calendar,
        about=about,
        stamps=grid.stamps,
        faults=faults,
    )
    if options.repeats is None:
        _settle_repeats(series, table, grid, for_a_map=keep_codes)
    return series


def _stamp(table: Table, grid: Grid, row: int) -> str:
    return " ".join(table.columns[i][row] for i in grid.dating).strip()[:40]


def _faults(table: Table, grid: Grid, overlong: np.ndarray, calendar: str) -> list[Fault]:
    first_days = np.fmin.reduce(grid.days, axis=1) if len(grid.columns) > 1 else grid.days[:, 0]
    counts = np.ones(len(first_days), bool) if table.flagged is None else ~table.flagged

    def found(rows: np.ndarray, days: np.ndarray, describe: Callable[[int], str]) -> list[Fault]:
        places = np.flatnonzero(rows & counts & np.isfinite(days))
        return faults_at(days[places], calendar, lambda k: describe(places[k]))

    faults = found(
        overlong,
        first_days,
        lambda row: table.overlong[table.lines[row]],
    )
    for days, index in zip(grid.days.T, grid.columns, strict=True):
        faults += found(unreadable(table.columns[index]), days, partial(table.no_number, index))
    if (undated := _undated(table, grid, np.isfinite(first_days))).any():

        def no_date(row: int) -> str:
            stamp = _stamp(table, grid, row)
            return f"line {table.lines[row]} has {stamp!r} where a date should be; correct it"

        known = pd.Series(first_days)
        if known.isna().all():
            raise SeqregError(no_date(int(undated.argmax())))
        for neighbours in (known.ffill().bfill(), known.bfill().ffill()):
            faults += found(undated, neighbours.to_numpy(), no_date)
    return faults


def _undated(table: Table, grid: Grid, dated: np.ndarray) -> np.ndarray:
    """The rows that lack a date, unless they hold no value or sum the table up at its end."""
    lacking, rows = ~dated, np.flatnonzero(~dated)
    cells = zip(*(table.columns[i].take(rows) for i in grid.columns), strict=True)
    last = len(dated) - dated[::-1].argmax() if dated.any() else len(dated)
    for row, own in zip(rows.tolist(), cells, strict=True):
        footer = row >= last and not _stamp(table, grid, row)[:1].isdecimal()
        lacking[row] = not footer and not all(is_missing(cell) or "-99" in cell for cell in own)
    return lacking


def _strays(days: np.ndarray) -> np.ndarray:
    """The rows whose date is mistyped: one that is late but fills a hole is only out of place."""
    if (abs(np.diff(days)) <= _FAR).all():
        return np.zeros(0, int)
    rows = np.flatnonzero(np.isfinite(days))
    if rows.size < 24:
        return rows[:0]
    known = days[rows]
    steps = np.diff(known)
    jumps = abs(steps) > _FAR
    lone = np.flatnonzero(jumps[:-1] & jumps[1:] & (abs(steps[:-1] + steps[1:]) < _FAR / 3)) + 1
    lone = lone[: lone.size * (lone.size <= 1 + rows.size / 100)]
    rest = np.sort(np.delete(known, lone))
    wrong = (known[lone] < rest[0]) | (known[lone] > rest[-1])
    wrong |= rest[np.searchsorted(rest, known[lone]).clip(max=rest.size - 1)] == known[lone]
    early = max((k + 1 for k in range(2) if rest[k + 1] - rest[k] > _ALONE), default=0)
    late = max((k + 1 for k in range(2) if rest[-k - 1] - rest[-k - 2] > _ALONE), default=0)
    beyond = (known < rest[early] - _ALONE) | (known > rest[-late - 1] + _ALONE)
    return rows[np.union1d(lone[wrong], np.flatnonzero(beyond))]


def _settle_repeats(series: Series, table: Table, grid: Grid, for_a_map: bool) -> None:
    """Two values for one date are averaged if they are plainly of one series, and else a fault."""
    if (series.days[1:] > series.days[:-1]).all():
        return
    cells = np.flatnonzero(np.isfinite(series.values))
    cells = cells[np.argsort(series.days[cells], kind="stable")]
    days, values = series.days[cells], series.values[cells]
    repeated = np.diff(days) == 0
    clashes = np.flatnonzero(repeated & (np.diff(values) != 0))
    steps = np.diff(days)[~repeated]
    step = np.median(steps) if steps.size else np.inf
    few = clashes.size <= steps.size / 500 or np.ptp(days[clashes]) < 1 / 24
    if not clashes.size or (step < 0.5 and few):
        return  # clocks that are put back repeat an hour
    one, other = (cells[clashes + k] // len(grid.columns) for k in (0, 1))
    parts = np.searchsorted(
        [section.start for section in table.sections], table.lines[[one, other]], "right"
    )
    if clashes.size > 12 and (parts[0] != parts[1]).all():
        raise several_tables(table.sections)
    key = _key(table, grid, one, other)
    if key is None and step < 20 and _agree(np.diff(values)[clashes], values, other - one):
        series.values[cells] = means_by_time(days, values, series.about)
        return
    remedy = "keep one of them, or give --repeats mean"
    if key is not None:
        choices = listing(table.columns[key].distinct)
        remedy = f"choose one series with --sel {table.label(key)}=… ({choices})"
        remedy += ", or make those the stations with --subject" * for_a_map

    def describe(k: int) -> str:
        lines = f"lines {table.lines[one[k]]} and {table.lines[other[k]]}"
        return f"{lines} have different values for one date; {remedy}"

    series.faults += faults_at(days[clashes], series.calendar, describe)
    series.values[cells[np.r_[clashes, clashes + 1]]] = np.nan


def _key(table: Table, grid: Grid, one: np.ndarray, other: np.ndarray) -> int | None:
    """The column that tells apart rows with one date, as a station's name does."""
    if len(one) <= 12:
        return None
    keys = []
    for index in set(range(len(table.columns))) - {*grid.columns, *grid.dating}:
        codes = table.columns[index].codes
        few = table.count_distinct(index) <= len(codes) / 12
        if few and np.mean(codes[one] != codes[other]) > 0.99:
            keys.append(index)
    return min(keys, key=lambda i: (table.count_distinct(i), i), default=None)


def _agree(differences: np.ndarray, values: np.ndarray, rows_apart: np.ndarray) -> bool:
    """Two series that were put in one file repeat most dates, or differ in one direction."""
    together = np.median(abs(rows_apart)) == 1 or differences.size < values.size / 10
    size = np.sqrt(np.mean(differences**2))
    unbiased = abs(differences.mean()) <= max(3 / np.sqrt(differences.size), 0.2) * size
    return bool(together and unbiased and size < _AGREEMENT * values.std())
