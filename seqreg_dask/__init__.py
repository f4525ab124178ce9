"""Sequential Bayesian registration of functional data, on Dask."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import wrapt

from ._errors import SeqregError, SeqregWarning

if TYPE_CHECKING:
    from ._align import align
    from ._api import open_posterior, register, update
    from ._maps.api import open_map, register_map
    from ._model import Model
    from ._readers import read_curves, read_observations

    __version__: str

__all__ = [
    "Model",
    "SeqregError",
    "SeqregWarning",
    "align",
    "open_map",
    "open_posterior",
    "read_curves",
    "read_observations",
    "register",
    "register_map",
    "update",
]

# Imported on first use, so that `seqreg --help` and the workers load only what they need.
_HOMES = {
    "Model": "._model",
    "align": "._align",
    "open_map": "._maps.api",
    "open_posterior": "._api",
    "read_curves": "._readers",
    "read_observations": "._readers",
    "register": "._api",
    "register_map": "._maps.api",
    "update": "._api",
}


def _answers_of(posterior: Any) -> Any:
    if posterior.attrs.get("kind") == "map":
        return import_module("._maps.accessor", __name__).MapAnswers(posterior)
    return import_module("._accessor", __name__).Answers(posterior)


@wrapt.when_imported("xarray")
def _register_accessor(xarray: Any) -> None:
    """Datasets get `.seqreg` whichever of the two packages is imported first."""
    xarray.register_dataset_accessor("seqreg")(_answers_of)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
