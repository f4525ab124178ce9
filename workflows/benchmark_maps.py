"""The maps that benchmark.py times, as whole `seqreg` processes on monthly temperature."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import xarray as xr
from grids import temperature_grid

YEARS = 40


class Measured(NamedTuple):
    seconds: float
    driver_mb: float  # the most resident memory
    worker_mb: float
    driver_core_seconds: float
    workers_core_seconds: float


class Maps:
    def __init__(self, folder: Path, env: dict[str, str] | None = None) -> None:
        self._folder, self.store = folder, folder / "map.zarr"
        self._options: dict[str, Any] = {"cwd": folder, "env": os.environ | (env or {})}

    def grid(self, rows: int, columns: int, every: int = 1) -> Path:
        """Of `YEARS` and one more, packed a month a chunk. One cell in `every` has data."""
        path, drift = self._folder / f"grid-{rows}-{columns}.nc", np.zeros((rows, columns))
        values = temperature_grid(np.random.default_rng(0), drift, YEARS + 1)
        values = values.where(np.arange(drift.size).reshape(drift.shape) % every == 0)
        values.to_netcdf(
            path, encoding={"tas": {"zlib": True, "complevel": 1, "chunksizes": (1, rows, columns)}}
        )
        return path

    def first(self, grid: Path, *flags: str, workers: int = 2) -> Measured:
        shutil.rmtree(self.store, ignore_errors=True)
        with xr.open_dataset(grid) as data:
            last = f"--years=:{int(data.time.dt.year[0]) + YEARS - 1}"
        return self._run("map", grid, "--store", self.store, last, f"--workers={workers}", *flags)

    def update(self, grid: Path) -> Measured:
        return self._run("update", self.store, grid, "--workers=2")

    def megabytes(self) -> float:
        return sum(path.stat().st_size for path in self.store.rglob("*") if path.is_file()) / 1e6

    def _run(self, *arguments: Any) -> Measured:
        command = [Path(sys.executable).with_name("seqreg"), *map(str, arguments)]
        start, peaks, cores = time.perf_counter(), dict[int, float](), dict[int, float]()
        with psutil.Popen(command, stdout=subprocess.DEVNULL, **self._options) as driver:
            while driver.poll() is None:
                with suppress(psutil.Error):
                    for process in (driver, *driver.children(recursive=True)):
                        used = process.memory_info().rss / 1e6
                        peaks[process.pid] = max(peaks.get(process.pid, 0), used)
                        cores[process.pid] = sum(process.cpu_times()[:2])
                with suppress(psutil.TimeoutExpired):
                    driver.wait(0.5)
        if driver.returncode:
            raise RuntimeError(f"{command} failed")
        return Measured(
            seconds=time.perf_counter() - start,
            driver_mb=peaks.pop(driver.pid),
            worker_mb=max(peaks.values()),
            driver_core_seconds=cores.pop(driver.pid),
            workers_core_seconds=sum(cores.values()),
        )
