"""Means of a map over a region and its members, and their trend and drift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._io.gridded.grids import member_dims
from .._io.members import MODEL
from .._results import drift as drifts
from .._stats.events.names import is_length
from .._stats.trends.lines import Dates, Line, regress, student
from .._stats.trends.pooling import Between, between_members, pooled, yearly_mean
from .dataset import VARIABLES
from .regions import calendar_axis, events_of, lined_up, of_event, require_own_estimates

_MODELS = MODEL, "source_id"  # CMIP's name
_WORDS = {
    "agreement": "1 if the usual days are all one, and 0 if they cancel",
    "share_later": "share of the dated area whose trend is significant and later",
    "share_earlier": "share of the dated area whose trend is significant and earlier",
    "between_sd": "standard deviation of the members' true trends",
    "between_share": "share of the variance of the members' trends that is more than weather",
}


class Series(NamedTuple):
    """A region's mean of one event in each year."""

    mean: Dates
    between: Between


def series_of(seasons: xr.Dataset, area: xr.DataArray) -> Series:
    """`seasons` is of one event, and is lined up. Each model counts equally."""
    members = member_dims(seasons.cell_area)
    order = [*members, *(dim for dim in area.dims if dim not in members)]
    count, places = int(np.prod([area.sizes[dim] for dim in members])), seasons["function"].values
    own, sds = (
        seasons[name].transpose("function", *order).values.reshape(len(places), count, -1)
        for name in ("delay_alone", "delay_alone_sd")
    )
    areas, groups = area.transpose(*order).values.reshape(count, -1), _models(seasons, members)
    each = [Dates(places / 10, *yearly_mean(own[:, k], sds[:, k], areas[k])) for k in range(count)]
    dated = np.flatnonzero([len(one.kept) for one in each])
    if len(dated) < 2:
        return Series(each[dated[0] if dated.size else 0], Between(0.0, 1, 0.0, 0.0))
    each, groups = [each[k] for k in dated], groups[dated]
    columns = np.transpose([one.value for one in each]), np.transpose([one.sd for one in each])
    mean = Dates(places / 10, *yearly_mean(*columns, 1 / np.bincount(groups)[groups]))
    return Series(mean, between_members(each, mean, groups))


def _models(seasons: xr.Dataset, members: list[str]) -> np.ndarray:
    """(members,): the number of each one's model or, if there is just one model, of itself."""
    sizes = {dim: seasons.sizes[dim] for dim in members}
    for name in _MODELS:
        if name in seasons.coords and set(seasons[name].dims) <= set(members):
            labels = seasons[name].variable.set_dims(sizes).transpose(*members).values.ravel()
            if (numbers := np.unique(labels.astype(str), return_inverse=True)[1]).any():
                return numbers
    return np.arange(int(np.prod(list(sizes.values()))))


def area_mean(seasons: xr.Dataset, area: xr.DataArray) -> xr.Dataset:
    each = [_of_one(of_event(seasons, name), area) for name in events_of(seasons)]
    means = xr.concat(each, "event", "all") if "event" in seasons.dims else each[0]
    for name, values in means.items():
        words, attrs = VARIABLES.get(str(name), (_WORDS.get(str(name)), {}))
        values.attrs = {"long_name": words} | (
            VARIABLES["trend"][1] if name == "between_sd" else attrs
        )
    return means.assign_attrs(level=seasons.level)


def _of_one(seasons: xr.Dataset, area: xr.DataArray) -> xr.Dataset:
    seasons, length = lined_up(seasons, area), calendar_axis(seasons).length

    def mean(values: xr.DataArray) -> xr.DataArray:
        return values.weighted(area).mean(area.dims)

    # The means of the cells' own intervals take all cells to err together. They stand only where
    # there is no series: in one year, and in the map of an earlier release.
    names = [name for name in seasons if str(name).startswith(("delay", "trend"))]
    means = xr.Dataset({name: mean(seasons[name]) for name in names})
    if "delay_alone" in seasons and "function" in seasons.dims:
        means = means.assign(_of_series(series_of(seasons, area), seasons.level, length))
    if is_length(seasons.event.item()):
        means["usual"], means["agreement"] = mean(seasons.usual), np.nan
    else:
        turns = 2 * np.pi * seasons.usual.astype(float) / length
        cosine, sine = mean(np.cos(turns)), mean(np.sin(turns))
        means["usual"] = length * (np.arctan2(sine, cosine) / (2 * np.pi) % 1)
        means["agreement"] = np.hypot(sine, cosine)
    for name, sign in (("later", 1), ("earlier", -1)):
        clear = (seasons.significant & (sign * seasons.trend > 0)).where(seasons.trend.notnull())
        means[f"share_{name}"] = mean(clear)
    return means


def _of_series(series: Series, level: float, length: float) -> dict[str, object]:
    (_, value, sd), between = series
    line = regress(series.mean.place[:, None], series.mean)
    line, freedom = pooled(line, max(len(series.mean.kept) - 2, 1), between)
    (reach,), (p_value,) = student(line, freedom, level, length)
    margin, slope = student(Line(value, sd**2), 10**6, level, length)[0], line.slope[0]
    years = {"delay": value, "delay_lower": value - margin, "delay_upper": value + margin}
    years |= {"delay_alone": value, "delay_alone_sd": sd}
    return {name: ("function", values) for name, values in years.items()} | {
        "trend": slope,
        "trend_lower": slope - reach,
        "trend_upper": slope + reach,
        "p_value": p_value,
        "between_sd": np.sqrt(between.variance) if between.groups > 1 else np.nan,
        "between_share": between.share if between.groups > 1 else np.nan,
    }


def drift(seasons: xr.Dataset, area: xr.DataArray, baseline: Sequence[int] | None) -> xr.Dataset:
    """`seasons` is of one event."""
    require_own_estimates(seasons)
    (_, mean, sd), between = series_of(lined_up(seasons, area), area)
    table = xr.Dataset(
        {"delay": ("function", mean), "delay_alone": ("function", mean)},
        {"function": seasons["function"].values, "event": seasons.event.item()},
        {"level": seasons.level},
    ).assign(delay_alone_sd=("function", sd))
    return drifts.drift(table, calendar_axis(seasons), baseline, between)
