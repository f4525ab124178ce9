"""The commands, as a user runs them."""

import json
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import dask
import matplotlib.image
import numpy as np
import pytest
import xarray as xr
from distributed import get_client
from processes import FLAGS, wait_until
from samples import DEMO, QUICK, assert_same_particles, fingerprint, small_curves

import seqreg_dask as sr
from seqreg_dask._cli import cluster
from seqreg_dask._cli.main import main
from seqreg_dask._present.sentences.overview import describe, summarise
from seqreg_dask._smc.cluster import current_client


def seqreg(*arguments, cwd):
    command = [Path(sys.executable).with_name("seqreg"), *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=280)


@pytest.mark.slow
def test_demo(tmp_path):
    result = seqreg("demo", "--out", "here", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    for expected in ("Dashboard: http://127.0.0.1:", "61/61 ESS", "1950 to 2010", "n_basis="):
        assert expected in result.stdout
    assert sr.open_posterior(tmp_path / "here" / "nino12.zarr").sizes["function"] == 61
    assert matplotlib.image.imread(tmp_path / "here" / "nino12.png").std() > 0.1


@pytest.mark.slow
def test_run_then_update_with_a_longer_file(tmp_path):
    with xr.open_dataset(DEMO) as data:
        data.sel(time=slice("1956")).to_netcdf(tmp_path / "old.nc")
        data.sel(time=slice("1959-03")).to_netcdf(tmp_path / "new.nc")
    flags = "--years 1952:1955 --year-start 10 --points 50 --particles 200 --initial 3 --n-knots 5"
    first = seqreg("run", "old.nc", "--store", "run.zarr", *flags.split(), cwd=tmp_path)
    assert first.returncode == 0, first.stderr
    assert "n_knots=5" in first.stdout

    second = seqreg("update", "run.zarr", "new.nc", cwd=tmp_path)
    assert "Took in 3 functions, 1956 to 1958" in second.stdout
    expected = sr.read_curves(DEMO, year_start=10, points=50, years=(1952, 1958))
    np.testing.assert_allclose(sr.open_posterior(tmp_path / "run.zarr").observed, expected)

    before = fingerprint(tmp_path / "run.zarr")
    third = seqreg("update", "run.zarr", "new.nc", cwd=tmp_path)
    assert (third.returncode, "Nothing is new" in third.stdout) == (0, True)
    assert fingerprint(tmp_path / "run.zarr") == before


@pytest.mark.slow
def test_a_command_does_not_wait_for_numbagg_to_compile(store):
    pytest.importorskip("numbagg")
    code = (
        "from numba.core import event; from seqreg_dask._cli.main import script\n"
        "with event.install_recorder('numba:run_pass') as seen: print(script(), len(seen.buffer))"
    )
    result = subprocess.run([sys.executable, "-c", code, "summary", store], capture_output=True)
    assert result.stdout.endswith(b"\n0 0\n")


def test_summary(store, capsys):
    assert main(["summary", str(store), "--json"]) == 0
    summary, posterior = json.loads(capsys.readouterr().out), sr.open_posterior(store)
    assert summary["labels"] == list(range(2000, 2005))
    assert summary["sigma2"]["mean"] == pytest.approx(float(posterior.sigma2 @ posterior.weight))
    assert summary["ess"]["lowest"] == float(posterior.ess.min())
    assert main(["summary", str(store)]) == 0
    assert "flow [m3/s]: 5 functions, 2000 to 2004" in capsys.readouterr().out


def test_export(store, tmp_path):
    assert main(["export", str(store), "-o", str(tmp_path / "posterior.nc")]) == 0
    exported = xr.load_dataset(tmp_path / "posterior.nc").swap_dims(point="time")
    xr.testing.assert_allclose(exported, sr.open_posterior(store))
    assert (
        main(["export", str(store), "-o", str(tmp_path / "posterior.nc"), "--drop", "phase"]) == 0
    )
    assert "phase" not in xr.load_dataset(tmp_path / "posterior.nc")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run {demo} --store new.zarr --var salt", "sst"),
        ("run {demo} --store new.zarr --partcles 5", "--particles"),
        ("run {demo} --store new.zarr --particles many", "not a valid integer"),
        ("run {demo} --store new.zarr --particles 2", "particles is 2"),
        ("run {demo} --store new.zarr --points 3", "points"),
        ("run {demo} --store new.zarr --years 1960:1960", "at least 2 functions"),
        ("run {demo} --store new.zarr --kappa -1", "kappa"),
        ("run {demo}", "--store"),
        ("run absent.nc --store new.zarr", "absent.nc"),
        ("run {demo} --store run.zarr", "holds another run"),
        ("update run.zarr changed.nc", "2000.* already stored with other values.* same record"),
        ("update new.zarr {demo}", "no posterior"),
        ("summary changed.nc", "not a seqreg store"),
        ("export run.zarr -o absent/out.nc", "folder that exists"),
        ("export run.zarr -o run.zarr/zarr.json", "inside the store"),
    ],
)
def test_bad_input_gets_one_line(store, line, cause, capsys, monkeypatch):
    monkeypatch.chdir(store.parent)
    (small_curves(5) * 2).to_netcdf("changed.nc")
    before = fingerprint(store.parent)
    assert main([word.format(demo=DEMO) for word in line.split()]) != 0
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith("error: ")
    assert re.search(cause, message)
    assert fingerprint(store.parent) == before
    assert not Path("new.zarr").exists()


def printed_by(*lines):
    command = [sys.executable, "-c", "\n".join(["import gc, sys", *lines])]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_help_imports_nothing_heavy():
    words = printed_by(
        "from seqreg_dask._cli.main import main", "main(['--help'])", "print(*sys.modules)"
    )
    assert "Commands:" in words
    assert not {"numpy", "dask", "xarray", "numba"} & set(words)


@pytest.mark.parametrize(("fault", "done"), [("", True), ("sys.modules['fsspec'] = None", False)])
@pytest.mark.slow
def test_the_workers_preload_gets_to_its_end_or_fails_quietly(fault, done):
    assert printed_by(
        fault,
        "import seqreg_dask._cli.preload",
        "print('seqreg_dask._models.values.likelihood' in sys.modules, gc.isenabled())",
    ) == [str(done), "True"]


def test_local_workers_have_slow_timers_unless_the_user_set_them():
    def timers():
        keys = "distributed.worker.profile.interval", "distributed.admin.tick.interval"
        return [dask.config.get(key) for key in keys]

    flags = {"workers": 1, "scheduler": None, "scheduler_file": None, "performance_report": None}
    with dask.config.set({"distributed.admin.tick.interval": "30ms"}):
        with cluster.connected(**flags):
            assert list(get_client().run(timers).values()) == [["100ms", "30ms"]]
        assert timers() == ["10ms", "30ms"]


@pytest.mark.parametrize(("units", "shown"), [("", ""), ("1", ""), ("days", " days")])
def test_the_summary_names_the_units_only_if_there_are_some(store, units, shown):
    summary = summarise(sr.open_posterior(store)) | {"shift_units": units}
    (line,) = (line for line in describe(summary) if line.startswith("Latest"))
    assert f"({max(summary['mean_shift']):+.2g}{shown})" in line


def with_patience(seconds, *words):
    """What the command prints, and last whether it so much as imported Dask's clusters."""
    code = f"""if __name__ == "__main__":
    import sys
    from seqreg_dask._cli import cluster, main
    cluster._PATIENCE = {seconds}
    print(main.script(), "distributed" in sys.modules)"""
    command = [sys.executable, "-c", code, *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize("patience", [1000, 0])
def test_only_a_long_job_gets_a_cluster(store, tmp_path, undisturbed, patience):
    more, new = tmp_path / "more.nc", tmp_path / "new.zarr"
    small_curves(8).to_netcdf(more)
    for words in (("update", store, more), ("run", more, "--store", new, *FLAGS)):
        printed = with_patience(patience, *words)
        assert printed.endswith(f"0 {not patience}\n")
        assert printed.count("Dashboard: http://127.0.0.1:") == (not patience)
    for path in (store, new):
        assert_same_particles(sr.open_posterior(path), undisturbed)


@pytest.mark.slow
def test_a_job_moves_to_the_cluster_midway_and_gives_the_same_particles(
    tmp_path, monkeypatch, undisturbed
):
    now, clients = [0], []
    monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def progress(state):
        now[0] = 1000  # the initial batch is over, and has taken long
        clients.append(current_client())

    with cluster.on_threads_at_first():
        sr.register(small_curves(8), store=tmp_path / "run.zarr", progress=progress, **QUICK)
        assert (clients[0], clients[1]) == (None, get_client())
        wait_until(lambda: len(get_client().get_events("seqreg")) == 5)
        tasks = get_client().run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(tasks.values()) > 0
    assert dask.config.get("scheduler", None) is None
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), undisturbed)
