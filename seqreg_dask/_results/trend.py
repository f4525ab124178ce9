"""Tables of the slopes that `_stats/trends/lines.py` fits."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.trends.lines import FEWEST_DATES, Dates, Line, regress, student
from .._stats.trends.significance import holm
from .._stats.weighted import STATISTICS
from .alone import INCOMPLETE

_DECADE = np.timedelta64(315_569_520, "s")


def positions(table: xr.Dataset, axis: Axis) -> tuple[np.ndarray, str]:
    """Where each function lies on a trend's axis, and that axis's unit."""
    labels = table["function"].values
    if labels.dtype.kind == "M":
        decades = (labels - labels[0]).astype("m8[ms]") / _DECADE
        return (10 * decades, "year") if axis.cycle else (decades, "decade")
    if labels.dtype.kind not in "iuf":
        return np.arange(len(labels), dtype=float), "function"
    return (
        (labels / 10, "decade")
        if axis.year_start
        else (labels.astype(float), "beat" if axis.noun == "beat" else "unit of the label")
    )


def dates_in(table: xr.Dataset, axis: Axis) -> Dates:
    """`table` is of one event."""
    if (table.delay_alone.isnull() & table.delay.notnull()).any():
        raise SeqregError(INCOMPLETE)
    return Dates(positions(table, axis)[0], table.delay_alone.values, table.delay_alone_sd.values)


def of_table(table: xr.Dataset, axis: Axis) -> xr.Dataset:
    _require_enough(table)
    places, per = positions(table, axis)
    slope, variance = regress_each(table, axis, places[:, None])
    return with_significance(slope_table(Line(slope[0], variance[0]), table, axis, per))


def regress_each(table: xr.Dataset, axis: Axis, terms: np.ndarray) -> Line:
    """(terms, events)."""
    each = [regress(terms, dates_in(table.isel(event=k), axis)) for k in range(table.event.size)]
    return Line(*np.transpose(each, (1, 2, 0)))


def slope_table(
    line: Line, table: xr.Dataset, axis: Axis, per: str, terms: int = 1, dims: tuple = ("event",)
) -> xr.Dataset:
    """The slopes with their intervals. They were fitted to `table` with so many `terms`."""
    dated, level = table.estimate.count("function").values, table.attrs["level"]
    reach, p_value = student(line, (dated - 1 - terms).clip(min=1), level, axis.length)
    slope, units = line.slope, {"units": f"{axis.units} per {per}".strip()}
    figures = slope, np.sqrt(line.variance), slope - reach, slope + reach
    variables = {name: (dims, x, units) for name, x in zip(STATISTICS, figures, strict=True)}
    more = {"p_value": (dims, p_value), "left_out": ("event", table.sizes["function"] - dated)}
    return xr.Dataset(variables | more, {"event": table.event}, {"level": level})


def with_significance(slopes: xr.Dataset) -> xr.Dataset:
    significant = holm(slopes.p_value.values, 1 - slopes.attrs["level"])
    return slopes.assign(significant=(slopes.p_value.dims, significant))


def _require_enough(table: xr.Dataset) -> None:
    if (size := table.sizes["function"]) < FEWEST_DATES:
        raise SeqregError(
            f"a trend needs at least {FEWEST_DATES} functions and has {size}; give more"
        )
