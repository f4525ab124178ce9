"""The tables of when events happened in each function, and of the time between two."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.bounds import NONE
from .._core.checks import tails
from .._core.errors import SeqregError
from .._posterior.origin import bounds_of, measured_of
from .._stats.events.crossings import extreme
from .._stats.events.names import Event, Name, Names
from .._words.events import meaning
from . import dates, weighted
from . import trend as trends
from .events import caveat, parse
from .times import Times, equal_draws, mean_of_dated, times_of


class Timing(NamedTuple):
    table: xr.Dataset
    parts: list[Times]  # of the template's events and of the own curves', which differ in size
    posterior: xr.Dataset

    def trend(self) -> xr.Dataset:
        axis, tables = Axis.of(self.posterior), []
        for part in self.parts:
            table = self.table.sel(event=part.own.event.values)
            if self.posterior.attrs.get("drifts"):
                times, counted = axis.length * part.own, self._counted(table)
                tables.append(trends.of_particles(times, part.weight, table, axis, counted))
            else:
                tables.append(trends.of_estimates(table, axis))
        return trends.with_significance(_joined(tables, self.table.event.values.tolist()))

    def _counted(self, table: xr.Dataset) -> xr.DataArray:
        """A year that stays at a bound has no date, but the cycle that is hidden in it has one."""
        dated = table.estimate.notnull()
        if bounds_of(self.posterior) == NONE:
            return dated
        return dated | ((table.probability_reached == 1) & dated.any("function"))

    def trend_if_any(self) -> xr.Dataset | None:
        return self.trend() if self.table.sizes["function"] > 2 else None


def timing(posterior: xr.Dataset, names: Names, level: float) -> Timing:
    tails(level)
    posterior = weighted.with_templates_loaded(posterior)
    events, axis, parts = parse(posterior, names), Axis.of(posterior), []
    if of_template := [event for event in events if not event.is_own]:
        parts.append(times_of(posterior, of_template))
    if own := [event for event in events if event.is_own]:
        parts.append(times_of(equal_draws(posterior), own))
    tables = [_table(part, axis, level) for part in parts]
    table = _joined(tables, [event.name for event in events])

    table["extreme"] = table.estimate.copy(data=_extremes(posterior, events) * axis.length)
    is_time = table.event != "shift"
    for name in ("estimate", "lower", "upper", "usual", "extreme"):
        table[name] = table[name].copy(data=(table[name] + axis.start * is_time).values)
    if dates.has_dates(table, axis):
        table["date"] = dates.as_text(table.estimate.where(is_time), axis)
        table["extreme_date"] = dates.as_text(table.extreme, axis)
        table["datetime"] = dates.as_datetimes(table.date, axis)
        for end in ("lower", "upper"):
            text = dates.as_text(table[end].where(is_time), axis)
            table[f"datetime_{end}"] = dates.as_datetimes(text, axis)
    meanings = [meaning(event, axis, "measured" in posterior) for event in events]
    caveats = [caveat(posterior, event) for event in events]
    return Timing(table=_described(table, meanings, caveats), parts=parts, posterior=posterior)


def duration(posterior: xr.Dataset, start: Name, end: Name, level: float) -> Timing:
    """The time between two events. In periodic years an earlier end is the next year's."""
    tails(level)
    posterior = weighted.with_templates_loaded(posterior)
    events = parse(posterior, [start, end])
    if len(events) != 2:
        raise SeqregError(f"the start and the end are both {start}; name two events")
    if any(event.kind == "shift" for event in events):
        raise SeqregError(
            "shift is a delay and no time, so it cannot bound a duration; name a time"
        )
    any_own = any(event.is_own for event in events)
    source = equal_draws(posterior) if any_own else posterior
    if events[0].is_own == events[1].is_own:
        both = times_of(source, events)
        first, last = (_one_event(both, k) for k in (0, 1))
    else:
        first, last = (_one_event(times_of(source, [event]), 0) for event in events)

    if weighted.average(last.usual - first.usual, first.weight) < 0:
        years = first.own["function"].values
        if not weighted.is_periodic(posterior) or years.dtype.kind != "i":
            raise SeqregError(f"{end} comes before {start} on the axis; name the earlier one first")
        followed = years[np.isin(years + 1, years)]
        if not followed.size:
            raise SeqregError(f"the {end} after {start} is in the next year; select that year too")
        first, last = _years_later(first, followed, 0), _years_later(last, followed, 1)
    span = _between(first, last, start, end)
    if any_own:
        span = span._replace(usual=mean_of_dated(span.own, span.reason))
    caveats = filter(None, (caveat(posterior, event) for event in events))
    table = _table(span, Axis.of(posterior), level)
    table = _described(table, [f"the time from {start} to {end}"], [next(caveats, "")])
    return Timing(table=table, parts=[span], posterior=posterior)


def _one_event(times: Times, index: int) -> Times:
    return Times(*(part.isel(event=index, drop=True, missing_dims="ignore") for part in times))


def _years_later(times: Times, years: np.ndarray, later: int) -> Times:
    """The times of each year's successor, counted from the year's start, if `later` is 1."""
    own, reason, chance = (
        part.sel(function=years + later, drop=True)
        .reset_coords(drop=True)
        .assign_coords(function=years)
        for part in (times.own, times.reason, times.chance)
    )
    return times._replace(own=own + later, usual=times.usual + later, reason=reason, chance=chance)


def _between(first: Times, last: Times, start: Name, end: Name) -> Times:
    reasons = [
        f"{start} has no date: {one}" if one else other and f"{end} has no date: {other}"
        for one, other in zip(first.reason.values, last.reason.values, strict=True)
    ]
    name = {"event": np.array([f"{start} to {end}"], object)}
    return Times(
        own=(last.own - first.own).expand_dims(name, -1),
        usual=(last.usual - first.usual).expand_dims(name, -1),
        weight=first.weight,
        reason=first.reason.copy(data=np.array(reasons, object)).expand_dims(name, -1),
        chance=first.chance.clip(max=last.chance).expand_dims(name, -1),
    )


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
    )
    for values in table.values():
        values.attrs = {"units": axis.units or "1"}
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


def _joined(tables: list[xr.Dataset], order: list[str]) -> xr.Dataset:
    joined = xr.concat(tables, "event", "all", "minimal", "override", join="exact")
    return joined.sel(event=order).transpose(..., "event")


def _described(table: xr.Dataset, meanings: list[str], caveats: list[str]) -> xr.Dataset:
    table = table.assign(
        meaning=("event", np.array(meanings, object)), caveat=("event", np.array(caveats, object))
    )
    return table.assign(caveat=table.caveat.where(table.estimate.notnull().any("function"), ""))
