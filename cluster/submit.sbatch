#!/bin/bash
# The driver's job, which submits the workers' jobs. From a clone, with seqreg_dask[slurm] active:
#
#     sbatch cluster/submit.sbatch --interface ib0 --max-jobs 12 update run.zarr sst.nc
#     sbatch cluster/submit.sbatch --interface ib0 --max-jobs 40 map sst.nc --store map.zarr
#
# If Slurm stops and requeues it, it goes on from the last complete update, or with the tiles that
# a map still lacks.

#SBATCH --job-name=seqreg-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#SBATCH --requeue

exec python "$SLURM_SUBMIT_DIR/cluster/slurm.py" "$@"
