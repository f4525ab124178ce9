"""Give the cells of any kind of table to a reader: text, a workbook, Parquet or pandas."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from ..options import Options
from ..records import Series
from ..sources import InMemory, format_of
from .decoding import read_lines
from .frames import read_parquet, sheet_of
from .ghcn import is_ghcn, read_ghcn
from .sheet import Sheet
from .text import split_lines
from .workbooks import read_workbook

Found = TypeVar("Found")


def is_table(item: Path | InMemory) -> bool:
    if isinstance(item, Path):
        return format_of(item) in ("text", "xlsx", "parquet")
    return isinstance(item, pd.Series | pd.DataFrame)


def read_any_table(
    item: Path | InMemory, options: Options, read: Callable[[Sheet, Options], Found]
) -> Found | Series:
    """A GHCN-Daily file has a fixed layout, so it needs no reader."""
    kind = format_of(item) if isinstance(item, Path) else "pandas"
    if isinstance(item, Path) and kind == "text":
        if is_ghcn(lines := read_lines(item)):
            return read_ghcn(lines, options)
        return read(split_lines(lines, options.decimal), options)
    if isinstance(item, Path) and kind == "xlsx":
        return read(*read_workbook(item, options))
    frame = read_parquet(item) if isinstance(item, Path) else item
    return read(sheet_of(frame, options.var), replace(options, decimal="."))
