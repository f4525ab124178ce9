# Settings for slurm.py. Edit them for your site; Dask's own configuration overrides them.
jobqueue:
  slurm:
    name: seqreg
    cores: 8
    processes: 8 # one process a core
    memory: 16GB
    walltime: "01:00:00" # workers retire at 85% of it, and their jobs are replaced
    queue: null
    account: null
    death-timeout: 60 # seconds that a worker outlives its scheduler
    worker-extra-args: ["--no-dashboard"]

distributed:
  scheduler:
    allowed-failures: 10 # a task is blamed for each job that Slurm kills under it
  adaptive:
    # An update is many short stages. Ask for workers eagerly, and keep them through the pauses.
    target-duration: 200ms
    wait-count: 60
