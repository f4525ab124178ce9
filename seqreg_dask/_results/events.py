"""A posterior's events: which there are, and why some have no date."""

from functools import partial

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.bounds import NONE
from .._core.curves import Samples
from .._core.errors import SeqregError
from .._core.transform import stabiliser
from .._posterior.origin import bounds_of, data_of_fit, measured_of, traits_of
from .._stats.checks.signal import FEWEST_YEARS, cycles
from .._stats.events.datable import Rival, Shape, flat_in, rival_of
from .._stats.events.days import mean_of_all_days
from .._stats.events.extrema import (
    SIGNS,
    Extremum,
    at_the_edge,
    extrema_of,
    main_events,
    steepest,
    two_seasons,
)
from .._stats.events.names import (
    STEEPEST,
    TURNS,
    Event,
    Name,
    Names,
    between,
    check_ends,
    ends_of,
    own_event,
)
from .._words.events import check_steps, unknown
from . import weighted

_RIVAL_DRAWS = 10_000  # the most templates that are loaded to judge a rival's chance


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
    return [_event(posterior, name, extrema) for name in asked.values()]


def span_of(posterior: xr.Dataset, name: str, start: Name, end: Name) -> Event:
    check_ends(str(start), str(end))
    return between(name, *parse(posterior, [start, end]))


def _event(posterior: xr.Dataset, name: Name, extrema: dict[str, Extremum]) -> Event:
    text, axis, main = str(name), Axis.of(posterior), main_events(extrema)
    if len(ends := ends_of(text)) == 2:
        return span_of(posterior, text, *ends)
    if (own := main.get(text, text)) in extrema:
        return Event(text, "extremum", extremum=extrema[own], main=own in main.values())
    if text in STEEPEST:
        periodic, yearly = weighted.is_periodic(posterior), bool(axis.year_start)
        top = steepest(mean_shape(posterior), STEEPEST[text], periodic, yearly)
        return Event(text, "steepest", extremum=top)
    if event := Event(text, text) if text == "shift" else own_event(text):
        check_steps(event, usual_step(measured_of(posterior), axis) if axis.year_start else None)
        return _in_its_season(posterior, event, extrema) if event.kind in TURNS else event
    try:
        return Event(name=text, kind="time", value=axis.locate(name))
    except SeqregError:
        raise
    except (TypeError, ValueError):
        pass
    dates = ["a date as MM-DD"] if axis.year_start else []
    raise unknown(name, [*dict.fromkeys([*extrema, *main]), *dates, "a time on the axis"])


def usual_step(samples: Samples, axis: Axis) -> float:
    """The length of a value's period, in the axis's units. A curve's points have none."""
    return float(np.median(samples.width[np.isfinite(samples.value)]) * abs(axis.length))


def seasons_of(posterior: xr.Dataset) -> list[str]:
    """The names of two seasons' peaks in the order of time, or none if there is one season."""
    return two_seasons(named_extrema(posterior), mean_shape(posterior), shape_draws(posterior))


def _in_its_season(posterior: xr.Dataset, event: Event, extrema: dict[str, Extremum]) -> Event:
    """Give an onset or a cessation the record's mean, and its part of the year."""
    shape = mean_shape(posterior)
    last = len(shape) - 1
    window = 0, int(shape.argmax()), last
    if event.season:
        if not (peaks := [extrema[name].place for name in seasons_of(posterior)]):
            raise SeqregError(
                f"{event.name} needs two seasons a year, and there is one; give {event.kind}"
            )
        dip = peaks[0] + int(shape[slice(*peaks)].argmin())
        window = (0, peaks[0], dip) if event.season == 1 else (dip, peaks[1], last)
    mean = mean_of_all_days(measured_of(data_of_fit(posterior)), Axis.of(posterior).months()[1])
    return event._replace(value=mean, window=tuple(place / last for place in window))


def rival(posterior: xr.Dataset, event: Event) -> Rival | None:
    few = weighted.thinned(posterior, _RIVAL_DRAWS)
    draws, weight = partial(shape_draws, few), weighted.weights(few).values
    return rival_of(event, draws, weight, weighted.is_periodic(posterior))


def no_season(posterior: xr.Dataset) -> str:
    """Why no function can be dated, or nothing."""
    return str(posterior.attrs.get("undatable", ""))


def flat_times(posterior: xr.Dataset) -> np.ndarray:
    """(M,): whether the template stays level round each time for too long to say when it is.

    Skewed values are transformed first, so that a flood does not make low flows look level.
    """
    shapes = [weighted.mean(posterior, name).values for name in {"template", shape_name(posterior)}]
    stabilise = stabiliser(measured_of(data_of_fit(posterior)))
    return flat_in(shapes, stabilise, cyclic=bool(Axis.of(posterior).year_start))


def shape_of(posterior: xr.Dataset) -> Shape:
    yearly, cycle = bool(Axis.of(posterior).year_start), None
    if yearly and (data := data_of_fit(posterior)).sizes["function"] >= FEWEST_YEARS:
        measured, labels = measured_of(data), data["function"].values
        stabilise = stabiliser(measured) if bounds_of(posterior) == NONE else np.asarray
        cycle = cycles(data.observed.values, labels, measured, stabilise).mean(axis=0)
    draws, mean = partial(shape_draws, posterior), mean_shape(posterior)
    return Shape(draws=draws, mean=mean, flat=flat_times(posterior), cycle=cycle, yearly=yearly)


def main_of(posterior: xr.Dataset) -> dict[str, str]:
    """The names of the highest "peak" and the lowest "trough", where there is one."""
    return main_events(named_extrema(posterior))
