"""Time seqreg_dask and fdasrsf side by side, and print ratios with accuracy beside them.

S is the paper's first simulation: 100 functions, 30 of them initial, 100 points and 10,000
particles. It needs the `bench` extra, and an otherwise idle machine.
"""

import argparse
import cProfile
import json
import pstats
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
import zarr
from common import PARTITION, TIME, integrate, norm, paper_model, simulate

import seqreg_dask as sr

Lines = Iterator[str]


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def centred(phases: np.ndarray) -> np.ndarray:
    """Every method's phases (n, M), and the true ones, are centred by this one rule."""
    inverse = np.interp(TIME, phases.mean(axis=0), TIME)
    return np.array([np.interp(inverse, TIME, phase) for phase in phases])


def repeat_particles(store: str, times: int) -> int:
    """Enlarge a store of one shard, by its documented format. Fitting would take far longer."""
    root = zarr.open_group(store)
    header: Any = root.attrs["seqreg_dask"]
    manifest, size = header["manifest"], header["manifest"]["settings"]["particles"]
    for entry in (manifest["marginal"], *manifest["knots"]):
        array = zarr.open_array(store, path=entry["name"])
        values = np.array(array)
        if entry is manifest["marginal"]:
            values[-1] -= np.log(times)
        entry["shape"][-1] *= times
        array.resize(entry["shape"])
        for start in range(0, times * size, size):
            array[..., start : start + size] = values
    manifest["settings"]["particles"] *= times
    root.attrs["seqreg_dask"] = header
    return times * size


class Benchmark:
    """Each public method is one part of the benchmark."""

    def __init__(self, folder: Path, particles: int, record: str | None) -> None:
        self._folder, self._particles, self._record = folder, particles, record
        self._truth = simulate(1050, seed=0)
        self._job(self._truth.srvfs[:4], initial=3, particles=64)  # fills numba's cache

    def stream(self) -> Lines:
        """S, as a whole process, against one batch fit by each of fdasrsf's two methods."""
        ours = self._s
        yield f"S: {ours['process']:.1f} s, phase error {ours['error']:.4f}"
        for name, (seconds, error) in self._peers.items():
            ratio = ours["process"] / seconds
            yield f"{name}: {seconds:.1f} s, phase error {error:.4f}; S takes {ratio:.2f} of it"

    def seeds(self) -> Lines:
        """The sd of S's posterior means over three seeds, in posterior sd."""
        runs = [self._s["posterior"]]
        runs += [self._job(self._truth.srvfs[:100], seed=seed)["posterior"] for seed in (1, 2)]
        for name in ("coefficient", "increment", "sigma2"):
            means = np.array([run.seqreg.mean(name).values for run in runs])
            ratio = means.var(axis=0, ddof=1) / runs[0].seqreg.variance(name).values
            yield f"{name}: rms {ratio.mean() ** 0.5:.3f}, most {ratio.max() ** 0.5:.3f}"

    def align(self) -> Lines:
        """1,000 references on one core, against `optimum_reparam` on the first 200."""
        from fdasrsf import optimum_reparam

        references, srvf = self._truth.srvfs[1:1001], self._truth.srvfs[0]
        sr.align(references[:2], srvf)
        ours, warps = timed(sr.align, references, srvf)
        pairs = (optimum_reparam(q, TIME, srvf, grid_dim=7) for q in references[:200])
        theirs, peer = timed(list, pairs)

        def cost(found: Any) -> float:
            moved = [np.interp(g, TIME, srvf) * np.sqrt(np.gradient(g, TIME)) for g in found]
            return float(np.mean(norm(references[:200] - moved) ** 2))

        yield f"{ours:.3f} ms a pair against {theirs * 5:.1f}: {theirs * 5 / ours:.0f} times faster"
        yield f"alignment cost over fdasrsf's: {cost(warps[:200]) / cost(peer):.4f}"

    def paper(self) -> Lines:
        """S by Algorithm 1."""
        self._job(self._truth.srvfs[:4], initial=3, particles=64, method="paper")
        job = self._job(self._truth.srvfs[:100], method="paper")
        fits = job["process"] / self._peers["infHMC"][0]
        error = self._error(job["posterior"].phase_mean.values)
        yield f"{job['process']:.0f} s, or {fits:.1f} infHMC fits; phase error {error:.4f}"

    def growth(self) -> Lines:
        """The mean cost of updates 951 to 1,050 against that of updates 51 to 150."""
        commits = np.array(self._job(self._truth.srvfs)["commits"])  # the first has 30 functions
        early, late = (commits[n - 30] - commits[n - 130] for n in (150, 1050))
        yield f"{early * 10:.0f} ms near 100, {late * 10:.0f} near 1,000: {late / early:.2f} times"

    def particles(self) -> Lines:
        """S with ten times the particles."""
        small, large = self._s, self._job(self._truth.srvfs[:100], particles=10 * self._particles)
        ratio = large["commits"][-1] / small["commits"][-1]
        yield f"{large['commits'][-1]:.0f} s against {small['commits'][-1]:.1f}: {ratio:.1f} times"
        yield f"driver's peak: {large['driver_mb']:.0f} MB against {small['driver_mb']:.0f}"

    def workers(self) -> Lines:
        """S with four times the particles, on one worker and on two."""
        srvfs, particles = self._truth.srvfs[:100], 4 * self._particles
        one, two = (self._job(srvfs, cluster={"n_workers": n}, particles=particles) for n in (1, 2))
        ratio = one["commits"][-1] / two["commits"][-1]
        yield f"{one['commits'][-1]:.1f} s against {two['commits'][-1]:.1f} s: {ratio:.2f} times"
        yield f"as whole processes: {one['process'] / two['process']:.2f} times"

    def memory(self) -> Lines:
        """An update that resamples, and a summary, of more phases than 1 GB workers can hold."""
        srvfs = self._truth.srvfs[:122, ::9].copy()
        srvfs[-1] += 2.5  # surprising enough to call for resampling
        model = paper_model(
            12, n_basis=4, n_knots=33, kappa=3000, min_slope=0.2, effective_points=4
        )
        options = {"burn_in": 32, "thinning": 1, "shard_size": 2500}
        settings = self._settings({"initial": 121, "particles": 2500, "options": options})
        sr.register(srvfs[:-1], model, **settings)
        settings["particles"] = repeat_particles(settings["store"], self._particles // 125)
        cluster = {"n_workers": 2, "memory_limit": "1GB"}
        job = self._job(srvfs, model, cluster, summarise=True, **settings)
        size = sum(p.stat().st_size for p in Path(settings["store"]).glob("knots/*/c*")) / 1e9
        yield f"{size:.2f} GB of phases, and sweeps: {job['posterior'].sweeps[-1].item():.1f}"
        yield f"{job['process']:.0f} s; no worker lost: {job['workers_kept']}"
        yield f"driver's peak: {job['driver_mb']:.0f} MB"

    def command(self) -> Lines:
        """`seqreg --help`, and `seqreg update` with one more year on the demo's store."""

        def seqreg(*arguments: Any) -> float:
            command = [Path(sys.executable).with_name("seqreg"), *arguments]
            return timed(
                subprocess.run, command, cwd=self._folder, check=True, capture_output=True
            )[0]

        yield f"--help: {min(seqreg('--help') for _ in range(3)):.2f} s"
        yield f"demo: {seqreg('demo'):.1f} s"
        data = xr.load_dataset(str(resources.files("seqreg_dask") / "data" / "nino12.nc"))
        year = data.sst.sel(time="2005").drop_attrs(deep=True).assign_attrs(units="degC")
        dates = xr.date_range("2011-01-01", periods=12, freq="MS")
        year.assign_coords(time=dates).to_netcdf(self._folder / "next.nc")
        yield f"update: {seqreg('update', 'seqreg-demo/nino12.zarr', 'next.nc'):.1f} s"

    def shares(self) -> Lines:
        """Where S's time goes. All but the last share come from a profile with no cluster."""
        profile, settings = cProfile.Profile(), self._settings({})
        with dask.config.set(scheduler="sync"), profile:
            sr.register(self._truth.srvfs[:100], paper_model(), **settings)
        rows = pstats.Stats(profile).stats.items()  # type: ignore[attr-defined]

        def inside(folder: str) -> float:  # the time of calls that enter it from outside
            entries = (row[4].items() for key, row in rows if folder in key[0])
            return sum(t[3] for calls in entries for caller, t in calls if folder not in caller[0])

        total, kernels = 2 * self._s["process"], sum(r[2] for k, r in rows if "_kernels" in k[0])
        steps = sum(r[3] for k, r in rows if k[2].endswith("_shard") or k[2] == "warm_up")
        parts = {"kernels": kernels, "NumPy in steps": steps - kernels, "storage": inside("_store")}
        parts["start-up"] = 2 * (self._s["process"] - self._s["commits"][-1])
        parts["Dask, driver and idle"] = total - sum(parts.values())
        yield ", ".join(f"{name} {seconds / total:.0%}" for name, seconds in parts.items())

    def ecg(self) -> Lines:
        """Every beat of lead MLII, with the default model and 256 particles, in CPU time."""
        if self._record is None:
            yield "skipped: give --record"
            return
        beats, start = sr.read_curves(self._record, var="MLII"), time.process_time()
        with dask.config.set(scheduler="sync"):
            store = self._folder / "ecg.zarr"
            sr.register(beats, particles=256, store=store, options={"shard_size": 256})
        yield f"{len(beats) / (time.process_time() - start):.1f} beats a second on one core"

    @cached_property
    def _s(self) -> dict[str, Any]:
        job = self._job(self._truth.srvfs[:100])
        return job | {"error": self._error(job["posterior"].phase_mean.values)}

    @cached_property
    def _peers(self) -> dict[str, tuple[float, float]]:
        from fdasrsf import fdawarp

        functions, results = integrate(self._truth.srvfs[:100]).T.copy(), {}
        for name, fit in {
            "infHMC": lambda peer: peer.time_warping_bayes_infHMC(verbose=False),
            "srsf_align": lambda peer: peer.srsf_align(cores=1, verbose=False),
        }.items():
            peer = fdawarp(functions, TIME)
            results[name] = timed(fit, peer)[0], self._error(peer.gam.T)
        return results

    def _error(self, phases: np.ndarray) -> float:
        knots = np.cumsum(np.insert(self._truth.increments[:100], 0, 0, axis=1), axis=1)
        truth = np.array([np.interp(TIME, PARTITION, own) for own in knots])
        return float(np.sqrt(np.mean((centred(phases) - centred(truth)) ** 2)))

    def _settings(self, changes: dict[str, Any]) -> dict[str, Any]:
        store = str(Path(tempfile.mkdtemp(dir=self._folder), "run.zarr"))
        return {"srvf": True, "initial": 30, "particles": self._particles, "store": store} | changes

    def _job(
        self,
        curves: np.ndarray,
        model: sr.Model | None = None,
        cluster: dict[str, Any] | None = None,
        summarise: bool = False,
        **changes: Any,
    ) -> dict[str, Any]:
        """Run benchmark_job.py, and time the whole process."""
        path, settings = self._folder / "job.json", self._settings(changes)
        np.save(path.with_suffix(".npy"), curves)
        job = {"curves": str(path.with_suffix(".npy")), "model": vars(model or paper_model())}
        job |= {
            "cluster": cluster or {"n_workers": 2},
            "settings": settings,
            "summarise": summarise,
        }
        path.write_text(json.dumps(job))
        command = [sys.executable, Path(__file__).with_name("benchmark_job.py"), path]
        seconds, _ = timed(subprocess.run, command, check=True)
        found = json.loads(path.with_suffix(".out").read_text())
        return found | {"process": seconds, "posterior": sr.open_posterior(settings["store"])}


def main(arguments: list[str] | None = None) -> None:
    parts = [name for name in vars(Benchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (all)")
    parser.add_argument("--particles", type=int, default=10_000, help="of S")
    parser.add_argument("--record", help="the .hea file of MIT-BIH record 100")
    args = parser.parse_args(arguments)
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        benchmark = Benchmark(Path(folder), args.particles, args.record)
        for part in args.parts or parts:
            for line in getattr(benchmark, part)():
                print(f"{part:<10}{line}", flush=True)


if __name__ == "__main__":
    main()
