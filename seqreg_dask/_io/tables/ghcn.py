"""GHCN-Daily's .dly files, whose fixed fields have no separator.

A line has a station, a month and an element, then for each day a value and three flags.
"""

import re

import numpy as np
import pyarrow as pa

from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..missing import mask_codes
from ..names import choose
from ..options import Options
from ..records import About, Series
from .month_grid import days_of

_LINE = re.compile(r"(\S{11})(\d{4})(\d\d)([A-Z0-9*]{4})((?:[- \d]{4}\d.{3}){31})")
_LENGTH = 269
_MISSING = -9999
_UNITS = dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "0.1 degC")
_UNITS |= {"PRCP": "0.1 mm", "WESD": "0.1 mm", "SNOW": "mm", "SNWD": "mm", "AWND": "0.1 m s-1"}


def is_ghcn(blocks: list[pa.Array]) -> bool:
    return _fields(blocks[0][0].as_py()) is not None


def read_ghcn(blocks: list[pa.Array], options: Options) -> Series:
    options.refuse("sel box decimal start layout rate time drop", "a GHCN-Daily file")
    rows = []
    for number, line in enumerate((line for block in blocks for line in block.to_pylist()), 1):
        if line.strip() and not (fields := _fields(line)):
            raise SeqregError(f"line {number} is not in GHCN-Daily's format; download it again")
        rows += [fields.groups()] if line.strip() and fields else []
    if len(stations := dict.fromkeys(row[0] for row in rows)) > 1:
        raise SeqregError(f"it holds the stations {listing(stations)}; give one station's file")
    names = list(dict.fromkeys(row[3] for row in rows))
    name = names[choose(names, options.var, "element")]
    _, years, months, _, texts = zip(*(row for row in rows if row[3] == name), strict=True)
    starts = range(0, 31 * 8, 8)
    values = np.array([[text[k : k + 5] for k in starts] for text in texts]).astype(float)
    failed = np.array([[text[k + 6] != " " for k in starts] for text in texts])
    days = days_of(np.array(years, int)[:, None], np.array(months, int)[:, None], np.arange(1, 32))
    about = About(name=name, units=_UNITS.get(name, ""), long_name=name, chosen={"var": name})
    if failed.any():
        about.notes.append(f"Dropped {count(failed.sum(), 'value')} that failed a quality check.")
    values[failed | (values == _MISSING) | np.isnan(days)] = np.nan
    return Series(
        days=days.ravel(),
        values=mask_codes(values.ravel(), options, about),
        calendar=GREGORIAN,
        about=about,
    )


def _fields(line: str) -> re.Match[str] | None:
    return _LINE.fullmatch(line.rstrip().ljust(_LENGTH))
