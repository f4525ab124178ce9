"""The cells of a grid or a network of stations: where they are, and how to read some of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..options import Options
from ..records import About, Stations
from . import datasets, loading, places, selection, time_axis

AREA, INSIDE = "cell_area", "inside"
_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
_STALE = "GeoTransform", "_FillValue"
_KEPT = "units", "long_name", "standard_name", "axis", "cf_role"
# What the field calls a dimension of members, for a map with no latitudes to tell it by.
_MEMBERS = "member", "member_id", "member_file", "realization", "ensemble", "model", "source_id"


class Origin(NamedTuple):
    """What a climate model's file says of the run that it is from, or nothing."""

    model: str = ""
    member: str = ""
    experiment: str = ""


class Part(NamedTuple):
    """One file. Its cells are counted in the order of the `grid`'s dimensions."""

    days: np.ndarray
    calendar: str
    about: About
    grid: xr.DataArray  # whether each cell is inside the box, with all the places' coordinates
    read: Callable[[slice, np.ndarray], np.ndarray]  # (cells, steps), for steps in rising order
    origin: Origin = Origin()


def of_stations(stations: Stations) -> Part:
    coords = {
        "station": np.array(stations.names, object),
        AREA: ("station", np.ones(len(stations.names))),
    }
    grid = xr.DataArray(np.ones(len(stations.names), bool), coords, "station", INSIDE)

    def read(cells: slice, steps: np.ndarray) -> np.ndarray:
        return stations.values[cells, steps]

    return Part(
        days=stations.days, calendar=stations.calendar, about=stations.about, grid=grid, read=read
    )


def of_dataset(dataset: xr.Dataset, options: Options) -> Part:
    array, dataset, about = datasets.chosen_variable(dataset, options)
    dates = time_axis.find_dates(array, dataset)
    time = datasets.time_dimension(array, dates, options)
    days, calendar = datasets.days_of(array[time], dates, dataset, about, options)
    indexers, taken = selection.select(array, dataset, options.sel or {}, [time])
    about.notes += [f"Took {words}." for words in taken]
    array, dataset = array.isel(indexers), dataset.isel(indexers)

    axes = {kind: places.find_coordinate(array, dataset, kind) for kind in _UNITS}
    located = {k: v for k, v in axes.items() if v is not None and time not in v.dims}
    on_globe = {dim for item in located.values() for dim in item.dims}
    wide = {dim for dim in array.dims if dim != time and array.sizes[dim] > 1}
    # The places come last, after members and any other dimensions.
    dims = sorted(
        (str(dim) for dim in array.dims if dim in wide or (dim in on_globe and on_globe & wide)),
        key=lambda dim: dim in on_globe,
    )
    if not dims:
        raise SeqregError(f"{about.name!r} is one series, and no map; use `seqreg run`")
    array = selection.drop_single(array, dataset, [time, *dims])
    grid = _grid(array, dataset, dims, located)
    positions = {dim: np.arange(grid.sizes[dim]) for dim in dims}
    if options.box:
        grid, positions = _boxed(grid, options.box)

    def read(cells: slice, steps: np.ndarray) -> np.ndarray:
        within = np.unravel_index(np.arange(grid.size)[cells], grid.shape)
        wanted = {dim: positions[dim][each] for dim, each in zip(dims, within, strict=True)}
        return _read(array, wanted, time, steps)

    return Part(days, calendar, about=about, grid=grid, read=read, origin=_origin(dataset))


def _origin(dataset: xr.Dataset) -> Origin:
    """By the global attributes of CMIP5, CMIP6 and CORDEX, or a scalar coordinate."""

    def said(*keys: str) -> str:
        return " ".join(str(dataset.attrs[key]) for key in keys if key in dataset.attrs)

    scalars = [dataset[k].values for k in _MEMBERS if k in dataset.coords and dataset[k].size == 1]
    member = said("variant_label") or said("driving_model_ensemble_member") or said("realization")
    return Origin(
        model=said("source_id") or said("driving_model_id", "model_id"),
        member=member or " ".join(selection.texts(value.ravel())[0] for value in scalars),
        experiment=said("experiment_id"),
    )


def member_dims(grid: xr.DataArray) -> list[str]:
    """The dimensions of the cells that are not places: members, and any others such as levels."""
    if located := latitude_and_longitude(grid):
        return [str(dim) for dim in grid.dims if all(dim not in item.dims for item in located)]
    named = {
        d for d in grid.dims if d in _MEMBERS or grid[d].attrs.get("standard_name") in _MEMBERS
    }
    placed = [dim for dim in grid.dims if dim not in named][-2:]
    return [str(dim) for dim in grid.dims if dim not in placed]


def pooled_dims(grid: xr.DataArray) -> list[str]:
    """Those of `member_dims` that a picture does not show: with no places, it lists the last."""
    return member_dims(grid)[: grid.ndim - 1]


def latitude_and_longitude(grid: xr.DataArray | xr.Dataset) -> list[xr.DataArray]:
    """Both, or neither."""
    marked = {item.attrs.get("standard_name"): item for item in grid.coords.values()}
    return [marked[kind] for kind in _UNITS] if set(_UNITS) <= set(marked) else []


def _grid(
    array: xr.DataArray, dataset: xr.Dataset, dims: list[str], located: dict[str, xr.DataArray]
) -> xr.DataArray:
    shape, coords = [array.sizes[dim] for dim in dims], dict[Any, Any]()
    labels = (item for dim in dims for item in selection.label_variables(dataset, dim))
    own = (item for item in array.coords.values() if item.dims and set(item.dims) <= set(dims))
    for item in (*own, *labels, *located.values()):
        values = item.compute(scheduler="synchronous").values
        if values.dtype.kind not in "iuf":
            values = np.array(selection.texts(values.ravel()), object).reshape(values.shape)
        coords[item.name] = (
            item.dims,
            values,
            {k: str(item.attrs[k]) for k in _KEPT if k in item.attrs},
        )
    for kind, item in located.items():
        coords[item.name][2].update(standard_name=kind, units=_UNITS[kind])
    mapping = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", "")))
    if (name := mapping.partition(":")[0].strip()) in dataset.variables:
        # GDAL's transform would be wrong for a part of the grid, and the axes say the same.
        attrs = {
            k: np.asarray(v).tolist() for k, v in dataset[name].attrs.items() if k not in _STALE
        }
        coords[name] = (), np.int32(0), attrs
    grid = xr.DataArray(np.ones(shape, bool), coords, dims, INSIDE)
    areas = xr.ones_like(grid, float)
    if (
        len(located) == 2
        and len({dim for item in located.values() for dim in item.dims} & {*dims}) == 2
    ):
        areas = areas * places.areas_of(array, dataset, *located.values()).variable
    return grid.assign_coords({AREA: (dims, areas.fillna(0).values)})


def _boxed(
    grid: xr.DataArray, box: tuple[float, ...]
) -> tuple[xr.DataArray, dict[str, np.ndarray]]:
    """The rows and columns that reach into the box, and their positions in the file."""
    if not (located := latitude_and_longitude(grid)):
        raise SeqregError("--box needs latitudes and longitudes, and there are none; leave it out")
    lat, lon = located
    grid = grid & places.in_box(lat, lon, box).variable
    positions = {
        str(dim): np.flatnonzero(grid.any([other for other in grid.dims if other != dim]))
        for dim in grid.dims
    }
    if lon.ndim == 1 and lon.dims != lat.dims and (np.diff(positions[str(lon.dims[0])]) > 1).any():
        # The box crosses the grid's seam, so its longitudes are made to run on from the west.
        west, dim = (box[2] + 180) % 360 - 180, str(lon.dims[0])
        turned = lon.values - 360 * np.floor((lon.values - west + 1e-3) / 360)
        grid = grid.assign_coords({lon.name: (dim, turned, lon.attrs)})
        positions[dim] = positions[dim][np.argsort(turned[positions[dim]])]
    return grid.isel(positions), positions


def _read(
    array: xr.DataArray, wanted: dict[str, np.ndarray], time: str, steps: np.ndarray
) -> np.ndarray:
    """The block round the cells is read a few steps at a time, so its size does not matter."""
    block = {dim: slice(each.min(), each.max() + 1) for dim, each in wanted.items()}
    within = tuple(each - each.min() for each in wanted.values())
    size = np.prod([each.max() + 1 for each in within])
    length = int(np.clip(loading.BLOCK_VALUES // size, 1, loading.BLOCK_STEPS))
    values = np.empty((len(within[0]), len(steps)))
    for first in range(0, len(steps), length):
        some = steps[first : first + length]
        piece = array.variable.isel(block | {time: slice(some[0], some[-1] + 1)})
        piece = piece.compute(scheduler="synchronous").transpose(*wanted, time)
        values[:, first : first + length] = piece.values[within][:, some - some[0]]
    loading.mask_invalid(values, array)
    return values


def mapping_of(grid: xr.DataArray | xr.Dataset) -> str | None:
    """The name of the coordinate that has the grid's projection."""
    marks = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    return next((str(name) for name, item in grid.coords.items() if marks & {*item.attrs}), None)
