import shutil

import pytest
from samples import QUICK, small_curves

import seqreg_dask as sr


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
