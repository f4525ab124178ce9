"""Places on the globe: the nearest grid point or station, and the cells of a box."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError

EARTH_RADIUS = 6371.0  # km
LONE_POINT_REACH = 1.5  # degrees: a lone point has no neighbours to show the size of its cell
Indexers = dict[Hashable, int]


def find_coordinate(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> xr.DataArray | None:
    name = coordinate_name(array, dataset, kind)
    return None if name is None else dataset[name].compute(scheduler="synchronous")


def coordinate_name(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> Hashable | None:
    """The name of the "latitude" or "longitude", found by its CF marks or else as a word."""
    units = re.compile("degrees?_?" + ("n(orth)?" if kind == "latitude" else "e(ast)?"))
    names = re.compile(f"(nav_|x|t)?({kind[:3]}|{kind}|{kind[:4]})")
    fitting = [
        name
        for name in sorted(dataset.variables, key=lambda name: name not in array.coords)
        if set(dataset.variables[name].dims) <= set(array.dims) and name != array.name
    ]
    for name in fitting:
        attrs = dataset.variables[name].attrs
        if (
            units.fullmatch(str(attrs.get("units", "")).lower())
            or attrs.get("standard_name") == kind
        ):
            return name
    return next((name for name in fitting if names.fullmatch(str(name).lower())), None)


def place_text(lat: float, lon: float) -> str:
    lon = float(_turn(lon))
    return f"{abs(lat):.5g}°{'NS'[int(lat < 0)]}, {abs(lon):.5g}°{'EW'[int(lon < 0)]}"


def nearest_point(
    lat: xr.DataArray, lon: xr.DataArray, north: float, east: float
) -> tuple[Indexers, str]:
    """The indices of the nearest point, and words that say where it is."""
    if abs(north) > 90 or abs(east) > 360:
        raise SeqregError(f"lat={north:g}, lon={east:g} is not on the globe; check their order")
    if _is_rectilinear(lat, lon):
        row, column = nearest_along(lat, north, False), nearest_along(lon, east, True)
        indexers = {lat.dims[0]: row, lon.dims[0]: column}
    else:
        indexers = _nearest_scattered(*xr.broadcast(lat, lon), north, east)
    nearest = [float(item.isel(indexers, missing_dims="ignore")) for item in (lat, lon)]
    away = EARTH_RADIUS * np.radians(_arc(nearest[0], nearest[1], north, east))
    return indexers, f"{place_text(*nearest)} ({away:.0f} km from the place asked for)"


def nearest_along(axis: xr.DataArray, wanted: float, circular: bool) -> int:
    """The index of the nearest value, which may be half a step beyond an end of the axis."""
    values = axis.values.astype(float)
    offsets = abs(_turn(values - wanted) if circular else values - wanted)
    index = int(np.nanargmin(offsets))
    steps = np.diff(values[max(index - 1, 0) : index + 2])
    steps = abs(_turn(steps) if circular else steps)
    in_degrees = circular or "degree" in str(axis.attrs.get("units", "")) or axis.name == "lat"
    reach = steps.max() / 2 if steps.size else LONE_POINT_REACH * in_degrees
    between = not circular and np.nanmin(values) <= wanted <= np.nanmax(values)
    if offsets[index] > reach * 1.001 + 1e-6 * abs(wanted) and not between:
        raise SeqregError(
            f"{axis.name}={wanted:g} is outside the grid; "
            f"choose from {np.nanmin(values):g} to {np.nanmax(values):g}"
        )
    return index


def in_box(lat: xr.DataArray, lon: xr.DataArray, box: tuple[float, ...]) -> xr.DataArray:
    """Whether each cell's centre is."""
    south, north, west, east = box
    width = 360 if east - west >= 360 else (east - west) % 360
    slack = 1e-4  # coordinates in single precision
    inside = (lat >= south - slack) & (lat <= north + slack)
    inside = inside & ((lon.astype(float) - west + slack) % 360 <= width + 2 * slack)
    if not inside.any():
        raise SeqregError(
            f"no grid point lies in the box; the grid covers {extent(lat, lon)}: "
            "widen the box, or take the nearest point with --sel lat=… --sel lon=…"
        )
    return inside


def areas_of(
    array: xr.DataArray, dataset: xr.Dataset, lat: xr.DataArray, lon: xr.DataArray
) -> xr.DataArray:
    """The cells' relative areas: the file's own, if it has them."""
    measures = str(array.attrs.get("cell_measures", array.encoding.get("cell_measures", "")))
    name = next(iter(measures.partition("area:")[2].split()), None)
    if name in dataset.variables:
        return dataset[name].compute(scheduler="synchronous")
    return _cell_areas(lat, lon)


def _turn(degrees: np.ndarray | float) -> np.ndarray:
    return (np.asarray(degrees) + 180) % 360 - 180


def _is_rectilinear(lat: xr.DataArray, lon: xr.DataArray) -> bool:
    return lat.ndim == lon.ndim == 1 and lat.dims != lon.dims


def extent(lat: xr.DataArray, lon: xr.DataArray) -> str:
    south, north, west, east = (float(x) for x in (lat.min(), lat.max(), lon.min(), lon.max()))
    return f"lat {south:.4g} to {north:.4g} and lon {west:.4g} to {east:.4g}"


def unit_vectors(lat: np.ndarray | float, lon: np.ndarray | float) -> np.ndarray:
    phi, lam = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def _arc(lat: np.ndarray | float, lon: np.ndarray | float, north: float, east: float) -> np.ndarray:
    """Great-circle distances in degrees, by the haversine."""
    across = np.cos(np.radians(lat)) * np.cos(np.radians(north))
    square = np.sin(np.radians(lat - north) / 2) ** 2
    square = square + across * np.sin(np.radians(lon - east) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.minimum(square, 1))))


def _nearest_scattered(lat: xr.DataArray, lon: xr.DataArray, north: float, east: float) -> Indexers:
    """The nearest cell of a curvilinear grid, or station. Its neighbours set the reach."""
    lats, lons = lat.values.astype(float), lon.values.astype(float)
    arcs = _arc(lats, lons, north, east)
    index = np.unravel_index(np.nanargmin(arcs), arcs.shape)
    if lat.ndim == 2:
        block = tuple(slice(max(int(i) - 1, 0), int(i) + 2) for i in index)
        around = _arc(lats[block], lons[block], lats[index], lons[index])
    else:
        around = np.sort(_arc(lats, lons, lats[index], lons[index]), axis=None)[:5]
    if arcs[index] > (0.6 * np.nanmax(around) or LONE_POINT_REACH):
        raise SeqregError(
            f"{place_text(north, east)} is outside the grid, whose nearest point is "
            f"{place_text(lats[index], lons[index])}; choose within {extent(lat, lon)}"
        )
    return {dim: int(i) for dim, i in zip(lat.dims, index, strict=True)}


def _cell_areas(lat: xr.DataArray, lon: xr.DataArray) -> xr.DataArray:
    """Relative areas, from the spacing of the centres. Stations count equally."""
    if _is_rectilinear(lat, lon):
        bands = np.diff(np.sin(np.radians(np.clip(cell_edges(lat.values), -90, 90))))
        widths = np.diff(cell_edges(np.unwrap(lon.values, period=360)))
        return lat.copy(data=abs(bands)) * lon.copy(data=abs(widths))
    lat, lon = xr.broadcast(lat, lon)
    if lat.ndim != 2 or min(lat.shape) < 2:
        return xr.ones_like(lat, dtype=float)
    sides = np.gradient(unit_vectors(lat.values, lon.values), axis=(0, 1))
    return lat.copy(data=np.linalg.norm(np.cross(sides[0], sides[1]), axis=-1))


def cell_edges(centres: np.ndarray) -> np.ndarray:
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
