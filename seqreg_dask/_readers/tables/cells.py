"""What one cell of a table holds, and a column of cells as numbers."""

import functools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..._errors import SeqregError
from .date_text import split_date

_FLAGS = "*#†‡"  # agencies mark estimates with these
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
    r"|[1-9]\d{0,2}(?P<group>[,.' ’])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?)"
    rf"(?: ?[{_FLAGS}]+)?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NO_VALUE = re.compile(
    r"|[-_.*?/–—]+|n\.?/?[ad]\.?|<na>|[-+]?nan|null|none|nil|m|missing|no ?data|[-+]?inf"
    r"|#(n/a|nv|div/0!|value!|num!|ref!)",
    re.IGNORECASE,
)


@functools.lru_cache(maxsize=2**16)
def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or split_date(cell) is not None


def is_missing(cell: str) -> bool:
    return _NO_VALUE.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells use beyond doubt: 1,5 and 1.234,5 show a comma; 1,234 nothing."""
    bare = {cell.rstrip(_FLAGS + " ") for cell in set(cells) if is_number(cell)}
    return {mark for cell in bare if not _EITHER_WAY.fullmatch(cell) and (mark := _mark(cell))}


def to_numbers(cells: Sequence[str], lines: Sequence[int], marks: set[str]) -> np.ndarray:
    """NaN where a value is missing. `marks` are the decimal marks that settle 1,234 and 1.234."""
    values: dict[str, float] = {}
    for cell in dict.fromkeys(cells):
        bare = cell.rstrip(_FLAGS + " ")
        if not is_number(cell) and not is_missing(cell):
            raise SeqregError(
                f"line {lines[cells.index(cell)]} has {cell[:40]!r} where a number should be; "
                "correct it, or name it with --missing"
            )
        if not is_number(cell):
            values[cell] = np.nan
        elif not _EITHER_WAY.fullmatch(bare):
            values[cell] = _parse(bare, _mark(bare))
        elif len(marks) == 1:
            values[cell] = _parse(bare, *marks)
        else:
            raise SeqregError(
                f"{cell!r} on line {lines[cells.index(cell)]} may have a decimal mark or a "
                "thousands separator; give --decimal . or --decimal ,"
            )
    return np.array([values[cell] for cell in cells])


def assumed_marks(cells: Sequence[str]) -> set[str]:
    """With no evidence 1.234 has a decimal point, unless it stands among hundreds such as 987."""
    distinct = set(cells)
    hundreds = any(re.fullmatch(r"[1-9]\d\d", cell) for cell in distinct - {"999"})
    commas = any("," in cell for cell in distinct)
    return set() if hundreds or commas else {"."}


def _mark(number: str) -> str:
    """The decimal mark of a number that is not in doubt, or nothing."""
    marks = [c for c in number if c in ".,"]
    if len(marks) > 1 and marks[-1] == marks[0]:
        return "." if marks[0] == "," else ","
    return marks[-1] if marks else ""


def _parse(number: str, mark: str) -> float:
    kept = (c for c in number.lower().replace("d", "e") if c == mark or c not in ".,' ’")
    return float("".join(kept).replace(",", "."))
