"""An Excel workbook's sheet, read as a table."""

import dataclasses
import datetime
import zipfile
from collections.abc import Iterable
from pathlib import Path

from ..._core.errors import SeqregError
from ..._core.limits import MAX_WORKBOOK_BYTES
from ..._core.messages import listing
from ..names import matches
from ..options import Options
from ..sources import check_size
from .cells import is_value
from .decoding import clean
from .sheet import Row, Sheet


def read_workbook(
    path: Path, options: Options, remedy: str = "choose with --sel sheet=…"
) -> tuple[Sheet, Options]:
    """The sheet with the table, and the options that are left to apply to it."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_size(sum(f.file_size for f in archive.infolist()), MAX_WORKBOOK_BYTES, "a workbook")
    sel = dict(options.sel or {})
    with path.open("rb") as file:
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        names = [sheet.title for sheet in sheets]
        if "sheet" in sel:
            sheets = [sheets[i] for i in matches(names, sel.pop("sheet"))]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs record a wrong extent
        grids = {sheet.title: _rows(sheet.values) for sheet in sheets}
    tables = [name for name, rows in grids.items() if _has_numbers(rows)]
    tables = tables or [name for name, rows in grids.items() if _has_numbers(rows, fewest=1)]
    if len(tables) != 1:
        cause = "several sheets hold numbers" if tables else "no such sheet holds numbers"
        raise SeqregError(f"{cause}; {remedy} ({listing(tables or names)})")
    table = Sheet(grids[tables[0]])
    if len(names) > 1:
        table.source.notes.append(f"Took the sheet {tables[0]}.")
        table.source.chosen["sel"] = sel | {"sheet": tables[0]}
    return table, dataclasses.replace(options, sel=sel)


def _has_numbers(rows: list[Row], fewest: int = 12) -> bool:
    return sum(is_value(cell) for row in rows[:1000] for cell in row.cells) >= fewest


def _rows(values: Iterable[tuple]) -> list[Row]:
    """A cell that is only formatted may lie far below the last value."""
    texts = {n: [_text(value) for value in row] for n, row in enumerate(values, 1) if row}
    used = sorted({i for row in texts.values() for i, cell in enumerate(row) if cell})
    last = max((n for n, row in texts.items() if any(row)), default=0)
    rows = ((n, texts.get(n, ())) for n in range(1, last + 1))
    return [Row(n, [row[i] if i < len(row) else "" for i in used]) for n, row in rows]


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and not value.is_integer():
        return repr(value) + ("0" if repr(value)[-4:-3] == "." else "")  # 1.2340 is no thousand
    return "" if value is None else clean(str(value)).strip()
