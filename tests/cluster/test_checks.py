"""What is checked of a cluster before any work, and what is said once it has gone."""

import subprocess
import threading
from pathlib import Path

import pytest
import yaml
from dask.utils import parse_bytes
from distributed import Client
from processes import FLAGS, wait_until
from samples import QUICK, assert_same_particles, small_curves

import seqreg_dask as sr
from seqreg_dask._smc import cluster
from seqreg_dask._smc.steps.jobs import Job
from seqreg_dask._store import lock

LOCAL = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def client():
    with Client(processes=False, protocol="tcp://", **LOCAL) as client:
        yield client


@pytest.mark.parametrize("who", ["worker", "the scheduler"])
@pytest.mark.parametrize(("name", "version"), [("python", "3.99.0.final.0"), ("dask", "2020.1.0")])
def test_versions_are_compared_before_any_code_is_sent(client, monkeypatch, who, name, version):
    node = client.cluster.workers[0] if who == "worker" else client.cluster.scheduler
    versions = node.versions()
    versions["packages"][name] = version
    monkeypatch.setitem(node.handlers, "versions", lambda **_: versions)
    for sender in ("run", "run_on_scheduler", "submit"):
        monkeypatch.setattr(client, sender, None)
    with pytest.raises(sr.SeqregError, match=rf"(?i)^{who}.* has {name} {version[:4]}.* this proc"):
        sr.register(small_curves(3), **QUICK)


def test_a_worker_whose_check_raises_is_named(client, monkeypatch, store):
    def no_s3(location, token):
        raise ImportError("Install s3fs to access S3\nand more")

    monkeypatch.setattr(lock, "obstacle", no_s3)
    with pytest.raises(
        sr.SeqregError, match=r"^worker \S+ failed .*ImportError: Install s3fs.*has$"
    ):
        sr.update(store, small_curves(6))


@pytest.mark.slow
def test_a_posterior_with_no_store_says_that_its_cluster_has_gone(tmp_path):
    with Client(**LOCAL):
        posterior = sr.register(small_curves(4), **QUICK)
        kept = posterior.compute()
    for use in (posterior.phase.compute, lambda: posterior.seqreg.to_netcdf(tmp_path / "run.nc")):
        with pytest.raises(sr.SeqregError, match=r"^this posterior has no store.*store=.*compute"):
            use()
    assert "The peak usually" in kept.seqreg.summary()


def test_a_kubernetes_worker_is_told_its_containers_memory():
    spec = yaml.safe_load((Path(__file__).parents[2] / "cluster/kubernetes.yaml").read_text())
    (worker,) = spec["spec"]["worker"]["spec"]["containers"]
    told = worker["args"][worker["args"].index("--memory-limit") + 1]
    assert parse_bytes(told) == parse_bytes(worker["resources"]["limits"]["memory"])


def test_a_run_with_no_workers_says_so_at_intervals(client, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "PATIENCE", 0.2)
    client.cluster.scale(0)
    wait_until(lambda: not client.nthreads())
    reminded = threading.Thread(
        target=lambda: wait_until(lambda: "(0.4 s)" in caplog.text) and client.cluster.scale(1)
    )
    reminded.start()
    assert cluster.Cluster(None).map("wait", [Job(int, "7")]) == [7]
    reminded.join()
    assert "the cluster has no workers" in caplog.text


@pytest.mark.slow
def test_a_run_stays_on_threads_if_a_local_worker_dies_as_it_starts(processes, tmp_path, whole_run):
    (tmp_path / "die.py").write_text("import os\ndef dask_setup(worker): os._exit(1)")
    script = "from seqreg_dask._cli import cluster, main; cluster._PATIENCE = 0; exit(main.main())"
    driver = processes.start(
        *("python", "-c", script, "run", "curves.nc", "--store=a", *FLAGS),
        env={"DASK_DISTRIBUTED__WORKER__PRELOAD": "['die.py']"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    printed, errors = driver.communicate(timeout=200)
    assert ("stays on threads" in " ".join(printed.split()), errors, driver.returncode) == (
        True,
        "",
        0,
    )
    assert_same_particles(sr.open_posterior(tmp_path / "a"), whole_run)
