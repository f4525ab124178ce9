"""The cells of a file, before it is known which of them are the table."""

import dataclasses
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..records import About
from .cells import is_value
from .column import Column, joined

SAMPLE = 500  # rows that show what a table is like
ENDS = 300  # rows at each end that are looked at one by one


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False
    text: str | None = None  # kept where blanks separate the cells, as positions then matter


@dataclasses.dataclass
class Sheet:
    """A long file's lines with the usual number of cells are held by column, not as rows."""

    rows: list[Row]
    columns: list[Column] = dataclasses.field(default_factory=list)
    lines: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0, np.int32))
    source: About = dataclasses.field(default_factory=lambda: About("value"))  # what its file says

    def about(self, title: str, notes: list[str]) -> About:
        """The description of a table in it. That shares the table's notes."""
        notes[:0] = self.source.notes
        return dataclasses.replace(self.source, long_name=title[:200], notes=notes)

    def all_rows(self) -> list[Row]:
        return sorted(self.rows + self._rows(np.arange(len(self.lines))))

    def without_empty_end(self) -> "Sheet":
        """A spreadsheet may write a million lines of nothing but separators."""
        if self.columns and not any(column[len(column) - 1] for column in self.columns):
            filled = np.flatnonzero(np.any([column.where(bool) for column in self.columns], axis=0))
            kept = np.arange(filled.max(initial=-1) + 1)
            self.columns = [column.take(kept) for column in self.columns] if kept.size else []
            self.lines = self.lines[kept]
        return self

    def sample(self) -> list[list[str]]:
        """The cells of rows from all over it, with no comments or empty lines."""
        live = [row.cells for row in self.rows if not row.comment and any(row.cells)]
        step = (len(live) + len(self.lines)) // SAMPLE + 1
        return live[::step] + [row.cells for row in self._rows(np.arange(0, len(self.lines), step))]

    def notable(self, first_valued: int) -> list[Row]:
        """All rows in order, but for the runs of plain values in a long file."""
        count = len(self.lines)
        if first_valued >= len(self.columns):
            return self.all_rows()
        odd = np.flatnonzero(~self.columns[first_valued].where(is_value))
        after = np.searchsorted(self.lines, [row.line for row in self.rows if any(row.cells)])
        ends = np.arange(-ENDS, ENDS) % count
        spread = np.arange(0, count, count // SAMPLE + 1)
        places = np.concatenate([odd - 1, odd, odd + 1, after - 1, after, ends, spread])
        return sorted(self.rows + self._rows(np.unique(places.clip(0, count - 1))))

    def within(self, *ranges: range) -> "Sheet":
        """The part on these lines."""
        kept = np.any([(r.start <= self.lines) & (self.lines < r.stop) for r in ranges], axis=0)
        rows, places = [k for k in self.rows if any(k.line in r for r in ranges)], kept.nonzero()[0]
        if not places.size:
            return Sheet(rows)
        return Sheet(
            rows=rows,
            columns=[column.take(places) for column in self.columns],
            lines=self.lines[places],
        )

    def body(
        self, rows: Sequence[Row], seen: Sequence[Row], width: int
    ) -> tuple[list[Column], np.ndarray]:
        """The columns and lines of these rows, and of those between them that were not `seen`."""
        padded = ((row.cells + [""] * width)[:width] for row in rows)
        columns = [Column(cells) for cells in zip(*padded, strict=True)]
        lines = np.array([row.line for row in rows], np.int32)
        unseen = (lines[0] < self.lines) & (self.lines < lines[-1])
        places = np.searchsorted(self.lines, looked := [row.line for row in seen])
        unseen[places[self.lines.take(places, mode="clip") == looked] if unseen.size else []] = (
            False
        )
        if not unseen.any():
            return columns, lines
        # The rows split the other lines into runs, which are copied whole.
        runs = np.flatnonzero(np.diff(unseen, prepend=False, append=False)).reshape(-1, 2)
        cuts = np.union1d(runs, np.searchsorted(self.lines, lines))
        runs = np.array([run for run in pairwise(cuts.tolist()) if unseen[run[0]]])
        before = np.searchsorted(lines, self.lines[runs[:, 0]]).tolist()

        def merged(own: Any, others: Any) -> list[Any]:
            pairs = zip(pairwise([0, *before]), runs.tolist(), strict=True)
            parts = [part for a, b in pairs for part in (own[slice(*a)], others[slice(*b)])]
            return [*parts, own[before[-1] :]]

        for k, column in enumerate(columns):
            # Each is let go once it is copied, as two copies of a large file may not fit.
            blank = pa.scalar("", pa.large_string())
            rest = self.columns.pop(0).array if self.columns else pa.repeat(blank, len(unseen))
            columns[k] = joined(merged(column.array, rest))
        return columns, np.concatenate(merged(lines, self.lines))

    def _rows(self, places: np.ndarray) -> list[Row]:
        cells = zip(*(column.take(places) for column in self.columns), strict=True)
        return [
            Row(n, list(row)) for n, row in zip(self.lines[places].tolist(), cells, strict=True)
        ]
