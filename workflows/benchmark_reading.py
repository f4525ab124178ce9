"""Read a large CSV file, beside `pandas.read_csv` with its dates parsed."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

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
