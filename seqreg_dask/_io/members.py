"""The members of an ensemble that come as separate files."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._core.errors import warn
from .._core.messages import listing
from .gridded.grids import AREA, Part
from .matching import station_names, why_other_places
from .sources import InMemory, blaming

MEMBER, MODEL = "member", "model"
Files = list[tuple[Path | InMemory, Part]]
_PROBES = 4  # steps at which two files' values are compared
_CELLS = 20_000  # and the most cells


def by_member(files: Files) -> list[Files]:
    """Files are of different members if they cover the same time, and say so or differ in it.

    Files that only follow one another, or that repeat most of each other's values, are of one.
    """
    spans = np.array(sorted((np.min(part.days), np.max(part.days)) for _, part in files))
    if (spans[1:, 0] > spans[:-1, 1]).all():
        return [files]
    members: list[Files] = []
    for file in sorted(files, key=lambda file: file[1].origin):
        fitting = [one for one in members if not any(_rivals(file, other) for other in one)]
        if not fitting:
            members.append([file])
            continue
        named = [one for one in fitting if one[0][1].origin[:2] == file[1].origin[:2]]
        (named or fitting)[0].append(file)
    return members


def _rivals(*files: tuple[Path | InMemory, Part]) -> bool:
    (_, one), (_, other) = files
    if one.grid.shape != other.grid.shape:
        return False
    first, last = (f([g(one.days), g(other.days)]) for f, g in ((max, np.min), (min, np.max)))
    if one.origin != other.origin and last - first > 366:
        return True
    if not np.array_equal(one.days, other.days):
        return False
    if one.origin[:2] != other.origin[:2]:
        return True
    if why_other_places(one.grid, other.grid, ("", "")) and station_names(one.grid):
        return False
    steps, probes = np.linspace(0, len(one.days) - 1, _PROBES + 2)[1:-1].astype(int), []
    cells = np.arange(min(one.size, _CELLS))
    for item, part in files:
        with blaming(item):
            probes.append(np.hstack([part.read(cells, step[None]) for step in steps]))
    # Values at a bound are the same in every member.
    ours, theirs = probes
    varied = np.isfinite(ours + theirs) & (ours != np.roll(ours, 1, axis=1))
    return bool(
        varied.any() and np.mean(abs(ours - theirs)[varied] > 1e-4 * abs(ours[varied])) > 0.5
    )


def with_members(grid: xr.DataArray, members: list[Files], notes: list[str]) -> xr.DataArray:
    """The grid with a first dimension of members, named as their files name them."""
    origins = [files[0][1].origin for files in members]
    varying = [k for k in range(3) if len({origin[k] for origin in origins}) > 1]
    names: list[Any] = [" ".join(filter(None, (origin[k] for k in varying))) for origin in origins]
    if len(set(names) - {""}) < len(names):
        names = [str(k + 1) for k in range(len(names))]
    firsts = [files[0][0] for files in members]
    each = (
        f"{a} ({b.name})" if isinstance(b, Path) else a for a, b in zip(names, firsts, strict=True)
    )
    notes.append(
        f"The files cover the same years, so they are members of an ensemble: {listing(each)}."
    )
    experiments = {frozenset(part.origin.experiment for _, part in files) for files in members}
    if len(experiments) > 1:
        different = listing(sorted(set().union(*experiments)))
        warn(
            f"the members are of different experiments ({different}), and means pool them; to "
            "compare those, make a map of each"
        )
    dim = MEMBER if MEMBER not in {*grid.coords, *grid.dims} else f"{MEMBER}_file"
    grid = grid.expand_dims({dim: np.array(names, object)}).copy()
    if 0 in varying:
        grid.coords[MODEL] = dim, np.array([origin.model for origin in origins], object)
    return grid.assign_coords({AREA: (grid.dims, np.broadcast_to(grid[AREA], grid.shape).copy())})
