"""Means of a map over an area."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._core.calendars import year_days
from .._stats.events.names import is_length
from .regions import area_in, space_of


def area_mean(seasons: xr.Dataset, box: Sequence[float] | None) -> xr.Dataset:
    """Area means of the cells with a value. Intervals' ends are averaged too, which takes all
    the cells to err together."""
    space, area = space_of(seasons), area_in(seasons, box)

    def mean(values: xr.DataArray) -> xr.DataArray:
        return values.weighted(area).mean(space, keep_attrs=True)

    names = [name for name in seasons if str(name).startswith(("delay", "trend"))]
    means = xr.Dataset(
        {name: mean(seasons[name]) for name in names}, attrs={"level": seasons.level}
    )
    radians = 2 * np.pi / year_days(seasons.calendar)
    cosine, sine = (mean(wave(radians * seasons.usual.astype(float))) for wave in (np.cos, np.sin))
    means["usual"] = (xr.ufuncs.arctan2(sine, cosine) % (2 * np.pi) / radians).assign_attrs(
        seasons.usual.attrs
    )
    lengths = seasons.event.copy(data=np.vectorize(is_length)(seasons.event))
    means["usual"] = means.usual.where(~lengths, mean(seasons.usual))
    cosine, sine = cosine.where(~lengths), sine.where(~lengths)
    means["agreement"] = ((sine**2 + cosine**2) ** 0.5).drop_attrs(deep=False)
    means.agreement.attrs["long_name"] = "1 if the usual days are all one, and 0 if they cancel"
    for name, sign in (("later", 1), ("earlier", -1)):
        clear = (seasons.significant & (sign * seasons.trend > 0)).where(seasons.trend.notnull())
        words = f"share of the dated area whose trend is significant and {name}"
        means[f"share_{name}"] = mean(clear).drop_attrs(deep=False).assign_attrs(long_name=words)
    return means.compute()
