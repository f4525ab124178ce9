"""When events happened in each function, particle by particle."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._core.transform import stabiliser
from .._posterior.origin import data_of_fit, measured_of
from .._stats.events.crossings import Curve, crossing_in, extreme
from .._stats.events.datable import faint_in, why_undated
from .._stats.events.extrema import times_in
from .._stats.events.names import COUNTS, MEASURED, Event
from .._stats.reasons import Reason, Why
from .._words.reasons import why_no_date
from . import weighted
from .alone import DRAWS, Alone
from .events import no_season, shape_name, shape_of
from .own_curves import OwnCurves, days_of
from .phases import mean_delays, phases_at

_UNNEEDED = "phase", "phase_mean", "registered", "template_srvf", "shift"


class Times(NamedTuple):
    """Times are from 0 to 1."""

    own: xr.DataArray  # (particle, function, event), lazily
    usual: xr.DataArray  # (particle, event)
    weight: xr.DataArray
    reason: xr.DataArray  # (function, event): why there is no date, or nothing
    chance: xr.DataArray  # (function, event): that the event happened at all
    alone: xr.DataArray  # (draw, function, event): each function's own estimate of its delay


def equal_draws(posterior: xr.Dataset, size: int = DRAWS) -> xr.Dataset:
    """The same posterior as a few equally weighted particles, with what `times_of` needs loaded."""
    chosen = posterior.isel(particle=weighted.ancestors(posterior, size))
    chosen = chosen.assign_coords(particle=np.arange(size))
    chosen["weight"] = "particle", np.full(size, 1 / size)
    return chosen.drop_vars(_UNNEEDED, errors="ignore").compute()


def times_of(posterior: xr.Dataset, events: list[Event]) -> Times:
    """The events are one span, or all of the template, or all of the own curves.

    Any that needs the own curves needs `equal_draws`.
    """
    if events[0].kind == "span":
        return _of_span(posterior, events[0])
    names = {"event": np.array([event.name for event in events], object)}
    blank = xr.DataArray(np.ones(len(events)), names) * xr.ones_like(posterior["function"], float)
    blank = blank.transpose("function", "event").drop_attrs(deep=False)
    return (_of_own_curves if events[0].is_own else _of_template)(posterior, events, blank)


def _of_template(posterior: xr.Dataset, events: list[Event], ones: xr.DataArray) -> Times:
    each = [_in_template(posterior, event) for event in events]
    usual = xr.concat(each, "event", coords="minimal", compat="override").compute()
    usual = usual.assign_coords(event=ones.event).drop_attrs(deep=False)
    own, by_itself = phases_at(posterior, usual), Alone(posterior)
    alone = by_itself.delays(usual.transpose("particle", "event").values[by_itself.chosen])
    if any(shifts := [event.kind == "shift" for event in events]):
        own = own.where(own.event != "shift", mean_delays(posterior))
        alone = np.where(shifts, by_itself.delays(None), alone)

    shape, axis = shape_of(posterior), Axis.of(posterior)
    codes, undatable = [why_undated(event, shape) for event in events], no_season(posterior)
    reasons = np.array([undatable or why_no_date(code, axis) for code in codes], object)
    known = [not undatable and (code is None or code.why == Why.AT_THE_EDGE) for code in codes]
    fitted = measured_of(data_of_fit(posterior))
    values = map(stabiliser(fitted), (measured_of(posterior).value, fitted.value))
    faint = faint_in(*values)[:, None] & (reasons == "")
    return Times(
        own=own,
        usual=usual.where(xr.DataArray(known, dims="event")),
        weight=weighted.weights(posterior).compute(),
        reason=ones.copy(data=np.where(faint, why_no_date(Reason(Why.FAINT), axis), reasons)),
        chance=ones,
        alone=ones.expand_dims(draw=DRAWS).copy(data=alone),
    )


def _in_template(posterior: xr.Dataset, event: Event) -> xr.DataArray:
    """(particle,). In a periodic template an event near one end may be a little beyond it."""
    if event.extremum is None:
        return xr.full_like(posterior.weight, 0 if event.kind == "shift" else event.value)
    return xr.apply_ufunc(
        times_in,
        posterior[shape_name(posterior)],
        kwargs={
            "extremum": event.extremum,
            "periodic": weighted.is_periodic(posterior),
            "steepest": event.kind == "steepest",
        },
        input_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _of_own_curves(draws: xr.Dataset, events: list[Event], ones: xr.DataArray) -> Times:
    times, reasons = _in_each_function(draws, events)
    chance = np.isfinite(times).mean(axis=2)
    # A date is given that it happened: the draws without one repeat those with.
    for place in zip(*np.nonzero((chance >= 0.5) & (chance < 1)), strict=True):
        missing = np.isnan(times[place])
        times[place][missing] = np.resize(times[place][~missing], missing.sum())
    own = ones.expand_dims(particle=draws.particle.values).copy(data=np.moveaxis(times, 2, 0))
    reason = ones.copy(data=np.where(chance < 0.5, reasons, ""))
    return _of_draws(own, draws.weight, reason, ones.copy(data=chance))


def _of_draws(
    own: xr.DataArray, weight: xr.DataArray, reason: xr.DataArray, chance: xr.DataArray
) -> Times:
    """What is read from a function's own values is its own estimate already."""
    dated = reason == ""
    usual = own.where(dated, 0).sum("function") / dated.sum("function").where(dated.any("function"))
    alone = (own - usual.mean("particle")).drop_vars("particle").rename(particle="draw")
    alone = alone.isel(draw=np.arange(DRAWS) % alone.sizes["draw"])
    return Times(own=own, usual=usual, weight=weight, reason=reason, chance=chance, alone=alone)


def _in_each_function(draws: xr.Dataset, events: list[Event]) -> tuple[np.ndarray, np.ndarray]:
    """The times (n, events, D), and for the draws that have none the reasons (n, events)."""
    samples, size, curves = measured_of(draws), draws.sizes["particle"], OwnCurves(draws)
    times = np.empty((len(samples.value), len(events), size))
    reasons, axis = np.empty(times.shape[:2], object), Axis.of(draws)
    for i in range(len(times)):
        curve = curves[i] if any(event.kind not in MEASURED for event in events) else None
        for k, event in enumerate(events):
            if curve is None or event.kind in MEASURED:
                times[i, k], code = extreme(samples, i, MEASURED[event.kind], size)
                reasons[i, k] = why_no_date(code, axis)
            else:
                times[i, k], reasons[i, k] = time_in_curve(curve, event, no_season(draws), axis)
    return times, reasons


def time_in_curve(curve: Curve, event: Event, undatable: str, axis: Axis) -> tuple[np.ndarray, str]:
    """The event's time in each draw of the curve, and the reason for those that have none."""
    if event.needs_a_season and undatable:
        return np.full(len(curve.values), np.nan), undatable
    times, code = crossing_in(curve, event)
    in_days = event.kind in (*COUNTS, "season")
    return times / (axis.length if in_days else 1), why_no_date(code, axis)


def _of_span(posterior: xr.Dataset, event: Event) -> Times:
    """The time between two events. In periodic years an earlier end is the next year's."""
    (start, end), axis = event.ends, Axis.of(posterior)
    if start.is_own == end.is_own:
        both = times_of(posterior, [start, end])
        first, last = (_one_event(both, k) for k in (0, 1))
    else:
        first, last = (_one_event(times_of(posterior, [one]), 0) for one in event.ends)
    if weighted.average(last.usual - first.usual, first.weight) < 0:
        years = first.own["function"].values
        if not weighted.is_periodic(posterior) or years.dtype.kind != "i":
            raise SeqregError(
                f"{end.name} comes before {start.name} on the axis; name the earlier one first"
            )
        if not (followed := years[np.isin(years + 1, years)]).size:
            raise SeqregError(
                f"the {end.name} after {start.name} is in the next year; select that year too"
            )
        first, last = _years_later(first, followed, 0), _years_later(last, followed, 1)
        if start.is_own and end.is_own:
            last = last._replace(own=1 + (last.own - 1) * _leap(last, axis, 1) / _leap(last, axis))

    reasons = [
        f"{start.name} has no date: {one}" if one else other and f"{end.name} has no date: {other}"
        for one, other in zip(first.reason.values, last.reason.values, strict=True)
    ]
    own, reason = last.own - first.own, first.reason.copy(data=np.array(reasons, object))
    chance = first.chance.clip(max=last.chance)
    if start.is_own and end.is_own:  # measured days are counted as they were
        own = own * _leap(first, axis)
    span = Times(
        own, last.usual - first.usual, first.weight, reason, chance, last.alone - first.alone
    )
    if start.is_own or end.is_own:
        drawn = _of_draws(own, first.weight, reason, chance)
        span = drawn if start.is_own and end.is_own else span._replace(usual=drawn.usual)
    name = {"event": np.array([event.name], object)}
    return Times(*(part.expand_dims(name, -1) for part in span))._replace(weight=first.weight)


def _leap(times: Times, axis: Axis, later: int = 0) -> xr.DataArray:
    """Each year's length, or that of a later one, over the axis's."""
    labels = times.reason["function"]
    days = [days_of(label + later if later else label, axis)[0] for label in labels.values]
    return xr.DataArray([(each or axis.length) / axis.length for each in days], dims="function")


def _one_event(times: Times, index: int) -> Times:
    return Times(*(part.isel(event=index, drop=True, missing_dims="ignore") for part in times))


def _years_later(times: Times, years: np.ndarray, later: int) -> Times:
    """The times of each year's successor, counted from the year's start, if `later` is 1."""
    own, reason, chance, alone = (
        part.sel(function=years + later, drop=True)
        .reset_coords(drop=True)
        .assign_coords(function=years)
        for part in (times.own, times.reason, times.chance, times.alone)
    )
    return Times(own + later, times.usual + later, times.weight, reason, chance, alone)
