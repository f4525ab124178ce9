"""Whatever stops the driver, the store opens at its last commit and the run can go on."""

import itertools
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import drivers
import numpy as np
import psutil
import pytest
from processes import FLAGS, FUNCTIONS, committed, paused, wait_until
from samples import QUICK, assert_same_particles, small_curves

import seqreg_dask as sr
from seqreg_dask._cli.main import main

pytestmark = pytest.mark.slow

RUN = "run", "curves.nc", "--store", "run.zarr", *FLAGS


@pytest.fixture(scope="module")
def forks():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["seqreg_dask._api.runs", "scipy.interpolate", "scipy.linalg"])
    return context


def assert_recovers(store, expected, count):
    if committed(store):
        assert main(["verify", str(store)]) == 0
        kept = sr.open_posterior(store).ess.values
        np.testing.assert_array_equal(kept, expected.ess[: len(kept)])
    assert_same_particles(sr.register(small_curves(count), store=store, **QUICK), expected)


def test_sigkill_at_20_random_moments(forks, tmp_path, whole_run):
    reached = set()
    for attempt, share in enumerate(np.random.default_rng(0).random(20)):
        store = tmp_path / f"{attempt}.zarr"
        driver = forks.Process(target=drivers.register, args=(store, FUNCTIONS))
        driver.start()
        # The moment is a random commit, and then a random pause of about an update.
        wait_until(
            lambda store=store, share=share: store.exists() and committed(store) >= 27 * share - 3
        )
        time.sleep(share * 1000 % 1 * 0.05)
        driver.kill()
        driver.join()
        assert driver.exitcode == -signal.SIGKILL
        reached.add(committed(store))
        assert_recovers(store, whole_run, FUNCTIONS)
    assert len(reached) > 5


def test_sigkill_at_each_step_of_the_first_commits(forks, tmp_path):
    expected, reached = sr.register(small_curves(4), **QUICK).compute(), []
    assert expected.sweeps[-1] > 0  # so the second commit also replaces the knots
    for step in itertools.count():
        store = tmp_path / f"{step}.zarr"
        driver = forks.Process(target=drivers.register, args=(store, 4, step))
        driver.start()
        driver.join()
        if driver.exitcode == 0:
            break
        assert driver.exitcode == -signal.SIGKILL
        reached.append(committed(store))
        assert_recovers(store, expected, 4)
    assert set(reached) == {0, 3, 4}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_command_is_stopped_and_run_again(processes, tmp_path, whole_run, number):
    driver = processes.seqreg(*RUN, "--workers=2")
    wait_until(lambda: committed(tmp_path / "run.zarr") >= 5)
    with paused(driver):
        children = psutil.Process(driver.pid).children(recursive=True)
        sockets = [c for p in (psutil.Process(driver.pid), *children) for c in p.net_connections()]
    assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}

    if number == signal.SIGINT:
        os.killpg(driver.pid, number)  # as a terminal does
        (line,) = driver.communicate(timeout=60)[1].strip().splitlines()
        assert (driver.returncode, "run the same command" in line) == (130, True)
    else:
        driver.kill()
    wait_until(lambda: all(not p.is_running() or p.status() == "zombie" for p in children), 30)
    assert committed(tmp_path / "run.zarr") < FUNCTIONS

    again = processes.seqreg(*RUN, "--workers=1")
    assert (again.communicate(timeout=200)[1], again.returncode) == ("", 0)
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), whole_run)


def test_ctrl_c_on_threads_gives_one_line_and_loses_nothing(processes, tmp_path, whole_run):
    driver = processes.seqreg(*RUN)
    wait_until(lambda: committed(tmp_path / "run.zarr") >= 5)
    driver.send_signal(signal.SIGINT)
    (line,) = driver.communicate(timeout=60)[1].strip().splitlines()
    assert (driver.returncode, "run the same command" in line) == (130, True)

    again = processes.seqreg(*RUN)
    assert (again.communicate(timeout=200)[1], again.returncode) == ("", 0)
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), whole_run)


def test_a_second_writer_is_refused_and_readers_see_whole_states(forks, tmp_path, whole_run):
    store, seen = tmp_path / "run.zarr", set()
    driver = forks.Process(target=drivers.register, args=(store, FUNCTIONS))
    driver.start()
    wait_until(lambda: committed(store))
    with pytest.raises(sr.SeqregError, match="another process is writing"):
        sr.update(store, small_curves(FUNCTIONS))
    while driver.is_alive():
        posterior = sr.open_posterior(store)
        seen.add(posterior.sizes["function"])
        try:
            phase = posterior.phase.mean("function").values
        except sr.SeqregError as error:
            assert "updated since it was opened" in str(error)  # noqa: PT017
        else:  # true only if the knots and γ̄ are of one commit
            np.testing.assert_allclose(phase - posterior.time.values, 0, atol=1e-12)
    assert (driver.exitcode, len(seen) > 1) == (0, True)
    assert_same_particles(sr.open_posterior(store), whole_run)


def test_the_disk_fills(processes, tmp_path, whole_run):
    (tmp_path / "small").mkdir()
    script = 'mount -t tmpfs -o size=400k none small && { "$@"; s=$?; cp -r small/. .; exit $s; }'
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c", script, "sh"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], cwd=tmp_path).returncode:
        pytest.skip("needs mount namespaces")
    driver = processes.seqreg(*RUN, "--store=small/run.zarr", "--workers=1", prefix=private)
    (line,) = driver.communicate(timeout=200)[1].splitlines()
    assert (driver.returncode, "No space left on device" in line) == (1, True)
    assert 3 <= committed(tmp_path / "run.zarr") < FUNCTIONS
    assert_recovers(tmp_path / "run.zarr", whole_run, FUNCTIONS)


def test_a_read_only_install_with_nowhere_to_cache(tmp_path):
    site = tmp_path / "site"
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(sr.__file__).parent, site / "seqreg_dask", ignore=ignored)
    # A file in the way stops even root from making a folder.
    (package / "_kernels" / "__pycache__").touch()
    (tmp_path / "file").touch()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= {
        "PYTHONPATH": str(site),
        "HOME": str(tmp_path / "file"),
        "XDG_CACHE_HOME": str(tmp_path / "file"),
    }
    code = "import seqreg_dask as sr; print(sr.__file__, sr.align([0, 1, 0], [0, 1, 0]))"
    result = subprocess.run(
        [sys.executable, "-c", code], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert result.stdout == f"{package / '__init__.py'} [0.  0.5 1. ]\n", result.stderr
    assert not list(tmp_path.rglob("*.nbi"))
