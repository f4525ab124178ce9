"""A table of named columns, made from rows of cells."""

import dataclasses
import functools
import re

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..missing import mask_named_codes
from ..names import fold, matches
from ..options import Options
from ..records import About
from . import cells, fixed_width, headers
from .column import Column
from .extent import Body, find_body, may_hold_values, usual_row
from .sections import Section, choose_table
from .sheet import Row, Sheet


@dataclasses.dataclass
class Table:
    columns: list[Column]
    names: list[str]  # empty strings where there is no header
    units: list[str]
    lines: np.ndarray
    title: str = ""
    breaks: list[Row] = dataclasses.field(default_factory=list)  # lines without values
    decimal: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)
    sections: list[Section] = dataclasses.field(default_factory=list)  # of the file
    overlong: dict[int, str] = dataclasses.field(default_factory=dict)  # each such line's fault
    flags: list[int] = dataclasses.field(default_factory=list)  # the columns that --drop names
    flagged: np.ndarray | None = None  # whether --drop applies to each row
    heading: list[list[str]] = dataclasses.field(
        default_factory=list
    )  # the cells above its columns
    prose: str = ""  # all that stands above and below the values

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers, or nothing but missing values under a name."""
        return [
            i
            for i, column in enumerate(self.columns)
            if i not in self.flags and _mostly_numbers(column, bool(self.names[i]))
        ]

    def text_lines(self) -> list[int]:
        return [row.line for row in self.breaks if any(row.cells)]

    def label(self, index: int) -> str:
        """What `var` calls a column: its name or, failing a name of its own, its number."""
        name = self.names[index]
        if not name:
            return str(index + 1)
        return name if self.names.count(name) == 1 else f"{name}.{index + 1}"

    def numbers(self, index: int) -> np.ndarray:
        """NaN where a value is missing. Other text is refused."""
        if (text := cells.unreadable(self.columns[index])).any():
            raise SeqregError(self.no_number(index, int(text.argmax())))
        return self.readable_numbers(index)

    def readable_numbers(self, index: int) -> np.ndarray:
        return cells.to_numbers(self.columns[index], self.lines, self.marks_of(index))

    def marks_of(self, index: int) -> set[str]:
        """The decimal marks that a column uses."""
        column = self.columns[index]
        marks = {self.decimal} if self.decimal else cells.decimal_marks(column.shapes)
        return marks or self._marks or cells.assumed_marks(column)

    def without_named_codes(self, values: np.ndarray, about: About) -> np.ndarray:
        return mask_named_codes(values, self.prose, about)

    def no_number(self, index: int, row: int) -> str:
        return (
            f"line {self.lines[row]} has {self.columns[index][row][:40]!r} where a number should "
            "be; correct it, or name it with --missing"
        )

    def whole_numbers(self, index: int) -> np.ndarray:
        """NaN for any cell that is not a whole number, such as the 'Mean' of a last row."""
        values = cells.unsigned_numbers(self.columns[index])
        values[values != np.floor(values)] = np.nan
        return values

    def count_distinct(self, index: int) -> int:
        return len(self.columns[index].distinct)

    def take(self, rows: np.ndarray) -> "Table":
        if len(rows) == len(self.lines):
            return self
        return dataclasses.replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            lines=self.lines[rows],
            flagged=None if self.flagged is None else self.flagged[rows],
        )

    def sample(self) -> "Table":
        """About a thousand rows from all over it."""
        return self.take(np.arange(0, len(self.lines), len(self.lines) // 1000 + 1))

    def checked(self) -> "Table":
        """Refuse any fault. With no dates, none can lie outside --years."""
        if self.overlong:
            raise SeqregError(next(iter(self.overlong.values())))
        return self

    def unflagged(self) -> "Table":
        return self if self.flagged is None else self.take(np.flatnonzero(~self.flagged))

    @functools.cached_property
    def _marks(self) -> set[str]:
        return cells.decimal_marks(shape for i in self.numeric for shape in self.columns[i].shapes)


def make_table(sheet: Sheet, options: Options) -> Table:
    """The table, with the rows that --sel chooses, and those marked that --drop names."""
    _blank_words(sheet, options.missing or ())
    sel, (width, valued) = dict(options.sel or {}), usual_row(sheet)
    rows = sheet.notable(min(valued, default=0))
    choice = choose_table(rows, valued, sel.get("table"))
    if choice.lines:
        sel.pop("table", None)
        sheet = sheet.within(*choice.lines)
        width, valued = usual_row(sheet)
        rows = sheet.notable(min(valued, default=0))
    table = _named(sheet, rows, find_body(rows, width, valued))
    table.decimal, table.sections = options.decimal, choice.sections
    table.notes[:0] = choice.notes
    if options.years is None or len(table.overlong) > len(rows) / 10:
        table.checked()
    for name, wanted in sel.items():
        table = _selected(table, name, wanted)
    for name, unwanted in (options.drop or {}).items():
        table = _flagged(table, name, unwanted)
    return table


def _named(sheet: Sheet, rows: list[Row], body: Body) -> Table:
    above = _heading_cells(body)
    header = headers.find_header(above, body.valued)
    if header is not None and _is_metadata(above, header, body.width):
        header = None
    while header and len(above[header]) == 1 and above[header] == above[header - 1]:
        header -= 1 + (header > 1 and above[header - 1] != above[header - 2])  # text for values
    names, below = ([], len(above)) if header is None else (above[header], header + 1)
    own = names
    overlong, width = _overlong(body, names), max(body.width, len(names))
    names = names + [""] * (width - len(names))
    under = [row for row in body.above[below:] if not row.comment]
    spoilt = [
        row
        for row in under
        if may_hold_values(row.cells, body.valued)
        or (len(under) > 1 and len(row.cells) == width == 1)
    ]
    located = any(headers.place_part(row.cells[0]) for row in under)
    spoilt = [row for row in spoilt if not (located and row.cells[0][:1].isalpha())]
    around = body.above + [row for row in rows[-50:] if row.line > body.rows[-1].line]
    columns, lines = sheet.body(body.rows, rows, width)
    table = Table(
        columns=columns,
        names=headers.told_apart(names, [row for row in above[-8:] if row is not own]),
        units=headers.units_of(
            names, [] if located or (spoilt and spoilt[0] is under[0]) else above[below:]
        ),
        lines=lines,
        title=" ".join(filter(None, body.above[0].cells)) if above and header != 0 else "",
        breaks=spoilt + body.breaks,
        overlong=overlong,
        heading=above,
        prose="\n".join(row.text or " ".join(row.cells) for row in around),
    )
    if text := table.text_lines():
        table.notes.append(f"Skipped {count(len(text), 'line')} of text: {listing(text, 5)}.")
    return table


def _is_metadata(above: list[list[str]], header: int, width: int) -> bool:
    """Whether it is one of a block of lines that have another number of cells than the table."""
    size = len(above[header])
    block = sum(len(cells) == size for cells in above[-5:]) > 3
    return block and size > width and all(map(all, above[-4:]))


def _column_for(table: Table, name: str, flag: str) -> int:
    labels = [table.label(i) for i in range(len(table.columns))]
    for index, label in enumerate(labels):
        if fold(label) == fold(name):
            return index
    raise SeqregError(f"there is no column {name!r} for {flag}; choose from {listing(labels)}")


def _selected(table: Table, name: str, wanted: str | float) -> Table:
    """The rows in which a column has the value asked for."""
    index = _column_for(table, name, "--sel")
    distinct = list(table.columns[index].distinct)
    if not (chosen := matches(distinct, wanted)):
        raise SeqregError(f"no row has {name}={wanted}; choose from {listing(distinct)}")
    table.notes.append(f"Took the rows with {table.label(index)} = {wanted}.")
    return table.take(np.flatnonzero(np.isin(table.columns[index].codes, chosen)))


def _flagged(table: Table, name: str, unwanted: tuple[str | float, ...]) -> Table:
    index = _column_for(table, name, "--drop")
    distinct = list(table.columns[index].distinct)
    codes = [code for flag in unwanted for code in matches(distinct, flag)]
    dropped = np.isin(table.columns[index].codes, codes)
    if dropped.all():
        raise SeqregError(f"--drop leaves no row, as {name} is only {listing(distinct)}")
    table.notes.append(
        f"Dropped {dropped.sum()} of {count(len(dropped), 'row')}, whose {table.label(index)} is "
        + " or ".join(map(str, unwanted))
        + ("." if codes else f"; its values are {listing(distinct)}.")
    )
    flagged = dropped if table.flagged is None else dropped | table.flagged
    return dataclasses.replace(table, flags=[*table.flags, index], flagged=flagged)


def _mostly_numbers(column: Column, if_empty: bool) -> bool:
    sample = [cell for cell in column.sample(500) if not cells.is_missing(cell)]
    if sample:
        return 2 * sum(map(cells.is_number, sample)) >= len(sample)
    known = np.count_nonzero(~column.where(cells.is_missing))
    return bool(2 * np.count_nonzero(column.where(cells.is_number)) >= known) if known else if_empty


def _blank_words(sheet: Sheet, codes: tuple[str | float, ...]) -> None:
    """Put NA for the user's words, except in a header. Numeric codes are masked later."""
    words = [code for code in codes if isinstance(code, str) and not cells.is_number(code)]
    if words:
        sheet.columns = [column.replaced(words, "NA") for column in sheet.columns]
        for row in sheet.rows:
            if len(row.cells) == 1 or any(map(cells.is_value, row.cells)):
                row.cells[:] = ["NA" if cell in words else cell for cell in row.cells]


def _heading_cells(body: Body) -> list[list[str]]:
    """The lines above the values as cells over the columns, with nothing for prose and rules."""
    spaced = body.rows[0].text is not None
    sample = [row for row in body.rows[:500] if row.text and all(row.cells[: body.width])]
    spans = fixed_width.column_spans(sample, body.width)
    extra = body.rows[0].cells[body.width :]  # flags and remarks after the last value

    def over_columns(row: Row) -> list[str]:
        if all(re.fullmatch("[-_=+:]*", cell) for cell in row.cells):
            return []
        if not spaced or len(row.cells) == body.width:
            return row.cells
        if len(row.cells) > (2 if headers.role(row.cells[0]) else 1) * body.width + len(extra):
            return []
        if len(row.cells) == body.width - 1 and not any(map(headers.role, row.cells[:1])):
            return fixed_width.place_values(row, spans) or ["", *row.cells]
        if spans and len(row.cells) != body.width + len(extra):
            return fixed_width.place_words(row, spans)
        return row.cells if len(row.cells) == body.width + len(extra) else []

    return [over_columns(row) for row in body.above]


def _overlong(body: Body, names: list[str]) -> dict[int, str]:
    """A number beyond the last name shows a separator inside a value, which shifts the rest."""
    width = len(names) or body.width
    return {
        row.line: f"line {row.line} has {len(row.cells)} cells and the table has {width} columns; "
        "name every column, and quote any value that holds the separator"
        for row in body.rows
        if len(row.cells) > width and any(map(cells.is_number, row.cells[width:]))
    }
