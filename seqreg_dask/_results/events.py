"""A posterior's events: which there are, and why some have no date."""

from functools import partial

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.bounds import NONE
from .._core.errors import SeqregError
from .._core.transform import stabiliser
from .._posterior.origin import bounds_of, measured_of, traits_of
from .._stats.checks.signal import FEWEST_YEARS, cycles
from .._stats.events.datable import Shape, flat_in, near_the_edge
from .._stats.events.extrema import SIGNS, Extremum, at_the_edge, extrema_of, main_events, steepest
from .._stats.events.names import STEEPEST, Event, Name, Names, own_event
from .._words.events import unknown
from .._words.reasons import why_no_date
from . import weighted


def shape_name(posterior: xr.Dataset) -> str:
    """The variable in which events are found. A fit to the values is the smoother of the two."""
    return "template" if traits_of(posterior).compares_srvfs else "fitted_template"


def mean_shape(posterior: xr.Dataset) -> np.ndarray:
    return weighted.mean(posterior, shape_name(posterior)).values


def shape_draws(posterior: xr.Dataset) -> np.ndarray:
    return posterior[shape_name(posterior)].transpose("particle", "time").values


def named_extrema(posterior: xr.Dataset) -> dict[str, Extremum]:
    """ "peak1", "trough1", "peak2" and so on, in the order of time.

    If the main "peak" or "trough" is at an edge that hides it, that follows under its own name.
    """
    template, periodic = mean_shape(posterior), weighted.is_periodic(posterior)
    extrema = extrema_of(template, periodic)
    if periodic or not Axis.of(posterior).year_start or not np.ptp(template):
        return extrema
    edges = {kind: at_the_edge(template, sign, extrema) for kind, sign in SIGNS.items()}
    return extrema | {kind: edge for kind, edge in edges.items() if edge}


def parse(posterior: xr.Dataset, names: Names) -> list[Event]:
    """The events that these names stand for. With no names, every peak and trough."""
    weighted.require(posterior, "template")
    extrema = named_extrema(posterior)
    if names is None:  # a trough at the edge is usual, and matters only if it has lesser rivals
        names = [name for name in extrema if name != "trough" or "trough1" in extrema]
    asked = {str(name): name for name in np.array(names, object, ndmin=1).tolist()}
    if not asked:
        raise SeqregError("there is no peak or trough to time; name a time on the axis")
    main = main_events(extrema)
    extrema |= {kind: extrema[name] for kind, name in main.items()}
    return [
        Event(text, "extremum", extremum=extrema[text], main=text in (*main, *main.values()))
        if text in extrema
        else _other(posterior, name, list(extrema))
        for text, name in asked.items()
    ]


def _other(posterior: xr.Dataset, name: Name, peaks: list[str]) -> Event:
    text, axis = str(name), Axis.of(posterior)
    if text in STEEPEST:
        periodic, yearly = weighted.is_periodic(posterior), bool(axis.year_start)
        top = steepest(mean_shape(posterior), STEEPEST[text], periodic, yearly)
        return Event(text, "steepest", extremum=top)
    if event := Event(text, text) if text == "shift" else own_event(text):
        return event
    try:
        return Event(name=text, kind="time", value=axis.locate(name))
    except SeqregError:
        raise
    except (TypeError, ValueError):
        pass
    dates = ["a date as MM-DD"] if axis.year_start else []
    raise unknown(name, [*peaks, *dates, "a time on the axis"])


def no_season(posterior: xr.Dataset) -> str:
    """Why no function can be dated, or nothing."""
    return str(posterior.attrs.get("undatable", ""))


def flat_times(posterior: xr.Dataset) -> np.ndarray:
    """(M,): whether the template stays level round each time for too long to say when it is.

    Skewed values are transformed first, so that a flood does not make low flows look level.
    """
    shapes = [weighted.mean(posterior, name).values for name in {"template", shape_name(posterior)}]
    stabilise = stabiliser(measured_of(posterior))
    return flat_in(shapes, stabilise, cyclic=bool(Axis.of(posterior).year_start))


def shape_of(posterior: xr.Dataset) -> Shape:
    yearly, cycle = bool(Axis.of(posterior).year_start), None
    if yearly and posterior.sizes["function"] >= FEWEST_YEARS:
        measured, labels = measured_of(posterior), posterior["function"].values
        stabilise = stabiliser(measured) if bounds_of(posterior) == NONE else np.asarray
        cycle = cycles(posterior.observed.values, labels, measured, stabilise).mean(axis=0)
    draws, mean = partial(shape_draws, posterior), mean_shape(posterior)
    return Shape(draws=draws, mean=mean, flat=flat_times(posterior), cycle=cycle, yearly=yearly)


def caveat(posterior: xr.Dataset, event: Event) -> str:
    """What the user should know about an event's dates, or nothing."""
    axis = Axis.of(posterior)
    if not event.extremum or not axis.year_start:
        return ""
    return why_no_date(near_the_edge(event.extremum, mean_shape(posterior)), axis)


def main_of(posterior: xr.Dataset) -> dict[str, str]:
    """The names of the highest "peak" and the lowest "trough", where there is one."""
    return main_events(named_extrema(posterior))
