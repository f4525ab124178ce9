"""Time seqreg_dask and fdasrsf side by side, and print ratios with accuracy beside them.

S is the paper's first simulation: 100 functions, 30 of them initial, 100 points and 10,000
particles. It needs the `bench` extra, and an otherwise idle machine.
"""

import argparse
import cProfile
import pstats
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from benchmark_maps import MapBenchmark
from benchmark_reading import READERS, measure, write_minutes
from benchmark_runs import DEMO, PEERS, Fit, Runs, repeat_particles, spread, timed, update_demo
from common import TIME, norm, paper_model, simulate
from hindcast import cut
from resting import ice, monsoon
from seasons import Record, temperature
from studies import Lines, report

import seqreg_dask as sr


class Benchmark:
    """Each public method is one part of the benchmark."""

    def __init__(self, runs: Runs, rounds: int, record: Path | None) -> None:
        self._runs, self._rounds, self._record = runs, range(rounds), record
        self._s = runs.srvfs[:100]
        runs.compile()

    def stream(self) -> Lines:
        """S, as a whole process, against one batch fit by each of fdasrsf's two methods."""
        for name, (seconds, errors) in self._race.items():
            yield f"{name}: {spread(seconds, 1)} s, phase error {spread(errors, 4)}"
        for name in ("S by the command", "S by a script"):
            for peer in PEERS:
                yield f"{name} over {peer}: {spread(self._race[name][0] / self._race[peer][0])}"

    def functions(self) -> Lines:
        """S given as functions and not as SRVFs, on five draws of its data, over `srsf_align`."""
        rows = []
        for runs in (Runs(self._runs.folder, self._runs.particles, draw) for draw in range(5)):
            ours, theirs = runs.command(srvf=False), runs.peer("srsf_align")
            rows.append([ours.seconds, ours.seconds / theirs.seconds, runs.resamplings])
        seconds, ratios, resamplings = np.transpose(rows)
        yield f"{spread(seconds, 1)} s: {spread(ratios)} of srsf_align"
        yield f"{spread(resamplings, 0)} of the updates resample"

    def seeds(self) -> Lines:
        """The sd of S's posterior means over five seeds, in posterior sd."""
        jobs = (self._runs.job(self._s, self._runs.settings(seed=seed)) for seed in range(5))
        runs = [sr.open_posterior(job.store).seqreg for job in jobs]
        for name in ("coefficient", "increment", "sigma2"):
            means = np.array([run.mean(name).values for run in runs])
            ratio = means.var(axis=0, ddof=1) / runs[0].variance(name).values
            yield f"{name}: rms {ratio.mean() ** 0.5:.3f}, most {ratio.max() ** 0.5:.3f}"

    def align(self) -> Lines:
        """1,000 references on one core, against `optimum_reparam` for each pair."""
        from fdasrsf import optimum_reparam

        references, srvf = self._runs.srvfs[1:1001], self._runs.srvfs[0]
        sr.align(references[:2], srvf)
        ours, warps = timed(sr.align, references, srvf)
        theirs, peer = timed(list, (optimum_reparam(q, TIME, srvf, grid_dim=7) for q in references))

        def cost(found: np.ndarray) -> float:
            moved = [np.interp(g, TIME, srvf) * np.sqrt(np.gradient(g, TIME)) for g in found]
            return float(np.mean(norm(references - moved) ** 2))

        yield f"{ours:.3f} ms a pair against {theirs:.1f}: {theirs / ours:.0f} times faster"
        yield f"alignment cost over fdasrsf's: {cost(warps) / cost(peer):.4f}"

    def paper(self) -> Lines:
        """S by Algorithm 1."""
        self._runs.compile(method="paper")
        seconds, error = self._runs.command(method="paper")
        fits = seconds / np.median(self._race["infHMC"][0])
        yield f"{seconds:.0f} s, or {fits:.1f} infHMC fits; phase error {error:.4f}"

    def growth(self) -> Lines:
        """The mean cost of updates 951 to 1,050 against that of updates 51 to 150."""
        runs, settings = self._runs, self._runs.settings()
        together, apart = [], []
        for last in (150, 1050):
            runs.job(runs.srvfs[: last - 101], settings)  # one short: a first update loads kernels
            copy = runs.settings()
            shutil.copytree(settings["store"], copy["store"])
            apart.append(runs.job(runs.srvfs[:last], copy, singly=100))
            together.append(runs.job(runs.srvfs[:last], settings))
        for how, jobs in (("in one call", together), ("a call each", apart)):
            early, late = (10 * (job.commits[-1] - job.commits[-101]) for job in jobs)
            yield f"{how}: {early:.0f} ms near 100, {late:.0f} near 1,000: {late / early:.2f} times"
        yield "updates that resample: {} near 100, {} near 1,000".format(
            *(int((sr.open_posterior(job.store).sweeps[-100:] > 0).sum()) for job in together)
        )
        yield "driver's peak: {:.0f} MB near 100, {:.0f} near 1,000".format(
            *(job.driver_mb for job in together)
        )

    def scaling(self) -> Lines:
        """S with ten times the functions, points or particles, from the call to the last commit."""
        runs = self._runs
        larger = {
            "functions": lambda: runs.job(runs.srvfs[:1000], runs.settings()),
            "points": lambda: runs.job(
                simulate(100, seed=0, points=1000).srvfs, runs.settings(), paper_model(1000)
            ),
            "particles": lambda: runs.job(self._s, runs.settings(particles=10 * runs.particles)),
        }
        for name, run in larger.items():
            small, large = runs.job(self._s, runs.settings()), run()
            short, long = small.commits[-1], large.commits[-1]
            memory = f"driver's peak {large.driver_mb:.0f} MB against {small.driver_mb:.0f}"
            yield f"{name}: {long:.0f} s against {short:.1f}: {long / short:.1f} times; {memory}"

    def workers(self) -> Lines:
        """S by the command with four times the particles, on one worker and on two."""
        run = partial(self._runs.command, particles=4 * self._runs.particles)
        one, two = np.array([[run(workers=n).seconds for n in (1, 2)] for _ in self._rounds]).T
        yield f"{spread(one, 1)} s against {spread(two, 1)}: {spread(one / two)} times"

        def work(_: int) -> None:
            sr.align(np.tile(self._s, (40, 1)), self._s[0])

        work(0)
        with ThreadPoolExecutor(2) as pool:
            turns = [[timed(list, pool.map(work, range(n)))[0] for n in (1, 2)] for _ in range(20)]
        alone, together = np.sum(turns, axis=0)
        yield f"the machine's limit, by `align` on two threads: {2 * alone / together:.2f} times"

    def memory(self) -> Lines:
        """An update that resamples, and a summary, of more phases than 1 GB workers can hold."""
        srvfs = self._runs.srvfs[:122, ::9]
        model = paper_model(
            12, n_basis=4, n_knots=33, kappa=3000, min_slope=0.2, effective_points=4
        )
        options = {"burn_in": 32, "thinning": 1, "shard_size": 2500}
        settings = self._runs.settings(initial=121, particles=2500, options=options)
        sr.register(srvfs[:-1], model, **settings)
        settings["particles"] = repeat_particles(settings["store"], self._runs.particles // 125)
        cluster = {"n_workers": 2, "memory_limit": "1GB"}
        job = self._runs.job(srvfs, settings, model, cluster=cluster, summarise=True)
        size = sum(path.stat().st_size for path in Path(job.store).glob("knots/*/c*")) / 1e9
        sweeps = sr.open_posterior(job.store).sweeps[-1].item()
        yield f"{size:.2f} GB of phases, moved by {sweeps:.1f} sweeps, in {job.process:.0f} s"
        yield f"no worker lost: {job.workers_kept}; driver's peak: {job.driver_mb:.0f} MB"

    def command(self) -> Lines:
        """`seqreg --help`, and `seqreg update` with one more year on the demo's store."""
        seqreg, folder = self._runs.seqreg, self._runs.folder
        yield f"--help: {spread([seqreg('--help') for _ in self._rounds])} s"
        yield f"demo: {seqreg('demo'):.1f} s"
        demo = folder / "seqreg-demo" / "nino12.zarr"
        yield f"update: {spread([update_demo(self._runs, demo) for _ in self._rounds], 1)} s"

    def reading(self) -> Lines:
        """A CSV file with 1,100 rows for each particle of S, against pandas."""
        path, rows = self._runs.folder / "large.csv", 1100 * self._runs.particles
        write_minutes(path, rows)
        yield f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB"
        turns = np.array([[measure(name, path) for name in READERS] for _ in self._rounds])
        for name, (seconds, peak) in zip(READERS, turns.transpose(1, 2, 0), strict=True):
            ratio = spread(seconds / turns[:, -1, 0])
            yield f"{name}: {spread(seconds, 1)} s, {ratio} of pandas's; peak {peak.max():.0f} MB"

    def likelihoods(self) -> Lines:
        """`seqreg run` with the values likelihood against the elastic one, on the same years."""
        runs, daily = self._runs, self._runs.folder / "daily.nc"
        temperature(np.random.default_rng(0), years=60).series.to_netcdf(daily)

        def run(source: object, likelihood: str, *flags: str) -> float:
            store = runs.settings()["store"]
            common = "--year-start=1", "--workers=2", f"--particles={runs.particles}"
            return runs.seqreg(
                "run", source, "--store", store, "--likelihood", likelihood, *common, *flags
            )

        run(DEMO, "values", "--years=1950:1956", "--initial=5", "--particles=64")  # compiles
        for name, source in (("61 monthly years", DEMO), ("60 daily years", daily)):
            turns = [[run(source, each) for each in ("values", "elastic")] for _ in self._rounds]
            ours, theirs = np.array(turns).T
            seconds = f"{spread(ours, 1)} s against {spread(theirs, 1)}"
            yield f"{name}: {seconds}: {spread(ours / theirs)} times"

    def bounded(self) -> Lines:
        """`seqreg run` on 50 years that rest at a bound, against as many of temperature."""
        runs, rng = self._runs, np.random.default_rng(0)
        records = {"temperature": temperature(rng), "rain": monsoon(rng), "ice": ice(rng)}

        def run(record: Record, *flags: str) -> float:
            record.series.to_netcdf(source := runs.folder / "record.nc")
            common = "--year-start=1", "--workers=2", f"--particles={runs.particles}"
            return runs.seqreg("run", source, "--store", runs.settings()["store"], *common, *flags)

        run(records["ice"].monthly(), "--years=1970:1976", "--initial=5", "--particles=64")
        for step in ("daily", "monthly"):
            each = [one if step == "daily" else one.monthly() for one in records.values()]
            plain, *others = np.array([list(map(run, each)) for _ in self._rounds]).T
            for name, ours in zip(list(records)[1:], others, strict=True):
                seconds = f"{spread(ours, 1)} s against {spread(plain, 1)}"
                yield f"{step} {name}: {seconds}: {spread(ours / plain)} times"

    def years(self) -> Lines:
        """`growth` for both likelihoods on monthly years, with a tenth of the particles."""
        record = temperature(np.random.default_rng(0), years=1050, drift=0).monthly()
        observations = sr.read_observations(record.series)
        for likelihood in ("values", "elastic"):
            commits: list[float] = []
            settings = self._runs.settings(srvf=False, particles=self._runs.particles // 10)
            sr.register(
                observations,
                sr.Model(likelihood=likelihood),
                progress=lambda _, commits=commits: commits.append(time.perf_counter()),
                **settings,
            )
            early, late = (10 * (commits[n - 30] - commits[n - 130]) for n in (150, 1050))
            costs = f"{early:.0f} ms near 100, {late:.0f} near 1,000"
            yield f"{likelihood}: {costs}: {late / early:.2f} times"

    def nowcast(self) -> Lines:
        """From a store of 55 years: a nowcast of half a year, against the update that ends it.

        Updates that resample cost more than the rest, so each of five years takes its turn.
        """
        daily = temperature(np.random.default_rng(0), years=60)
        for name, record in (("monthly", daily.monthly()), ("daily", daily)):
            years, turns = sr.read_observations(record.series), []
            store = self._runs.settings()["store"]
            sr.register(years[:54], particles=self._runs.particles, store=store, progress=False)
            for count in range(55, 61):
                begun = cut(years, years["function"].values[count - 1], 6)
                ours = timed(lambda: sr.open_posterior(store).seqreg.nowcast(begun))[0]  # noqa: B023
                turns.append([ours, timed(sr.update, store, years[:count], progress=False)[0]])
            ours, theirs = np.array(turns[1:]).T  # the first loads the kernels
            seconds = f"{spread(ours)} s against {spread(theirs)}"
            yield f"{name}: {seconds}: {ours.sum() / theirs.sum():.2f} times in all"

    def processors(self) -> Lines:
        """S with kernels compiled for older x86 processors, and the time that compiling takes."""
        for name, cpu in (("this one", None), ("AVX2", "haswell"), ("SSE2", "generic")):
            env = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self._runs.folder)}
            env |= {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""} if cpu else {}
            compiling = self._runs.compile(env) - self._runs.compile(env)
            seconds, error = self._runs.command(env=env)
            yield f"{name}: {seconds:.1f} s, phase error {error:.4f}; compiling {compiling:.0f} s"

    def shares(self) -> Lines:
        """Where the two cores' time goes in S by a script.

        Dask reports the time in tasks. A profile of a run with no cluster divides that, and gives
        the driver's storage in proportion.
        """
        job, profile = (
            self._runs.job(self._s, self._runs.settings(), trace=True),
            cProfile.Profile(),
        )
        sr.register(self._s[:4], paper_model(), **self._runs.settings(particles=64))
        with dask.config.set(scheduler="sync"), profile:
            sr.register(self._s, paper_model(), **self._runs.settings())
        rows = pstats.Stats(profile).stats.items()  # type: ignore[attr-defined]

        def inside(*places: str) -> float:  # the time of calls that enter them from outside
            entries = (row[4].items() for key, row in rows if any(p in key[0] for p in places))
            calls = (call for entry in entries for call in entry)
            return sum(t[3] for caller, t in calls if not any(p in caller[0] for p in places))

        kernels = sum(row[2] for key, row in rows if "kernels" in key[0])
        steps = sum(r[3] for k, r in rows if k[2].endswith("_shard") or k[2] == "warm_up")
        parts = {"kernels": kernels, "NumPy in steps": steps - kernels, "storage": inside("_store")}
        tasks = sum(r[3] for k, r in rows if k[2] == "__call__" and k[0].endswith("jobs.py"))
        parts = {name: seconds * job.tasks / tasks for name, seconds in parts.items()}
        parts["start-up and exit"] = 2 * (job.process - job.commits[-1])
        parts["Dask, driver and idle"] = 2 * job.process - sum(parts.values())
        yield ", ".join(f"{name} {part / 2 / job.process:.0%}" for name, part in parts.items())
        yield f"of {2 * job.process:.0f} core-seconds, {job.tasks:.0f} are in tasks"

    def beats(self) -> Lines:
        """Lead MLII by `seqreg run` with the default model and 512 particles, over `srsf_align`.

        The rate is that of the whole record. Its first beats are slower, as more of them resample.
        """
        if self._record is None:
            yield "skipped: give --record"
            return

        def run(*flags: str) -> tuple[float, xr.Dataset]:
            store, common = self._runs.settings()["store"], ("--var=MLII", "--particles=512")
            seconds = self._runs.seqreg(
                "run", self._record, "--store", store, "--workers=2", *common, *flags
            )
            return seconds, sr.open_posterior(store)

        run("--functions=2:34")  # compiles
        before = self._runs.peer("srsf_align").seconds
        seconds, posterior = run()
        peer = (before + self._runs.peer("srsf_align").seconds) / 2
        beats, moved = posterior.sizes["function"], int((posterior.sweeps > 0).sum())
        yield f"{beats} beats in {seconds:.0f} s: {beats / seconds:.1f} a second"
        yield f"{beats / seconds * peer:.0f} beats in the {peer:.1f} s of one srsf_align"
        yield f"{moved} updates resampled; lowest ESS {float(posterior.ess.min()):.0f}"
        yield f"the first 200 alone take {run('--functions=2:201')[0] / peer:.2f} of that time"

    @cached_property
    def _race(self) -> dict[str, np.ndarray]:
        """Each entrant's seconds and errors (2, rounds). They take turns, as the load varies."""
        entrants: dict[str, Callable[[], Fit]] = {
            "S by the command": self._runs.command,
            "S by a script": self._runs.script,
            **{name: partial(self._runs.peer, name) for name in PEERS},
        }
        fits = np.array([[entrant() for entrant in entrants.values()] for _ in self._rounds])
        return dict(zip(entrants, fits.transpose(1, 2, 0), strict=True))


def main(arguments: list[str] | None = None) -> None:
    parts = [name for name in vars(Benchmark) | vars(MapBenchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (all)")
    parser.add_argument("--particles", type=int, default=10_000, help="of S")
    parser.add_argument("--rounds", type=int, default=3, help="of the parts that take turns")
    parser.add_argument("--record", type=Path, help="the .hea file of MIT-BIH record 100")
    parser.add_argument("--grid", type=Path, help="a real monthly grid, for maps")
    parser.add_argument("--sparse", type=float, default=29, help="for map_growth; the sea is 1.507")
    args = parser.parse_args(arguments)
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    if min(args.rounds, args.sparse) < 1:
        parser.error("--rounds and --sparse must be at least 1")
    if absent := [path for path in (args.record, args.grid) if path and not path.is_file()]:
        parser.error(f"there is no file {absent[0]}")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        record, grid = (path and path.resolve() for path in (args.record, args.grid))
        runs = Runs(Path(folder), args.particles)
        series = Benchmark(runs, args.rounds, record)
        maps = MapBenchmark(runs, args.rounds, grid, args.sparse)
        for part in args.parts or parts:
            report(maps if hasattr(maps, part) else series, [part])


if __name__ == "__main__":
    main()
