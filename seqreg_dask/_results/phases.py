"""Centred phases at a few times, straight from the knots."""

import json

import numpy as np
import xarray as xr

from .._core.geometry import grid
from .._stats.phases import centring_weights, delays, knots_of, mean_delay
from .weighted import require


def partition_of(posterior: xr.Dataset) -> np.ndarray:
    model = json.loads(posterior.attrs["model"])
    return np.array(model["partition"]) if "partition" in model else grid(model["n_knots"])


def starts_of(posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """γ(0) of each phase and of their mean. Without a shift both are zero."""
    require(posterior, "increment", "mean_increment")
    if any(name in posterior for name in ("shift", "phase_start", "mean_phase_start")):
        require(posterior, "phase_start", "mean_phase_start")
        return posterior.phase_start, posterior.mean_phase_start
    own, mean = (posterior[k].isel(segment=0, drop=True) for k in ("increment", "mean_increment"))
    return xr.zeros_like(own), xr.zeros_like(mean)


def phases_at(posterior: xr.Dataset, times: xr.DataArray) -> xr.DataArray:
    """(particle, function, event), lazily. `times` is along `event`, and may vary by particle."""
    start, mean_start = starts_of(posterior)
    return xr.apply_ufunc(
        _phases_at,
        start.transpose("particle", "function"),
        posterior.increment,
        mean_start,
        posterior.mean_increment,
        times.broadcast_like(posterior.weight),
        kwargs={"partition": partition_of(posterior)},
        input_core_dims=[[], ["segment"], [], ["segment"], ["event"]],
        output_core_dims=[["event"]],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )


def _phases_at(
    start: np.ndarray,
    increments: np.ndarray,
    mean_start: np.ndarray,
    mean_increments: np.ndarray,
    times: np.ndarray,
    partition: np.ndarray,
) -> np.ndarray:
    """The means and `times` have one entry along the functions' axis."""
    centre = knots_of(mean_start, mean_increments)[:, 0]
    weights = centring_weights(centre, partition, times[:, 0])
    return times + delays(knots_of(start, increments), centre, weights)


def mean_delays(posterior: xr.Dataset) -> xr.DataArray:
    """(particle, function), lazily: the mean of γ(t) - t."""
    start, mean_start = starts_of(posterior)
    return xr.apply_ufunc(
        _mean_delays,
        *(start.transpose("particle", "function"), posterior.increment),
        *(mean_start, posterior.mean_increment),
        input_core_dims=[[], ["segment"], [], ["segment"]],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )


def _mean_delays(start: np.ndarray, increments: np.ndarray, *means: np.ndarray) -> np.ndarray:
    return mean_delay(knots_of(start, increments), knots_of(*means)[:, 0])


def knots_in(draws: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The knots of the phases (P, n, K + 1) and of their mean (P, K + 1), loaded."""
    start, mean_start = starts_of(draws)
    own = knots_of(start.values, draws.increment.values)
    return own, knots_of(mean_start.values, draws.mean_increment.values)
