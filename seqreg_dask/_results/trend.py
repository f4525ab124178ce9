"""Tables of the slopes that `_stats/trends/lines.py` fits."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.trends.lines import FEWEST_DATES, Line, Regression, student, through_estimates
from .._stats.trends.significance import holm
from .._stats.weighted import STATISTICS
from . import weighted

_DRAWS = 400  # for the variance that the scatter gives a slope
_DECADE = np.timedelta64(315_569_520, "s")


def positions(table: xr.Dataset, axis: Axis) -> tuple[np.ndarray, str]:
    """Where each function lies on a trend's axis, and that axis's unit."""
    labels = table["function"].values
    if labels.dtype.kind == "M":
        return (labels - labels[0]).astype("m8[ms]") / _DECADE, "decade"
    if labels.dtype.kind not in "iuf":
        return np.arange(len(labels), dtype=float), "function"
    return (
        (labels / 10, "decade")
        if axis.year_start
        else (labels.astype(float), "beat" if axis.noun == "beat" else "unit of the label")
    )


def of_estimates(table: xr.Dataset, axis: Axis) -> xr.Dataset:
    _require_enough(table)
    places, per = positions(table, axis)
    estimates = table.estimate.transpose("function", "event").values
    return slope_table(through_estimates(places, estimates), table, axis, per)


def of_particles(
    times: xr.DataArray, weight: xr.DataArray, table: xr.Dataset, axis: Axis, counted: xr.DataArray
) -> xr.Dataset:
    _require_enough(table)
    places, per = positions(table, axis)
    slope, variance = regress(times, weight, places[:, None], counted)
    trend = slope_table(Line(slope[0], variance[0]), table, axis, per)
    return trend.assign(left_out=trend.left_out.copy(data=(~counted).sum("function").values))


def regress(
    times: xr.DataArray, weight: xr.DataArray, terms: np.ndarray, counted: xr.DataArray
) -> Line:
    """(terms, events), through each particle's own times. Only a few of those are loaded."""
    fits = [Regression(terms, times["function"].values, mask) for mask in counted.values.T]
    solver = xr.DataArray([fit.solver for fit in fits], dims=("event", "term", "function"))
    times = times.where(counted, 0).reset_coords(drop=True)
    few = times.isel(particle=weighted.ancestors(weight.to_dataset(name="weight"), _DRAWS))
    each = xr.Dataset({"slope": xr.dot(times, solver, dim="function"), "weight": weight})
    each = each.assign(few=few.drop_vars("particle").rename(particle="draw")).compute()
    each = each.transpose("event", "term", "function", ...)
    rows = zip(fits, each.slope.values, each.few.values, strict=True)
    lines = [fit.through_draws(slopes, each.weight.values, draws) for fit, slopes, draws in rows]
    return Line(*np.transpose(lines, (1, 2, 0)))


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
