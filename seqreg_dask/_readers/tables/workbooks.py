"""An Excel workbook's sheet, read as a table."""

import dataclasses
import datetime
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..._errors import SeqregError
from ..._messages import listing
from ..names import matches
from ..options import Options
from ..records import Record, Stations
from .cells import is_value
from .text import Row, clean

Found = TypeVar("Found", bound=Record | Stations)


def read_workbook(
    path: Path, options: Options, read: Callable[[list[Row], Options], Found]
) -> Found:
    import openpyxl

    sel = dict(options.sel or {})
    with path.open("rb") as file:
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        names = [sheet.title for sheet in sheets]
        if "sheet" in sel:
            sheets = [sheets[i] for i in matches(names, sel.pop("sheet"))]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs record a wrong extent
        found = {sheet.title: _rows(list(sheet.values)) for sheet in sheets}
    tables = [name for name, rows in found.items() if _has_numbers(rows)]
    if len(tables) != 1:
        cause = "several sheets hold numbers" if tables else "no such sheet holds numbers"
        raise SeqregError(f"{cause}; choose with --sel sheet=… ({listing(tables or names)})")
    record = read(found[tables[0]], dataclasses.replace(options, sel=sel))
    if len(names) > 1:
        record.about.notes.insert(0, f"Took the sheet {tables[0]}.")
        record.about.chosen["sel"] = sel | {"sheet": tables[0]}
    return record


def _has_numbers(rows: list[Row]) -> bool:
    return sum(is_value(cell) for row in rows[:1000] for cell in row.cells) >= 12


def _rows(values: list[tuple]) -> list[Row]:
    texts = [[_text(value) for value in row] for row in values]
    used = sorted({i for row in texts for i, cell in enumerate(row) if cell})
    rows = [[row[i] if i < len(row) else "" for i in used] for row in texts]
    return [Row(i + 1, cells) for i, cells in enumerate(rows)]


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and not value.is_integer():
        return repr(value) + ("0" if repr(value)[-4:-3] == "." else "")  # 1.2340 is no thousand
    return "" if value is None else clean(str(value)).strip()
