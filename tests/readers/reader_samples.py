"""Small inputs with known values, and the checks that the readers' tests share."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seqreg_dask._core import calendars
from seqreg_dask._core.errors import SeqregError
from seqreg_dask._io.fields import open_field
from seqreg_dask._io.options import check_options
from seqreg_dask._io.read import read_curves, read_observations

MONTHS = pd.date_range("2000-01-01", periods=36, freq="MS")
VALUES = np.round(20 + 9 * np.sin(np.arange(36) * np.pi / 6) + np.arange(36) / 7, 2)
TIME = np.linspace(0, 1, 100)


def series(values=VALUES, time=MONTHS, **time_attrs) -> xr.DataArray:
    return xr.DataArray(values, {"time": ("time", time, time_attrs)}, "time", name="v")


def daily(first="2000-01-01", last="2002-12-31", step="D") -> xr.DataArray:
    time = pd.date_range(first, last, freq=step)
    days = (time - pd.Timestamp("2000-01-01")) / pd.Timedelta(days=1)
    return series(10 + np.sin(2 * np.pi * (np.asarray(days) + 0.5) / 365.25), time)


def assert_same(curves: xr.DataArray, expected: xr.DataArray | None = None) -> None:
    """The curves are those of `expected`, by default the three years of VALUES."""
    expected = read_curves(series()) if expected is None else expected
    assert labels(curves) == labels(expected)
    np.testing.assert_allclose(curves.values, expected.values, rtol=1e-9)


def labels(curves: xr.DataArray) -> list:
    return curves["function"].values.tolist()


def left_out(curves: xr.DataArray) -> dict[str, str]:
    return json.loads(curves.attrs["left_out"])


def read_again(source, curves: xr.DataArray) -> xr.DataArray:
    return read_curves(source, **json.loads(curves.attrs["read_options"]))


def refusal(source, **options) -> str:
    with pytest.raises(SeqregError) as caught:
        read_curves(source, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def assert_identical(found, expected):
    """But for `inputs`, which names the file that each was read from."""
    xr.testing.assert_identical(found.assign_attrs(inputs=""), expected.assign_attrs(inputs=""))


def season(times, peak=200.0):
    """A cycle that is highest `peak` days after 1 January."""
    times = pd.DatetimeIndex(times)
    days = (times - times.to_period("Y").to_timestamp()) / pd.Timedelta(days=1)
    return 20 + 9 * np.cos(2 * np.pi * (days / (365 + times.is_leap_year) - peak / 365.25)).values


def peak_of(shares, values):
    """The day on which the first harmonic is highest. `shares` are of the year."""
    known = np.isfinite(values)
    angles = 2 * np.pi * shares[known]
    design = np.c_[np.ones(angles.size), np.cos(angles), np.sin(angles)]
    _, cosine, sine = np.linalg.lstsq(design, values[known])[0]
    return np.arctan2(sine, cosine) / (2 * np.pi) % 1 * 365.25


def observed(source, **options):
    """Its peak, and the observations."""
    found = read_observations(source, year_start=1, **options)
    return peak_of(found.time.values, found.values), found


def mapped(source, **options):
    """Each cell's peak, on the grid that a map would have, and the notes."""
    with open_field(source, check_options(**options)) as field:
        years = calendars.months_of(field.days, field.calendar) // 12
        start, end = (calendars.month_starts(12 * years + k, field.calendar) for k in (0, 12))
        peaks = [peak_of((field.days - start) / (end - start), v) for v in field.read(slice(None))]
        grid = field.grid.copy(data=np.reshape(peaks, field.grid.shape)).where(field.grid)
        return grid.assign_attrs(notes="\n".join(field.about.notes))
