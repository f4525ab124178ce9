"""Give a variable's cells their true latitudes and longitudes, in degrees."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from ..records import About
from . import areas, places
from .places import KINDS

_AXES = {  # each way's standard names, and the words for it
    "X": ("projection_x_coordinate grid_longitude", "x rlon lon longitude easting"),
    "Y": ("projection_y_coordinate grid_latitude", "y rlat lat latitude northing"),
}
_KM = "km", "kilom"


def located(array: xr.DataArray, dataset: xr.Dataset, about: About, project: bool) -> xr.Dataset:
    """Only if it is to `project` does a projected grid get them, as they may be large."""
    dataset = _ungathered(array, _in_degrees(array, dataset, about), about)
    array = dataset[array.name]
    if project and not all(places.coordinate_name(array, dataset, kind) for kind in KINDS):
        return _projected(array, dataset, about)
    return dataset


def _in_degrees(array: xr.DataArray, dataset: xr.Dataset, about: About) -> xr.Dataset:
    for kind, units in KINDS.items():
        name, *rivals = places.coordinate_names(array, dataset, kind) or [None]
        if name is None:
            continue
        item = dataset.variables[name].to_base_variable().copy(deep=False)
        # MPAS's latCell and lonCell are in radians, though older files do not say so.
        unit = item.attrs.get("units", "rad" if str(name).endswith("Cell") else "")
        if str(unit).lower().startswith("rad"):
            about.notes.append("Took the latitudes and longitudes from radians to degrees.")
            item = item.copy(data=np.degrees(item.values.astype(float)))
            if (bounds := areas.bounds_of(dataset[name], dataset)) is not None:
                dataset = dataset.assign({bounds.name: np.degrees(bounds.variable)})
        item.attrs = item.attrs | {"standard_name": kind, "units": units}
        dataset = dataset.assign_coords({name: item})
        for rival in rivals:
            about.notes += [f"Took the {kind}s from {name}."] * bool(dataset[rival].ndim)
            dataset[rival].attrs = {
                k: v for k, v in dataset[rival].attrs.items() if k != "standard_name"
            }
    return dataset


def _ungathered(array: xr.DataArray, dataset: xr.Dataset, about: About) -> xr.Dataset:
    """CF's compression by gathering lists the cells with data, by their numbers in a whole grid."""
    lists = (k for k, v in dataset.variables.items() if "compress" in v.attrs and v.ndim == 1)
    name = next((k for k in lists if dataset[k].dims[0] in array.dims), None)
    dims = str(dataset[name].attrs["compress"]).split() if name else []
    if not dims or not set(dims) <= set(dataset.dims):
        return dataset
    shape = [dataset.sizes[dim] for dim in dims]
    whole = xr.DataArray(np.broadcast_to(0, shape), dims=dims, name=array.name, attrs=array.attrs)
    dataset = _in_degrees(whole, dataset, about)
    lat, lon = (places.find_coordinate(whole, dataset, kind) for kind in KINDS)
    if lat is not None and lon is not None and areas.own_areas(array, dataset) is None:
        area = areas.areas_of(whole, dataset, lat, lon).variable.to_base_variable()
        dataset = dataset.assign(cell_area=(area.dims, area.values, {"standard_name": "cell_area"}))
    numbers = dataset[name].values.astype(int)
    indices = np.unravel_index(numbers - int(dataset[name].attrs.get("start_index", 0)), shape)
    along = dataset[name].dims
    return dataset.isel({dim: xr.Variable(along, k) for dim, k in zip(dims, indices, strict=True)})


def _projected(array: xr.DataArray, dataset: xr.Dataset, about: About) -> xr.Dataset:
    """By the variable's grid mapping, or its attribute `crs`."""
    name = places.mapping_name(array, dataset)
    if not (axes := _axes(array)) or not (name or "crs" in array.attrs):
        return dataset
    import pyproj

    try:
        given = dict(dataset[name].attrs) if name else {}
        crs = pyproj.CRS.from_cf(given) if name else pyproj.CRS(array.attrs["crs"])
        transform = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    except (pyproj.exceptions.ProjError, KeyError, ValueError) as error:
        about.notes.append(f"The cells have no places, as the projection cannot be read ({error}).")
        return dataset
    x, y = (dataset.variables[dim].to_base_variable() for dim in axes)
    added: dict[Hashable, Any] = {}
    if not name:
        added["spatial_ref"] = (), 0, crs.to_cf()
    if crs.is_geographic and not crs.is_derived:
        names, values = axes[::-1], [y, x]
    elif any(str(axis.attrs.get("units", "")).startswith("rad") for axis in (x, y)):
        return dataset  # a satellite's angles of view
    else:
        taken = any(kind in dataset.variables for kind in KINDS)
        names = [f"true_{kind}" if taken else kind for kind in KINDS]
        in_km = "kilo" not in crs.axis_info[0].unit_name
        metres = (
            axis.values * (1e3 if in_km and str(axis.attrs.get("units")).startswith(_KM) else 1.0)
            for axis in (x, y)
        )
        degrees = np.nan_to_num(transform(*np.meshgrid(*metres)), nan=np.nan, posinf=np.nan)
        values = [xr.Variable(axes[::-1], each) for each in degrees[::-1]]
        about.notes.append("Worked out the cells' latitudes and longitudes from the projection.")
    for key, item, (kind, units) in zip(names, values, KINDS.items(), strict=True):
        added[key] = item.dims, item.values, item.attrs | {"standard_name": kind, "units": units}
    return dataset.assign_coords(added)


def _axes(array: xr.DataArray) -> list[Hashable]:
    """The dimensions across and up, or none."""

    def points(dim: Hashable, way: str) -> bool:
        attrs, (marks, words) = array[dim].attrs, map(str.split, _AXES[way])
        marked = attrs.get("standard_name") in marks or attrs.get("axis") == way
        return dim in array.coords and (marked or str(dim).lower() in words)

    axes = [[dim for dim in array.dims if points(dim, way)] for way in _AXES]
    return [each[0] for each in axes] if all(axes) else []
