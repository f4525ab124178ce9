"""Places on the globe: the nearest grid point or station, and the cells of a box."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError

EARTH_RADIUS = 6371.0  # km
LONE_POINT_REACH = 1.5  # degrees: a lone point has no neighbours to show the size of its cell
KINDS = {"latitude": "degrees_north", "longitude": "degrees_east"}
Indexers = dict[Hashable, int]
_OF_A_PROJECTION = re.compile("^grid_l|^projection_|(?<!un)rotated", re.IGNORECASE)


def find_coordinate(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> xr.DataArray | None:
    name = coordinate_name(array, dataset, kind)
    return None if name is None else dataset[name].compute(scheduler="synchronous")


def coordinate_name(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> Hashable | None:
    return next(iter(coordinate_names(array, dataset, kind)), None)


def coordinate_names(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> list[Hashable]:
    """The variables that may be the array's "latitude" or "longitude", with the likeliest first.

    Those that its `coordinates` names lead, then those with CF's marks, then those called so.
    """
    units = re.compile("degrees?[_ ]?" + ("n(orth)?" if kind == "latitude" else "e(ast)?"))
    words = re.compile(f"(nav_|grid_center_|[xtc])?({kind[:3]}|{kind}|{kind[:4]})(cell|_rho)?")
    own, mapping = attribute(array, "coordinates").split(), mapping_name(array, dataset)
    projection = attribute(dataset[mapping], "grid_mapping_name") if mapping else ""
    projected, ranks = projection not in ("", "latitude_longitude"), {}
    for name, item in dataset.variables.items():
        if name == array.name or not set(item.dims) <= set(array.dims):
            continue
        standard, unit = attribute(item, "standard_name"), attribute(item, "units").lower()
        if standard != kind and _OF_A_PROJECTION.search(
            f"{standard} {attribute(item, 'long_name')}"
        ):
            continue
        marked = standard == kind or bool(units.fullmatch(unit))
        angle = not unit or unit.startswith(("deg", "rad", "°", "dec"))
        called = words.fullmatch(str(name).lower()) and angle
        if item.dtype.kind in "iuf" and (
            marked or (called and not (projected and name in item.dims))
        ):
            ranks[name] = name not in own, standard != kind, not marked, name not in array.coords
    return sorted(ranks, key=ranks.__getitem__)


def attribute(item: xr.DataArray | xr.Variable, name: str) -> str:
    """xarray moves some of CF's to the encoding."""
    return str(item.attrs.get(name) or item.encoding.get(name) or "")


def mapping_name(array: xr.DataArray, dataset: xr.Dataset) -> str | None:
    """The variable that has the array's projection. Arithmetic may lose the pointer to it."""
    name = attribute(array, "grid_mapping").partition(":")[0].strip()
    return name if name in dataset.variables else mapping_of(array)


def mapping_of(grid: xr.DataArray | xr.Dataset) -> str | None:
    """The name of the coordinate that has the grid's projection."""
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    return next((str(name) for name, item in grid.coords.items() if marks & {*item.attrs}), None)


def why_none(array: xr.DataArray) -> str:
    """A clause, if the array has no places as its axes are not the globe's."""
    attrs = (array[dim].attrs for dim in array.dims)
    words = " ".join(f"{a.get('standard_name', '')} {a.get('long_name', '')}" for a in attrs)
    projected = any(map(_OF_A_PROJECTION.search, words.split()))
    return ", as its axes are rotated or projected and it has no grid_mapping to read" * projected


def place_text(lat: float, lon: float) -> str:
    lon = float(_turn(lon))
    return f"{abs(lat):.5g}°{'NS'[int(lat < 0)]}, {abs(lon):.5g}°{'EW'[int(lon < 0)]}"


def nearest_point(
    lat: xr.DataArray, lon: xr.DataArray, north: float, east: float
) -> tuple[Indexers, str]:
    """The indices of the nearest point, and words that say where it is."""
    if abs(north) > 90 or abs(east) > 360:
        raise SeqregError(f"lat={north:g}, lon={east:g} is not on the globe; check their order")
    if is_rectilinear(lat, lon):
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


def _turn(degrees: np.ndarray | float) -> np.ndarray:
    return (np.asarray(degrees) + 180) % 360 - 180


def is_rectilinear(lat: xr.DataArray, lon: xr.DataArray) -> bool:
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
