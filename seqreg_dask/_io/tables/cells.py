"""What one cell of a table holds, and a column of cells as numbers."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.errors import SeqregError
from .column import BLOCK, Column, in_threads
from .date_text import date_form

_FLAGS = "*#†‡"  # agencies mark estimates with these
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
    r"|[1-9]\d{0,2}(?P<group>[,.' ’])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?)"
    rf"(?: ?[{_FLAGS}]+)?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"-?\d*\.?\d*(?:[eE][-+]?\d+)?")
_NO_VALUE = re.compile(
    r"|[-_.*?/–—]+|n\.?/?[ad]\.?|<na>|[-+]?nan|null|none|nil|m|missing|no ?data|[-+]?inf"
    r"|#(n/a|nv|div/\d!|value!|num!|ref!)",
    re.IGNORECASE,
)


@functools.lru_cache(maxsize=2**16)
def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or date_form(cell) is not None


def is_missing(cell: str) -> bool:
    return _NO_VALUE.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells use beyond doubt: 1,5 and 1.234,5 show a comma; 1,234 nothing."""
    bare = {cell.rstrip(_FLAGS + " ") for cell in set(cells) if is_number(cell)}
    return {mark for cell in bare if not _EITHER_WAY.fullmatch(cell) and (mark := _mark(cell))}


def to_numbers(column: Column, lines: Sequence[int] | np.ndarray, marks: set[str]) -> np.ndarray:
    """NaN where there is no number. `marks` are the decimal marks that settle 1,234 and 1.234."""
    numbers = {}
    for shape in filter(is_number, column.shapes):
        bare = shape.rstrip(_FLAGS + " ")
        if not _EITHER_WAY.fullmatch(bare):
            numbers[shape] = _mark(bare)
        elif len(marks) == 1:
            (numbers[shape],) = marks
        else:
            row = int(column.where(shape.__eq__).argmax())
            raise SeqregError(
                f"{column[row]!r} on line {lines[row]} may have a decimal mark or a "
                "thousands separator; give --decimal . or --decimal ,"
            )
    return _parsed(column, numbers)


def unsigned_numbers(column: Column) -> np.ndarray:
    """NaN for any cell but digits with at most a decimal mark, as a part of a date has."""
    plain = (s for s in column.shapes if re.fullmatch(r"\d{1,14}(?:[.,]\d+)?\*?", s, re.ASCII))
    return _parsed(column, {shape: _mark(shape) for shape in plain})


def unreadable(column: Column) -> np.ndarray:
    """Whether each cell is neither a number nor missing."""
    return column.where(lambda shape: not is_number(shape) and not is_missing(shape))


def assumed_marks(column: Column) -> set[str]:
    """Guess the decimal mark: 1.234 has a point, unless it stands among hundreds such as 987."""
    hundreds = column.take(np.flatnonzero(column.where("111".__eq__))).distinct
    commas = any("," in shape for shape in column.shapes)
    return set() if set(hundreds) - {"999"} or commas else {"."}


def _mark(number: str) -> str:
    """The decimal mark of a number that is not in doubt, or nothing."""
    marks = [c for c in number if c in ".,"]
    if len(marks) > 1 and marks[-1] == marks[0]:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else ""


def _parsed(column: Column, marks: dict[str, str]) -> np.ndarray:
    """The cells of these shapes, each with its decimal mark, and NaN for the rest."""
    ways = {s: None if mark != "," and _PLAIN.fullmatch(s) else mark for s, mark in marks.items()}
    values = np.full(len(column), np.nan)
    for mark in set(ways.values()):
        rows = column.where({shape for shape in ways if ways[shape] == mark}.__contains__)
        parse = functools.partial(_parse, column.array, rows, mark, values)
        in_threads(parse, range(0, len(column), BLOCK))
    return values


def _parse(
    cells: pa.Array, rows: np.ndarray, mark: str | None, out: np.ndarray, first: int
) -> None:
    """One block. With no `mark` the cells need no cleaning."""
    part = slice(first, first + BLOCK)
    cells = cells[part] if rows[part].all() else cells[part].filter(pa.array(rows[part]))
    if mark is not None:
        cells = pc.ascii_lower(pc.replace_substring_regex(cells, f"[^-0-9eEdD{mark}]", ""))
        cells = pc.replace_substring(pc.replace_substring(cells, "d", "e"), ",", ".")
    out[part][rows[part]] = cells.cast(pa.float64()).to_numpy()
