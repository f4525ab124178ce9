"""Times of the year as dates, each in its own year's calendar."""

import calendar as names

import numpy as np
import xarray as xr

from .._core.axis import Axis

_GREGORIAN = ("standard", "proleptic_gregorian", "noleap")  # whose dates NumPy can hold


def has_dates(table: xr.Dataset, axis: Axis) -> bool:
    return bool(axis.year_start) and table["function"].dtype.kind == "i"


def as_text(times: xr.DataArray, axis: Axis) -> xr.DataArray:
    """(function, event) as YYYY-MM-DD, or nothing. A leap year is the ordinary year, stretched."""
    from .._core import calendars

    first = 12 * times["function"].values - calendars.lead(axis.year_start or 1)
    start, end = (calendars.month_starts(first + k, axis.calendar)[:, None] for k in (0, 12))
    shares = times.values / axis.length
    shares = np.where(abs(shares - 1) < 1e-9, 1 - 1e-9, np.where(abs(shares) < 1e-9, 0, shares))
    text = [
        ["" if np.isnan(day) else calendars.date_text(day, axis.calendar) for day in row]
        for row in np.floor(start + (end - start) * shares)
    ]
    return times.copy(data=np.array(text, object)).drop_attrs(deep=False)


def as_datetimes(text: xr.DataArray, axis: Axis) -> xr.DataArray:
    """NumPy's dates or, in a calendar that has others, cftime's."""
    if axis.calendar in _GREGORIAN:
        return text.copy(data=text.values.astype(str).astype("M8[s]"))
    import cftime

    def date(words: str) -> object:
        if not words:
            return None
        year, month, day = _parts(words)
        return cftime.datetime(year, month, day, calendar=axis.calendar)

    return text.copy(data=np.vectorize(date, [object])(text.values))


def words(row: xr.Dataset, axis: Axis, name: str = "estimate") -> str:
    """The "estimate" or "extreme" in one row of a timing table, as "14 Mar" or "212 ms"."""
    if "date" not in row:
        return axis.words(float(row[name]))
    return day_and_month(row["date" if name == "estimate" else "extreme_date"].item())


def day_and_month(text: str) -> str:
    _, month, day = _parts(text)
    return f"{day} {names.month_abbr[month]}"


def _parts(text: str) -> list[int]:
    return [int(part) for part in text.rsplit("-", 2)]
