import shutil

import pytest
from seasonal import fit, monthly


@pytest.fixture(scope="session")
def yearly(tmp_path_factory):
    """The posterior of `monthly()`, in a store."""
    return fit(monthly(), store=tmp_path_factory.mktemp("yearly") / "run.zarr")


@pytest.fixture(scope="session")
def _early(tmp_path_factory):
    path = tmp_path_factory.mktemp("early") / "run.zarr"
    fit(monthly()[: 12 * 9 + 5], store=path)
    return path


@pytest.fixture
def early(_early, tmp_path):
    """A copy of a store that was made in May 2009."""
    return shutil.copytree(_early, tmp_path / "run.zarr")
