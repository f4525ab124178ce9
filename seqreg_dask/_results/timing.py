"""The tables of when events happened in each function, and of the time between two."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.axis import Axis, is_ordered
from .._core.bounds import NONE
from .._core.checks import tails
from .._core.errors import SeqregError
from .._posterior.origin import bounds_of, measured_of
from .._stats.events.crossings import extreme
from .._stats.events.names import Event, Name, Names, is_length
from .._words.events import meaning
from . import dates, weighted
from . import trend as trends
from .alone import DRAWS
from .caveats import caveat
from .events import main_of, parse, span_of
from .times import Times, equal_draws, times_of

_NOT_FOLLOWED = "its end is in the next year, which the record lacks"
_DIGITS = 11  # of the axis, so that whole days come out whole


class Timing(NamedTuple):
    table: xr.Dataset
    posterior: xr.Dataset

    def trend(self) -> xr.Dataset:
        trend = trends.of_table(self.table, Axis.of(self.posterior))
        if bounds_of(self.posterior) == NONE:
            return trend
        # A year that stays at a bound is in the fit. Its cycle is hidden and not missing, so it
        # counts with no weight, and is not left out.
        hidden = self.table.delay.isnull() & (self.table.probability_reached == 1)
        hidden = hidden.sum("function").values * trend.estimate.notnull().values
        return trend.assign(left_out=trend.left_out - hidden)

    def trend_if_any(self) -> xr.Dataset | None:
        """The trend that is given unasked: none, unless the labels have an order."""
        enough = self.table.sizes["function"] > 2
        return self.trend() if enough and is_ordered(self.posterior) else None


def timing(posterior: xr.Dataset, names: Names, level: float, draws: int = DRAWS) -> Timing:
    """There are so many `draws` of what the values leave open. It must divide `DRAWS`."""
    tails(level)
    posterior = weighted.with_templates_loaded(posterior)
    events, axis = parse(posterior, names), Axis.of(posterior)
    tables = [_for_all(table, posterior) for table in _tables(posterior, events, level, draws)]
    table = xr.concat(tables, "event", "all", "minimal", "override", join="exact")
    table = table.sel(event=[event.name for event in events]).transpose(..., "event")

    table["extreme"] = table.estimate.copy(data=_extremes(posterior, events) * axis.length)
    is_time = table.event.copy(data=[e.name != "shift" and not is_length(e.name) for e in events])
    for name in ("estimate", "lower", "upper", "usual", "extreme"):
        table[name] = table[name].copy(data=(table[name] + axis.start * is_time).values)
    if dates.has_dates(table, axis):
        table["date"] = dates.as_text(table.estimate.where(is_time), axis)
        table["extreme_date"] = dates.as_text(table.extreme, axis)
        table["datetime"] = dates.as_datetimes(table.date, axis)
        for end in ("lower", "upper"):
            text = dates.as_text(table[end].where(is_time), axis)
            table[f"datetime_{end}"] = dates.as_datetimes(text, axis)
    return Timing(table=_described(table, events, posterior), posterior=posterior)


def of_one(posterior: xr.Dataset, name: Name | None, level: float) -> Timing:
    """The `timing` of one event, by default the main peak."""
    name = next(iter(main_of(posterior)), None) if name is None else name
    timed = timing(posterior, name, level)
    if timed.table.sizes["event"] != 1:
        raise SeqregError(f"event is {name!r}; name one event")
    return timed


def duration(posterior: xr.Dataset, start: Name, end: Name, level: float) -> Timing:
    """As the event "start..end", with no dates, and without the years that nothing follows."""
    tails(level)
    posterior = weighted.with_templates_loaded(posterior)
    events = [span_of(posterior, f"{start} to {end}", start, end)]
    (table,) = _tables(posterior, events, level, DRAWS)
    return Timing(table=_described(table, events, posterior), posterior=posterior)


def _tables(
    posterior: xr.Dataset, events: list[Event], level: float, size: int
) -> list[xr.Dataset]:
    """One for the template's events, one for the own curves', and one for each span."""
    plain = [event for event in events if event.kind != "span"]
    groups = [[event for event in plain if event.is_own == own] for own in (False, True)]
    groups = [*filter(None, groups), *([event] for event in events if event.kind == "span")]
    needs = [any(one.is_own for one in (group[0], *group[0].ends)) for group in groups]
    draws = equal_draws(posterior, size) if any(needs) else posterior
    return [
        _table(times_of(draws if own else posterior, group), Axis.of(posterior), level)
        for group, own in zip(groups, needs, strict=True)
    ]


def _for_all(table: xr.Dataset, posterior: xr.Dataset) -> xr.Dataset:
    """A span that ends in the next year lacks the last one."""
    if table.sizes["function"] == posterior.sizes["function"]:
        return table
    labels = posterior["function"]
    table = table.reindex(function=labels.values, fill_value={"reason": _NOT_FOLLOWED})
    return table.assign_coords(labels.coords)


def _table(times: Times, axis: Axis, level: float) -> xr.Dataset:
    """Medians and intervals, from the axis's start. A mean could lie between two modes."""
    own, usual, weight = axis.length * times.own, axis.length * times.usual, times.weight
    table = weighted.describe(own, weight, level, median=True)
    delay = weighted.describe(own - usual, weight, level, median=True)
    table = table.assign(
        usual=weighted.describe(usual, weight, level, median=True).estimate,
        delay=delay.estimate,
        delay_lower=delay.lower,
        delay_upper=delay.upper,
        delay_alone=axis.length * times.alone.mean("draw", skipna=False),
        delay_alone_sd=abs(axis.length) * times.alone.std("draw", skipna=False),
    )
    table = table.round(_DIGITS - int(np.log10(abs(axis.length))))
    for values in table.values():
        values.attrs = {"units": axis.units or "1"}
    table.attrs = {"level": level}
    # The margin keeps rounding from making a fixed end of the axis late.
    late = own - usual > 1e-9 * abs(axis.length)
    table["probability_late"] = weighted.average(late, weight).clip(0, 1).drop_attrs(deep=False)
    table = table.transpose("function", "event").compute()
    for name in set(table) - {"usual"}:
        table[name] = table[name].where(times.reason.values == "")
    return table.assign(probability_reached=times.chance, reason=times.reason)


def _extremes(posterior: xr.Dataset, events: list[Event]) -> np.ndarray:
    """(n, E): beside the main peak, when the highest value came, and so for the trough."""
    samples, count = measured_of(posterior), posterior.sizes["function"]
    times = np.full((count, len(events)), np.nan)
    for k, event in enumerate(events):
        if event.main and event.extremum:
            times[:, k] = [
                extreme(samples, i, event.extremum.sign, 1).times[0] for i in range(count)
            ]
    return times


def _described(table: xr.Dataset, events: list[Event], posterior: xr.Dataset) -> xr.Dataset:
    meanings = [meaning(event, Axis.of(posterior), "measured" in posterior) for event in events]
    caveats = [
        caveat(posterior, event, one) if one.estimate.notnull().any() else ""
        for event in events
        for one in [table.sel(event=event.name)]
    ]
    return table.assign(
        meaning=("event", np.array(meanings, object)), caveat=("event", np.array(caveats, object))
    )
