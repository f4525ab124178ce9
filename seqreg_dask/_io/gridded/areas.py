"""The relative areas of a grid's cells."""

import numpy as np
import xarray as xr

from .places import attribute, is_rectilinear, unit_vectors
from .selection import label_variables


def areas_of(
    array: xr.DataArray, dataset: xr.Dataset, lat: xr.DataArray | None, lon: xr.DataArray | None
) -> xr.DataArray:
    """The file's own, or else from the cells' corners or spacing. Stations count equally."""
    if (own := own_areas(array, dataset)) is not None:
        return own
    if lat is None or not lat.ndim:
        return xr.DataArray(1.0)
    if lon is None or not lon.ndim:
        return _bands(lat, bounds_of(lat, dataset))
    if is_rectilinear(lat, lon):
        widths = np.diff(cell_edges(np.unwrap(lon.values, period=360)))
        return _bands(lat, None) * lon.copy(data=abs(widths))
    north, east = bounds_of(lat, dataset), bounds_of(lon, dataset)
    lat, lon = xr.broadcast(lat, lon)
    if lat.ndim == 1 and north is not None and east is not None and north.shape[1] > 2:
        return lat.copy(data=_polygons(unit_vectors(north.values, east.values)))
    if lat.ndim != 2 or min(lat.shape) < 2:
        return xr.ones_like(lat, dtype=float)
    sides = np.gradient(unit_vectors(lat.values, lon.values), axis=(0, 1))
    return lat.copy(data=np.linalg.norm(np.cross(sides[0], sides[1]), axis=-1))


def own_areas(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray | None:
    named = attribute(array, "cell_measures").partition("area:")[2].split()[:1]
    marked = (
        k for k, v in dataset.variables.items() if attribute(v, "standard_name") == "cell_area"
    )
    # A mesh's may have no mark. Stations have labels, and their area is a catchment's.
    plain = (
        k
        for k, v in dataset.variables.items()
        if str(k).lower() in ("area", "areacell")
        and v.ndim == 1
        and not label_variables(dataset, *v.dims)
    )
    for name in (*named, *marked, *plain):
        dims = set(dataset[name].dims if name in dataset.variables else ())
        if dims and dims < set(array.dims):
            return dataset[name].compute(scheduler="synchronous")
    return None


def bounds_of(axis: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray | None:
    name = attribute(axis, "bounds")
    fits = name in dataset.variables and dataset[name].dims[:-1] == axis.dims
    return dataset[name].compute(scheduler="synchronous") if fits else None


def cell_edges(centres: np.ndarray) -> np.ndarray:
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _bands(lat: xr.DataArray, bounds: xr.DataArray | None) -> xr.DataArray:
    """Latitudes that are not an axis are those of stations."""
    steps = np.diff(lat.values, axis=0)
    if lat.ndim > 1 or not ((steps > 0).all() or (steps < 0).all()):
        return xr.ones_like(lat, dtype=float)
    edges = cell_edges(lat.values) if bounds is None else bounds.values
    return lat.copy(data=abs(np.diff(np.sin(np.radians(np.clip(edges, -90, 90))))).ravel())


def _polygons(corners: np.ndarray) -> np.ndarray:
    """`corners` is (cells, corners, 3). Each cell is a fan of flat triangles."""
    spokes = corners[:, 1:] - corners[:, :1]
    return np.nansum(np.linalg.norm(np.cross(spokes[:, :-1], spokes[:, 1:]), axis=-1), axis=1)
