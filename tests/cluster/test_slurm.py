"""`cluster/slurm.py`, against stand-ins for Slurm's commands whose jobs are killed on time."""

import re
import subprocess
import urllib.request
from pathlib import Path

import pytest
import xarray as xr
from processes import wait_until
from small_map import assert_same_map, small_grid

import seqreg_dask as sr

pytestmark = pytest.mark.slow

WALLTIME = 20  # seconds
STAND_INS = {
    "sbatch": f"""cp "$1" job.$$.sh
        setsid timeout -s KILL {WALLTIME} bash job.$$.sh > /dev/null 2>&1 &
        echo $! >> jobs; echo "Submitted batch job $!" """,
    "squeue": "for k in $(<jobs); do grep -qs 'State:.[RSD]' /proc/$k/status && echo $k; done; :",
    "scancel": "grep -qx $1 jobs && kill -KILL -- -$1; :",
}


def test_a_map_outlives_its_workers_jobs(processes, tmp_path, monkeypatch):
    for name, script in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    site = {"CORES": "2", "PROCESSES": "2", "MEMORY": "4GB", "WALLTIME": f"'0:{WALLTIME}'"}
    grid = xr.concat([small_grid() * (1 + k / 9) for k in range(16)], "lat")
    grid.assign_coords(lat=range(32)).to_netcdf(tmp_path / "x.nc")
    # The map takes several jobs, but a task so little of one that it ends on a busy machine too.
    settings = {"particles": 256, "tile": 1, "initial": 5}
    expected = sr.register_map(
        tmp_path / "x.nc", store=tmp_path / "a", box=(0, 1, 0, 360), **settings
    )
    with (tmp_path / "log").open("w") as log:
        driver = processes.start(
            *("python", Path(__file__).parents[2] / "cluster/slurm.py"),
            *("--interface=lo", "--max-jobs=1", "map", "x.nc", "--store=m"),
            *(f"--{name}={value}" for name, value in settings.items()),
            env={f"DASK_JOBQUEUE__SLURM__{key}": value for key, value in site.items()},
            stdout=log,
            stderr=subprocess.STDOUT,
        )
    link = wait_until(lambda: re.search(r"Dashboard: (\S+)", (tmp_path / "log").read_text()))[1]
    assert link.startswith("http://127.0.0.1:")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link) as page:
        assert page.status == 200
    assert driver.wait(600) == 0, (tmp_path / "log").read_text()
    assert len((tmp_path / "jobs").read_text().split()) > 1
    assert "--lifetime 17s" in next(tmp_path.glob("job.*.sh")).read_text()
    found = sr.open_map(tmp_path / "m").isel(lat=[0, 1])
    assert_same_map(found.delay.reset_coords(drop=True), expected.delay.reset_coords(drop=True))
