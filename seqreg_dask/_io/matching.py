"""Find one grid's cells in another, by place or by name."""

from itertools import chain

import numpy as np
import xarray as xr

from .gridded.grids import AREA, latitude_and_longitude
from .names import positions

_NEAR = 0.25  # of the distance to a neighbour, within which two places are one
_ROUNDING = 0.08  # degrees: and at most what one decimal can lose


def why_other_places(one: xr.DataArray, other: xr.DataArray, names: tuple[str, str]) -> str:
    """How two grids differ, as a clause with these `names` for them, or nothing."""
    if list(one.sizes.items()) != list(other.sizes.items()):
        sizes = (
            " by ".join(f"{n} {dim}" for dim, n in grid.sizes.items()) for grid in (one, other)
        )
        return "{} has {}, and {} {}".format(*chain(*zip(names, sizes, strict=True)))
    for name in sorted({*one.coords} & {*other.coords} - {AREA}, key=str):
        if not one[name].ndim or not other[name].ndim:
            continue
        ours, theirs = one[name].values.ravel(), other[name].values.ravel()
        if ours.shape != theirs.shape:
            return f"their {name} lies along other dimensions"
        if {ours.dtype.kind, theirs.dtype.kind} <= {*"iuf"}:
            rounding = 1e-6 * (ours.dtype.kind == "f" or theirs.dtype.kind == "f")
            same = np.isclose(ours, theirs, rtol=rounding, atol=1e-5, equal_nan=True)
        else:
            same = ours.astype(str) == theirs.astype(str)
        if not same.all():
            k = same.argmin()
            return f"where {names[0]} has the {name} {ours[k]}, {names[1]} has {theirs[k]}"
    return ""


def station_names(grid: xr.DataArray) -> list[str] | None:
    """The names of a network's stations: ids before any other labels. A grid has none."""
    labels = [item for item in grid.coords.values() if grid.ndim == 1 and _is_label(item)]
    labels.sort(
        key=lambda item: (
            "cf_role" not in item.attrs,
            item.name != grid.dims[0],
            item.dtype.kind == "O",
        )
    )
    each = ([str(name) for name in item.values] for item in labels)
    return next((names for names in each if len(set(names)) == len(names)), None)


def _is_label(item: xr.DataArray) -> bool:
    """Whole numbers are ids, unless they measure something or only count the cells."""
    if item.ndim != 1 or item.dtype.kind == "O" or "cf_role" in item.attrs:
        return item.ndim == 1
    if item.dtype.kind not in "iu" or {"units", "standard_name", "axis"} & set(item.attrs):
        return False
    return item.values[0] > 1 or bool((np.diff(item.values.astype(int)) != 1).any())


def matched(ours: xr.DataArray, theirs: xr.DataArray) -> np.ndarray:
    """For each of their cells, its number among ours, or -1."""
    if (names := station_names(ours)) and (others := station_names(theirs)):
        return positions(names, others)
    if ours is theirs or not why_other_places(ours, theirs, ("", "")):
        return np.arange(ours.size)
    here, there = latitude_and_longitude(ours), latitude_and_longitude(theirs)
    along = _by_place(here, there) if here and there else {}
    placed = {dim for item in along.values() for dim in item.dims}
    rest = [dim for dim in ours.dims if dim not in along]
    if set(rest) != set(theirs.dims) - placed:
        return np.full(theirs.size, -1)
    along |= {dim: xr.Variable([dim], _by_label(ours[dim], theirs[dim])) for dim in rest}
    index = np.array(
        [along[dim].set_dims(theirs.sizes).transpose(*theirs.dims).values for dim in ours.dims]
    )
    numbers = np.ravel_multi_index(tuple(index), ours.shape, mode="wrap")
    return np.where((index < 0).any(axis=0), -1, numbers).ravel()


def are_the_same(numbers: np.ndarray, grid: xr.DataArray) -> bool:
    """Whether what was `matched` is each of the grid's cells once."""
    return np.array_equal(np.sort(numbers), np.arange(grid.size))


def with_stations(ours: xr.DataArray, theirs: xr.DataArray) -> xr.DataArray:
    """Our network, and then the stations that only theirs has. Places that we lack are theirs."""
    numbers, (dim,) = matched(ours, theirs), ours.dims
    new, names = np.flatnonzero(numbers < 0), np.array(station_names(theirs), object)
    coords = {}
    for key, item in ours.coords.items():
        values = item.values
        if item.ndim and key in theirs.coords and theirs[key].ndim:
            values = np.r_[values, theirs[key].values[new]]
        elif item.ndim and new.size:
            values = np.r_[values, names[new] if _is_label(item) else np.full(new.size, np.nan)]
        coords[key] = item.dims, values, item.attrs
    numbers[new] = ours.size + np.arange(new.size)
    for item in latitude_and_longitude(theirs):
        unknown = dim, np.full(ours.size + new.size, np.nan), item.attrs
        if item.ndim and (item.name in coords or not latitude_and_longitude(ours)):
            _, values, attrs = coords.get(item.name, unknown)
            values = values.copy()
            values[numbers] = np.where(np.isnan(values[numbers]), item.values, values[numbers])
            coords[item.name] = dim, values, attrs
    return xr.DataArray(np.r_[ours.values, theirs.values[new]], coords, [dim], ours.name)


def _by_label(ours: xr.DataArray, theirs: xr.DataArray) -> np.ndarray:
    if "O" in (ours.dtype.kind, theirs.dtype.kind) or not (np.r_[ours, theirs] % 1).any():
        return positions(*([str(label) for label in item.values] for item in (ours, theirs)))
    return _nearest(ours.values[:, None], theirs.values[:, None], np.inf)


def _by_place(here: list[xr.DataArray], there: list[xr.DataArray]) -> dict:
    """For each of our dimensions on the globe, the index of each of their places."""

    def points(lat: xr.DataArray, lon: xr.DataArray) -> np.ndarray:
        # On a cylinder, so that the cells at a pole stay apart.
        turn = np.exp(1j * np.radians(lon.values.ravel().astype(float))) * np.degrees(1)
        return np.c_[lat.values.ravel(), turn.real, turn.imag]

    ours, theirs = (xr.broadcast(*(a.reset_coords(drop=True) for a in b)) for b in (here, there))
    if not ours[0].ndim:
        return {}
    numbers = _nearest(points(*ours), points(*theirs), _ROUNDING).reshape(theirs[0].shape)
    indices = np.unravel_index(numbers.clip(0), ours[0].shape)
    return {
        dim: xr.Variable(theirs[0].dims, np.where(numbers < 0, -1, index))
        for dim, index in zip(ours[0].dims, indices, strict=True)
    }


def _nearest(ours: np.ndarray, theirs: np.ndarray, most: float) -> np.ndarray:
    """Points that repeat or are unknown, as in an ocean model's halo, must keep their order."""
    from scipy.spatial import KDTree

    ours, theirs = np.nan_to_num(ours, nan=1e6), np.nan_to_num(theirs, nan=1e6)
    tree = KDTree(ours)
    spacings = tree.query(ours[:: len(ours) // 1000 + 1], 2)[0][:, 1]
    reach = min(most, _NEAR * np.median(spacings)) if len(ours) > 1 else _ROUNDING
    if ours.shape == theirs.shape and (np.linalg.norm(ours - theirs, axis=1) <= reach).all():
        return np.arange(len(ours))
    distances, numbers = tree.query(theirs)
    return np.where(distances <= reach, numbers, -1)
