"""Run a seqreg command on Slurm, with as many worker jobs as the work can use.

python slurm.py --interface ib0 --max-jobs 12 update run.zarr sst.nc
python slurm.py --interface ib0 --max-jobs 40 map sst.nc --store map.zarr
"""

import argparse
import subprocess
import sys
from pathlib import Path

import dask
import yaml
from dask_jobqueue import SLURMCluster


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--interface", required=True, help="the cluster's private network, as ib0")
    parser.add_argument("--max-jobs", type=int, default=4, help="default: %(default)s")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="the arguments of seqreg")
    args = parser.parse_args()

    dask.config.update_defaults(
        yaml.safe_load(Path(__file__).with_name("jobqueue.yaml").read_text())
    )
    scheduler = {"dashboard_address": "127.0.0.1:8787"}  # reach it through an SSH tunnel
    with SLURMCluster(interface=args.interface, scheduler_options=scheduler) as cluster:
        cluster.adapt(minimum_jobs=1, maximum_jobs=args.max_jobs)
        seqreg = Path(sys.executable).with_name("seqreg")
        return subprocess.call([seqreg, *args.command, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(main())
