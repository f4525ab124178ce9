"""The command, or the Python, that reproduces a run."""

import shlex
from typing import Any

import numpy as np
import xarray as xr

from ..._core.axis import Axis
from ..._core.curves import recorded
from ..._posterior.channels import channel_names
from ..._posterior.origin import traits_of
from ..._smc.settings import make_settings

_SETTINGS = ("method", "particles", "initial", "seed")


def input_files(posterior: xr.Dataset) -> list[dict[str, Any]]:
    files = recorded(posterior.attrs, "inputs", list)
    return [f for f in files if isinstance(f, dict) and {"name", "sha256", "bytes"} <= set(f)]


def recipe(posterior: xr.Dataset) -> str:
    """A command if the curves came from files and flags can say the model, and otherwise Python."""
    attrs, model, reading = posterior.attrs, _model(posterior), _reading(posterior)
    settings = {name: np.asarray(attrs[name]).item() for name in _SETTINGS}
    usual = make_settings(
        2, attrs["method"], attrs["particles"], None, 0, None, attrs.get("likelihood")
    ).options
    options = {
        k: v for k, v in recorded(posterior.attrs, "options", dict).items() if v != usual.get(k)
    }
    names = list(dict.fromkeys(str(file["name"]) for file in input_files(posterior)))
    if "covariates" in attrs:
        settings["covariates"] = "COVARIATES.csv"
    if attrs.get("fixed_template"):
        settings["template"] = "TEMPLATE.csv"
    if not reading or any(isinstance(value, list) for value in model.values()):
        settings |= {"srvf": bool(attrs["srvf"]), "options": options}
        reader = (
            "read_observations"
            if "measured" in posterior and traits_of(posterior).takes_samples
            else "read_curves"
        )
        read = f"sr.{reader}({names or ['INPUT']}, {_keywords(reading)})" if reading else "..."
        return (
            f"import seqreg_dask as sr\n\ncurves = {read}\nmodel = sr.Model({_keywords(model)})\n"
            f"posterior = sr.register(curves, model, {_keywords(settings)})"
        )
    names = [f"./{name}" if name.startswith("-") else name for name in names]
    lines = [
        ["seqreg", "run", *(names or ["INPUT"]), "--store", "run.zarr"],
        flags(reading),
        flags(settings | {"option": options}) + ["--srvf"] * int(attrs["srvf"]),
        flags(model),
    ]
    return " \\\n  ".join(map(shlex.join, lines))


def _model(posterior: xr.Dataset) -> dict[str, Any]:
    model = recorded(posterior.attrs, "model", dict)
    derived = channel_names(posterior) or recorded(posterior.attrs, "model_constants", dict)
    model.pop("likelihood", None)
    if derived or "partition" not in model:
        # Its choices follow from the initial functions, and flags cannot say them all.
        return recorded(posterior.attrs, "given_model", dict) | {
            "likelihood": posterior.attrs["likelihood"]
        }
    if np.allclose(model["partition"], np.linspace(0, 1, model["n_knots"]), rtol=0, atol=1e-12):
        del model["partition"]
    if len(set(variances := np.ravel(model["coefficient_variance"]).tolist())) == 1:
        model["coefficient_variance"] = variances[0]
    return model


def _reading(posterior: xr.Dataset) -> dict[str, Any]:
    """The reading options, with the range of what has been taken in since they were recorded."""
    reading, labels = recorded(posterior.attrs, "read_options", dict), posterior["function"].values
    if reading and channel_names(posterior):
        reading["var"] = channel_names(posterior)
    if reading and labels.dtype.kind == "i":
        span = [int(labels.min()), int(labels.max())]
        if Axis.of(posterior).year_start:
            reading["years"] = span
        elif "functions" in reading or "window" in reading:
            reading["functions"] = span
    return reading


def _keywords(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items() if name.isidentifier())


def flags(values: dict[str, Any]) -> list[str]:
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={text}")
        for name, value in values.items()
        for text in _texts(name, value)
    ]


def _texts(name: str, value: Any) -> list[str]:
    """A flag's value, or its values if it is repeated."""
    if isinstance(value, dict):
        joined = {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in value.items()}
        return [f"{key}={item}" for key, item in joined.items()]
    if not isinstance(value, list):
        return [] if value is None else [str(value)]
    items = ["" if item is None else str(item) for item in value]
    if name in ("missing", "var"):
        return items
    return [(":" if name in ("years", "functions") else ",").join(items)]
