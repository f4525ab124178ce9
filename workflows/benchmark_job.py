"""One measured process of benchmark.py: register some curves on a LocalCluster, into a store.

It takes a JSON file that describes the job, and writes its measurements beside it.
"""

import json
import re
import sys
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any


def run(job: dict[str, Any]) -> dict[str, Any]:
    # Every worker imports this file again, so the heavy imports stay in here.
    import dask
    import numpy as np
    from distributed import Client, LocalCluster, get_task_stream

    warnings.simplefilter("ignore")
    dask.config.set({"distributed.scheduler.allowed-failures": 0})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(threads_per_worker=1, **local, **job["cluster"]) as cluster:
        import seqreg_dask as sr

        curves, model = np.load(job["curves"]), sr.Model(**job["model"])
        register, client, commits = sr.register, Client(cluster), []
        workers, start = set(client.nthreads()), time.perf_counter()

        def note(_: object) -> None:
            commits.append(time.perf_counter() - start)

        first = len(curves) - job.get("singly", 0)  # each of the rest gets a call of its own
        with get_task_stream() if job.get("trace") else nullcontext() as stream:
            posterior = register(curves[:first], model, progress=note, **job["settings"])
        for count in range(first + 1, len(curves) + 1):
            note(sr.update(job["settings"]["store"], curves[:count]))
        if job.get("summarise"):
            posterior.phase_mean.compute()
        kept = workers == set(client.nthreads())
        client.close()
    spells = [spell for task in getattr(stream, "data", ()) for spell in task["startstops"]]
    busy = sum(spell["stop"] - spell["start"] for spell in spells if spell["action"] == "compute")
    return {"commits": commits, "driver_mb": peak_memory(), "workers_kept": kept, "tasks": busy}


def peak_memory() -> float:
    """In MB, on Linux. `getrusage` would count the memory of the process that started this one."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s+(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1000 if found else float("nan")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_suffix(".out").write_text(json.dumps(run(json.loads(path.read_text()))))
