import math
import shutil

import pytest
import xarray as xr
from samples import QUICK, small_curves

import seqreg_dask as sr
from seqreg_dask._cli import cluster
from seqreg_dask._cli.main import main

xr.set_options(use_numbagg=False)  # xclim brings it, and it would compile every reduction


@pytest.fixture(scope="session")
def _master_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("master") / "run.zarr"
    sr.register(small_curves(5), store=path, **QUICK)
    return path


@pytest.fixture
def store(_master_store, tmp_path):
    """A copy of a store that holds `small_curves(5)`, registered with the `QUICK` settings."""
    return shutil.copytree(_master_store, tmp_path / "run.zarr")


@pytest.fixture(scope="session")
def undisturbed():
    """The posterior of `small_curves(8)` with the `QUICK` settings."""
    return sr.register(small_curves(8), **QUICK).compute()


@pytest.fixture
def seqreg(monkeypatch, tmp_path, capsys):
    """Runs a command in this process, with no cluster, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cluster, "_PATIENCE", math.inf)

    def seqreg(*words):
        assert main([*map(str, words)]) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return seqreg
