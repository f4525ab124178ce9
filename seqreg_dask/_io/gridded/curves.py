"""xarray variables that hold curves already, such as those that `seqreg curves` writes."""

import json

import numpy as np
import xarray as xr

from ..._core.curves import SECONDS
from ..._core.errors import SeqregError
from ..missing import mask_codes
from ..options import Options, check_options, flag
from ..records import About, Functions
from . import loading, selection, time_axis

_STILL_APPLY = ("var", "years", "functions", "points")


def holds_functions(array: xr.DataArray, options: Options) -> bool:
    """Whether an array with no dates is to be read as curves, not as a series."""
    if "function" in array.dims or options.layout is not None:
        return True
    time = time_axis.time_dimension(array)
    if options.start or options.rate or options.sel or array.ndim != 2 or time is None:
        return False
    return str(array[time].attrs.get("units", "")).strip() not in ("days", "hours", "months")


def are_saved_cycles(array: xr.DataArray) -> bool:
    """Whether these are days or weeks that were saved as curves, so that their dates are labels."""
    return "original_time" in array.coords and "cycle" in array["original_time"].attrs


def was_saved_as(array: xr.DataArray, var: str | None) -> bool:
    return json.loads(array.attrs.get("read_options", "{}")).get("var") == var


def as_functions(
    array: xr.DataArray, dataset: xr.Dataset, about: About, options: Options
) -> Functions:
    across, along = _dimensions(array, options.layout)
    saved = "read_options" in array.attrs and "original_time" in array.coords
    if not saved:
        options.refuse("box start rate decimal", "curves in NetCDF, Zarr or xarray")
        indexers, taken = selection.select(array, dataset, options.sel or {}, [across, along])
        about.notes += [f"Took {words}." for words in taken]
        array = array.isel(indexers)
    array = selection.drop_single(array, dataset, [across, along]).transpose(across, along)
    curves = Functions(loading.load(array), about)
    if across in array.coords:
        labels = array[across].values
        curves.labels = labels.tolist() if labels.dtype.kind in "iu" else selection.texts(labels)
    if are_saved_cycles(array):
        curves.labels = list(xr.decode_cf(array[across].coords.to_dataset())[across].values)
    axis = array.coords.get("original_time" if "original_time" in array.coords else along)
    if axis is not None and axis.name in array.coords and axis.dtype.kind in "iuf":
        curves.axis = loading.load(axis)
        curves.axis_attrs = {"long_name": along} | _kept_attrs(axis)
    if "beat_type" in array.coords:
        curves.extras["beat_type"] = np.array(selection.texts(array["beat_type"].values))
    if saved and "beat_time" in array.coords and SECONDS in array.attrs:
        curves.extras["beat_time"] = array["beat_time"].values.astype(float)
        curves.seconds = float(array.attrs[SECONDS])
    if saved:
        _restore(curves, array, options)
    else:
        curves.values = mask_codes(curves.values, options, about)
    return curves


def _dimensions(array: xr.DataArray, layout: str | None) -> tuple[str, str]:
    """The dimension across the functions, and the one along each."""
    dims = [str(dim) for dim in array.dims]
    if "function" in dims and len(dims) > 1:
        others = [dim for dim in dims if dim != "function"]
        return "function", time_axis.time_dimension(array) or others[-1]
    if len(dims) != 2:
        raise SeqregError(f"curves need two dimensions, and {array.name!r} has {len(dims)}")
    in_columns = layout == "columns" if layout else time_axis.time_dimension(array) == dims[0]
    return (dims[1], dims[0]) if in_columns else (dims[0], dims[1])


def _kept_attrs(axis: xr.DataArray) -> dict[str, str | int]:
    kinds = {"units": str, "long_name": str, "calendar": str, "year_start": int, "cyclic": int}
    kinds["cycle"] = str
    return {key: kind(axis.attrs[key]) for key, kind in kinds.items() if key in axis.attrs}


def _restore(curves: Functions, array: xr.DataArray, options: Options) -> None:
    """Take over the record of how the curves were made. Its options are not applied twice."""
    made = check_options(**json.loads(array.attrs["read_options"])).given()
    given = options.given()
    for name, value in given.items():
        if name not in _STILL_APPLY and name != "missing" and made.get(name) != value:
            raise SeqregError(
                f"these curves were not made with {flag(name)} {value}; "
                "leave it out, or read the original data"
            )
    curves.about.chosen = made | {name: given[name] for name in _STILL_APPLY if name in given}
    curves.about.notes = str(array.attrs.get("notes", "")).splitlines()
    curves.left_out = dict(json.loads(array.attrs.get("left_out", "{}")))
    curves.finished = True
