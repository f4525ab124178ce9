"""Time this checkout against another one, in turns, and print this one's time over the other's.

Make the other with `git worktree add OTHER COMMIT`. Both use this environment's libraries.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from benchmark_maps import Maps
from benchmark_runs import DEMO, Runs, spread, update_demo
from seasons import temperature
from studies import Lines, report

Env = dict[str, str]
_NOWCAST = """
import sys, time, xarray, seqreg_dask as sr
begun = sr.read_observations(xarray.load_dataarray(sys.argv[2]), year_start=1)
for count in (1, 10):  # the first loads the kernels
    start = time.perf_counter()
    for _ in range(count):
        sr.open_posterior(sys.argv[1]).seqreg.nowcast(begun)
print((time.perf_counter() - start) / count)
"""


class Comparison:
    """Each public method is one part. Only the nowcast is timed without its process's start."""

    def __init__(self, runs: Runs, rounds: int, other: Path, record: Path | None) -> None:
        self._runs, self._rounds, self._record = runs, range(rounds), record
        self._envs: tuple[Env, Env] = ({}, {"PYTHONPATH": str(other)})
        self._daily = runs.folder / "daily.nc"
        series = temperature(np.random.default_rng(0), years=61).series
        series[: 365 * 60 + 181].to_netcdf(self._daily)

    def stream(self) -> Lines:
        """S by `seqreg run`."""
        for env in self._envs:
            self._runs.compile(env)
        yield self._turns(*(lambda e=env: self._runs.command(env=e).seconds for env in self._envs))

    def update(self) -> Lines:
        """`seqreg update` with one more year on the store of each checkout's own demo."""
        updates = []
        for index, env in enumerate(self._envs):
            folder = self._runs.folder / f"demo{index}"
            self._runs.seqreg("demo", "--out", folder, env=env)
            updates.append(partial(update_demo, self._runs, folder / "nino12.zarr", env))
            updates[-1]()  # compiles
        yield self._turns(*updates)

    def values(self) -> Lines:
        """`seqreg run` with the values likelihood."""
        for env in self._envs:
            self._run(DEMO, env, "--years=1950:1956", "--initial=5", "--particles=64")  # compiles
        for name, source in (("61 monthly years", DEMO), ("60 daily years", self._daily)):
            fits = (lambda s=source, e=env: self._run(s, e)[0] for env in self._envs)
            yield f"{name}: {self._turns(*fits)}"

    def compiling(self) -> Lines:
        """What a first `seqreg demo` takes beyond a second one."""

        def added(env: Env) -> float:
            folder = Path(tempfile.mkdtemp(dir=self._runs.folder))
            env = env | {"NUMBA_CACHE_DIR": str(folder / "cache")}
            first, second = (self._runs.seqreg("demo", "--out", folder / k, env=env) for k in "ab")
            return first - second

        yield self._turns(*(partial(added, env) for env in self._envs))

    def record(self) -> Lines:
        """The same on your own record."""
        if not (source := self._record):
            raise SystemExit("that part needs --record")
        for env in self._envs:
            self._run(DEMO, env, "--years=1950:1956", "--initial=5", "--particles=64")  # compiles
        yield self._turns(*(lambda e=env: self._run(source.resolve(), e)[0] for env in self._envs))

    def nowcast(self) -> Lines:
        """Half a year of daily values, from a store of 60 years."""
        store = self._run(self._daily, self._envs[1])[1]

        def call(env: Env) -> float:
            command = [sys.executable, "-W", "ignore", "-c", _NOWCAST, store, self._daily]
            return float(
                subprocess.check_output(command, cwd=self._runs.folder, env=os.environ | env)
            )

        yield self._turns(*(partial(call, env) for env in self._envs))

    def maps(self) -> Lines:
        """`seqreg map` on 180 cells of 40 monthly years."""
        ours, theirs = (Maps(self._runs.folder, env) for env in self._envs)
        for maps in (ours, theirs):
            maps.first(maps.grid(2, 2))  # compiles
        grid = ours.grid(10, 18)
        yield self._turns(lambda: ours.first(grid).seconds, lambda: theirs.first(grid).seconds)

    def _run(self, source: str | Path, env: Env, *flags: str) -> tuple[float, str]:
        store, particles = self._runs.settings()["store"], f"--particles={self._runs.particles}"
        common = "--likelihood=values", "--year-start=1", "--workers=2", particles
        return self._runs.seqreg("run", source, "--store", store, *common, *flags, env=env), store

    def _turns(self, *entrants: Callable[[], float]) -> str:
        ours, theirs = np.array([[entrant() for entrant in entrants] for _ in self._rounds]).T
        return f"{spread(ours)} s against {spread(theirs)}: {spread(ours / theirs)}"


def main() -> None:
    parts = [name for name in vars(Comparison) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("parts", nargs="+", choices=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--particles", type=int, default=10_000, help="of all but the demo and maps"
    )
    parser.add_argument("--record", type=Path, help="a dated series")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    if not (args.other / "seqreg_dask").is_dir():
        parser.error(f"{args.other} has no folder seqreg_dask")
    with tempfile.TemporaryDirectory() as folder:
        runs = Runs(Path(folder), args.particles)
        report(Comparison(runs, args.rounds, args.other.resolve(), args.record), args.parts)


if __name__ == "__main__":
    main()
