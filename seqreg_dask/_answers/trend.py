"""The line through the times of an event."""

from typing import Any

import numpy as np
import xarray as xr

from .._errors import SeqregError
from . import weighted
from .axis import Axis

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
    """Least squares through a table's estimates, with Student's interval.

    The estimates scatter by the functions' real differences and by their own errors together, so
    the residuals hold both. Adding the posterior's spread would count the errors twice.
    """
    slope, variance = _line(table.estimate, table, axis)
    return _with_interval(slope, np.sqrt(variance), table, axis)


def of_particles(
    times: xr.DataArray, weight: xr.DataArray, table: xr.Dataset, axis: Axis
) -> xr.Dataset:
    """For a model that has drifts: the line through each particle's own times.

    Its estimates are drawn towards a line, so they scatter less than the functions do. A particle's
    times scatter rightly, and the particles' lines differ by what the data leave open.
    """
    slopes, variances = _line(times, table, axis)
    each = xr.Dataset({"slope": slopes, "variance": variances, "weight": weight}).compute()
    slope = weighted.average(each.slope, each.weight)
    variance = weighted.average((each.slope - slope) ** 2 + each.variance, each.weight)
    return _with_interval(slope, np.sqrt(variance), table, axis)


def _line(times: xr.DataArray, table: xr.Dataset, axis: Axis) -> tuple[xr.DataArray, xr.DataArray]:
    """The least-squares slope along the functions, and its variance."""
    count = table.sizes["function"]
    if count < 3:
        raise SeqregError(f"a trend needs at least 3 functions and has {count}; give more")
    places = positions(table, axis)[0]
    x, y = xr.DataArray(places - places.mean(), dims="function"), times - times.mean("function")
    slope = (x * y).sum("function") / (x**2).sum()
    return slope, ((y - slope * x) ** 2).sum("function") / (count - 2) / (x**2).sum()


def _with_interval(slope: xr.DataArray, sd: Any, table: xr.Dataset, axis: Axis) -> xr.Dataset:
    from scipy.special import stdtrit

    reach = sd * stdtrit(table.sizes["function"] - 2, weighted.tails(table.attrs["level"])[1])
    found = xr.Dataset(
        {"estimate": slope, "sd": sd, "lower": slope - reach, "upper": slope + reach},
        attrs={"level": table.attrs["level"]},
    )
    for values in found.values():
        values.attrs = {"units": f"{axis.units} per {positions(table, axis)[1]}".strip()}
    return found
