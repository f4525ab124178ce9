"""One measured process of benchmark.py: register some curves on a LocalCluster, into a store.

It takes a JSON file that describes the job, and writes its measurements beside it.
"""

import json
import resource
import sys
import time
import warnings
from pathlib import Path
from typing import Any


def run(job: dict[str, Any]) -> dict[str, Any]:
    # Every worker imports this file again, so the heavy imports stay in here.
    import dask
    import numpy as np
    from distributed import Client, LocalCluster

    warnings.simplefilter("ignore")
    dask.config.set({"distributed.scheduler.allowed-failures": 0})
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(threads_per_worker=1, **local, **job["cluster"]) as cluster:
        import seqreg_dask as sr

        client, commits, start = Client(cluster), [], time.perf_counter()
        workers = set(client.nthreads())
        posterior = sr.register(
            np.load(job["curves"]),
            sr.Model(**job["model"]),
            progress=lambda _: commits.append(time.perf_counter() - start),
            **job["settings"],
        )
        if job.get("summarise"):
            posterior.phase_mean.compute()
        kept = workers == set(client.nthreads())
        client.close()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"commits": commits, "driver_mb": peak, "workers_kept": kept}


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_suffix(".out").write_text(json.dumps(run(json.loads(path.read_text()))))
