"""A grid of eight cells, one of each kind."""

import numpy as np
import xarray as xr
from seasonal import SHIFTS, monthly

SETTINGS = {"particles": 64, "tile": 3}
DRIFTING = 4.0 * (np.arange(12) - 5.5) + SHIFTS / 6
STATUS = [[0, 0, 1, 2], [0, 4, 0, 3]]


def small_grid():
    """South: a January peak, a drifting one, land, ice. North: a July peak, noise, two seasons, and
    three years."""
    north, months = monthly(), np.arange(144)
    noise = np.random.default_rng(0).normal(size=144)
    twice = np.cos(np.pi * months / 3) + 0.3 * np.cos(np.pi * months / 6) + 0.1 * noise
    cells = [
        [monthly(peak=20), monthly(shifts=DRIFTING), np.nan * noise, 0 * noise - 1.8],
        [north, noise, twice, np.where(months < 36, north, np.nan)],
    ]
    coords = {"lat": [-30.0, 60.0], "lon": [0.0, 90, 180, 270], "time": north.time}
    return xr.DataArray(np.array(cells), coords, name="x", attrs={"units": "degC"}).transpose(
        "time", ...
    )


def assert_same_map(one, other):
    xr.testing.assert_equal(one.compute(), other.compute())
