"""The time axis of an xarray variable, as day numbers."""

import datetime
import re

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from ..._core import calendars
from ..._core.errors import SeqregError
from ..month_names import month_number
from ..names import choose
from ..records import Stamps
from ..tables.column import Column
from ..tables.date_text import date_form, parse_dates
from .places import attribute
from .selection import texts

_SINCE = re.compile(r"\s*(\w+)\s+(?:since|after|from)\s+(.+)", re.IGNORECASE)
_DIGITS = re.compile(r"yyyymm(?:dd(?:hh(?:mm(?:ss)?)?)?)?|yyyyddd")
_DAYS_EACH = {"d": 1.0, "h": 1 / 24}


def find_dates(
    array: xr.DataArray, dataset: xr.Dataset, wanted: str | None = None
) -> xr.DataArray | None:
    """The variable that dates one of the array's dimensions.

    A coordinate comes first, but the time for which a forecast holds comes before its start.
    """
    names = sorted(dataset.variables, key=lambda n: (n not in array.dims, n not in array.coords))
    along = (dataset[n] for n in names if n != array.name and dataset.variables[n].ndim == 1)
    candidates = [axis for axis in along if axis.dims[0] in array.dims and holds_dates(axis)]
    if wanted is not None and candidates:
        return candidates[
            choose([str(axis.name) for axis in candidates], wanted, "time variable", "--time")
        ]
    return min(candidates, default=None, key=lambda axis: (axis.size < 2, _is_start(axis, dataset)))


def lead_of(dates: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray | None:
    """How far ahead the values are, if the dates are those on which forecasts start."""
    if not _is_start(dates, dataset):
        return None
    marked = (
        k
        for k, v in dataset.variables.items()
        if v.attrs.get("standard_name") == "forecast_period" or (k == "step" and _is_length(v))
    )
    return next((dataset[name] for name in marked), None)


def after_lead(days: np.ndarray, lead: xr.DataArray, calendar: str) -> np.ndarray:
    ahead = lead.compute(scheduler="synchronous").values.ravel()
    if ahead.dtype.kind == "m":
        return days + ahead / np.timedelta64(1, "D")
    if _units(lead).lower().startswith("mon"):
        months = calendars.months_of(days, calendar) + np.floor(ahead)
        return calendars.month_middles(months, calendar)
    since = _since(np.r_[0, ahead], _units(lead).lower(), "2000-01-01", calendar)
    return days + since[1:] - since[0]


def _is_length(item: xr.Variable) -> bool:
    return item.dtype.kind == "m" or attribute(item, "units") in ("days", "hours", "minutes")


def _is_start(axis: xr.DataArray, dataset: xr.Dataset) -> bool:
    beside_valid = "valid_time" in dataset.variables and axis.name != "valid_time"
    return beside_valid or axis.attrs.get("standard_name") == "forecast_reference_time"


def time_dimension(array: xr.DataArray) -> str | None:
    """The dimension that is called time or marked as time, whether or not it has dates."""
    for dim in array.dims:
        attrs = array[dim].attrs
        if "time" in str(dim).lower() or str(dim).lower() == "t" or attrs.get("axis") == "T":
            return str(dim)
    return None


def day_numbers(axis: xr.DataArray, dataset: xr.Dataset) -> tuple[np.ndarray, str, bool]:
    """The day numbers, the calendar, and whether the days are midway between the steps' bounds."""
    days, calendar = _decode(axis.values, axis)
    name = axis.attrs.get("bounds", axis.encoding.get("bounds"))
    if name in dataset.variables and dataset[name].shape == (axis.size, 2):
        bounds = dataset[name].compute(scheduler="synchronous").values
        first, last = (_decode(side, axis)[0] for side in bounds.T)
        middle = (first + last) / 2
        # Bounds that were left in other units, or filled, lie far from their stamps.
        sound = (abs(middle - days) <= abs(last - first) + 1) & (last != first)
        return np.where(sound, middle, days), calendar, bool(sound.mean() > 0.5)
    return days, calendar, False


def stamps_of(array: xr.DataArray, dim: str) -> Stamps:
    """What its `cell_methods` says of time, as in "area: time: mean"."""
    entries = re.findall(
        r"((?:\w+:\s*)+)(\w+)", re.sub(r"\(.*?\)", "", attribute(array, "cell_methods"))
    )
    methods = {how for names, how in entries if {"time", dim} & set(re.findall(r"\w+", names))}
    return Stamps.OF_MEANS if methods - {"point"} else Stamps.INSTANTS if methods else Stamps.ANY


def counts_time(item: xr.Variable) -> bool:
    """Whether it has dates beyond doubt, in any number of dimensions."""
    if item.dtype.kind == "O" and item.size:
        return isinstance(item[(0,) * item.ndim].values.item(), cftime.datetime)
    return item.dtype.kind == "M" or bool(_SINCE.match(attribute(item, "units")))


def undated(axis: xr.DataArray, start: str | None) -> tuple[np.ndarray, str]:
    """Day numbers for an axis with no origin, from the `start` that the user gives."""
    units = str(axis.attrs.get("units", "")).strip()
    if re.fullmatch("yyyy|years?|yr", units.lower()) or str(axis.name).lower() == "year":
        raise SeqregError(f"{axis.name!r} has one step a year; choose monthly or finer data")
    if start is None:
        cause = f"has the unit {units!r} with no origin" if units else "has no dates"
        raise SeqregError(
            f"the axis {axis.name!r} {cause}; give its first date with --start YYYY-MM "
            "(monthly values) or --start YYYY-MM-DD (daily)"
        )
    calendar = calendars.calendar_name(axis.attrs.get("calendar"))
    days = calendars.counted_from(start, axis.size, calendar)
    steps = np.diff(axis.values.astype(float))
    expected = np.diff(days) / _DAYS_EACH[units[0]] if units in ("days", "hours") else steps[:1]
    if not np.allclose(steps, expected, rtol=0.15) or (steps <= 0).any():
        period = "days" if len(start) > 7 else "months"
        raise SeqregError(
            f"the steps of {axis.name!r} are not consecutive {period}, as --start {start} implies; "
            "give the axis units such as 'days since 2000-01-01'"
        )
    return days, calendar


def _units(axis: xr.DataArray) -> str:
    return str(axis.attrs.get("units", "")).strip()


def _digit_count(axis: xr.DataArray) -> int | None:
    """The length of dates that are written as integers, by the attributes or by their look."""
    words = f"{_units(axis)} {axis.attrs.get('long_name', '')}".lower()
    if "%y%m" in words:
        return 8 if "%y%m%d" in words else 6
    if match := _DIGITS.search(re.sub("[-_]", "", words)):
        return len(match[0])
    if str(axis.name).lower() in ("time", "date") and not _units(axis) and axis.size:
        for digits in (6, 8):
            stamps = axis.values.astype(float)
            dated = np.isfinite(calendars.from_digits(stamps, digits, "all_leap")).all()
            if dated and (abs(stamps / 10 ** (digits - 4) - 2000) < 1000).all():
                return digits
    return None


def _is_decimal_years(axis: xr.DataArray) -> bool:
    named = (
        re.match(r"(decimal.|fractional.)?year|yyyy|yr", _units(axis).lower())
        or axis.name == "time"
    )
    if not named or axis.size < 12:
        return False
    return bool((abs(axis.values - 2000) < 1000).all() and np.ptp(axis.values) < axis.size / 6)


def holds_dates(axis: xr.DataArray) -> bool:
    if axis.ndim != 1:
        return False
    if axis.size and axis.dtype.kind in "SUO" and isinstance(axis.values[0], str | bytes):
        form = date_form(texts(axis.values[:1])[0])
        timed = re.search("time|date", str(axis.name).lower()) and axis.dims != ("function",)
        long = axis.size > 11 or str(axis.dims[0]).lower() == "time"
        return bool(timed and form and form.has_century and long)
    if axis.dtype.kind == "O":
        return bool(axis.size) and isinstance(axis.values[0], cftime.datetime | datetime.date)
    if axis.dtype.kind not in "iuf":
        return axis.dtype.kind == "M"
    return bool(_SINCE.match(_units(axis)) or _digit_count(axis) or _is_decimal_years(axis))


def _decode(stamps: np.ndarray, axis: xr.DataArray) -> tuple[np.ndarray, str]:
    if stamps.dtype.kind == "O" and isinstance(stamps[0], cftime.datetime):
        days = np.array([calendars.from_cftime(date) for date in stamps])
        return days, calendars.calendar_name(stamps[0].calendar)
    if isinstance(stamps[0], str | bytes):
        return parse_dates(Column(texts(stamps)), np.arange(1, len(stamps) + 1), None)[:2]
    if isinstance(axis.dtype, pd.DatetimeTZDtype):  # by its own clock, as a table's times are
        stamps = pd.DatetimeIndex(axis.data).tz_localize(None).to_numpy()
    if stamps.dtype.kind in "MO":
        return calendars.from_datetime64(stamps), calendars.GREGORIAN
    calendar = calendars.calendar_name(axis.attrs.get("calendar", axis.attrs.get("calendar_type")))
    stamps = stamps.astype(float)
    known = abs(stamps) < 1e19
    days = np.full(stamps.shape, np.nan)
    if match := _SINCE.match(_units(axis)):
        days[known] = _since(stamps[known], match[1].lower(), match[2], calendar)
    elif digits := _digit_count(axis):
        days[known] = calendars.from_digits(stamps[known], digits, calendar)
    else:
        days[known] = calendars.from_fractions(stamps[known], 12, calendar)
    return days, calendar


def _since(counts: np.ndarray, unit: str, origin: str, calendar: str) -> np.ndarray:
    try:
        if unit.startswith(("mon", "year", "yr")):
            months = _origin_month(origin)
            if unit.startswith("mon"):
                return calendars.from_fractions(months + counts, 1, calendar)
            return calendars.from_fractions(months / 12 + counts, 12, calendar)
        if unit.startswith("nano"):
            unit, counts = "seconds", counts / 1e9
        origin = re.sub(r"^(\d+-\d+)$", r"\1-1", re.sub(r"^(\d{4})$", r"\1-1", origin.strip()))
        year_zero = True if re.match("0+-", origin) else None
        zero, one = cftime.num2date(
            [0, 1], f"{unit} since {origin}", calendar, has_year_zero=year_zero
        )
    except (ValueError, TypeError):
        raise SeqregError(
            f"the time unit '{unit} since {origin}' cannot be read; "
            "write it like 'days since 2000-01-01'"
        ) from None
    return calendars.from_cftime(zero) + counts * (one - zero).total_seconds() / 86400


def _origin_month(origin: str) -> float:
    """The fractional month number of '1899-01-15', '1899-1' or 'jan 1899'."""
    if match := re.match(r"(\d+)(?:-(\d\d?)(?:-(\d\d?))?|\s*$)", origin):
        return 12 * int(match[1]) + int(match[2] or 1) - 1 + (int(match[3] or 1) - 1) / 31
    year, word = re.search(r"\d{4}", origin), re.search(r"[^\W\d]{3,}", origin)
    month = month_number(word[0]) if word else None
    if year is None or month is None:
        raise ValueError(origin)
    return 12 * int(year[0]) + month - 1
