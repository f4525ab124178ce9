"""How two maps of one grid differ, cell by cell."""

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._core.messages import listing
from .._io.gridded.grids import AREA, member_dims
from .._io.matching import why_other_places
from .._stats.events.names import is_length, own_event
from .._stats.trends.lines import Dates, student
from .._stats.trends.periods import Period, difference, period_of
from .._stats.trends.significance import discoveries
from .regions import calendar_axis, events_of, require_own_estimates, space_of

_UNITS = {"": "day", "trend_": "day/(10 year)"}
_WORDS = {
    "difference": "{} of the first map less that of the second",
    "difference_lower": "lower end of the interval of the difference in the {}",
    "difference_upper": "upper end of the interval of the difference in the {}",
    "significant": "whether the {}s differ, with the false discovery rate held",
}


def compare(seasons: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    if not isinstance(other, xr.Dataset) or other.attrs.get("kind") != "map":
        raise SeqregError("the other is not a map; give one, as open_map does")
    if not (events := [name for name in events_of(seasons) if name in events_of(other)]):
        raise SeqregError(
            f"the maps share no event: one has {listing(events_of(seasons))}, and the other "
            f"{listing(events_of(other))}; make both with the same"
        )
    grid, length = _shared_grid(seasons, other), calendar_axis(seasons).length
    # Two periods of one map have the same template, whose error then cancels.
    one_fit = seasons.usual.equals(other.usual) and seasons.usual_sd.equals(other.usual_sd)
    periods = [_periods(one, events, grid, length, one_fit) for one in (seasons, other)]
    cycle = np.array([0 if is_length(name) else length for name in events])[:, None]
    line, freedom = difference(periods[0], periods[1], cycle)
    reach, p_values = student(line, freedom, seasons.level, length)

    variables, shape = {}, (len(events), *grid.shape)
    for k, (prefix, units) in enumerate(_UNITS.items()):
        found = np.array([discoveries(row, 1 - seasons.level) for row in p_values[k]])
        each = line.slope[k], line.slope[k] - reach[k], line.slope[k] + reach[k], found
        for (name, words), values in zip(_WORDS.items(), each, strict=True):
            attrs = {"long_name": words.format("trend" if prefix else "usual day")}
            attrs |= {} if values is found else {"units": units}
            attrs |= {k: v for k, v in seasons.usual.attrs.items() if k == "grid_mapping"}
            variables[prefix + name] = ("event", *grid.dims), values.reshape(shape), attrs
    years = [
        f"{one['function'].values.min()} to {one['function'].values.max()}"
        for one in (seasons, other)
    ]
    attrs = {"level": seasons.level, "first": years[0], "second": years[1]}
    return xr.Dataset(variables, {**grid.coords, "event": np.array(events, object)}, attrs)


def _shared_grid(seasons: xr.Dataset, other: xr.Dataset) -> xr.DataArray:
    """If only one map has members, each is compared with the other map."""
    for one in (seasons, other):
        space_of(one)
        require_own_estimates(one)
    grids = [one.status.drop_vars("event", errors="ignore") for one in (seasons, other)]
    whole = max(grids, key=lambda grid: grid.ndim)
    if grids[0].ndim != grids[1].ndim:
        grids = [grid.isel(dict.fromkeys(member_dims(grid), 0), drop=True) for grid in grids]
    if set(grids[0].dims) == set(grids[1].dims):
        grids[1] = grids[1].transpose(*grids[0].dims)
    if cause := why_other_places(grids[0], grids[1], ("the first", "the second")):
        raise SeqregError(
            f"the maps are not of one grid: {cause}; put the inputs on one, or select the cells "
            "that both have"
        )
    return whole[AREA].assign_coords(whole.coords)


def _periods(
    seasons: xr.Dataset, events: list[str], grid: xr.DataArray, length: float, one_fit: bool
) -> Period:
    """(2, events, cells), in the days of a year of this `length`."""
    names = "usual", "usual_sd", "delay_alone", "delay_alone_sd"
    seasons, each = seasons if "event" in seasons.dims else seasons.expand_dims("event"), []
    places, stretch = seasons["function"].values / 10, length / calendar_axis(seasons).length
    for event in events:
        one = seasons[list(names)].sel(event=event).compute()
        usual, usual_sd, own, sds = (
            stretch
            * one[name]
            .variable.set_dims({**one[name].sizes, **grid.sizes})
            .transpose(*grid.dims, ...)
            .values.reshape(grid.size, -1)
            for name in names
        )
        if one_fit or own_event(event) or is_length(event):
            usual, usual_sd = np.nan_to_num(usual) if one_fit else usual, np.zeros(usual.shape)
        rows = zip(own, sds, usual[:, 0], usual_sd[:, 0], strict=True)
        each.append([period_of(Dates(places, a, b), c, d) for a, b, c, d in rows])
    return Period(*np.transpose(each, (2, 3, 0, 1)))
