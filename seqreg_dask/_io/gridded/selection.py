"""`sel`: one position along each dimension that is not time."""

from collections.abc import Collection, Hashable, Mapping

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import matches, number_or_text
from . import places

_ALIASES = {"latitude": ("lat", "latitude"), "longitude": ("lon", "long", "longitude")}


def select(
    array: xr.DataArray, dataset: xr.Dataset, sel: Mapping[str, str | float], kept: Collection[str]
) -> tuple[places.Indexers, list[str]]:
    """The indices that `sel` asks for, and words for each choice. `kept` dimensions stay whole."""
    rest = dict(sel)
    indexers, taken = _select_place(array, dataset, rest)
    for key, wanted in rest.items():
        dim = _dimension_of(key, array, dataset, kept)
        indexers[dim], words = _position(dataset, dim, key, wanted)
        taken.append(words)
    return indexers, taken


def drop_single(
    array: xr.DataArray, dataset: xr.Dataset, kept: Collection[Hashable]
) -> xr.DataArray:
    """The array with only the `kept` dimensions. Any other must have length one."""
    others = [dim for dim in array.dims if dim not in kept]
    if wide := [dim for dim in others if array.sizes[dim] != 1]:
        raise SeqregError(
            f"{array.name!r} holds more than one series; {_hint(wide, array, dataset)}"
        )
    return array.isel(dict.fromkeys(others, 0))


def texts(values: np.ndarray) -> list[str]:
    """Labels as text, whether they are stored as bytes, strings or numbers."""
    decoded = (v.decode("utf-8", "replace") if isinstance(v, bytes) else v for v in values.tolist())
    return [f"{v:.12g}" if isinstance(v, float) else str(v).strip("\0 ") for v in decoded]


def _number(key: str, wanted: str | float) -> float:
    number = number_or_text(wanted)
    if isinstance(number, str) or not np.isfinite(number):
        raise SeqregError(f"{key}={wanted} is not a number; give one, negative for south or west")
    return number


def _select_place(
    array: xr.DataArray, dataset: xr.Dataset, sel: dict[str, str | float]
) -> tuple[places.Indexers, list[str]]:
    """Take latitude and longitude out of `sel`, under their usual names or the file's."""
    asked = {}
    for kind, aliases in _ALIASES.items():
        axis = places.find_coordinate(array, dataset, kind)
        for key in list(sel):
            if axis is not None and (key.lower() in aliases or key == axis.name):
                asked[kind] = axis, _number(key, sel.pop(key))
    if len(asked) == 2:
        (lat, north), (lon, east) = asked.values()
        indexers, where = places.nearest_point(lat, lon, north, east)
        return indexers, [f"the nearest point, {where}"]
    for kind, (axis, wanted) in asked.items():
        if axis.ndim != 1 or len(np.unique(np.sign(np.diff(axis.values)))) > 1:
            raise SeqregError("a point on this grid needs both --sel lat=… and --sel lon=…")
        index = places.nearest_along(axis, wanted, kind == "longitude")
        return {axis.dims[0]: index}, [f"{axis.name} = {axis.values[index]:g}"]
    return {}, []


def label_variables(dataset: xr.Dataset, dim: Hashable) -> list[xr.DataArray]:
    """What names the positions along a dimension: ids, names, then its own coordinate."""
    along = [dataset[name] for name, item in dataset.variables.items() if item.dims == (dim,)]
    candidates = [
        v for v in along if v.dtype.kind in "SUO" or "cf_role" in v.attrs or v.name == dim
    ]
    candidates.sort(key=lambda v: ("cf_role" not in v.attrs, v.dtype.kind not in "SUO"))
    return [item.compute(scheduler="synchronous") for item in candidates]


def _dimension_of(key: str, array: xr.DataArray, dataset: xr.Dataset, kept: Collection) -> Hashable:
    free = [dim for dim in array.dims if dim not in kept]
    if key in free:
        return key
    if key in dataset.variables and dataset[key].ndim == 1 and dataset[key].dims[0] in free:
        return dataset[key].dims[0]
    named = [d for d in free if any(v.dtype.kind in "SUOi" for v in label_variables(dataset, d))]
    if key.lower() == "station" and len(named) == 1:
        return named[0]
    remedy = _hint(free, array, dataset) if free else "it is one series, so leave --sel out"
    raise SeqregError(f"{array.name!r} has no {key!r} to select along; {remedy}")


def _position(dataset: xr.Dataset, dim: Hashable, key: str, wanted: str | float) -> tuple[int, str]:
    variables = label_variables(dataset, dim) or [dataset[dim]]
    if key != dim and key in dataset.variables:
        variables = [dataset[key].compute(scheduler="synchronous")]
    for variable in variables:
        labels = texts(variable.values)
        found = matches(labels, wanted)
        if len(found) == 1:
            return found[0], f"{variable.name} = {labels[found[0]]}"
        if found:
            ids = texts((label_variables(dataset, dim) or [dataset[dim]])[0].values[found])
            raise SeqregError(
                f"{wanted!r} names {len(found)} series; use --sel {dim}= {listing(ids)}"
            )
    axis = variables[0]
    if axis.dtype.kind in "iuf" and ("units" in axis.attrs or (axis.values % 1).any()):
        index = places.nearest_along(axis, _number(key, wanted), False)
        return index, f"the nearest {axis.name}, {axis.values[index]:g}"
    raise SeqregError(f"there is no {key} {wanted!r}; choose from {listing(texts(axis.values))}")


def _hint(dims: list[Hashable], array: xr.DataArray, dataset: xr.Dataset) -> str:
    """How to choose along each of these dimensions."""
    lat, lon = (places.find_coordinate(array, dataset, kind) for kind in _ALIASES)
    on_map = set() if lat is None or lon is None else {*lat.dims, *lon.dims}
    hints = []
    if lat is not None and lon is not None and len(on_map) > 1 and on_map & set(dims):
        hints.append(f"--sel lat=… --sel lon=… or --box S,N,W,E ({places.extent(lat, lon)})")
        dims = [dim for dim in dims if dim not in on_map]
    for dim in dims:
        labels = (label_variables(dataset, dim) or [dataset[dim]])[0]
        hints.append(f"--sel {dim}=… ({listing(texts(labels.values), 10)})")
    return "choose with " + " and ".join(hints)
