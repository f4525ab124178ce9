"""A pandas object or a Parquet file, read as the table that it would be in a text file."""

import datetime
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._core.errors import SeqregError
from ..._core.limits import MAX_ARRAY_BYTES, MAX_PARQUET_CELLS
from ..records import About
from ..sources import check_size, parquet_parts
from .column import Column
from .headers import role
from .sheet import Row, Sheet


def read_parquet(path: Path) -> pd.DataFrame:
    """A file, or a folder of parts. A folder such as station=007 in it gives a column of text."""
    import pyarrow.parquet

    files = parquet_parts(path) if path.is_dir() else [path]
    stated = [pyarrow.parquet.read_metadata(file) for file in files]
    if (cells := sum(one.num_rows * one.num_columns for one in stated)) > MAX_PARQUET_CELLS:
        raise SeqregError(
            f"it holds {cells:,} cells, and the limit for Parquet is {MAX_PARQUET_CELLS:,}; "
            "read the columns that you need with pandas, and pass the DataFrame"
        )
    groups = (one.row_group(k) for one in stated for k in range(one.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), MAX_ARRAY_BYTES, "Parquet")
    parts = []
    for file in files:
        keys = (name.split("=", 1) for name in file.relative_to(path).parts[:-1] if "=" in name)
        with file.open("rb") as opened:
            parts.append(pd.read_parquet(opened).assign(**{k: unquote(v) for k, v in keys}))
    return parts[0] if len(parts) == 1 else pd.concat(parts)


def sheet_of(source: pd.Series | pd.DataFrame, var: str | None = None) -> Sheet:
    """Its lines are numbered from 1 below the header."""
    frame = source
    if isinstance(source, pd.Series):
        frame = source.to_frame(var or "value" if source.name is None else source.name)
    if frame.empty:
        raise SeqregError("it is empty; give one with values")
    if not _only_counts_rows(frame):
        dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        names = ["date"] if dated else [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in frame]
    columns = [_column(values) for _, values in frame.items()]
    return Sheet(
        rows=[Row(0, header)],
        columns=columns,
        lines=np.arange(1, len(frame) + 1, dtype=np.int32),
        source=About("value", units=str(source.attrs.get("units", ""))),
    )


def _column(values: pd.Series) -> Column:
    if values.dtype.kind == "M" and not isinstance(values.dtype, pd.ArrowDtype):
        cells = pa.array(values.dt.tz_localize(None).to_numpy("datetime64[s]"))
    elif values.dtype.kind in "iuf":
        cells = pa.array(
            values.astype(float) if values.dtype.kind == "f" else values, from_pandas=True
        )
    else:
        with suppress(TypeError):  # of cells that cannot be hashed
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            return Column(list(map(_text, distinct.astype(object)))).take(codes)
        return Column(list(map(_text, values)))
    return Column(cells.cast(pa.large_string()).fill_null("NA"))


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
