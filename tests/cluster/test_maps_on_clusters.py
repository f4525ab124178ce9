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


def test_the_driver_writes_an_export_where_the_workers_cannot(store, tmp_path, monkeypatch):
    from seqreg_dask._present.export import formats

    def without_netcdf():
        import netCDF4

        netCDF4.Dataset = None

    monkeypatch.setattr(formats, "_SLAB", 20_000)  # so that some variables come in parts
    posterior, local = (
        sr.open_posterior(store),
        {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    )
    seasons = sr.register_map(small_grid(), store=tmp_path / "m", particles=32)
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        client.run(without_netcdf)
        posterior.seqreg.to_netcdf(tmp_path / "run.nc", cf=False)
        seasons.seqreg.to_netcdf(tmp_path / "map.nc")
    assert posterior.phase.nbytes > 3 * formats._SLAB
    np.testing.assert_allclose(
        xr.load_dataset(tmp_path / "run.nc").phase, posterior.phase, atol=1e-6
    )
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "map.nc").delay, seasons.delay)
