"""The models, a folder each. The rest of the package sees them through `interface.py`.

A folder's `__init__.py` has its `TRAITS`, and imports nothing heavy. Its `likelihood.py` has its
subclass of `Likelihood`, as `LIKELIHOOD`.
"""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

UNNAMED = "elastic"  # the model of a store or an export from before there was a choice


class Traits(NamedTuple):
    """What is known of a model before it is fitted."""

    methods: tuple[str, ...]
    fields: tuple[str, ...]  # of `Model`, that it uses
    takes_samples: bool  # the values as measured, with their gaps, and not whole curves
    takes_covariates: bool = False
    compares_srvfs: bool = False
    learns_spread: bool = True  # of the timing. If not, it gives timing to noise too.
    options: Mapping[str, Mapping[str, Any]] = {}  # its own defaults, for each method


def names() -> tuple[str, ...]:
    return _folders(tuple(__path__))


@cache
def _folders(paths: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(module.name for module in pkgutil.iter_modules(paths) if module.ispkg)


def traits(name: str) -> Traits:
    if name not in names():  # a store names its model, and must not get to import anything else
        raise KeyError(name)
    return import_module(f"{__name__}.{name}").TRAITS
