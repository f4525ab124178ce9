"""The cells of a grid or a network of stations: where they are, and how to read some of them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..options import Options
from ..records import Dated, Series, Station
from . import conventions, datasets, loading, places, selection, time_axis
from .areas import areas_of
from .places import KINDS

AREA, INSIDE = "cell_area", "inside"
_MOST_VALUES = 2**24  # in one read
_PROBES = 3  # steps whose values are held against a valid range
_ID = re.compile("(^|_|station|site)(id|no|number|code)$", re.IGNORECASE)
_STALE = "GeoTransform", "_FillValue"
_KEPT = "units", "long_name", "standard_name", "axis", "cf_role"
# What the field calls a dimension of members, for a map with no latitudes to tell it by.
_MEMBERS = "member", "member_id", "member_file", "realization", "ensemble", "model", "source_id"


class Origin(NamedTuple):
    """What a climate model's file says of the run that it is from, or nothing."""

    model: str = ""
    member: str = ""
    experiment: str = ""


@dataclass(kw_only=True)
class Part(Dated):
    """One file, or one station of a table. Its cells are counted as its grid's values lie."""

    grid: xr.DataArray  # whether each cell is inside the box, with all the places' coordinates
    read: Callable[[np.ndarray, np.ndarray], np.ndarray]  # (cells, steps), for rising steps
    origin: Origin = field(default_factory=Origin)
    cells: np.ndarray | None = None  # if it has only some of the grid's
    chunk: int = 0  # the steps that are stored together, or 0 if it is no grid's file

    @property
    def size(self) -> int:
        return (self.grid if self.cells is None else self.cells).size


def of_dataset(dataset: xr.Dataset, options: Options) -> Part | Station:
    """A file with one series is a station."""
    array, dataset, about = datasets.chosen_variable(dataset, options, every_cell=True)
    dates = time_axis.find_dates(array, dataset, options.time)
    time = datasets.time_dimension(array, dates, options)
    dated = datasets.days_of(array, time, dates, dataset, about, options)
    indexers, taken = selection.select(array, dataset, options.sel or {}, [time])
    about.notes += [f"Took {words}." for words in taken]
    dataset = dataset.isel(indexers)
    array = conventions.without_flagged(array.isel(indexers), dataset, options, about)

    axes = {kind: places.find_coordinate(array, dataset, kind) for kind in KINDS}
    located = {k: v for k, v in axes.items() if v is not None and time not in v.dims}
    on_globe = {dim for item in located.values() for dim in item.dims}
    wide = {dim for dim in array.dims if dim != time and array.sizes[dim] > 1}
    # The places come last, after members and any other dimensions.
    dims = sorted(
        (str(dim) for dim in array.dims if dim in wide or (dim in on_globe and on_globe & wide)),
        key=lambda dim: dim in on_globe,
    )
    array = selection.drop_single(array, dataset, [time, *dims])
    if not dims:
        series = Series(**vars(dated), values=loading.load_series(array, about))
        place = (float(located[k].squeeze()) if k in located else np.nan for k in KINDS)
        return Station(series, _name_of_station(dataset, time), tuple(place))
    grid = _grid(array, dataset, dims, located)
    positions = {dim: np.arange(grid.sizes[dim]) for dim in dims}
    if options.box:
        grid, positions = boxed(grid, options.box)

    reader = _Reader(array.variable.to_base_variable(), time, positions)
    if {"valid_range", "valid_min", "valid_max"} & set(array.attrs):
        some = np.unique(np.linspace(0, len(dated.days) - 1, _PROBES).astype(int))
        sample = np.hstack([reader.load(np.arange(grid.size), step[None]) for step in some])
        loading.check_range(sample, array, about)
    chunk = _steps_a_chunk(array, time)
    return Part(**vars(dated), grid=grid, read=reader.read, origin=_origin(dataset), chunk=chunk)


def _steps_a_chunk(array: xr.DataArray, time: str) -> int:
    """An array with no chunks lies in one piece, so its first dimension's steps come apart."""
    chunks = array.encoding.get("preferred_chunks") or {
        dim: sizes[0] for dim, sizes in array.chunksizes.items()
    }
    return min(int(chunks.get(time, 1 if array.dims[0] == time else 2**31)), array.sizes[time])


def _name_of_station(dataset: xr.Dataset, time: str) -> str:
    ids = (v for v in dataset.variables.values() if "cf_role" in v.attrs and time not in v.dims)
    return next((selection.texts(item.values.ravel())[0] for item in ids if item.size == 1), "")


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
    return [marked[kind] for kind in KINDS] if set(KINDS) <= set(marked) else []


def _grid(
    array: xr.DataArray, dataset: xr.Dataset, dims: list[str], located: dict[str, xr.DataArray]
) -> xr.DataArray:
    shape, coords = [array.sizes[dim] for dim in dims], dict[Any, Any]()
    labels = (item for dim in dims for item in selection.label_variables(dataset, dim))
    own = (item for item in array.coords.values() if item.dims and set(item.dims) <= set(dims))
    ids = (
        dataset[name]
        for name, item in dataset.variables.items()
        if item.dims == (dims[-1],) and item.dtype.kind in "iu" and _ID.search(str(name))
    )
    for item in (*own, *labels, *ids, *located.values()):
        values = item.compute(scheduler="synchronous").values
        if values.dtype.kind not in "iuf":
            values = np.array(selection.texts(values.ravel()), object).reshape(values.shape)
        coords[item.name] = (
            item.dims,
            values,
            {k: str(item.attrs[k]) for k in _KEPT if k in item.attrs},
        )
    if name := places.mapping_name(array, dataset):
        # GDAL's transform would be wrong for a part of the grid, and the axes say the same.
        attrs = {
            k: np.asarray(v).tolist() for k, v in dataset[name].attrs.items() if k not in _STALE
        }
        coords[name] = (), np.int32(0), attrs
    grid = xr.DataArray(np.ones(shape, bool), coords, dims, INSIDE)
    areas = areas_of(array, dataset, *map(located.get, KINDS)).variable
    areas = xr.ones_like(grid, float).variable * areas.isel(
        {dim: 0 for dim in areas.dims if dim not in dims}
    )
    return grid.assign_coords({AREA: (dims, areas.fillna(0).values)})


def boxed(grid: xr.DataArray, box: tuple[float, ...]) -> tuple[xr.DataArray, dict[str, np.ndarray]]:
    """The rows and columns that reach into the box, and their positions in the file."""
    if not (located := latitude_and_longitude(grid)):
        raise SeqregError(
            f"--box needs latitudes and longitudes, and there are none{places.why_none(grid)}; "
            "leave it out or, for stations, add a table of their places to the input"
        )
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


class _Reader(NamedTuple):
    """It can go to a worker, which then opens the file for itself."""

    variable: xr.Variable
    time: str
    positions: dict[str, np.ndarray]  # in the file, of the grid's rows and columns

    def read(self, cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
        loading.mask_invalid(values := self.load(cells, steps), self.variable)
        return values

    def load(self, cells: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The block round the cells is read in parts, so its size does not matter."""
        index = np.unravel_index(cells, [len(each) for each in self.positions.values()])
        wanted = [each[k] for each, k in zip(self.positions.values(), index, strict=True)]
        block = {
            d: slice(k.min(), k.max() + 1) for d, k in zip(self.positions, wanted, strict=True)
        }
        shape = [int(np.ptp(each)) + 1 for each in wanted]
        within = np.ravel_multi_index([each - each.min() for each in wanted], shape)
        length = max(_MOST_VALUES // int(np.prod(shape)), 1)
        if self.variable.encoding.get("preferred_chunks", {}).get(self.time, 1) == 1:
            length = min(length, loading.BLOCK_STEPS)
        values = np.empty((len(cells), len(steps)))
        for first in range(0, len(steps), length):
            some = steps[first : first + length]
            piece = self.variable.isel(block | {self.time: slice(some[0], some[-1] + 1)})
            rows = piece.compute(scheduler="synchronous").transpose(self.time, *block).values
            rows = rows.reshape(len(rows), -1)
            rows = rows if len(rows) == len(some) else rows[some - some[0]]
            values[:, first : first + length] = np.take(rows, within, axis=1).T
        return values
