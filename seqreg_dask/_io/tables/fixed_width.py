"""Where blanks separate the cells, an empty cell shows only in the others' positions."""

from collections.abc import Sequence

from .column import Span
from .sheet import Row
from .text import WORD


def column_spans(rows: Sequence[Row], width: int) -> list[Span]:
    """The characters that each column covers in the full rows, or nothing if they do not align."""
    full = [_spans(row)[:width] for row in rows if len(row.cells) >= width]
    columns = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*full, strict=True)
    ]
    apart = all(columns[i][1] <= columns[i + 1][0] for i in range(len(columns) - 1))
    return columns if apart else []


def place_values(row: Row, columns: Sequence[Span]) -> list[str] | None:
    """The row's cells under their columns, if each lies in one column and no other."""
    cells = [""] * len(columns)
    for cell, (start, end) in zip(row.cells, _spans(row), strict=True):
        under = [i for i, (left, right) in enumerate(columns) if start < right and end > left]
        if columns and start >= columns[-1][1] and cell.isalpha():
            continue  # a remark after the last column
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = cell
    return cells


def place_words(row: Row, columns: Sequence[Span]) -> list[str]:
    """A heading's words, each over its nearest column."""
    cells = [""] * len(columns)
    for word, (start, end) in zip(row.cells, _spans(row), strict=True):
        distances = [abs(start + end - left - right) for left, right in columns]
        nearest = distances.index(min(distances))
        cells[nearest] = f"{cells[nearest]} {word}".strip()
    return cells


def _spans(row: Row) -> list[Span]:
    return [match.span() for match in WORD.finditer(row.text or "")]
