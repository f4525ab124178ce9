"""A table with a row for each function: its label, then its covariates."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._core.errors import SeqregError
from ..._core.messages import one_line
from ..missing import mask_codes
from ..options import Options, check_options
from ..records import About
from ..sources import blaming, format_of
from .cells import decimal_marks, is_missing, is_number, to_numbers
from .column import Column
from .frames import read_parquet
from .headers import role
from .labelled import labelled_rows
from .quantities import quantities
from .sheet import Sheet
from .text import read_sheet
from .workbooks import read_workbook


def read_covariates(source: str | os.PathLike[str]) -> pd.DataFrame:
    """Indexed by its column of years or, if it has none, by its first column."""
    path = Path(source).expanduser()
    try:
        with blaming(path):
            if (kind := format_of(path)) == "parquet":
                frame = read_parquet(path)
                plain = frame.index.name is None and not any(role(str(n)) == "year" for n in frame)
                return frame.set_index(frame.columns[0]) if plain else frame
            if kind == "xlsx":
                return _table(read_workbook(path, Options(), "save the one with them by itself")[0])
            return _table(read_sheet(path, None, labelled=True))
    except SeqregError as error:
        raise SeqregError(one_line(f"the covariates in {error}")) from None


def _table(sheet: Sheet) -> pd.DataFrame:
    names, columns, lines = labelled_rows(sheet)
    index = next((k for k, name in enumerate(names) if role(name) == "year"), 0)
    marks = decimal_marks(np.ravel(columns)) or {"."}
    table = pd.DataFrame(
        {
            k: _column(cells, lines, marks)
            for k, cells in enumerate(columns)
            if k != index and names[k]
        }
    )
    return table.set_axis([names[k] for k in table], axis=1).set_axis(list(columns[index]))


def _column(cells: Sequence[str], lines: list[int], marks: set[str]) -> Sequence[object]:
    """Numbers if most of its cells are plain ones, and else text, of which "none" may be one."""
    given = [cell for cell in cells if not is_missing(cell)]
    numbers = sum(is_number(cell.strip("()-")) for cell in given)
    if 2 * numbers < len(given) or (numbers < len(given) and quantities(given)):
        return [cell if cell.lower() in ("none", "m") or cell in given else None for cell in cells]
    if odd := [cell for cell in given if not is_number(cell)]:
        line = lines[cells.index(odd[0])]
        raise SeqregError(f"line {line} has {odd[0][:40]!r} in a column of numbers; correct it")
    return list(mask_codes(to_numbers(Column(cells), lines, marks), check_options(), About("")))
