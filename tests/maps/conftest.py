import shutil

import dask
import pytest
from small_map import SETTINGS, small_grid

import seqreg_dask as sr


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    return sr.register_map(
        small_grid(), store=tmp_path_factory.mktemp("map") / "map.zarr", **SETTINGS
    )


@pytest.fixture
def stored(whole, tmp_path):
    """A copy of that map's store."""
    return shutil.copytree(whole.attrs["store"], tmp_path / "map.zarr")
