"""Read a large CSV file beside `pandas.read_csv`, and a daily grid beside a plain load."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

import seqreg_dask as sr

_MEASURE = """
import sys, time, pandas, seqreg_dask as sr
from benchmark_job import peak_memory
for path in sys.argv[1:]:  # the first is small, and only brings the imports about
    start = time.perf_counter()
    {}
print(time.perf_counter() - start, peak_memory())
"""
READERS = {
    "read_curves": "sr.read_curves(path)",
    "read_observations": "sr.read_observations(path)",
    "pandas": "pandas.read_csv(path, parse_dates=['date'])",
}


def write_minutes(path: Path, rows: int) -> None:
    """A value a minute, which takes 27 bytes a row."""
    minutes = np.arange(rows)
    values = 20 + 8 * np.sin(minutes / 83_700) + np.random.default_rng(0).normal(0, 2, rows)
    dates = np.datetime64("2000-01-01T00:00:00") + minutes.astype("timedelta64[m]")
    pd.DataFrame({"date": dates, "flow": values.round(3)}).to_csv(path, index=False)


def measure(reader: str, path: Path) -> list[float]:
    """Seconds and peak MB, in a process of its own."""
    small = path.with_name("small.csv")
    days = pd.date_range("2000-01-01", periods=366, name="date")
    pd.Series(np.sin(np.arange(366) / 58), days, name="flow").to_csv(small)
    command = [sys.executable, "-c", _MEASURE.format(READERS[reader]), small, path]
    output = subprocess.check_output(command, cwd=Path(__file__).parent, text=True)
    return [float(word) for word in output.split()]


def write_daily_grid(path: Path, rows: int, columns: int) -> None:
    """Four years, compressed, with one chunk a day. They are too few to be fitted."""
    days = pd.date_range("2001-01-01", "2004-12-31")
    noise = da.random.default_rng(0).standard_normal((len(days), rows, columns), (50, -1, -1))
    values = (10 * np.cos(np.arange(len(days)) / 58.1)[:, None, None] + noise).round(2)
    coords = {"time": days, "lat": np.linspace(-89, 89, rows), "lon": np.linspace(0, 359, columns)}
    packing = {"zlib": True, "complevel": 1, "chunksizes": (1, rows, columns), "dtype": "float32"}
    xr.DataArray(values, coords, name="tas").to_netcdf(path, encoding={"tas": packing})


class _AllReadError(Exception):
    pass


def seconds_to_first_tile(path: Path, store: Path) -> float:
    """A map reads all of its input before it starts any tile."""
    times = [time.perf_counter()]

    def stop(_: object) -> None:
        times.append(time.perf_counter())
        raise _AllReadError

    with suppress(_AllReadError):
        sr.register_map(path, store=store, progress=stop, posteriors=False)
    return times[1] - times[0]
