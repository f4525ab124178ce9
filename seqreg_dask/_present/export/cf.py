"""What the CF conventions ask of a file. Its variables keep their names and their values."""

import datetime
import re
from importlib.metadata import version

import numpy as np
import xarray as xr

from ..._posterior.exported import ORDER, POINT

_FRACTIONAL_POWER = re.compile(r"\(.*\)\^-?\d*\.\d+")
_LONG_NAMES = {
    "particle": "number of the particle",
    "basis": "number of the template's basis function",
    "segment": "number of the phase's segment",
    "sample": "number of the value within its function",
    "wave": "number of the harmonic",
    "draw": "number of the draw",
    "draws": "equally likely draws of the values",
    "estimate": "best estimate",
    "lower": "lower end of the interval",
    "upper": "upper end of the interval",
    "usual": "usual value",
    "delay": "time later than usual",
    "sd": "standard deviations from the mean",
}


def conforming(dataset: xr.Dataset, title: str, cf: bool = True, timed: bool = False) -> xr.Dataset:
    """The Dataset by the CF conventions. Without `cf` it keeps its layout and its units.

    Its `time` runs from 0 to 1, and is no time to CF, unless it is `timed`.
    """
    dataset = (_sorted(dataset) if cf else dataset).copy()
    for name, variable in dataset.variables.items():
        attrs = {"long_name": _long_name(str(name))} | variable.attrs
        if cf and _FRACTIONAL_POWER.fullmatch(str(attrs.get("units", ""))):  # UDUNITS misreads
            attrs["comment"] = f"in {attrs.pop('units')}"
        if mapping := attrs.pop("grid_mapping", None):  # so that it is not listed as a coordinate
            variable.encoding = variable.encoding | {"grid_mapping": mapping}
        variable.attrs = attrs
        if name in dataset.coords and variable.dtype.kind == "f":
            variable.encoding = variable.encoding | {"_FillValue": None}
    if cf and "time" in dataset.dims and not timed:
        dataset = dataset.swap_dims(time=POINT)
    written = f"{datetime.date.today()}: written by seqreg_dask {version('seqreg_dask')}"
    dataset.attrs = {k: v for k, v in dataset.attrs.items() if k not in ("store", "edition")}
    return dataset.assign_attrs(Conventions="CF-1.11", title=title, history=written)


def _sorted(dataset: xr.Dataset) -> xr.Dataset:
    """A coordinate of numbers must rise or fall."""
    for dim, index in dataset.indexes.items():
        ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if dataset[dim].dtype.kind in "iufM" and not ordered:
            order = dim, np.arange(len(index)), {"long_name": f"place of the {dim} in the input"}
            dataset = dataset.assign_coords({ORDER.format(dim): order}).sortby(dim)
    return dataset


def _long_name(name: str) -> str:
    stem, _, end = name.rpartition("_")
    if stem and end in ("lower", "upper"):
        return f"{_LONG_NAMES[end]} of the {stem.replace('_', ' ')}"
    return _LONG_NAMES.get(name, name.replace("_", " "))
