"""Imported only by the process that local workers are forked from, to do their start-up once."""

import gc
from contextlib import suppress
from importlib import import_module

from .._models import NAMES, likelihood_class

_MODULES = (
    "distributed",
    "dask.array",
    "seqreg_dask._cli.main",
    "seqreg_dask._posterior.centring",
    "seqreg_dask._steps.arrivals",
    "seqreg_dask._steps.chains",
    "seqreg_dask._steps.perturb",
    "seqreg_dask._store.store",
)


def _start_numba() -> None:
    """A process's first kernel, however small, takes half a second to load."""
    import numpy as np

    from .._kernels.select import overwrite

    values = np.zeros(16, np.float32)
    overwrite(values, values, values > 0)


gc.disable()  # imports make little garbage, and many objects to search for it
with suppress(Exception):  # a worker that meets the same fault reports it to the driver
    for _module in _MODULES:
        import_module(_module)
    for _name in NAMES:
        likelihood_class(_name)
    _start_numba()
gc.freeze()
gc.enable()
