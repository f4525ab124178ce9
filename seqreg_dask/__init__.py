"""Sequential Bayesian registration of functional data, on Dask."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import wrapt

from ._core.errors import SeqregError, SeqregWarning

if TYPE_CHECKING:
    from ._api.maps import open_map, register_map
    from ._api.runs import open_posterior, register, update
    from ._io.read import read_curves, read_observations
    from ._models.align import align
    from ._models.model import Model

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
    "Model": "._models.model",
    "align": "._models.align",
    "open_map": "._api.maps",
    "open_posterior": "._api.runs",
    "read_curves": "._io.read",
    "read_observations": "._io.read",
    "register": "._api.runs",
    "register_map": "._api.maps",
    "update": "._api.runs",
}


def _answers_of(posterior: Any) -> Any:
    if posterior.attrs.get("kind") == "map":
        return import_module("._api.map_accessor", __name__).MapAnswers(posterior)
    return import_module("._api.accessor", __name__).Answers(posterior)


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
