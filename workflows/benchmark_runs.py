"""The runs that benchmark.py compares: ours as whole processes, and fdasrsf's as bare calls."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
import zarr
from common import PARTITION, TIME, integrate, paper_model, simulate

import seqreg_dask as sr

DEMO = str(resources.files("seqreg_dask") / "data" / "nino12.nc")
PEERS = {
    "infHMC": lambda peer: peer.time_warping_bayes_infHMC(verbose=False),
    "srsf_align": lambda peer: peer.srsf_align(cores=1, verbose=False),
}


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def spread(values: np.ndarray | list[float], digits: int = 2) -> str:
    """The median of the rounds, and their range."""
    low, middle, high = (f"{x:.{digits}f}" for x in np.percentile(values, [0, 50, 100]))
    return middle if len(values) == 1 else f"{middle} ({low} to {high})"


class Fit(NamedTuple):
    """Of S's 100 functions."""

    seconds: float
    error: float  # of the phases, as root mean square


class Job(NamedTuple):
    """What benchmark_job.py measured."""

    store: str
    process: float  # seconds
    commits: list[float]  # seconds from the call to each commit
    driver_mb: float
    workers_kept: bool
    tasks: float  # seconds that the workers spent in tasks, if traced


class Runs:
    def __init__(self, folder: Path, particles: int, draw: int = 0) -> None:
        self.folder, self.particles = folder, particles
        self._truth = simulate(1050, seed=draw)
        self.srvfs = self._truth.srvfs
        self.resamplings = 0  # in the last `command`

    def settings(self, **changes: Any) -> dict[str, Any]:
        """Of S, with a new store."""
        store = str(Path(tempfile.mkdtemp(dir=self.folder), "run.zarr"))
        return {"srvf": True, "initial": 30, "particles": self.particles, "store": store} | changes

    def job(
        self,
        curves: np.ndarray,
        settings: dict[str, Any],
        model: sr.Model | None = None,
        **job: Any,
    ) -> Job:
        """A script that starts its own LocalCluster, and calls `register`."""
        path = self.folder / "job.json"
        np.save(path.with_suffix(".npy"), curves)
        job = {"cluster": {"n_workers": 2}, "model": vars(model or paper_model())} | job
        job |= {"curves": str(path.with_suffix(".npy")), "settings": settings}
        path.write_text(json.dumps(job))
        command = [sys.executable, Path(__file__).with_name("benchmark_job.py"), path]
        seconds, _ = timed(subprocess.run, command, check=True)
        return Job(settings["store"], seconds, **json.loads(path.with_suffix(".out").read_text()))

    def seqreg(self, *arguments: Any, env: dict[str, str] | None = None) -> float:
        """The seconds that the command takes."""
        command = [Path(sys.executable).with_name("seqreg"), *map(str, arguments)]
        options = {
            "cwd": self.folder,
            "env": os.environ | (env or {}),
            "stdout": subprocess.DEVNULL,
        }
        return timed(subprocess.run, command, check=True, **options)[0]

    def command(
        self, functions: int = 100, env: dict[str, str] | None = None, **changes: Any
    ) -> Fit:
        """S by `seqreg run`, which also reads the curves and prints a summary."""
        settings, srvfs = self.settings(**changes), self.srvfs[:functions]
        np.save(self.folder / "s.npy", srvfs if settings["srvf"] else integrate(srvfs))
        values = {"layout": "rows"} | vars(paper_model()) | settings | {"srvf": None}
        flags = [f"--{k.replace('_', '-')}={v}" for k, v in values.items() if v is not None]
        seconds = self.seqreg("run", "s.npy", *["--srvf"] * settings["srvf"], *flags, env=env)
        posterior = sr.open_posterior(settings["store"])
        self.resamplings = int((posterior.sweeps > 0).sum())
        return Fit(seconds, self._error(posterior.phase_mean.values))

    def script(self) -> Fit:
        job = self.job(self.srvfs[:100], self.settings())
        return Fit(job.process, self._error(sr.open_posterior(job.store).phase_mean.values))

    def peer(self, name: str) -> Fit:
        from fdasrsf import fdawarp

        peer = fdawarp(integrate(self.srvfs[:100]).T.copy(), TIME)
        return Fit(timed(PEERS[name], peer)[0], self._error(peer.gam.T))

    def compile(self, env: dict[str, str] | None = None, **changes: Any) -> float:
        """Fill numba's cache, by a run so small that its time is mostly compiling."""
        return self.command(6, env, initial=3, particles=256, **changes).seconds

    def _error(self, phases: np.ndarray) -> float:
        increments = self._truth.increments[: len(phases)]
        knots = np.cumsum(np.insert(increments, 0, 0, axis=1), axis=1)
        truth = np.array([np.interp(TIME, PARTITION, own) for own in knots])
        return float(np.sqrt(np.mean((_centred(phases) - _centred(truth)) ** 2)))


def update_demo(runs: Runs, store: Path, env: dict[str, str] | None = None) -> float:
    """The seconds that `seqreg update` takes to add a year to a copy of the demo's store."""
    year = xr.load_dataset(DEMO).sst.sel(time="2005").drop_attrs(deep=True)
    dates = xr.date_range("2011-01-01", periods=12, freq="MS")
    year.assign_attrs(units="degC").assign_coords(time=dates).to_netcdf(runs.folder / "next.nc")
    copy = shutil.copytree(store, runs.settings()["store"])
    return runs.seqreg("update", copy, "next.nc", env=env)


def _centred(phases: np.ndarray) -> np.ndarray:
    """Every method's phases (n, M), and the true ones, are centred by this one rule."""
    inverse = np.interp(TIME, phases.mean(axis=0), TIME)
    return np.array([np.interp(inverse, TIME, phase) for phase in phases])


def repeat_particles(store: str, times: int) -> int:
    """Enlarge a batch fit of one shard, by its documented format. Fitting would take far longer.

    Three copies in five get next to no weight, so the next update has to resample.
    """
    shares = np.where(np.arange(times) % 5 < 2, 1, 1e-3)
    root = zarr.open_group(store)
    header: Any = root.attrs["seqreg_dask"]
    manifest, size = header["manifest"], header["manifest"]["settings"]["particles"]
    for entry in (manifest["marginal"], *manifest["knots"]):
        array = zarr.open_array(store, path=entry["name"])
        values = np.array(array)
        entry["shape"][-1] *= times
        array.resize(entry["shape"])
        for copy, share in enumerate(shares / shares.sum()):
            if entry is manifest["marginal"]:
                values[-1] = np.log(share / size)
            array[..., copy * size : (copy + 1) * size] = values
    manifest["settings"]["particles"] *= times
    root.attrs["seqreg_dask"] = header
    return times * size
