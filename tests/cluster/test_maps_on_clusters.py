"""A map on real workers."""

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_task_stream
from processes import wait_until
from small_map import assert_same_map, small_grid

import seqreg_dask as sr

pytestmark = pytest.mark.slow


def test_a_killed_map_resumes_on_other_workers_with_the_same_result(processes, tmp_path):
    rows = [small_grid() * (1 + k / 9) for k in range(4)]
    grid = xr.concat(rows, "lat").assign_coords(lat=np.arange(8.0))
    grid.to_netcdf(tmp_path / "x.nc")
    expected = sr.register_map(grid, store=tmp_path / "whole", tile=5).compute()

    def finished():
        return {
            p.name: p.stat().st_mtime_ns
            for p in tmp_path.glob("m/answers/*/c.0.*")
            if "partial" not in p.name
        }

    first = processes.seqreg("map", "x.nc", "--store=m", "--workers=1", "--tile=2")
    wait_until(lambda: len(finished()) >= 3)
    processes.close()
    kept, local = finished(), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    assert first.returncode < 0
    assert len(kept) < 16
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        with get_task_stream() as stream:
            found = sr.register_map(tmp_path / "x.nc", store=tmp_path / "m")
        assert_same_map(found, expected)
    assert kept.items() <= finished().items()
    assert [task["key"][0].split("-")[0] for task in stream.data] == ["fit_tile"] * (16 - len(kept))
