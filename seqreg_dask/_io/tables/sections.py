"""A file may hold several tables, or a small table of metadata beside the data."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..month_names import month_number
from ..names import fold, matches
from .cells import is_value
from .extent import is_full
from .headers import find_header, role
from .sheet import Row

_MOST_METADATA = 50  # lines
_END = 2**31 - 1


class Section(NamedTuple):
    """Rows of values with no text between them, and the text above."""

    above: list[Row]
    rows: list[Row]
    heading: Row | None

    @property
    def title(self) -> str:
        end = (self.heading or self.rows[0]).line
        texts = [row.cells for row in self.above if row.line < end]
        return " ".join(filter(None, texts[-1])) if texts else ""

    @property
    def start(self) -> int:
        return (self.above or self.rows)[0].line


class Choice(NamedTuple):
    lines: list[range]  # none if the whole file is the table
    sections: list[Section]  # all of the file's
    notes: list[str]


def choose_table(rows: Sequence[Row], valued: list[int], wanted: str | float | None) -> Choice:
    """Sections under one heading count as one table, unless one of them is `wanted`."""
    sections = _sections(rows, valued)
    if len(sections) < 2:
        return Choice(lines=[], sections=sections, notes=[])
    tables = _tables(sections)
    if wanted is not None:
        return _wanted(sections, tables, wanted)
    main = max(tables, key=_length)
    others = [table for table in tables if table is not main]
    if not all(_is_small(table, main) for table in others):
        raise several_tables(sections)
    skipped = [
        f"Skipped a small table on lines {table[0].rows[0].line} to {table[-1].rows[-1].line}."
        for table in others
        if any(is_full(row.cells, valued) for section in table for row in section.rows)
    ]
    return Choice(
        lines=[_lines(main, sections)] if skipped else [], sections=sections, notes=skipped
    )


def several_tables(sections: Sequence[Section]) -> SeqregError:
    names = (
        f"{k} ({', '.join(filter(None, [section.title[:36], f'line {section.rows[0].line}']))})"
        for k, section in enumerate(sections, 1)
    )
    return SeqregError(
        f"there are {len(sections)} tables; choose by number or title with --sel table=…: "
        + listing(names)
    )


def _wanted(sections: list[Section], tables: list[list[Section]], wanted: str | float) -> Choice:
    numbers = [str(k + 1) for k in range(len(sections))]
    places = matches([section.title for section in sections], wanted) or matches(numbers, wanted)
    if len(places) != 1:
        raise several_tables(sections)
    section = sections[places[0]]
    lines = [_lines([section], sections)]
    first = next(table[0] for table in tables if section in table)
    if first.heading and not section.heading:
        lines = [
            range(first.heading.line, first.rows[0].line),
            range(section.rows[0].line, lines[0].stop),
        ]
    return Choice(
        lines=lines, sections=sections, notes=[f"Took the table {section.title or places[0] + 1}."]
    )


def _lines(table: list[Section], sections: list[Section]) -> range:
    later = [section.start for section in sections if section.start > table[-1].start]
    return range(0 if table[0] is sections[0] else table[0].start, min(later, default=_END))


def _sections(rows: Sequence[Row], valued: list[int]) -> list[Section]:
    sections: list[Section] = []
    above: list[Row] = []
    for row in (row for row in rows if not row.comment and any(row.cells)):
        if not _holds_values(row.cells, valued):
            above.append(row)
        elif above or not sections:
            apart = not sections or row.line - sections[-1].rows[-1].line > 2
            sections.append(Section(above=above, rows=[row], heading=_heading(above, row, apart)))
            above = []
        else:
            sections[-1].rows.append(row)
    return sections


def _holds_values(cells: list[str], valued: list[int]) -> bool:
    if valued and len(cells) > valued[-1] and is_value(cells[valued[0]]):
        return True
    return sum(map(is_value, cells)) >= max(2, sum(map(bool, cells)) / 2)


def _heading(above: list[Row], first: Row, apart: bool) -> Row | None:
    """A remark among the rows is none: a heading names a part of a date, or stands `apart`."""

    def may_be(row: Row) -> bool:
        names = list(filter(None, row.cells))
        dating = any(map(role, names)) or sum(bool(month_number(name)) for name in names) > 5
        fitting = len(names) > 1 and abs(len(row.cells) - len(first.cells)) <= 1
        return fitting and (dating or (apart and row.text is None))

    needed = [i for i, cell in enumerate(first.cells) if is_value(cell)]
    place = find_header([row.cells if may_be(row) else [] for row in above], needed)
    return None if place is None else above[place]


def _tables(sections: list[Section]) -> list[list[Section]]:
    tables, longest = [[sections[0]]], max(([section] for section in sections), key=_length)
    for section in sections[1:]:
        if section.heading:
            anew = _names(section) != _names(tables[-1][0])
        else:
            anew = _is_small(tables[-1], longest) and _ends_metadata(tables[-1][0], section)
        if anew:
            tables.append([])
        tables[-1].append(section)
    return tables


def _names(section: Section) -> list[str]:
    return [fold(name) for name in section.heading.cells if name] if section.heading else []


def _ends_metadata(earlier: Section, section: Section) -> bool:
    """Whether rows with no heading of their own are unlike the few before them."""

    def form(row: Row) -> tuple[int, str]:
        return len(row.cells), re.sub(r"[-+]?\d+([.,]\d+)?", "1", row.cells[0])

    announced = "".join(section.above[-1].cells).endswith(":")
    unheaded = earlier.heading is None and len(section.above) > 1
    return announced or unheaded or form(earlier.rows[-1]) != form(section.rows[0])


def _length(table: list[Section]) -> int:
    return table[-1].rows[-1].line - table[0].rows[0].line + 1


def _is_small(table: list[Section], main: list[Section]) -> bool:
    return _length(table) <= min(_MOST_METADATA, _length(main) / 2)
