"""A table with dates, in any layout: where its values are, and the date of each."""

from typing import NamedTuple

from ..._core.errors import SeqregError
from ..options import Options
from ..records import About
from . import across, wide
from .date_columns import dates_beside, find_dating
from .date_parts import Dating, named
from .headers import split_unit
from .month_grid import Grid, year_by_month
from .table import Table
from .value_columns import value_column


class DatedTable(NamedTuple):
    """Its dates run down its rows, or else it has a `grid` of months or days."""

    table: Table
    datings: list[Dating]  # several, if each gauge has a column of dates beside it
    grid: Grid | None = None

    @property
    def dating_columns(self) -> list[int]:
        return [i for dating in self.datings for i in dating.columns]

    def grid_of(self, index: int) -> Grid:
        """A column's dates are the nearest before it or, if the values come first, after it."""
        dating = self.datings[0]
        if len(self.datings) > 1:
            after = max(self.dating_columns) == max(self.table.numeric + self.dating_columns)
            sides = (d for d in self.datings if (d.columns[0] > index) == after)
            dating = min(sides, key=lambda d: abs(d.columns[0] - index), default=dating)
        return Grid(dating.days[:, None], [index], dating.columns, dating.calendar, dating.stamps)

    def chosen(self, about: About, options: Options, others: list[int] | None = None) -> Grid:
        """The values that are asked for, or the only ones. `others` are columns with none."""
        if self.grid:
            about.units = split_unit(about.long_name)[1] or about.units
            return self.grid
        used = self.dating_columns + (others or [])
        grid = self.grid_of(value_column(self.table, used, about, options, self.datings[0].days))
        if len(self.datings) > 1:
            about.notes.append(f"Took the dates from {self.table.label(grid.dating[0])}.")
        return grid


def with_dates(table: Table, options: Options, lone: bool = False) -> DatedTable | None:
    """With `lone`, all the rows may have one date."""
    if grid := year_by_month(table, options.year_start) or across.month_by_day(table, options):
        options.refuse("var start", "a table with a column for each month or day")
        return DatedTable(table, [], grid)
    if not wide.evident_layout(table, by_heading=False):
        table = across.with_dates_down(table) or table
    if datings := dates_beside(table, options):
        return DatedTable(table, datings)
    dating = find_dating(table, options, lone)
    return None if dating is None else DatedTable(table, [dating])


def no_dates(table: Table, remedy: str) -> SeqregError:
    if (index := named(table, "date")) is None:
        return SeqregError(f"no dates with months were found; {remedy}")
    cell = table.columns[index][0]
    serial = cell.isdecimal() and len(cell) <= 5
    cause = "may be a spreadsheet's day number, whose origin varies" if serial else "is no date"
    return SeqregError(
        f"{cell[:40]!r} on line {table.lines[0]} {cause}; write the dates as YYYY-MM-DD"
    )
