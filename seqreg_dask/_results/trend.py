"""The line through the times of an event."""

from typing import Any

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.trends.scatter import slopes
from . import weighted

_DECADE = np.timedelta64(315_569_520, "s")
_FEWEST = 3  # functions
_CLEAR_MEMORY = 2.33  # standard errors of a correlation: chance gives more once in a hundred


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
    """Least squares through a table's estimates, with Student's interval.

    The estimates scatter by the functions' real differences and by their own errors together, so
    the residuals hold both. Adding the posterior's spread would count the errors twice.
    """
    slope, variance, _ = _line(table.estimate, table, axis)
    variance = variance * _persistence(table, axis)
    return with_interval(slope, variance, table, axis, positions(table, axis)[1])


def of_particles(
    times: xr.DataArray, weight: xr.DataArray, table: xr.Dataset, axis: Axis, counted: xr.DataArray
) -> xr.Dataset:
    """For a model that has drifts: the line through each particle's own times."""
    _require_enough(table)
    found = slopes(times, weight, positions(table, axis)[0][:, None], counted)
    slope, variance = (xr.DataArray(x[:, 0], {"event": table.event}) for x in found)
    line = with_interval(slope, variance, table, axis, positions(table, axis)[1])
    return line.assign(left_out=line.left_out.copy(data=(~counted).sum("function").values))


def with_significance(found: xr.Dataset) -> xr.Dataset:
    """By Holm's method: the chance that any slope of zero is called significant is 1 - level."""
    chances = found.p_value.values.ravel()
    order = np.argsort(chances)[: np.isfinite(chances).sum()]
    passes = chances[order] * np.arange(len(order), 0, -1) < 1 - found.attrs["level"]
    significant = np.isin(np.arange(len(chances)), order[np.cumprod(passes) > 0])
    return found.assign(significant=(found.p_value.dims, significant.reshape(found.p_value.shape)))


def _require_enough(table: xr.Dataset) -> None:
    if (size := table.sizes["function"]) < _FEWEST:
        raise SeqregError(f"a trend needs at least {_FEWEST} functions and has {size}; give more")


def _line(times: xr.DataArray, table: xr.Dataset, axis: Axis) -> tuple[xr.DataArray, ...]:
    """The least-squares slope along the functions that have a date, its variance and residuals."""
    _require_enough(table)
    dated = table.estimate.notnull()
    count = dated.sum("function").where(lambda count: count >= _FEWEST)

    def total(values: xr.DataArray) -> xr.DataArray:
        return values.sum("function", skipna=False)

    places = xr.DataArray(positions(table, axis)[0], dims="function")
    x, y = ((v - total(v.where(dated, 0)) / count).where(dated, 0) for v in (places, times))
    squares = total(x**2).where(count.notnull())
    slope = total(x * y) / squares
    residuals = y - slope * x
    return slope, total(residuals**2) / (count - 2) / squares, residuals


def _persistence(table: xr.Dataset, axis: Axis) -> xr.DataArray:
    """How much a slope's variance grows if neighbours clearly go together, as heartbeats do."""
    residuals = _line(table.estimate, table, axis)[2]
    squares = (residuals**2).sum("function")
    memory = (residuals * residuals.shift(function=1)).sum("function") / squares.where(squares > 0)
    clear = memory * np.sqrt(table.estimate.count("function")) > _CLEAR_MEMORY
    return ((1 + memory) / (1 - memory)).where(clear, 1)


def with_interval(
    slope: xr.DataArray,
    variance: xr.DataArray,
    table: xr.Dataset,
    axis: Axis,
    per: str,
    terms: int = 1,
) -> xr.Dataset:
    """Student's, for slopes of the times in `table` that were fitted with so many `terms`."""
    count, sd = table.estimate.count("function"), variance**0.5
    reach, p_value = student(
        slope, sd, (count - 1 - terms).clip(min=1), table.attrs["level"], axis.length
    )
    found = xr.Dataset(
        {"estimate": slope, "sd": sd, "lower": slope - reach, "upper": slope + reach},
        attrs={"level": table.attrs["level"]},
    )
    for values in found.values():
        values.attrs = {"units": f"{axis.units} per {per}".strip()}
    more = {"p_value": p_value, "left_out": table.sizes["function"] - count}
    return found.assign({name: values.drop_attrs(deep=False) for name, values in more.items()})


def student(slope: Any, sd: Any, freedom: Any, level: float, length: float) -> tuple[Any, Any]:
    """Half of the interval's width, and the p-value, for times on an axis of this length."""
    from scipy.special import stdtr, stdtrit

    # The margin keeps rounding from giving a trend to times that are all one.
    score = abs(slope) / (sd + 1e-12 * abs(length))
    return sd * stdtrit(freedom, weighted.tails(level)[1]), 2 * stdtr(freedom, -score)


def figure(value: float) -> str:
    """With a sign, to two significant figures."""
    return np.format_float_positional(value, 2, fractional=False, sign=True, trim="-")
