"""Tell a table's rows of values from its titles, headings, comments and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._core.errors import SeqregError
from . import fixed_width
from .cells import is_missing, is_value
from .date_text import date_form
from .sheet import Row, Sheet


class Body(NamedTuple):
    rows: list[Row]
    width: int
    valued: list[int]  # the columns of numbers or dates
    above: list[Row]  # the lines before the first row of values
    breaks: list[Row]  # empty lines and text among the rows of values


def find_body(rows: Sequence[Row], width: int, valued: list[int]) -> Body:
    live = [row for row in rows if not row.comment]
    filled = [i for i, row in enumerate(live) if is_full(row.cells, valued)]
    if not filled:
        raise SeqregError("no rows of numbers were found; give a table with one value a cell")
    # A line of metadata, such as a period's two ends, has dates where the rows have numbers.
    middle = live[filled[len(filled) // 2]]
    given = [i for i in valued if i < len(middle.cells) and middle.cells[i]]
    dates = [_dates_in(row, given) for row in (live[filled[0]], middle)]
    stray = len(filled) > 2 and len(dates[1]) < len(dates[0]) <= 3
    first, last = _extend(live, filled[stray], filled[-1], valued)
    first = max(first, filled[0] + 1) if stray else first
    if first < last and _is_numeric_header(live[first].cells, live[first + 1 : last + 1], valued):
        first += 1
    above = [row for row in rows if row.line < live[first].line and any(row.cells)]
    headings = [row.cells for row in above[-4:] if len(row.cells) > 1]
    inside = [row for row in live[first : last + 1] if row.cells not in headings]
    kept = [_has_values(row.cells, valued) for row in inside]
    body = [row for row, keep in zip(inside, kept, strict=True) if keep]
    breaks = [row for row, keep in zip(inside, kept, strict=True) if not keep]
    if not body:
        raise SeqregError("no rows of numbers were found; give a table with one value a cell")
    if spaced := [row for row in body if row.text is not None]:
        in_bulk = [row for row in body if row.text is None]
        aligned, width = _aligned(spaced, valued, width if in_bulk else None)
        body = sorted(aligned + in_bulk)
    return Body(rows=body, width=width, valued=valued, above=above, breaks=breaks)


def usual_row(sheet: Sheet) -> tuple[int, list[int]]:
    """The usual number of cells in a row of values, and the columns that hold them."""
    sample = sheet.sample()
    weights: Counter[int] = Counter()
    for cells in sample:
        weights[len(cells)] += sum(map(is_value, cells))
    width = max(weights, key=lambda n: weights[n], default=0)
    usual = [cells for cells in sample if len(cells) == width and any(map(is_value, cells))]
    columns = (
        [cell for cell in column if not is_missing(cell)] for column in zip(*usual, strict=True)
    )
    return width, [i for i, c in enumerate(columns) if c and sum(map(is_value, c)) >= len(c) / 2]


def _dates_in(row: Row, valued: Sequence[int]) -> list[int]:
    return [i for i in valued if i < len(row.cells) and date_form(row.cells[i])]


def _fits(cell: str) -> bool:
    return is_value(cell) or is_missing(cell)


def is_full(cells: list[str], valued: Sequence[int]) -> bool:
    """Whether the row is one of values beyond doubt."""
    present = [cells[i] for i in valued if i < len(cells)]
    if not present or len(present) <= len(valued) / 2 or not is_value(present[0]):
        return False
    numbers = sum(map(is_value, present))
    return sum(map(_fits, present)) > 0.7 * len(present) and numbers >= min(len(valued), 2)


def _has_values(cells: list[str], valued: Sequence[int]) -> bool:
    present = [cells[i] for i in valued if i < len(cells)]
    if not any(present) or all(re.fullmatch("[-_=*]{4,}|", cell) for cell in cells):
        return False
    return is_value(present[0]) or sum(map(_fits, present)) >= len(present) / 2


def may_hold_values(cells: list[str], valued: Sequence[int]) -> bool:
    """Whether a line under the header may be a spoilt row of values, not a row of units."""
    if any(map(is_value, cells)):
        return True
    present = [cells[i] for i in valued if i < len(cells) and cells[i]]
    if len(present) > 1 and present[0].isalpha() and set(present[1:]) == {"-"}:
        return False  # the axis's unit, and none for the rest
    fitting = sum(_fits(cell) or bool(re.search(r"\d[.,]\d", cell)) for cell in present)
    return fitting > len(present) / 2 and any(re.fullmatch(r"-|.*\w.*", cell) for cell in present)


def _extend(rows: Sequence[Row], first: int, last: int, valued: Sequence[int]) -> tuple[int, int]:
    """Take in the sparse rows at either end, such as a last year with three months."""

    width = len(rows[first].cells)

    def sparse(row: Row) -> bool:
        present = [row.cells[i] for i in valued if i < len(row.cells)]
        return _has_values(row.cells, valued) and all(map(_fits, present))

    def spoilt(row: Row) -> bool:
        """Whether the row starts as a row of values does, but has text for a number."""
        whole = len(row.cells) > valued[-1] if row.text is None else len(row.cells) == width
        return whole and is_value(row.cells[valued[0]])

    def like_the_first(row: Row) -> bool:
        """Not so a header that starts with a number, or a title that starts with a year."""
        own, usual = _dates_in(row, valued), _dates_in(rows[first], valued)
        if own or usual:
            return own == usual
        return 2 * sum(is_value(row.cells[i]) for i in valued) >= len(valued)

    def next_filled(index: int, step: int) -> int | None:
        span = range(index + step, len(rows) if step > 0 else -1, step)
        return next((i for i in span if any(rows[i].cells)), None)

    while (index := next_filled(first, -1)) is not None:
        if not sparse(rows[index]) and not (spoilt(rows[index]) and like_the_first(rows[index])):
            break
        if rows[index].text is not None and len(rows[index].cells) <= valued[-1]:
            break  # such as the first and last year, above a table with no header
        if set(rows[index].cells) <= {"", "-"}:
            break  # a row of units, perhaps
        first = index
    while (index := next_filled(last, 1)) is not None:
        if not sparse(rows[index]) and not (spoilt(rows[index]) and _starts_row(rows[index])):
            break
        last = index
    return first, last


def _starts_row(row: Row) -> bool:
    """Between blanks a footer may start with a number too, and then only a date shows a row."""
    return row.text is None or any(map(date_form, row.cells[:2]))


def _counts_up(cells: list[str]) -> bool:
    years = all(re.fullmatch(r"[12]\d{3}", cell) for cell in cells)
    if len(cells) < (2 if years else 4) or not all(cell.isdecimal() for cell in cells):
        return False
    return all(int(cell) == int(cells[0]) + i for i, cell in enumerate(cells))


def _is_numeric_header(cells: list[str], rest: Sequence[Row], valued: Sequence[int]) -> bool:
    """Names such as 1950, 1951, … or 1, …, 12, perhaps after an empty corner, or dates."""
    own, following = ([c[i] for i in valued if i < len(c)] for c in (cells, rest[0].cells))
    skip = int(own[:1] == [""] and following[:1] != [""])
    if len(own) > 3 and all(map(date_form, own[skip:])) and not any(map(date_form, following)):
        return True
    return _counts_up(own[skip:]) and not _counts_up(following[skip:])


def _aligned(rows: list[Row], valued: Sequence[int], usual: int | None) -> tuple[list[Row], int]:
    """Rows separated by blanks, with empty cells put where values are left out.

    `usual` is the width of the file's other rows, if some were split in bulk.
    """
    extents = [len(row.cells) for row in rows]
    for i, row in enumerate(rows):
        while extents[i] > valued[-1] + 1 and not is_value(row.cells[extents[i] - 1]):
            extents[i] -= 1
    width = max(extents)
    if usual is not None and width > usual:
        raise SeqregError(
            f"line {rows[extents.index(width)].line} has {width} values and most lines have "
            f"{usual}, so their columns are unclear; write NA for a missing value"
        )
    if min(extents) == width:
        return rows, width
    columns = fixed_width.column_spans(
        [r for r, n in zip(rows, extents, strict=True) if n == width], width
    )
    aligned = []
    for row, extent in zip(rows, extents, strict=True):
        cells = row.cells if extent == width else fixed_width.place_values(row, columns)
        if cells is None and row is not rows[-1]:
            widest = rows[extents.index(width)]
            raise SeqregError(
                f"line {row.line} has {extent} values and line {widest.line} has {width}, so "
                "their columns are unclear; write NA for a missing value"
            )
        aligned.append(row._replace(cells=cells or row.cells))
    return aligned, width
