"""Simulated monthly temperature on a global grid. It is not drawn from our own model."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

_REACH = 1.5  # cells, over which the weather and the seasons' timing go together


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Smooth over the last two axes, with an sd of 1."""
    white = rng.standard_normal(shape, np.float32)
    smooth = ndimage.gaussian_filter(white, (0, _REACH, _REACH), mode="wrap")
    return smooth / smooth.std()


def temperature_grid(rng: np.random.Generator, drift: np.ndarray, years: int) -> xr.DataArray:
    """Each cell's season moves by its `drift` (lat, lon) in days a decade, and by 5 days a year at
    random. It peaks in July in the north, and in January in the south."""
    (rows, columns), months = drift.shape, np.arange(12 * years)
    lat, lon = (np.arange(rows) + 0.5) * 180 / rows - 90, (np.arange(columns) + 0.5) * 360 / columns
    decades = ((months + 0.5) / 12 - years / 2)[:, None, None].astype(np.float32) / 10
    delays = np.repeat(5 * _noise(rng, (years, rows, columns)), 12, axis=0)
    delays += drift.astype(np.float32) * decades
    days = (months[:, None, None] + 0.5) * 365 / 12 - np.where(lat > 0, 200, 18)[:, None]
    values = 10 * np.cos(2 * np.pi / 365 * (days.astype(np.float32) - delays)) + 0.3 * decades
    shocks = _noise(rng, (len(months), rows, columns))
    values += signal.lfilter(np.float32([1.2]), np.float32([1, -0.4]), shocks, axis=0)
    coords = {"time": pd.date_range("1981-01-01", periods=len(months), freq="MS")}
    coords |= {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "tas", {"units": "degC"})
