"""The models, a folder each. The rest of the package sees them through `interface.py`.

A folder's `__init__.py` imports nothing. It names the `FIELDS` of `Model` and the `METHODS` that
apply, says whether the model `USES_SAMPLES` or whole curves and whether it `TAKES_COVARIATES`, and
has its own defaults for any of a method's `OPTIONS`. Its `likelihood.py` has its subclass of
`Likelihood`, as `LIKELIHOOD`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .interface import Likelihood

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__) if module.ispkg)


def folder(name: str) -> ModuleType:
    if name not in NAMES:  # a store names its model, and must not get to import anything else
        raise KeyError(name)
    return import_module(f"{__name__}.{name}")


def likelihood_class(name: str, channels: bool = False) -> "type[Likelihood]":
    kind = import_module(f"{folder(name).__name__}.likelihood").LIKELIHOOD
    return kind.for_channels() if channels else kind
