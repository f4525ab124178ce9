"""A store on S3, against a local moto server."""

import re
import subprocess
from contextlib import nullcontext

import boto3
import numpy as np
import pytest
import s3fs
import xarray as xr
from processes import FLAGS, wait_until
from samples import QUICK, assert_same_particles, small_curves
from small_map import small_grid

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._store import files, lock
from seqreg_dask._store.store import Store

pytestmark = pytest.mark.slow

URL = "s3://bucket/runs/run.zarr"
RUN = "run", "curves.nc", "--store", URL, "--workers=1", *FLAGS


@pytest.fixture
def bucket(processes, tmp_path, monkeypatch):
    """The commands get the mock's address and dummy credentials from the environment."""
    log = tmp_path / "moto.log"
    with log.open("w") as file:
        processes.start(
            "moto_server", "--host=127.0.0.1", "--port=0", stdout=file, stderr=subprocess.STDOUT
        )
    address = wait_until(lambda: re.search(r"http://127.0.0.1:\d+", log.read_text()))[0]
    settings = {
        "ENDPOINT_URL": address,
        "ENDPOINT_URL_S3": address,
        "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": "dummy",
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": str(tmp_path / "none"),
        "SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    client = boto3.client("s3")
    client.create_bucket(Bucket="bucket")
    yield client
    client.close()


def keys(bucket):
    return [item["Key"] for item in bucket.list_objects_v2(Bucket="bucket").get("Contents", [])]


def finish(command):
    return *command.communicate(timeout=280), command.returncode


def test_a_killed_run_goes_on_and_a_living_one_is_not_disturbed(
    bucket, processes, tmp_path, whole_run
):
    first = processes.seqreg(*RUN, "--workers=2")
    wait_until(lambda: any("history/5-" in key for key in keys(bucket)))
    first.kill()
    first.wait()
    assert any(key.endswith("writer.token") for key in keys(bucket))
    assert finish(processes.seqreg(*RUN, "--workers=2"))[1:] == ("", 0)
    assert not any(key.endswith("writer.token") for key in keys(bucket))
    assert (
        len({key.split("/")[3] for key in keys(bucket) if "/marginal/" in key}) == 2
    )  # and zarr.json

    for key in keys(bucket):
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        bucket.download_file("bucket", key, tmp_path / key)
    assert_same_particles(sr.open_posterior(tmp_path / "runs" / "run.zarr"), whole_run)

    code = "import time, seqreg_dask._store.store as s\n"
    code += f"with s.Store({URL!r}).locked(): time.sleep(99)"
    processes.start("python", "-c", code)
    wait_until(lambda: any(key.endswith("writer.token") for key in keys(bucket)))
    assert "another process is writing" in finish(processes.seqreg("update", URL, "curves.nc"))[1]

    chunk = next(key for key in keys(bucket) if "/knots/" in key and "/c." in key)
    bucket.delete_object(Bucket="bucket", Key=chunk)
    assert chunk.removeprefix("runs/run.zarr/") in finish(processes.seqreg("verify", URL))[1]


def test_other_objects_are_left_alone(bucket, processes):
    bucket.put_object(Bucket="bucket", Key="runs/run.zarr/notes.txt", Body=b"mine")
    assert "not a seqreg store" in finish(processes.seqreg(*RUN))[1]
    assert keys(bucket) == ["runs/run.zarr/notes.txt"]


def test_a_map_is_made_and_updated(bucket, processes, tmp_path):
    small_grid()[:, :, :2].to_netcdf(tmp_path / "x.nc")
    flags = "--store", URL, "--workers=1", "--particles=32", "--years=:2010"
    assert finish(processes.seqreg("map", "x.nc", *flags))[1:] == ("", 0)
    assert (
        "2000 to 2011: 3 of 4" in finish(processes.seqreg("update", URL, "x.nc", "--workers=1"))[0]
    )
    assert "is whole" in finish(processes.seqreg("verify", URL))[0]


def test_a_map_and_a_run_are_revised(bucket, tmp_path):
    s3fs.S3FileSystem.clear_instance_cache()
    grid, curves = small_grid()[:, :1, :2], small_curves(6)
    sr.register_map(grid, store=f"{URL}-map", particles=32)
    sr.register(curves, store=URL, **QUICK)
    grid[100], curves[2] = grid[100] + 1, curves[2] * 1.1
    found = sr.update(f"{URL}-map", grid, revise=True)
    xr.testing.assert_equal(
        found.delay, sr.register_map(grid, store=tmp_path / "a", particles=32).delay
    )
    fresh = sr.register(curves, store=tmp_path / "b", **QUICK)
    assert_same_particles(sr.update(URL, curves, revise=True), fresh)


@pytest.mark.parametrize("stalled", ["before prepare", "in prepare", "before history", "manifest"])
def test_a_writer_that_wakes_after_its_lease_harms_nothing(
    bucket, monkeypatch, tmp_path, undisturbed, stalled
):
    """While it is stalled another writer finishes. It then still believes that it has the lock."""
    s3fs.S3FileSystem.clear_instance_cache()
    sr.register(small_curves(5), store=URL, **QUICK)
    monkeypatch.setattr(lock, "HEARTBEAT", 0.01)
    monkeypatch.setattr(lock, "_renewing", lambda *_: nullcontext())
    owner, name, matching = {
        "before prepare": (Store, "prepare", ""),
        "in prepare": (Store, "_write_header", ""),
        "before history": (Store, "create", "history/"),
        "manifest": (files, "replace_if", '"history": [[3'),
    }[stalled]
    call, calls = getattr(owner, name), []

    def stall(*arguments, **named):
        calls.extend([1] * (matching in str(arguments)))
        if len(calls) == 1 + (stalled == "manifest"):  # whose first is the claim
            monkeypatch.setattr(owner, name, call)
            sr.update(URL, small_curves(8))
            calls[:] = keys(bucket)
            monkeypatch.setattr(lock, "holds", lambda *_: True)
        return call(*arguments, **named)

    monkeypatch.setattr(owner, name, stall)
    with pytest.raises(sr.SeqregError, match=r"taken over|cannot write"):
        sr.update(URL, small_curves(8) + (np.arange(8) > 4)[:, None] * np.linspace(0, 1, 40))
    assert set(calls) <= set(keys(bucket))
    assert main(["verify", URL]) == 0
    posterior = sr.open_posterior(URL)
    assert_same_particles(posterior, undisturbed)
    history = posterior.seqreg.history("fitted_template").compute()
    local = sr.register(small_curves(8), store=tmp_path / "local.zarr", **QUICK)
    xr.testing.assert_equal(history, local.seqreg.history("fitted_template").compute())
