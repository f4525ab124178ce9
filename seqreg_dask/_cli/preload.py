"""Imported only by the process that local workers are forked from, to do their start-up once."""

import gc
from contextlib import suppress
from importlib import import_module

from .._models import names
from .._models.interface import likelihood_class

_MODULES = (
    "distributed",
    "dask.array",
    "seqreg_dask._cli.main",
    "seqreg_dask._stats.phases",
    "seqreg_dask._smc.steps.arrivals",
    "seqreg_dask._smc.steps.chains",
    "seqreg_dask._smc.steps.perturb",
    "seqreg_dask._store.store",
)


gc.disable()  # imports make little garbage, and many objects to search for it
with suppress(Exception):  # a worker that meets the same fault reports it to the driver
    for _module in _MODULES:
        import_module(_module)
    for _name in names():
        likelihood_class(_name)
gc.freeze()
gc.enable()
