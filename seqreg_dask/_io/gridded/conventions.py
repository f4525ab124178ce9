"""Layouts that NetCDF allows, put in the plain one: a variable along a time and some places."""

from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import choose, fold
from ..options import Options
from ..records import About
from . import places, selection, time_axis

_MOST_VERSIONS = 4
_MOST_VALUES = 2 * 10**8  # of ragged series, once they share an axis


def has_numbers(dataset: xr.Dataset) -> bool:
    return any(v.dtype.kind in "iuf" and v.ndim for v in dataset.data_vars.values())


def in_group(groups: Mapping[str, xr.Dataset], var: str | None) -> xr.Dataset:
    """The group that has the variable, or the only one with any, and what it inherits."""
    paths = {
        f"{path}/{name}".lstrip("/"): path
        for path, group in groups.items()
        for name, item in group.data_vars.items()
        if item.dtype.kind in "iuf" and item.ndim
    }
    if len(set(paths.values())) > 1:
        bare = [name for name in paths if var and fold(name.rpartition("/")[2]) == fold(var)]
        wanted = bare[0] if len(bare) == 1 else var and var.lstrip("/")
        path = list(paths.values())[choose(list(paths), wanted, "variable")]
    else:
        path = next(iter(paths.values()), "/")
    dataset = groups[path]
    for parent in PurePosixPath(path).parents:
        above = groups[str(parent)].variables.items()
        dataset = dataset.assign_coords(
            {
                k: v
                for k, v in above
                if k not in dataset.variables and v.sizes.items() <= dataset.sizes.items()
            }
        )
    return dataset


def with_fixed_places(array: xr.DataArray, dataset: xr.Dataset, options: Options) -> xr.Dataset:
    """WRF repeats a grid's latitudes and longitudes at every time."""
    if array.ndim < 3 or (dates := time_axis.find_dates(array, dataset)) is None:
        return dataset
    time = dates.dims[0]
    for kind in ("latitude", "longitude"):
        name = places.coordinate_name(array, dataset, kind)
        if name is not None and time in dataset[name].dims:
            first, last = (dataset.variables[name].isel({time: k}) for k in (0, -1))
            if first.equals(last):
                dataset = dataset.assign_coords({name: first})
            elif set(first.dims) <= set(options.sel or ()):  # chosen by number, and not by place
                dataset = dataset.drop_vars([name])
            else:
                choice = " ".join(f"--sel {dim}=…" for dim in first.dims)
                remedy = f"give a grid that does not move, or choose with {choice}"
                raise SeqregError(f"{name} changes with time; {remedy}")
    return dataset


def unragged(array: xr.DataArray, dataset: xr.Dataset, options: Options) -> xr.Dataset:
    """CF's ragged arrays have all the stations' values along one dimension."""
    array, dataset = _as_ragged(array, dataset)
    members = _stations_of_samples(array, dataset)
    if members is None or (dates := time_axis.find_dates(array, dataset)) is None:
        return dataset
    (dim, owners), (along,) = members, array.dims
    stations = dataset.drop_dims([along])
    places_only = xr.DataArray(
        np.zeros(stations.sizes.get(dim, owners.max() + 1)), dims=dim, name=array.name
    )
    chosen = selection.select(places_only, stations, options.sel or {}, [])[0].get(dim)
    wanted = owners >= 0 if chosen is None else owners == chosen
    samples = np.flatnonzero(wanted & dates.notnull().values)
    times, steps = np.unique(dates.values[samples], return_inverse=True)
    if places_only.size * times.size > _MOST_VALUES:
        raise SeqregError(f"the ragged series are too many to read at once; give --sel {dim}=…")
    values, given = np.full((places_only.size, times.size), np.nan), array[samples].values
    values[owners[samples], steps] = given
    if not np.array_equal(values[owners[samples], steps], given, equal_nan=True):
        raise SeqregError(f"a {dim} has two different values at one time; keep one of them")
    dense = xr.Variable((dim, dates.name), values, array.attrs, array.encoding)
    return stations.assign({dates.name: (dates.name, times, dates.attrs), array.name: dense})


def _as_ragged(array: xr.DataArray, dataset: xr.Dataset) -> tuple[xr.DataArray, xr.Dataset]:
    """Each station may have a row of times of its own: time(station, obs)."""
    own = [k for k, v in dataset.variables.items() if set(v.dims) == set(array.dims)]
    if array.ndim != 2 or time_axis.find_dates(array, dataset) is not None:
        return array, dataset
    if not any(time_axis.counts_time(dataset.variables[k]) for k in own):
        return array, dataset
    described = {v.dims[0] for k, v in dataset.variables.items() if v.ndim == 1 and k not in v.dims}
    dim, along = sorted(array.dims, key=lambda dim: (dim not in described, array.sizes[dim]))
    rows = {k: dataset.variables[k].stack(sample=(dim, along)) for k in own}
    counts = dim, np.full(array.sizes[dim], array.sizes[along]), {"sample_dimension": "sample"}
    dataset = dataset.drop_dims([along]).assign(rows | {"row_size": counts})
    return dataset[array.name], dataset


def _stations_of_samples(array: xr.DataArray, dataset: xr.Dataset) -> tuple[str, np.ndarray] | None:
    for item in dataset.variables.values():
        if item.ndim == 1 and (item.attrs.get("sample_dimension"),) == array.dims:
            counts = np.nan_to_num(item.values).astype(int)
            if counts.sum() != array.size:
                raise SeqregError(
                    "the ragged array's counts do not add up to its length; mend them"
                )
            return str(item.dims[0]), np.repeat(np.arange(item.size), counts)
        if "instance_dimension" in item.attrs and item.dims == array.dims and item.ndim == 1:
            return str(item.attrs["instance_dimension"]), np.nan_to_num(item.values, nan=-1).astype(
                int
            )
    return None


def version_dimension(array: xr.DataArray, dataset: xr.Dataset, time: str) -> str | None:
    """A short dimension that is only numbered, as ERA5's final and early releases are."""
    located = [places.coordinate_name(array, dataset, kind) for kind in ("latitude", "longitude")]
    for dim in (dim for dim in array.dims if dim not in located):
        along = [
            name
            for name, item in dataset.variables.items()
            if dim in item.dims and time not in item.dims
        ]
        if dim != time and 1 < array.sizes[dim] <= _MOST_VERSIONS and along == [dim]:
            numbered = all(label.isdecimal() for label in selection.texts(dataset[dim].values))
            if numbered and not {"units", "cf_role", "axis"} & set(dataset[dim].attrs):
                return str(dim)
    return None


def joined_versions(slices: np.ndarray) -> np.ndarray | None:
    """One series from (versions, times), if each takes over just where another ends."""
    known = np.isfinite(slices)
    if known.sum(axis=0).max() != 1:
        return None
    steps = np.flatnonzero(known.any(axis=0))
    changes = np.flatnonzero(np.diff(known.argmax(axis=0)[steps]))
    if changes.size >= known.any(axis=1).sum() or (np.diff(steps)[changes] > 1).any():
        return None
    return np.fmax.reduce(slices, axis=0)


def without_flagged(
    array: xr.DataArray, dataset: xr.Dataset, options: Options, about: About
) -> xr.DataArray:
    """`dataset` has been selected from as `array` has."""
    for name, unwanted in (options.drop or {}).items():
        names = [
            str(k)
            for k, v in dataset.variables.items()
            if k != array.name and v.ndim and set(v.dims) <= set(array.dims)
        ]
        flags = dataset.variables[names[choose(names, name, "variable", "--drop")]]
        try:
            codes = np.array(unwanted, float)
        except ValueError:
            raise SeqregError(f"the flags in {name} are numbers; give those to --drop") from None
        kept = array.chunk("auto").where(
            ~xr.DataArray(flags.to_base_variable()).chunk("auto").isin(codes)
        )
        array = array.copy(data=kept.data)
        about.notes.append(f"Dropped the values whose {name} is one of {listing(unwanted)}.")
    return array
