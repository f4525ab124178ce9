"""What to call a place on a map."""

import numpy as np
import xarray as xr

from .._io.gridded.grids import latitude_and_longitude, member_dims
from .._io.gridded.places import place_text


def names_of(grid: xr.DataArray) -> list[str]:
    """The names of the stations along one dimension."""
    labels = sorted(
        (c for c in grid.coords.values() if c.dtype.kind == "O" and c.ndim),
        key=lambda c: c.name != grid.dims[0],
    )
    return [str(name) for name in (labels[0] if labels else grid[grid.dims[0]]).values]


def place_of(grid: xr.DataArray, number: int) -> str:
    index = dict(zip(grid.dims, np.unravel_index(number, grid.shape), strict=True))
    if members := {dim: index.pop(dim) for dim in member_dims(grid)}:
        words, one = [f"{dim} {grid[dim].values[k]}" for dim, k in members.items()], grid[members]
        if index:
            words.insert(0, place_of(one, int(np.ravel_multi_index([*index.values()], one.shape))))
        return " of ".join(words)
    if grid.ndim == 1:
        return f"station {names_of(grid)[number]}"
    cell = grid[np.unravel_index(number, grid.shape)]
    if located := latitude_and_longitude(cell):
        return place_text(*map(float, located))
    return f"cell {tuple(map(int, np.unravel_index(number, grid.shape)))}"
