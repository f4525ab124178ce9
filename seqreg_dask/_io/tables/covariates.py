"""A text table with a row for each function: its label, then its covariates."""

import csv
import os
import zlib
from collections.abc import Sequence
from lzma import LZMAError
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ..._core.errors import SeqregError
from ..._core.messages import one_line
from ..missing import mask_codes
from ..options import check_options
from ..records import About
from .cells import decimal_marks, is_missing, is_number, to_numbers
from .column import Column
from .headers import role
from .sheet import Row
from .text import read_sheet


def read_covariates(source: str | os.PathLike[str]) -> pd.DataFrame:
    """Indexed by its column of years or, if it has none, by its first column."""
    path = Path(source).expanduser()
    try:
        return _table(
            [row for row in read_sheet(path, None, whole_rows=True).rows if any(row.cells)]
        )
    except (OSError, EOFError, LZMAError, BadZipFile, zlib.error, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise SeqregError(f"the covariates {path} cannot be read ({cause})") from None
    except SeqregError as error:
        raise SeqregError(one_line(f"the covariates in {path.name}: {error}")) from None


def _table(rows: list[Row]) -> pd.DataFrame:
    rows = [row for row in rows if not row.comment]
    widths = [max(k + 1 for k, cell in enumerate(row.cells) if cell) for row in rows]
    titles = next((k for k, width in enumerate(widths) if width > 1), len(rows))
    if len(rows) < titles + 2 or all(map(is_number, rows[titles].cells[: widths[titles]])):
        raise SeqregError("give a line of names, as year,enso, and under it a line for each label")
    names, body = rows[titles].cells[: widths[titles]], rows[titles + 1 :]
    for row, width in zip(body, widths[titles + 1 :], strict=True):
        # Where blanks separate the cells, an empty one would move the rest along.
        if width > len(names) or (width < len(names) and row.text and len(names) > 2):
            raise SeqregError(
                f"line {row.line} has {width} cells under {len(names)} names; give one for each, "
                "and quote a category that holds the separator"
            )
    columns = list(
        zip(*((row.cells + [""] * len(names))[: len(names)] for row in body), strict=True)
    )
    index = next((k for k, name in enumerate(names) if role(name) == "year"), 0)
    marks, lines = decimal_marks(np.ravel(columns)) or {"."}, [row.line for row in body]
    table = pd.DataFrame(
        {
            k: _column(cells, lines, marks)
            for k, cells in enumerate(columns)
            if k != index and names[k]
        }
    )
    return table.set_axis([names[k] for k in table], axis=1).set_axis(list(columns[index]))


def _column(cells: Sequence[str], lines: list[int], marks: set[str]) -> Sequence[object]:
    """Numbers if most of its cells are, and else categories, of which "none" may be one."""
    given = [cell for cell in cells if not is_missing(cell)]
    if 2 * sum(map(is_number, given)) < len(given):
        return [cell if cell.lower() in ("none", "m") or cell in given else None for cell in cells]
    if odd := [cell for cell in given if not is_number(cell)]:
        line = lines[cells.index(odd[0])]
        raise SeqregError(f"line {line} has {odd[0][:40]!r} in a column of numbers; correct it")
    return list(mask_codes(to_numbers(Column(cells), lines, marks), check_options(), About("")))
