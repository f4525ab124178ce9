"""Centred phases at a few times, straight from the knots."""

import json

import numpy as np
import xarray as xr

from .._posterior.centring import centring_weights
from .weighted import require


def partition_of(posterior: xr.Dataset) -> np.ndarray:
    return np.array(json.loads(posterior.attrs["model"])["partition"])


def knots_of(increments: np.ndarray) -> np.ndarray:
    return np.insert(np.cumsum(increments, axis=-1), 0, 0, axis=-1)


def phases_at(posterior: xr.Dataset, times: xr.DataArray) -> xr.DataArray:
    """(particle, function, event), lazily. `times` is along `event`, and may vary by particle."""
    require(posterior, "increment", "mean_increment")
    return xr.apply_ufunc(
        _phases_at,
        posterior.increment.transpose("particle", "function", "segment"),
        posterior.mean_increment,
        times.broadcast_like(posterior.weight),
        kwargs={"partition": partition_of(posterior)},
        input_core_dims=[["segment"], ["segment"], ["event"]],
        output_core_dims=[["event"]],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )


def _phases_at(
    increments: np.ndarray, centre: np.ndarray, times: np.ndarray, partition: np.ndarray
) -> np.ndarray:
    """`centre` and `times` have one entry along the functions' axis."""
    return knots_of(increments) @ centring_weights(knots_of(centre[:, 0]), partition, times[:, 0])
