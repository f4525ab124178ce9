"""A map's places and members, a region of it, and its years lined up."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.calendars import year_days
from .._core.checks import one_of
from .._core.errors import SeqregError
from .._io.gridded import places
from .._io.gridded.grids import AREA, latitude_and_longitude, member_dims
from .._io.matching import why_other_places
from .._io.options import check_options
from .._stats.events.names import is_length
from .._stats.trends.pooling import label_offsets, relabelled
from .plan import OF_YEAR

Region = Sequence[float] | xr.DataArray | np.ndarray | None


def space_of(seasons: xr.Dataset) -> tuple[Hashable, ...]:
    """The dimensions of its cells, members too."""
    if "status" not in seasons or AREA not in seasons.coords:
        raise SeqregError("this Dataset has lost its status or its cell_area; use a whole map")
    return seasons[AREA].dims


def calendar_axis(seasons: xr.Dataset) -> Axis:
    return Axis(
        start=0,
        length=year_days(seasons.calendar),
        units="days",
        name="day",
        year_start=1,
        calendar=seasons.calendar,
    )


def events_of(seasons: xr.Dataset) -> list[str]:
    return [str(name) for name in np.atleast_1d(seasons.event.values)]


def of_event(seasons: xr.Dataset, event: str | None) -> xr.Dataset:
    """The map of one event, by default the first."""
    names = events_of(seasons)
    name = one_of("the event", names[0] if event is None else event, names)
    return seasons.sel(event=name) if "event" in seasons.dims else seasons


def require_own_estimates(seasons: xr.Dataset) -> None:
    if "delay_alone" not in seasons or "function" not in seasons.dims:
        raise SeqregError(
            "this map has no delay_alone along its years; use a whole map or, if an earlier "
            "release made it, update it with a new year or make it again"
        )


def area_in(seasons: xr.Dataset, box: Region, mask: Region = None) -> xr.DataArray:
    """Each cell's area in the region. `box` may be a mask too."""
    space_of(seasons)
    area = seasons[AREA].reset_coords(drop=True)
    if isinstance(box, xr.DataArray) or (given := np.asarray(box)).ndim > 1 or given.dtype == bool:
        area, box = area * _weights(seasons, box), None
    if mask is not None:
        area = area * _weights(seasons, mask)
    if corners := check_options(box=box).box:
        if not (located := latitude_and_longitude(seasons)):
            raise SeqregError("a box needs latitudes and longitudes, and this map has none")
        area = area.where(places.in_box(located[0], located[1], corners).variable, 0)
    if corners or mask is not None or not area.all():
        inside, dated = area.values > 0, seasons.status.values == 0
        if not (inside & dated).any():
            raise SeqregError(
                f"the region has no dated cell: it holds {inside.sum():,} of the map's "
                f"{inside.size:,} cells, and the {dated.sum():,} with dates are all outside it; "
                "choose another, and see plot.status()"
            )
    return area


def _weights(seasons: xr.Dataset, mask: Region) -> xr.Variable:
    grid = seasons[AREA]
    place = grid.isel(dict.fromkeys(member_dims(grid), 0), drop=True)
    if not isinstance(mask, xr.DataArray):
        values = np.asarray(mask)
        like = grid if values.shape == grid.shape else place
        if values.shape != like.shape:
            raise SeqregError(
                f"the mask has the shape {values.shape} and the map {place.shape}; give one "
                "value for each cell"
            )
        mask = xr.DataArray(values, dims=like.dims)
    along = grid.isel({dim: 0 for dim in grid.dims if dim not in mask.dims}, drop=True)
    if set(mask.dims) == set(along.dims):
        mask = mask.transpose(*along.dims)
    if cause := why_other_places(along, mask.reset_coords(drop=True), ("the map", "the mask")):
        raise SeqregError(f"the mask is not on the map's grid: {cause}; put it on that grid")
    if mask.dtype.kind not in "biuf" or (mask < 0).any():
        raise SeqregError("the mask is neither true and false nor weights; give one that is")
    return mask.variable.astype(float).fillna(0).compute()


def offsets_in(seasons: xr.Dataset, area: xr.DataArray) -> np.ndarray:
    """(cells,): what lines up the labels of one event. A length goes by the cycle's peak."""
    axis, name = calendar_axis(seasons), seasons.event.item()
    starts = np.nan_to_num(seasons.year_start.values.ravel(), nan=1).astype(int)
    starts, day = axis.months()[1][starts - 1], None
    if name != "shift" and not is_length(name):
        day = seasons.usual
    day = seasons.get("main_peak") if day is None else day
    times = (starts + 0.5) % 1 if day is None else day.values.ravel() / axis.length
    times = times - ((times >= starts) & (starts > 0))
    return label_offsets(times, np.ravel(area.values * (seasons.event_status.values == 0)))


def lined_up(seasons: xr.Dataset, area: xr.DataArray) -> xr.Dataset:
    """The map of one event, loaded, with one label for one season in all of the area's cells.

    A year is labelled by when it ends, so cells that start theirs in different months can differ.
    """
    seasons = seasons.drop_vars("misfit", errors="ignore").compute()
    if "function" not in seasons.dims or not (offsets := offsets_in(seasons, area)).any():
        return seasons
    labels = seasons["function"].values
    if not labels.size:
        return seasons
    every = seasons.reindex(function=np.arange(labels.min(), labels.max() + 1))
    for name in {*OF_YEAR} & {*seasons}:
        values = every[name].transpose("function", *area.dims)
        moved = relabelled(values.values.reshape(len(values), -1), offsets)
        every[name] = values.copy(data=moved.reshape(values.shape))
    return every.sel(function=labels)
