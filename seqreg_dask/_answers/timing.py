"""When events happened in each function, and the time between two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._errors import SeqregError
from . import trend as trends
from . import weighted
from .axis import Axis
from .events import Event, template_times
from .phases import phases_at


class Timing(NamedTuple):
    table: xr.Dataset
    times: xr.DataArray  # (particle, function, event), lazily
    posterior: xr.Dataset

    def trend(self) -> xr.Dataset:
        axis = Axis.of(self.posterior)
        if self.posterior.attrs.get("drifts"):
            return trends.of_particles(
                self.times, weighted.weights(self.posterior), self.table, axis
            )
        return trends.of_estimates(self.table, axis)

    def trend_if_any(self) -> xr.Dataset | None:
        return self.trend() if self.table.sizes["function"] > 2 else None


def timing(posterior: xr.Dataset, events: Event | Sequence[Event] | None, level: float) -> Timing:
    usual, axis = template_times(posterior, events), Axis.of(posterior)
    times = axis.at(phases_at(posterior, usual))
    table = _table(posterior, times, axis.at(usual), level)
    if axis.year_start and table["function"].dtype.kind == "i":
        dates = axis.dates(table["function"].values, table.estimate.values)
        table["date"] = table.estimate.dims, dates
    return Timing(table, times, posterior)


def duration(posterior: xr.Dataset, start: Event, end: Event, level: float) -> Timing:
    """In periodic years, an end that comes before the start is the next year's."""
    usual = template_times(posterior, [start, end])
    if usual.sizes["event"] != 2:
        raise SeqregError(f"the start and the end are both {start}; name two events")
    own, length = phases_at(posterior, usual), Axis.of(posterior).length
    first, last = (own.isel(event=k, drop=True) for k in (0, 1))
    span = usual.isel(event=1, drop=True) - usual.isel(event=0, drop=True)
    if weighted.average(span, weighted.weights(posterior)).compute() < 0:
        if not weighted.is_periodic(posterior) or own["function"].dtype.kind != "i":
            raise SeqregError(f"{end} comes before {start} on the axis; name the earlier one first")
        years = own["function"].values
        followed = years[np.isin(years + 1, years)]
        if not followed.size:
            raise SeqregError(f"the {end} after {start} is in the next year; select that year too")
        first = first.sel(function=followed)
        last = first.copy(data=1 + last.sel(function=followed + 1).data)
        span = span + 1
    spans = [
        length * x.expand_dims(event=[f"{start} to {end}"], axis=-1) for x in (last - first, span)
    ]
    return Timing(_table(posterior, spans[0], spans[1], level), spans[0], posterior)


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
