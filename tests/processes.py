"""Real schedulers, workers and drivers, all on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from samples import QUICK, SMALL

BIN = Path(sys.executable).parent
FUNCTIONS = 50  # in a run: enough that it is far from over when a test disturbs it
FLAGS = [
    *(f"--{k.replace('_', '-')}={v}" for k, v in vars(SMALL).items() if v is not None),
    *(f"--option={name}={value}" for name, value in QUICK["options"].items()),
    *(f"--{name}={QUICK[name]}" for name in ("particles", "initial")),
]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


@contextmanager
def paused(process):
    """So that a run cannot finish while a test prepares its fault."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def committed(store):
    """The number of functions in a store's last commit."""
    with suppress(FileNotFoundError):
        manifest = json.loads((store / "zarr.json").read_text())["attributes"]["seqreg_dask"][
            "manifest"
        ]
        return manifest["functions"]["shape"][0] if manifest else 0
    return 0


class Processes:
    """Starts programs, each in a process group of its own, and ends them all afterwards."""

    def __init__(self, folder):
        self.folder, self.started = folder, []
        self.scheduler_file = folder / "scheduler.json"

    def start(self, program, *arguments, env=None, prefix=(), **settings):
        settings = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | settings
        command = [*prefix, BIN / program, *map(str, arguments)]
        env = os.environ | (env or {})
        process = subprocess.Popen(
            command, cwd=self.folder, env=env, start_new_session=True, **settings
        )
        self.started.append(process)
        return process

    def seqreg(self, *arguments, **settings):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return self.start("seqreg", *arguments, **pipes, **settings)

    def scheduler(self, *arguments, **settings):
        process = self._dask("scheduler", "--port=0", *arguments, **settings)
        wait_until(
            lambda: self.scheduler_file.exists() and self.scheduler_file.read_text().endswith("}")
        )
        return process

    def worker(self, *arguments, **settings):
        return self._dask("worker", "--no-nanny", "--nthreads=1", *arguments, **settings)

    def _dask(self, role, *arguments, **settings):
        local = "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"
        return self.start(
            "dask", role, *local, "--scheduler-file", self.scheduler_file, *arguments, **settings
        )

    def close(self):
        for process in self.started:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            with process:  # closes its pipes, and waits for it
                pass
