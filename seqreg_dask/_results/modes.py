"""Each phase's modes, as a table."""

import numpy as np
import xarray as xr

from .._stats.checks.modes import MOST_MODES, split_modes
from .._stats.phases import compose, knots_of
from . import weighted
from .phases import partition_of, starts_of

_PARTICLES = 2000  # enough to weigh a mode to about 0.01


def modes(posterior: xr.Dataset) -> xr.Dataset:
    weighted.require(posterior, "increment", "mean_increment", "phase_mean", "observed")
    few = weighted.thinned(posterior, _PARTICLES)
    start, mean_start = starts_of(few)
    increments = weighted.gathered(few.increment, whole=("segment",))
    if increments.chunks:
        start = start.chunk({dim: increments.chunksizes[dim] for dim in start.dims})
    mass, phase = xr.apply_ufunc(
        split_modes,
        start,
        increments,
        kwargs={
            "centre": knots_of(mean_start.values, few.mean_increment.values),
            "weight": weighted.weights(few).values,
            "partition": partition_of(posterior),
            "points": posterior.sizes["time"],
        },
        input_core_dims=[["particle"], ["particle", "segment"]],
        output_core_dims=[["mode"], ["mode", "time"]],
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"mode": MOST_MODES, "time": posterior.sizes["time"]}},
        keep_attrs=False,
    )
    table = xr.Dataset({"mass": mass, "phase": phase, "whole": posterior.phase_mean}).compute()
    table["modes"] = (table.mass > 0).sum("mode")
    table = table.assign_coords(mode=1 + np.arange(MOST_MODES)).sel(
        mode=slice(int(table.modes.max()))
    )
    table["phase"] = table.phase.where((table.modes > 1) | (table.mode > 1), table.whole)
    registered = compose(
        posterior.observed.values, table.phase.values[:, 0], weighted.is_periodic(posterior)
    )
    table["registered"] = ("function", "time"), registered, posterior.observed.attrs
    return table.drop_vars("whole")
