"""Observations whose years start in another month than a run's.

The reader chooses that month from the record, so a longer record or a later release may choose
another.
"""

import calendar
import json
from typing import Any

import numpy as np
import xarray as xr

from ..._core.curves import AXIS, Curves, recorded
from ..._core.errors import warn


def starts_otherwise(given: Any, stored: Curves) -> bool:
    """Whether these observations are years of one channel, which start in another month."""
    if (
        not stored.are_years
        or AXIS not in given.coords
        or set(given.dims) != {"function", "sample"}
    ):
        return False
    return given[AXIS].attrs.get("year_start") not in (None, stored.axis_attrs["year_start"])


def cut_again(given: xr.DataArray, stored: Curves) -> xr.DataArray:
    from ..._core import calendars
    from ..cutting.observations import of_series, samples_of
    from ..options import check_options
    from ..records import About, Series

    ours, theirs = stored.axis_attrs["year_start"], given[AXIS].attrs["year_start"]
    warn(
        f"the input's years start in {calendar.month_name[theirs]} and the run's in "
        f"{calendar.month_name[ours]}, so they were cut again; read them with year_start={ours} to "
        "lose no values at the ends"
    )
    kind, samples = given[AXIS].attrs["calendar"], samples_of(given)
    months = 12 * given["function"].values - (13 - theirs) % 12
    starts, ends = (calendars.month_starts(months + k, kind)[:, None] for k in (0, 12))
    known = np.isfinite(samples.value)
    days = np.round(starts + samples.time * (ends - starts), 6)[known]
    order = np.argsort(days)
    series = Series(days[order], samples.value[known][order], calendar=kind, about=About(""))
    resting = [bound for bound in stored.measured.bounds if bound is not None]
    found = of_series(series, check_options(resting=resting), ours)
    options = recorded(given.attrs, "read_options", dict) | {"year_start": ours}
    attrs = {
        "left_out": found.attrs["left_out"],
        "read_options": json.dumps(options, sort_keys=True),
    }
    return found.rename(given.name).drop_attrs(deep=False).assign_attrs(given.attrs | attrs)
