"""Running on `dask scheduler` and `dask worker`, whatever becomes of them."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import trustme
from distributed import Client
from processes import FLAGS, FUNCTIONS, committed, paused, wait_until
from samples import assert_same_particles, fingerprint, small_curves

import seqreg_dask as sr
from seqreg_dask._smc.cluster import Cluster
from seqreg_dask._smc.steps.jobs import Job

pytestmark = pytest.mark.slow

RUN = "run", "curves.nc", "--store", "run.zarr", *FLAGS
JOIN = "--scheduler-file", "scheduler.json"


def failure(driver):
    """The one line that a failed command leaves."""
    (line,) = driver.communicate(timeout=120)[1].splitlines()
    assert driver.returncode == 1
    return line


def assert_refused(processes, store, message, **worker):
    """An update on a cluster with this worker fails, and leaves the store as it was."""
    processes.scheduler()
    processes.worker(**worker)
    before = fingerprint(store)
    with Client(scheduler_file=str(processes.scheduler_file)) as client:
        client.wait_for_workers(1)
        with pytest.raises(sr.SeqregError, match=message):
            sr.update(store, small_curves(7))
    assert fingerprint(store) == before


def test_tls_and_what_the_dashboard_is_told(processes, tmp_path, whole_run):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    prefix = "DASK_DISTRIBUTED__COMM__"
    tls = {f"{prefix}REQUIRE_ENCRYPTION": "True", f"{prefix}TLS__CA_FILE": "ca.pem"}
    tls |= {f"{prefix}TLS__{role}__CERT": "own.pem" for role in ("CLIENT", "SCHEDULER", "WORKER")}
    processes.scheduler("--protocol=tls", env=tls)
    processes.worker("--protocol=tls", env=tls)
    address = json.loads(processes.scheduler_file.read_text())["address"]
    assert address.startswith("tls://127.0.0.1")

    assert "TLS" in failure(processes.seqreg(*RUN, "--scheduler", address))
    driver = processes.seqreg(
        *RUN, "--scheduler", address, "--performance-report=dask.html", env=tls
    )
    assert (driver.communicate(timeout=200)[1], driver.returncode) == ("", 0)
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), whole_run)
    assert all(
        stage in (tmp_path / "dask.html").read_text() for stage in ("warm_up", "align", "perturb")
    )


def test_workers_die_leave_and_join(processes, tmp_path, whole_run):
    processes.scheduler()
    first, second = processes.worker("--name=first"), processes.worker()
    with Client(scheduler_file=str(processes.scheduler_file), set_as_default=False) as client:
        client.wait_for_workers(2)
        driver = processes.seqreg(*RUN, *JOIN)

        def perturbing(dask_scheduler):
            worker = dask_scheduler.workers[dask_scheduler.aliases["first"]]
            return any(task.prefix.name == "perturb" for task in worker.processing)

        wait_until(lambda: client.run_on_scheduler(perturbing))
        first.kill()
        wait_until(lambda: committed(tmp_path / "run.zarr") >= 12)
        with paused(driver):
            second.terminate()
            second.wait()
        assert committed(tmp_path / "run.zarr") < FUNCTIONS
        processes.worker()
        assert (driver.communicate(timeout=200)[1], driver.returncode) == ("", 0)

        events = [event for _, event in client.get_events("seqreg")]
        spans = client.run_on_scheduler(
            lambda dask_scheduler: list(dask_scheduler.extensions["spans"].spans_search_by_name)
        )
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), whole_run)
    assert [event["ess"] for event in events] == whole_run.ess.values[3:].tolist()
    assert {"function", "tempering_steps", "acceptance"} <= set().union(*events)
    moved = [f"update {event['function']}" for event in events if event["sweeps"]]
    assert moved
    assert {("seqreg", name) for name in ("initial batch", *moved)} <= set(map(tuple, spans))


def test_a_task_under_which_every_worker_dies_is_named_with_the_remedies(processes):
    processes.scheduler(env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"})
    processes.worker()
    message = r"task \('fatal-.* died, .* memory or at its job's time limit.* shard_size .* tile"
    with Client(scheduler_file=str(processes.scheduler_file)) as client:
        client.wait_for_workers(1)
        with pytest.raises(sr.SeqregError, match=message):
            Cluster(None).map("fatal", [Job(os._exit, 1)])


def test_the_scheduler_vanishes(processes, tmp_path, whole_run):
    scheduler = processes.scheduler()
    processes.worker()
    driver = processes.seqreg(*RUN, *JOIN)
    wait_until(lambda: committed(tmp_path / "run.zarr") >= 5)
    scheduler.kill()
    assert "connection to the Dask scheduler is lost" in failure(driver)
    assert 5 <= sr.open_posterior(tmp_path / "run.zarr").sizes["function"] < FUNCTIONS
    assert_same_particles(sr.update(tmp_path / "run.zarr", small_curves(FUNCTIONS)), whole_run)


def test_a_worker_with_other_code_is_refused(processes, store, tmp_path):
    other = shutil.copytree(Path(sr.__file__).parent, tmp_path / "other" / "seqreg_dask")
    (other / "_core/errors.py").write_text((other / "_core/errors.py").read_text() + "# edited\n")
    assert_refused(
        processes,
        store,
        r"worker tcp.* has seqreg_dask .* same version",
        env={"PYTHONPATH": str(other.parent)},
    )


def test_a_worker_that_sees_a_copy_of_the_store_is_refused(processes, store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "copy")
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    private += [f'mount --bind {copy} {store} && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs mount namespaces")
    assert_refused(processes, store, r"worker tcp.* does not see the store", prefix=private)
