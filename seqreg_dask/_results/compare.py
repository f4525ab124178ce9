"""One event in two runs."""

import math

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.events.names import is_length
from .._stats.trends.lines import student
from .._stats.trends.periods import Period, difference, period_of
from . import weighted
from .events import parse, rival
from .times import times_of
from .timing import of_one
from .trend import dates_in


def as_posterior(other: object) -> xr.Dataset:
    if not isinstance(other, xr.Dataset):
        raise SeqregError(f"the other run is a {type(other).__name__}; give a posterior")
    weighted.require(other, "template_srvf")
    return other


def compare_event(posterior: xr.Dataset, other: xr.Dataset, name: str, level: float) -> xr.Dataset:
    """The first's usual time and trend less the second's, along `of`."""
    axis, theirs = Axis.of(posterior), Axis.of(other)
    if (axis.units, bool(axis.year_start)) != (theirs.units, bool(theirs.year_start)):
        raise SeqregError("the runs' axes have other units, so their events cannot be compared")
    cycle = axis.length if axis.year_start and not is_length(name) else 0
    periods = [_period(run, name, level, axis) for run in (posterior, other)]
    line, freedom = difference(periods[0], periods[1], np.array(cycle))
    reach = student(line, freedom, level, axis.length)[0]
    ends = {"estimate": line.slope, "lower": line.slope - reach, "upper": line.slope + reach}
    return xr.Dataset({k: ("of", v) for k, v in ends.items()}, {"of": ["usual", "trend"]})


def _period(posterior: xr.Dataset, name: str, level: float, like: Axis) -> Period:
    table, axis = of_one(posterior, name, level).table.isel(event=0), Axis.of(posterior)
    (event,), usual, sd = parse(posterior, name), float(table.usual), 0.0
    if not any(one.is_own for one in (event, *event.ends)):
        times = times_of(posterior, [event])
        errors = [other.error for one in (event, *event.ends) if (other := rival(posterior, one))]
        own = weighted.describe(times.usual, times.weight, level).sd.item()
        sd = abs(axis.length) * math.hypot(own, *errors)
    if axis.year_start and not is_length(name):  # from 1 January, in the first run's calendar
        months, edges = axis.months()
        usual = like.length * (usual / axis.length - edges[months.argmin()])
    return period_of(dates_in(table, axis), np.nan if name == "shift" else usual, sd)
