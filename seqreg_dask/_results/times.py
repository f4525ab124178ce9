"""When events happened in each function, particle by particle."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._stats.events import datable, extrema
from .._stats.events.crossings import passages
from .._stats.events.names import Event
from . import weighted
from .phases import mean_delays, phases_at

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

    flat = datable.flat_times(posterior)
    reasons = np.array([datable.reason(posterior, event, flat) for event in events], object)
    pinned = np.array([bool(event.extremum and event.extremum.pinned) for event in events])
    known = (reasons == "") | (pinned & np.array(["edge" in reason for reason in reasons]))
    faint = datable.faint_functions(posterior)[:, None] & (reasons == "")
    return Times(
        own=own,
        usual=usual.where(xr.DataArray(known, dims="event")),
        weight=weighted.weights(posterior).compute(),
        reason=ones.copy(data=np.where(faint, "its values hardly change", reasons)),
        chance=ones,
    )


def _in_template(posterior: xr.Dataset, event: Event) -> xr.DataArray:
    """(particle,). In a periodic template an event near one end may be a little beyond it."""
    if event.extremum is None:
        return xr.full_like(posterior.weight, 0 if event.kind == "shift" else event.value)
    return xr.apply_ufunc(
        _summits,
        posterior[extrema.shape_name(posterior)],
        kwargs={"event": event, "periodic": weighted.is_periodic(posterior)},
        input_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )


def _summits(templates: np.ndarray, event: Event, periodic: bool) -> np.ndarray:
    assert event.extremum
    curves = extrema.slopes(templates, periodic) if event.kind == "steepest" else templates
    return extrema.summits(curves, event.extremum, periodic)


def _of_own_curves(draws: xr.Dataset, events: list[Event], ones: xr.DataArray) -> Times:
    found = passages(draws, events)
    times = np.array([[passage.times for passage in row] for row in found])
    chance = np.isfinite(times).mean(axis=2)
    reasons = np.array([[passage.reason for passage in row] for row in found], object)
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
