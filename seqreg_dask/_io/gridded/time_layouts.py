"""Times that are not one axis, made into one: a file's only step, and forecasts by their leads."""

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import calendars
from ..options import Options
from . import time_axis
from .places import attribute


def with_one_axis(array: xr.DataArray, dataset: xr.Dataset, options: Options) -> xr.Dataset:
    if (starts := time_axis.find_dates(array, dataset)) is None:
        return _with_its_step(array, dataset, options)
    return dataset if options.time else _along_valid_times(array, starts, dataset, options)


def _with_its_step(array: xr.DataArray, dataset: xr.Dataset, options: Options) -> xr.Dataset:
    """A file of one month or day may have its date beside the variable, and not along it."""
    along = time_axis.time_dimension(array) or "function" in array.dims
    if along or options.layout or options.rate or options.start:
        return dataset
    lone = [k for k, v in dataset.variables.items() if v.size == 1 and time_axis.counts_time(v)]
    if not lone:
        return _with_its_coverage(array, dataset, options)
    name = min(lone, key=lambda k: (k != "valid_time", k != "time"))
    dataset = dataset.squeeze(dataset[name].dims)
    names = [array.name, name, attribute(dataset[name], "bounds")]
    # With no chunks, a new dimension would load the values.
    stepped = {
        k: (item.chunk() if k == array.name else item).set_dims(("time", *item.dims))
        for k in names
        if (item := dataset.variables.get(k)) is not None
    }
    return dataset.drop_vars([*stepped, *lone, "time"], errors="ignore").assign(stepped)


def _with_its_coverage(array: xr.DataArray, dataset: xr.Dataset, options: Options) -> xr.Dataset:
    """Some satellites' files give their period only in the attributes of the ACDD convention."""
    texts = [dataset.attrs.get(f"time_coverage_{side}") for side in ("start", "end")]
    sides = pd.to_datetime(texts, errors="coerce", utc=True, format="mixed").tz_localize(None)
    if sides.hasnans or np.ptp(sides) > pd.Timedelta(days=35):
        return dataset
    time = xr.Variable((), sides.values[0], {"bounds": "time_bounds"})
    dataset = dataset.assign_coords(time=time).assign(time_bounds=("side", sides.values))
    return _with_its_step(array, dataset, options)


def _along_valid_times(
    array: xr.DataArray, starts: xr.DataArray, dataset: xr.Dataset, options: Options
) -> xr.Dataset:
    """Forecasts that follow one another are one series. Of those that overlap, one is chosen."""
    lead = time_axis.lead_of(starts, dataset)
    if lead is None or lead.size < 2 or lead.dims == starts.dims or lead.ndim > 1:
        return dataset
    dims = (*starts.dims, *lead.dims)
    if dims[1] not in array.dims or {lead.name, dims[1]} & set(options.sel or ()):
        return dataset
    first, calendar, _ = time_axis.day_numbers(starts.compute(scheduler="synchronous"), dataset)
    days = np.transpose([time_axis.after_lead(first, one, calendar) for one in lead]).ravel()
    if np.unique(np.round(days * 1440)).size < days.size:
        return dataset
    origin = calendars.month_starts(np.array([12 * 2000]), calendar)
    axis = "valid_time", days - origin, {"units": "days since 2000-01-01", "calendar": calendar}
    stacked = {
        k: item.to_base_variable().chunk("auto").stack(valid_time=dims)
        for k, item in dataset.variables.items()
        if set(dims) <= set(item.dims) and k != "valid_time" and item.dtype.kind in "iuf"
    }
    return dataset.drop_dims(dims).assign_coords(valid_time=axis).assign(stacked)
