"""Means of a map over an area."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from .._core.calendars import year_days
from .._core.errors import SeqregError
from .._io.gridded import places
from .._io.gridded.grids import AREA, latitude_and_longitude
from .._io.options import check_options


def space_of(seasons: xr.Dataset) -> tuple[Hashable, ...]:
    if "status" not in seasons or AREA not in seasons.coords:
        raise SeqregError("this Dataset has lost its status or its cell_area; use a whole map")
    return seasons[AREA].dims


def area_mean(seasons: xr.Dataset, box: Sequence[float] | None) -> xr.Dataset:
    """Area means of the cells with a value. Intervals' ends are averaged too, which takes all
    the cells to err together."""
    space, area = space_of(seasons), seasons[AREA].reset_coords(drop=True)
    if corners := check_options(box=box).box:
        if not (located := latitude_and_longitude(seasons)):
            raise SeqregError("a box needs latitudes and longitudes, and this map has none")
        area = area.where(places.in_box(located[0], located[1], corners).variable, 0)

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
    means["agreement"] = ((sine**2 + cosine**2) ** 0.5).drop_attrs(deep=False)
    means.agreement.attrs["long_name"] = "1 if the usual days are all one, and 0 if they cancel"
    for name, sign in (("later", 1), ("earlier", -1)):
        clear = (seasons.significant & (sign * seasons.trend > 0)).where(seasons.trend.notnull())
        words = f"share of the dated area whose trend is significant and {name}"
        means[f"share_{name}"] = mean(clear).drop_attrs(deep=False).assign_attrs(long_name=words)
    return means.compute()
