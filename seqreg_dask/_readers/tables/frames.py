"""A pandas Series or DataFrame, read as the table that it would be in a file."""

import dataclasses
import datetime

import pandas as pd
import xarray as xr

from ..._errors import SeqregError
from ..gridded.datasets import read_object
from ..options import Options
from ..records import Record
from .headers import role
from .layouts import read_table
from .text import Row


def read_frame(source: pd.Series | pd.DataFrame, options: Options) -> Record:
    frame = source
    if isinstance(source, pd.Series):
        frame = source.to_frame(options.var or "value" if source.name is None else source.name)
    if frame.empty:
        raise SeqregError("it is empty; give one with values")
    if isinstance(frame.index, xr.CFTimeIndex):  # whose calendar text would lose
        record = read_object(xr.Dataset(frame.rename_axis("time").rename(columns=str)), options)
    else:
        record = read_table(rows_of(frame), dataclasses.replace(options, decimal="."))
    record.about.units = record.about.units or str(source.attrs.get("units", ""))
    return record


def rows_of(frame: pd.DataFrame) -> list[Row]:
    """Numbered from 1 below the header."""
    if not _only_counts_rows(frame):
        dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        names = ["date"] if dated else [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in frame]
    columns = [list(map(_text, column.astype(object))) for _, column in frame.items()]
    lines = [header, *map(list, zip(*columns, strict=True))]
    return [Row(number, cells) for number, cells in enumerate(lines)]


def _only_counts_rows(frame: pd.DataFrame) -> bool:
    """An unnamed index of whole numbers may also be the years of a table that has no others."""
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        return False
    dated = any(kind.kind == "M" or role(str(name)) for name, kind in frame.dtypes.items())
    return dated or frame.index.min() == 0


def _text(value: object) -> str:
    if pd.isna(value) is True:
        return "NA"
    if isinstance(value, pd.Period):
        value = value.start_time + (value.end_time - value.start_time) / 2
    if isinstance(value, datetime.datetime):  # by the clock of its own zone
        return value.replace(tzinfo=None).isoformat(timespec="seconds")
    return str(value).strip()
