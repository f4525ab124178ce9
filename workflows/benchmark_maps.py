"""The maps that benchmark.py times, as whole `seqreg` processes on monthly temperature."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import xarray as xr
from benchmark_reading import seconds_to_first_tile, write_daily_grid
from benchmark_runs import Runs, spread, timed
from distributed import Client
from grids import temperature_grid
from studies import Lines

import seqreg_dask as sr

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

    def grid(self, rows: int, columns: int, every: float = 1) -> Path:
        """Of `YEARS` and one more, packed a month a chunk. One cell in `every` has data."""
        path, drift = self._folder / f"grid-{rows}-{columns}.nc", np.zeros((rows, columns))
        values = temperature_grid(np.random.default_rng(0), drift, YEARS + 1)
        values = values.where(np.arange(drift.size).reshape(drift.shape) % every < 1)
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


class MapBenchmark:
    """Each public method is one part of benchmark.py."""

    def __init__(self, runs: Runs, rounds: int, grid: Path | None, sparse: float) -> None:
        self._runs, self._rounds, self._grid, self._sparse = runs, range(rounds), grid, sparse

    def maps(self) -> Lines:
        """`seqreg map` on 40 monthly years, simulated and of `--grid`, against one `srsf_align`."""
        maps, peer = Maps(self._runs.folder), partial(self._runs.peer, "srsf_align")
        maps.first(maps.grid(2, 2))  # compiles
        for grid in filter(None, (maps.grid(20, 36), self._grid)):
            turns = [[maps.first(grid).seconds, peer().seconds] for _ in self._rounds]
            (ours, theirs), cells = (
                np.transpose(turns),
                int((sr.open_map(maps.store).years > 0).sum()),
            )
            yield f"{grid.name}: {cells} cells in {spread(ours, 1)} s against {spread(theirs, 1)}"
            yield f"cells in the time of one srsf_align: {spread(cells * theirs / ours, 0)}"

    def map_reading(self) -> Lines:
        """A compressed daily grid with one chunk a step, on two workers, over one plain load."""
        path, store = self._runs.folder / "daily.nc", self._runs.folder / "daily.zarr"
        for rows, columns in ((100, 200), (316, 633)):
            write_daily_grid(path, rows, columns)
            turns = []
            with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
                for _ in range(len(self._rounds) + 1):  # the first brings the imports about
                    shutil.rmtree(store, ignore_errors=True)
                    turns.append(
                        [seconds_to_first_tile(path, store), timed(xr.load_dataset, path)[0]]
                    )
            ours, plain = np.transpose(turns[1:])
            yield f"{rows * columns:,} cells: {spread(ours, 1)} s: {spread(ours / plain, 1)} loads"

    def map_update(self) -> Lines:
        """720 cells: an update with one more year, and one worker, against the first run."""
        maps = Maps(self._runs.folder)
        small = maps.grid(2, 2)
        maps.first(small)
        maps.update(small)  # compiles
        grid = maps.grid(20, 36)
        one, two = (maps.first(grid, workers=workers).seconds for workers in (1, 2))
        yield f"one worker {one:.0f} s, and two {two:.0f}: {one / two:.2f} times"
        yield f"the store has {maps.megabytes() / 720:.2f} MB a cell"
        again = maps.update(grid).seconds
        yield f"the update takes {again:.1f} s: {again / two:.2f} of the first run"
        maps.first(maps.grid(8, 12), "--no-posteriors", "--tile=32")
        yield f"with no posteriors the store has {maps.megabytes() / 96:.3f} MB a cell"

    def map_growth(self) -> Lines:
        """A 1° global grid against a tenth of it. One cell in `--sparse` has data."""
        maps = Maps(self._runs.folder)
        maps.first(maps.grid(2, 2))  # compiles
        grid = maps.grid(180, 360, self._sparse)
        part, whole = maps.first(grid, "--box=0,18,0,360"), maps.first(grid)
        for name, small, large in zip(part._fields, part, whole, strict=True):
            yield f"{name}: {small:.0f} for a tenth, {large:.0f} for all: {large / small:.2f} times"
        share = whole.driver_core_seconds / (whole.driver_core_seconds + whole.workers_core_seconds)
        yield f"the driver has {share:.1%} of the processor time"
        yield f"the store has {maps.megabytes():,.0f} MB"
        cells = sr.open_map(maps.store)
        yield f"{int((cells.years > 0).sum()):,} cells have data, and none has a true trend"
        for event in cells.event.values:
            dated, found = cells.trend.sel(event=event).count(), cells.significant.sel(event=event)
            yield f"{event}: {int(dated):,} trends, of which {int(found.sum()):,} significant"
