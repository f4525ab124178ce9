import pytest
from processes import Processes
from samples import QUICK, STATE, small_curves

import seqreg_dask as sr


@pytest.fixture
def processes(tmp_path):
    small_curves(30).to_netcdf(tmp_path / "curves.nc")
    started = Processes(tmp_path)
    yield started
    started.close()


@pytest.fixture(scope="session")
def whole_run():
    """What an undisturbed `seqreg run curves.nc` gives."""
    return sr.register(small_curves(30), **QUICK)[STATE].compute()
