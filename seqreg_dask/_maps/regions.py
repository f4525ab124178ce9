"""A region of a map, and its mean in each year."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.calendars import year_days
from .._core.checks import one_of
from .._core.errors import SeqregError
from .._io.gridded import places
from .._io.gridded.grids import AREA, latitude_and_longitude
from .._io.options import check_options
from .._results import drift as drifts
from .._stats.trends.pooling import yearly_mean


def space_of(seasons: xr.Dataset) -> tuple[Hashable, ...]:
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


def of_event(seasons: xr.Dataset, event: str | None) -> xr.Dataset:
    """The map of one event, by default the first."""
    names = [str(name) for name in np.atleast_1d(seasons.event.values)]
    name = one_of("the event", names[0] if event is None else event, names)
    return seasons.sel(event=name) if "event" in seasons.dims else seasons


def area_in(seasons: xr.Dataset, box: Sequence[float] | None) -> xr.DataArray:
    """Each cell's area, or 0 outside the box."""
    space_of(seasons)
    area = seasons[AREA].reset_coords(drop=True)
    if corners := check_options(box=box).box:
        if not (located := latitude_and_longitude(seasons)):
            raise SeqregError("a box needs latitudes and longitudes, and this map has none")
        area = area.where(places.in_box(located[0], located[1], corners).variable, 0)
    return area


def drift(
    seasons: xr.Dataset, box: Sequence[float] | None, baseline: Sequence[int] | None
) -> xr.Dataset:
    """`seasons` is of one event."""
    area, years = area_in(seasons, box), seasons.sizes["function"]
    own, sds = (seasons[k].values.reshape(years, -1) for k in ("delay_alone", "delay_alone_sd"))
    mean, sd = yearly_mean(own, sds, area.values.ravel())
    table = xr.Dataset(
        {"delay_alone": ("function", mean), "delay_alone_sd": ("function", sd)},
        {"function": seasons["function"].values, "event": seasons.event.item()},
        {"level": seasons.level},
    )
    return drifts.drift(table.assign(delay=table.delay_alone), calendar_axis(seasons), baseline)
