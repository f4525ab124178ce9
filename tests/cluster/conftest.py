import signal

import pytest
from processes import FUNCTIONS, Processes
from samples import QUICK, STATE, small_curves

import seqreg_dask as sr


@pytest.fixture
def processes(tmp_path):
    small_curves(FUNCTIONS).to_netcdf(tmp_path / "curves.nc")
    # In a shell's background job Ctrl-C is ignored, and the processes would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = Processes(tmp_path)
    yield started
    started.close()
    signal.signal(signal.SIGINT, handler)


@pytest.fixture(scope="session")
def whole_run():
    """What an undisturbed `seqreg run curves.nc` gives."""
    return sr.register(small_curves(FUNCTIONS), **QUICK)[STATE].compute()
