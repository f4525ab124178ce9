"""When events happened in each function, the time between two, and their trends."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._errors import SeqregError
from . import weighted
from .axis import Axis
from .events import Event, template_times
from .phases import phases_at

_DECADE = np.timedelta64(315_569_520, "s")


def timing(
    posterior: xr.Dataset, events: Event | Sequence[Event] | None, level: float
) -> xr.Dataset:
    usual = template_times(posterior, events)
    axis = Axis.of(posterior)
    table = _table(posterior, axis.at(phases_at(posterior, usual)), axis.at(usual), level)
    if axis.year_start and table["function"].dtype.kind == "i":
        dates = axis.dates(table["function"].values, table.estimate.values)
        table["date"] = table.estimate.dims, dates
    return table


def duration(posterior: xr.Dataset, start: Event, end: Event, level: float) -> xr.Dataset:
    usual = template_times(posterior, [start, end])
    if usual.sizes["event"] != 2:
        raise SeqregError(f"the start and the end are both {start}; name two events")
    own, length = phases_at(posterior, usual), Axis.of(posterior).length
    spans = [
        length * times.diff("event").assign_coords(event=[f"{start} to {end}"])
        for times in (own, usual)
    ]
    if float(weighted.average(spans[1], weighted.weights(posterior)).compute().item()) / length < 0:
        raise SeqregError(f"{end} comes before {start} on the axis; name the earlier one first")
    return _table(posterior, spans[0], spans[1], level)


def _table(
    posterior: xr.Dataset, own: xr.DataArray, usual: xr.DataArray, level: float
) -> xr.Dataset:
    """Medians, which lie in a mode where a mean can lie between two."""
    weight = weighted.weights(posterior).compute()
    table = weighted.describe(own, weight, level, median=True)
    delay = weighted.describe(own - usual, weight, level, median=True)
    table = table.assign(
        usual=weighted.describe(usual, weight, level, median=True).estimate,
        delay=delay.estimate,
        delay_lower=delay.lower,
        delay_upper=delay.upper,
    )
    for values in table.values():
        values.attrs = {"units": Axis.of(posterior).units or "1"}
    # The margin keeps rounding from making a fixed end of the axis late.
    late = own - usual > 1e-9 * abs(Axis.of(posterior).length)
    table["probability_late"] = weighted.average(late, weight).clip(0, 1).drop_attrs(deep=False)
    return table.transpose("function", "event").compute()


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


def trend(table: xr.Dataset, axis: Axis) -> xr.Dataset:
    """Least squares through a table's estimates, with Student's interval.

    The estimates scatter by the functions' real differences and by their own errors together, so
    the residuals hold both. Adding the posterior's spread would count the errors twice.
    """
    from scipy.special import stdtrit

    count = table.sizes["function"]
    if count < 3:
        raise SeqregError(f"a trend needs at least 3 functions and has {count}; give more")
    places, unit = positions(table, axis)
    x = xr.DataArray(places - places.mean(), dims="function")
    y = table.estimate - table.estimate.mean("function")
    slope = (x * y).sum("function") / (x**2).sum()
    scatter = np.sqrt(((y - slope * x) ** 2).sum("function") / (count - 2))
    sd = scatter / np.sqrt((x**2).sum())
    reach = sd * stdtrit(count - 2, weighted.tails(table.attrs["level"])[1])
    found = xr.Dataset(
        {"estimate": slope, "sd": sd, "lower": slope - reach, "upper": slope + reach},
        attrs={"level": table.attrs["level"]},
    )
    for values in found.values():
        values.attrs = {"units": f"{axis.units} per {unit}".strip()}
    return found
