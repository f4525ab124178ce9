"""A map on real workers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, get_task_stream
from processes import wait_until
from small_map import assert_same_map, small_grid

import seqreg_dask as sr
from seqreg_dask._maps import staging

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
    stages = [task["key"][0].split("-")[0] for task in stream.data]
    assert stages == ["compare"] + ["fit_tile"] * (16 - len(kept))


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


def test_a_late_worker_with_other_code_writes_no_tile(processes, tmp_path):
    other = shutil.copytree(Path(sr.__file__).parent, tmp_path / "other" / "seqreg_dask")
    source = (other / "_maps/tile.py").read_text()
    (other / "_maps/tile.py").write_text(source.replace("table.T)", "table.T + 30)"))
    small_grid().to_netcdf(tmp_path / "x.nc")
    processes.scheduler()
    command = "map", "x.nc", "--store=m", "--particles=64", "--scheduler-file=scheduler.json"
    driver = processes.seqreg(*command)
    wait_until(lambda: list(tmp_path.glob("m/answers/*/zarr.json")))
    late = processes.worker(env={"PYTHONPATH": str(other.parent)})
    assert "same version" in driver.communicate(timeout=120)[1]
    assert not list(tmp_path.glob("m/answers/*/c.*"))
    late.kill()


def test_workers_read_the_input_and_the_dashboard_counts_every_tile(tmp_path, monkeypatch):
    small_grid().to_netcdf(source := tmp_path / "x.nc")
    expected = sr.register_map(source, store=tmp_path / "whole", particles=32, tile=1)
    monkeypatch.setattr(staging, "BLOCK", 400)
    local, counted = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}, []
    with (
        LocalCluster(n_workers=1, **local) as cluster,
        Client(cluster),
        get_task_stream() as stream,
    ):

        def count(_):
            counted.append(sum(cluster.scheduler.task_prefixes["fit_tile"].states.values()))

        found = sr.register_map(source, store=tmp_path / "m", particles=32, tile=1, progress=count)
        assert_same_map(found, expected)
        small_grid().to_netcdf(source)  # so no worker holds it open
    assert counted == [8] * 8
    assert sum(task["key"][0].startswith("read_input") for task in stream.data) == 3
