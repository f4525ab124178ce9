"""Run a seqreg command on Slurm, with as many worker jobs as the work can use.

python slurm.py --interface ib0 --max-jobs 12 update run.zarr sst.nc
python slurm.py --interface ib0 --max-jobs 40 map sst.nc --store map.zarr
"""

import argparse
import getpass
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import dask
import yaml
from dask_jobqueue import SLURMCluster

POLL = 10  # seconds between looks at the queue


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--interface", required=True, help="the cluster's private network, as ib0")
    parser.add_argument("--max-jobs", type=int, default=4, help="default: %(default)s")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the arguments of seqreg")
    args = parser.parse_args()

    dask.config.update_defaults(
        yaml.safe_load(Path(__file__).with_name("jobqueue.yaml").read_text())
    )
    site = dask.config.get("jobqueue.slurm")
    with SLURMCluster(
        interface=args.interface,
        processes=site["processes"] or site["cores"],  # only as a keyword does it tie them to a job
        worker_extra_args=[*site["worker-extra-args"], *lifetime(site["walltime"])],
        scheduler_options={"dashboard_address": "127.0.0.1:8787"},
    ) as cluster:
        cluster.adapt(minimum_jobs=1, maximum_jobs=args.max_jobs)
        port = cluster.scheduler_info["services"]["dashboard"]
        tunnel = f"ssh -L {port}:127.0.0.1:{port} {socket.gethostname()}"
        print(f"The dashboard listens on this node alone. From another: {tunnel}", flush=True)
        link = {"DASK_DISTRIBUTED__DASHBOARD__LINK": "http://127.0.0.1:{port}/status"}
        seqreg = Path(sys.executable).with_name("seqreg")
        command = [seqreg, *args.command, "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, env=os.environ | link) as driver:
            while driver.poll() is None:
                with suppress(subprocess.TimeoutExpired):
                    driver.wait(POLL)
                forget_ended_jobs(cluster)
        return driver.returncode


def lifetime(walltime: str) -> list[str]:
    """Workers retire in turn before Slurm kills them, and hand their results on."""
    days, _, clock = walltime.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)  # as sbatch reads them
    seconds = 86400 * int(days or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))
    return ["--lifetime", f"{0.85 * seconds:.0f}s", "--lifetime-stagger", f"{0.05 * seconds:.0f}s"]


def forget_ended_jobs(cluster: SLURMCluster) -> None:
    """Dask would count a job of several processes for ever, and so never replace it."""
    jobs = {name: str(job.job_id) for name, job in list(cluster.workers.items())}
    listing = ["squeue", "--noheader", "--format=%i", f"--user={getpass.getuser()}"]
    queue = subprocess.run(listing, capture_output=True, text=True)
    ended = [name for name, number in jobs.items() if number not in queue.stdout.split()]
    if ended and not queue.returncode:
        cluster.sync(cluster.scale_down, ended)


if __name__ == "__main__":
    sys.exit(main())
