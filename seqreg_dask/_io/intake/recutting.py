"""Years that start in another month than a run's, or whose values are dated in another way.

The reader chooses that month from the record, so a longer record or a later release may choose
another. `read_curves` starts in January.
"""

import calendar
import json
from typing import Any

import numpy as np
import xarray as xr

from ..._core.calendars import lead, month_starts, year_days
from ..._core.curves import AXIS, MOVED, Curves, recorded
from ..._core.errors import SeqregError, warn
from ..cutting.observations import of_series, samples_of
from ..cutting.periods import DATED, warn_of_old_dates
from ..options import check_options
from ..records import About, Series, Stamps


def starts_otherwise(given: Any, stored: Curves) -> bool:
    """Whether these are years of one channel that start in another month, with their dates."""
    if not (isinstance(given, xr.DataArray) and stored.are_years and AXIS in given.coords):
        return False
    dims = (
        {"function", "sample"}
        if "sample" in given.dims or not stored.samples
        else {"function", "time"}
    )
    start = given[AXIS].attrs.get("year_start")
    dated = set(given.dims) == dims and given["function"].dtype.kind == "i"
    return dated and start not in (None, stored.axis_attrs["year_start"])


def cut_again(given: xr.DataArray, stored: Curves) -> xr.DataArray:
    """Observations or curves, as the same kind."""
    ours, theirs = stored.axis_attrs["year_start"], given[AXIS].attrs["year_start"]
    warn(
        f"the input's years start in {calendar.month_name[theirs]} and the run's in "
        f"{calendar.month_name[ours]}, so they were cut again; read them with year_start={ours} to "
        "lose no values at the ends"
    )
    given = given.transpose("function", ...).sortby("function")
    cut = _observations(given, stored) if "sample" in given.dims else _curves(given, ours)
    options = recorded(given.attrs, "read_options", dict) | {"year_start": ours}
    attrs = {
        "left_out": cut.attrs.get("left_out", "{}"),
        "read_options": json.dumps(options, sort_keys=True),
    }
    return cut.rename(given.name).drop_attrs(deep=False).assign_attrs(given.attrs | attrs)


def is_dated_otherwise(given: Any, stored: Curves) -> bool:
    """Whether the run is an earlier release's, which left these values at their stamps."""
    moved = isinstance(given, xr.DataArray) and MOVED in given.attrs
    return moved and stored.are_years and DATED not in stored.attrs.get("notes", "")


def moved_back(given: xr.DataArray) -> xr.DataArray:
    """Observations or curves, dated as that run's are. Else its dates would take a step."""
    days = float(given.attrs[MOVED])
    warn_of_old_dates(days)
    share = days / year_days(given[AXIS].attrs["calendar"])
    if "sample" in given.dims:
        return given.assign_coords(time=(given.time - share).clip(0, 1).variable)
    times = given["time"].values
    later = np.apply_along_axis(lambda row: np.interp(times + share, times, row), -1, given.values)
    return given.copy(data=later)


def _days(given: xr.DataArray, times: np.ndarray) -> np.ndarray:
    return days_of(given["function"].values, given[AXIS].attrs, times)


def days_of(labels: np.ndarray, attrs: dict[str, Any], times: np.ndarray) -> np.ndarray:
    """(n, T): the day numbers of these times of each year. `attrs` are the axis's."""
    months = 12 * labels - lead(attrs["year_start"])
    starts, ends = (month_starts(months + k, attrs["calendar"])[:, None] for k in (0, 12))
    return np.round(starts + times * (ends - starts), 6)


def _observations(given: xr.DataArray, stored: Curves) -> xr.DataArray:
    samples = samples_of(given)
    known, days = np.isfinite(samples.value), _days(given, samples.time)
    attrs = given[AXIS].attrs | {"year_start": stored.axis_attrs["year_start"]}
    return in_years_of(stored, days[known], samples.value[known], attrs)


def in_years_of(
    stored: Curves, days: np.ndarray, values: np.ndarray, attrs: dict[str, Any]
) -> xr.DataArray:
    """Dated values as observations, with the run's bounds. `attrs` are the axis's."""
    series = Series(
        days=days, values=values, calendar=attrs["calendar"], about=About(""), stamps=Stamps.MIDDLES
    )
    resting = [bound for bound in stored.measured.bounds if bound is not None]
    return of_series(series, check_options(resting=resting), attrs["year_start"])


def _curves(given: xr.DataArray, first_month: int) -> xr.DataArray:
    """A year is the end of one curve and the start of the next."""
    labels, times = given["function"].values, given["time"].values
    pairs = labels[np.isin(labels + 1, labels)]
    if not pairs.size:
        raise SeqregError(
            "no two of the curves are of years in a row, so they hold none of the run's years; "
            f"give the year before too, or read them with year_start={first_month}"
        )
    earlier = lead(first_month) > lead(given[AXIS].attrs["year_start"])
    cut = given.sel(function=pairs + earlier).drop_attrs(deep=False)
    cut = cut.assign_coords({AXIS: cut[AXIS].assign_attrs(year_start=first_month)})
    return cut.copy(
        data=np.interp(_days(cut, times), _days(given, times).ravel(), given.values.ravel())
    )
