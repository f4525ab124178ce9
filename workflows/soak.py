"""Kill the driver and the workers at random moments, and check that nothing is ever lost.

Each job is `seqreg run` or `seqreg map`, or a revision of what one of those made. After every kill
the store must open and be whole, and a revision's must hold the old result or the new one. The
command is started again until it ends, and its result must be that of an undisturbed job.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from seasons import temperature

import seqreg_dask as sr

SEQREG = Path(sys.executable).with_name("seqreg")
JOBS = {
    "run": ["run", "series.nc", "--particles=512", "--initial=10", "--option=shard_size=256"],
    "map": ["map", "grid.nc", "--particles=64", "--tile=1"],
}
REVISIONS = {"revised run": "series", "revised map": "grid"}
RESULTS = {"run": ["weight", "coefficient", "increment", "ess"], "map": ["delay", "trend", "usual"]}
MOST_WORKER_KILLS = 2  # of one command: Dask gives up on a task that loses more workers


class Soak:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.rng, self.counts = folder, np.random.default_rng(seed), Counter[str]()
        records = [temperature(self.rng, 20).monthly().series for _ in range(16)]
        xr.concat(records, "station").to_netcdf(folder / "grid.nc")
        temperature(self.rng, 40).monthly().series.to_netcdf(folder / "series.nc")
        for name in REVISIONS.values():
            values = xr.load_dataarray(folder / f"{name}.nc")
            values[..., -16] *= 1.01
            values.to_netcdf(folder / f"revised-{name}.nc")
        self.expected, self.seconds = {}, {}
        for kind in (*JOBS, *REVISIONS):
            for name in ("compile", "undisturbed")[kind in REVISIONS :]:
                store = self._prepared(kind, folder / f"{kind}-{name}.zarr")
                driver, start = self._start(kind, store), time.monotonic()
                self._require(driver.wait() == 0, f"an undisturbed {kind} failed")
            self.expected[kind], self.seconds[kind] = result(kind, store), time.monotonic() - start

    def job(self, kind: str, kills: int) -> None:
        """One store from start to end, with at most so many kills."""
        store, wanted = Path(tempfile.mkdtemp(dir=self.folder), "x.zarr"), self.kills + kills
        self._prepared(kind, store)
        while True:
            driver = self._start(kind, store)
            try:
                self._disturb(driver, kind, store, wanted)
                status = driver.wait(timeout=600)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(driver.pid, signal.SIGKILL)
            self._check(kind, store)
            if status != -signal.SIGKILL:
                break
        self._require(status == 0, (self.folder / "errors").read_text())
        xr.testing.assert_equal(result(kind, store), self.expected[kind])
        self.counts[f"{kind}s finished"] += 1

    @property
    def kills(self) -> int:
        return sum(number for name, number in self.counts.items() if name.endswith("killed"))

    def _prepared(self, kind: str, store: Path) -> Path:
        if kind in REVISIONS:
            shutil.copytree(self.folder / f"{kind.split()[1]}-undisturbed.zarr", store)
        return store

    def _start(self, kind: str, store: Path) -> subprocess.Popen[bytes]:
        """Returns once the command has started on the store, or has ended."""
        if kind in REVISIONS:
            command = ["update", store, f"revised-{REVISIONS[kind]}.nc", "--revise"]
        else:
            command = [*JOBS[kind], "--store", store]
        with (self.folder / "errors").open("w") as errors:
            driver = subprocess.Popen(
                [SEQREG, *command, "--workers=2"],
                cwd=self.folder,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
        before = token(store)
        while driver.poll() is None and token(store) in (before, None):
            time.sleep(0.01)
        return driver

    def _disturb(
        self, driver: subprocess.Popen[bytes], kind: str, store: Path, wanted: int
    ) -> None:
        for earlier in range(min(MOST_WORKER_KILLS + 1, wanted - self.kills)):
            time.sleep(self.rng.uniform(0, self.seconds[kind] / 2))
            if driver.poll() is not None:
                return
            if earlier == MOST_WORKER_KILLS or self.rng.random() < 0.5:
                driver.kill()
                self.counts[f"{kind}s' drivers killed"] += 1
                return
            with suppress(psutil.Error):  # as the command has just ended
                if workers := workers_of(driver.pid):
                    workers[self.rng.integers(len(workers))].kill()
                    self.counts[f"{kind}s' workers killed"] += 1
                    self._check(kind, store)

    def _check(self, kind: str, store: Path) -> None:
        done = subprocess.run([SEQREG, "verify", store], capture_output=True, text=True)
        empty = any(words in done.stderr for words in ("there is no", "is not finished"))
        self._require(done.returncode == 0 or empty, done.stdout + done.stderr)
        if kind in REVISIONS:
            states = (self.expected[name] for name in (kind, kind.split()[1]))
            self._require(any(map(result(kind, store).equals, states)), "a revision is half made")
        self.counts["checks before a first commit" if empty else "checks of a whole store"] += 1

    def _require(self, condition: bool, message: str) -> None:
        if not condition:
            raise SystemExit(f"after {self.kills} kills: {message}")


def token(store: Path) -> bytes | None:
    with suppress(FileNotFoundError):
        return (store / "writer.token").read_bytes()[:32]
    return None


def workers_of(driver: int) -> list[psutil.Process]:
    return [
        child
        for child in psutil.Process(driver).children(recursive=True)
        if any(link.status == "LISTEN" for link in child.net_connections())
    ]


def result(kind: str, store: Path) -> xr.Dataset:
    kind = kind.split()[-1]
    return (sr.open_map if kind == "map" else sr.open_posterior)(store)[RESULTS[kind]].compute()


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        soak = Soak(Path(folder), args.seed)
        for share, kind in enumerate(soak.expected, 1):
            while soak.kills < (until := args.kills * share // 4):
                soak.job(kind, until - soak.kills)
    print(f"{soak.kills} kills, and nothing lost:", dict(sorted(soak.counts.items())))


if __name__ == "__main__":
    main()
