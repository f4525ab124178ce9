"""When events happened in each function, particle by particle."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.transform import stabiliser
from .._posterior.origin import measured_of, traits_of
from .._stats.events.crossings import crossing_in, extreme
from .._stats.events.datable import faint_in, why_undated
from .._stats.events.extrema import times_in
from .._stats.events.names import MEASURED, Event
from .._stats.events.own_curves import OwnCurves
from .._stats.reasons import Reason, Why
from .._words.reasons import why_no_date
from . import weighted
from .events import no_season, shape_draws, shape_name, shape_of
from .phases import knots_in, mean_delays, phases_at

_DRAWS = 400  # for events of the functions' own curves
_NEEDED = (
    *("increment", "mean_increment", "phase_start", "mean_phase_start"),
    *("template", "fitted_template", "weight"),
)


class Times(NamedTuple):
    """Times are from 0 to 1."""

    own: xr.DataArray  # (particle, function, event), lazily
    usual: xr.DataArray  # (particle, event)
    weight: xr.DataArray
    reason: xr.DataArray  # (function, event): why there is no date, or nothing
    chance: xr.DataArray  # (function, event): that the event happened at all


def equal_draws(posterior: xr.Dataset) -> xr.Dataset:
    """The same posterior as a few equally weighted particles, with what `times_of` needs loaded."""
    chosen = posterior.isel(particle=weighted.ancestors(posterior, _DRAWS))
    chosen = chosen.assign_coords(particle=np.arange(_DRAWS))
    chosen["weight"] = "particle", np.full(_DRAWS, 1 / _DRAWS)
    return chosen.assign(chosen[[name for name in _NEEDED if name in chosen]].compute())


def times_of(posterior: xr.Dataset, events: list[Event]) -> Times:
    """The events are all of the template, or all of the own curves and for `equal_draws`."""
    names = {"event": np.array([event.name for event in events], object)}
    blank = xr.DataArray(np.ones(len(events)), names) * xr.ones_like(posterior["function"], float)
    blank = blank.transpose("function", "event").drop_attrs(deep=False)
    return (_of_own_curves if events[0].is_own else _of_template)(posterior, events, blank)


def _of_template(posterior: xr.Dataset, events: list[Event], ones: xr.DataArray) -> Times:
    each = [_in_template(posterior, event) for event in events]
    usual = xr.concat(each, "event", coords="minimal", compat="override").compute()
    usual = usual.assign_coords(event=ones.event).drop_attrs(deep=False)
    own = phases_at(posterior, usual)
    if any(event.kind == "shift" for event in events):
        own = own.where(own.event != "shift", mean_delays(posterior))

    shape, axis = shape_of(posterior), Axis.of(posterior)
    codes, undatable = [why_undated(event, shape) for event in events], no_season(posterior)
    reasons = np.array([undatable or why_no_date(code, axis) for code in codes], object)
    known = [not undatable and (code is None or code.why == Why.AT_THE_EDGE) for code in codes]
    measured = measured_of(posterior)
    faint = faint_in(stabiliser(measured)(measured.value))[:, None] & (reasons == "")
    return Times(
        own=own,
        usual=usual.where(xr.DataArray(known, dims="event")),
        weight=weighted.weights(posterior).compute(),
        reason=ones.copy(data=np.where(faint, why_no_date(Reason(Why.FAINT), axis), reasons)),
        chance=ones,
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
    return Times(
        own=own,
        usual=mean_of_dated(own, reason),
        weight=draws.weight,
        reason=reason,
        chance=ones.copy(data=chance),
    )


def mean_of_dated(own: xr.DataArray, reason: xr.DataArray) -> xr.DataArray:
    dated = reason == ""
    return own.where(dated, 0).sum("function") / dated.sum("function").where(dated.any("function"))


def _in_each_function(draws: xr.Dataset, events: list[Event]) -> tuple[np.ndarray, np.ndarray]:
    """The times (n, events, D), and for the draws that have none the reasons (n, events)."""
    samples, size, curves = measured_of(draws), draws.sizes["particle"], None
    if any(event.kind not in MEASURED for event in events):
        shapes, periodic = shape_draws(draws), weighted.is_periodic(draws)
        curves = iter(
            OwnCurves(samples, knots_in(draws), shapes, periodic, traits_of(draws).takes_samples)
        )
    times = np.empty((len(samples.value), len(events), size))
    reasons, axis = np.empty(times.shape[:2], object), Axis.of(draws)
    for i in range(len(times)):
        drawn = next(curves) if curves else None
        for k, event in enumerate(events):
            if drawn is None or event.kind in MEASURED:
                times[i, k], code = extreme(samples, i, MEASURED[event.kind], size)
                reasons[i, k] = why_no_date(code, axis)
            else:
                times[i, k], reasons[i, k] = time_in_curves(*drawn, event, draws)
    return times, reasons


def time_in_curves(
    nodes: np.ndarray, curves: np.ndarray, event: Event, posterior: xr.Dataset
) -> tuple[np.ndarray, str]:
    """The event's time in each of the curves (D, G), and the reason for those that have none."""
    if event.needs_a_season and (undatable := no_season(posterior)):
        return np.full(len(curves), np.nan), undatable
    times, code = crossing_in(nodes, curves, event)
    return times, why_no_date(code, Axis.of(posterior))
