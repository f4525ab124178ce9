"""A table of named columns, made from rows of cells."""

import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..._errors import SeqregError
from ..._messages import count, listing
from ..names import fold, matches
from ..options import Options
from . import cells, fixed_width, headers
from .extent import Body, find_body, may_hold_values
from .text import Row


@dataclasses.dataclass
class Table:
    columns: list[list[str]]
    names: list[str]  # empty strings where there is no header
    units: list[str]
    lines: list[int]
    title: str
    breaks: list[Row]  # lines without values among those with
    decimal: str | None
    notes: list[str] = dataclasses.field(default_factory=list)

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers, or nothing but missing values under a name."""
        known = [[cell for cell in set(c) if not cells.is_missing(cell)] for c in self.columns]
        return [
            i
            for i, found in enumerate(known)
            if (_mostly_numbers(self.columns[i]) if found else self.names[i])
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
        column = self.columns[index]
        marks = {self.decimal} if self.decimal else cells.decimal_marks(column)
        return cells.to_numbers(
            column, self.lines, marks or self._marks or cells.assumed_marks(column)
        )

    def whole_numbers(self, index: int) -> np.ndarray:
        """NaN for any cell that is not a whole number, such as the 'Mean' of a last row."""
        found = {c: re.fullmatch(r"(\d{1,14})(?:[.,]0+)?\*?", c) for c in set(self.columns[index])}
        values = {cell: float(match[1]) if match else np.nan for cell, match in found.items()}
        return np.array([values[cell] for cell in self.columns[index]])

    def take(self, rows: Sequence[int]) -> "Table":
        columns = [[column[i] for i in rows] for column in self.columns]
        return dataclasses.replace(self, columns=columns, lines=[self.lines[i] for i in rows])

    @functools.cached_property
    def _marks(self) -> set[str]:
        return cells.decimal_marks(cell for i in self.numeric for cell in self.columns[i])


def make_table(rows: Sequence[Row], options: Options) -> Table:
    _blank_words(rows, options.missing or ())
    body = find_body(rows)
    above = _heading_cells(body)
    header = headers.find_header(above, body.valued)
    names, below = ([], len(above)) if header is None else (above[header], header + 1)
    _check_lengths(body, names)
    width = max(body.width, len(names))
    names = names + [""] * (width - len(names))
    padded = ((row.cells + [""] * width)[:width] for row in body.rows)
    spoilt = [
        r for r in body.above[below:] if not r.comment and may_hold_values(r.cells, body.valued)
    ]
    table = Table(
        columns=[list(column) for column in zip(*padded, strict=True)],
        names=names,
        units=headers.units_of(names, above[below:]),
        lines=[row.line for row in body.rows],
        title=" ".join(filter(None, body.above[0].cells)) if above and header != 0 else "",
        breaks=spoilt + body.breaks,
        decimal=options.decimal,
    )
    if text := table.text_lines():
        table.notes.append(f"Skipped {count(len(text), 'line')} of text: {listing(text, 5)}.")
    return table


def select_rows(table: Table, sel: Mapping[str, str | float]) -> Table:
    """The rows in which each named column has the value asked for."""
    labels = [table.label(i) for i in range(len(table.columns))]
    for key, wanted in sel.items():
        found = [i for i, label in enumerate(labels) if fold(label) == fold(key)]
        if not found:
            raise SeqregError(
                f"there is no column {key!r} for --sel; choose from {listing(labels)}"
            )
        column = table.columns[found[0]]
        distinct = list(dict.fromkeys(column))
        chosen = {distinct[i] for i in matches(distinct, wanted)}
        if not chosen:
            raise SeqregError(f"no row has {key}={wanted}; choose from {listing(distinct)}")
        table = table.take([i for i, cell in enumerate(column) if cell in chosen])
        table.notes.append(f"Took the rows with {labels[found[0]]} = {wanted}.")
    return table


def _mostly_numbers(column: Sequence[str]) -> bool:
    known = [cell for cell in column[:: len(column) // 5000 + 1] if not cells.is_missing(cell)]
    known = known or [cell for cell in column if not cells.is_missing(cell)]
    return sum(map(cells.is_number, known)) >= len(known) / 2


def _blank_words(rows: Sequence[Row], codes: Sequence[str | float]) -> None:
    """Put NA for the user's words, except in a header. Numeric codes are masked later."""
    words = {code for code in codes if isinstance(code, str) and not cells.is_number(code)}
    for row in rows if words else ():
        if len(row.cells) == 1 or any(map(cells.is_value, row.cells)):
            row.cells[:] = ["NA" if cell in words else cell for cell in row.cells]


def _heading_cells(body: Body) -> list[list[str]]:
    """The lines above the values as cells over the columns, with nothing for prose and rules."""
    spaced = body.rows[0].text is not None
    sample = [row for row in body.rows[:500] if spaced and all(row.cells[: body.width])]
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


def _check_lengths(body: Body, names: list[str]) -> None:
    """A number beyond the last name shows a separator inside a value, which shifts the rest."""
    width = len(names) or body.width
    for row in body.rows:
        if len(row.cells) > width and any(map(cells.is_number, row.cells[width:])):
            raise SeqregError(
                f"line {row.line} has {len(row.cells)} cells and the table has {width} columns; "
                "name every column, and quote any value that holds the separator"
            )
