"""The events that a user can name, and how each is put in words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import Axis
from ..._core.errors import SeqregError
from ..._results import weighted
from .extrema import Extremum, extrema, main_events, mean_shape, steepest

Name = str | float
Names = Name | Sequence[Name] | None

_SHARES, _LEVELS = ("rise", "fall", "total"), ("above", "below")
STEEPEST = {"steepest-rise": 1, "steepest-fall": -1}
MEASURED = {"highest": 1, "lowest": -1}
_FORMS = "rise:25%, fall:50%, above:10, below:10, total:50%"


class Event(NamedTuple):
    name: str
    kind: str  # "extremum", "steepest", "time", "shift", or the name up to any colon
    value: float = np.nan  # a time from 0 to 1, a share, or a level
    extremum: Extremum | None = None
    main: bool = False  # whether it is the highest peak or the lowest trough

    @property
    def is_own(self) -> bool:
        """Whether it is found in each function's own values, and not in the template."""
        return self.kind in (*_SHARES, *_LEVELS, *MEASURED, "centroid")


def parse(posterior: xr.Dataset, names: Names) -> list[Event]:
    """With no names, every peak and trough."""
    weighted.require(posterior, "template")
    found = extrema(posterior)
    if names is None:  # a trough at the edge is usual, and matters only if it has lesser rivals
        names = [name for name in found if name != "trough" or "trough1" in found]
    asked = {str(name): name for name in np.array(names, object, ndmin=1).tolist()}
    if not asked:
        raise SeqregError("there is no peak or trough to time; name a time on the axis")
    main = main_events(found)
    found |= {kind: found[name] for kind, name in main.items()}
    return [
        Event(text, "extremum", extremum=found[text], main=text in (*main, *main.values()))
        if text in found
        else _other(posterior, name, list(found))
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


def own_event(text: str) -> Event | None:
    """An event of each function's own values, if the text names one."""
    if text in ("centroid", *MEASURED):
        return Event(text, text)
    if not (parts := re.fullmatch(r"([a-z]+): *(\S+?) *(%?)", text)):
        return None
    try:
        kind, value, percent = parts[1], float(parts[2]), parts[3]
    except ValueError:
        return None
    if kind in _SHARES and percent:
        if not 0 < value < 100:
            raise SeqregError(f"the share in {text!r} is not between 0% and 100%; give one")
        return Event(name=text, kind=kind, value=value / 100)
    return (
        Event(name=text, kind=kind, value=value)
        if kind in _LEVELS and not percent and np.isfinite(value)
        else None
    )


def unknown(name: Name, first_forms: list[str]) -> SeqregError:
    forms = [*first_forms, _FORMS, *STEEPEST, *MEASURED, "centroid"]
    return SeqregError(f"the event {name!r} is unknown; give {', '.join(forms)} or shift")


def meaning(event: Event, posterior: xr.Dataset) -> str:
    """What is dated, as a phrase."""
    axis, share = Axis.of(posterior), f"{100 * event.value:g}%"
    each, way = f"each {axis.noun}", f"{share} of the way from its least to its greatest"
    start = axis.words(axis.start)
    source = "measured value" if "measured" in posterior else "point of the curve"
    if event.extremum and event.kind == "extremum":
        kind, other = ("peak", "highest") if event.extremum.sign > 0 else ("trough", "lowest")
        if not event.main:
            return f"a lesser {kind} of the shared shape, as {each} times it"
        whole = f"seasonal {kind}" if axis.year_start else f"{kind} of the shared shape"
        return f"the {whole}, as {each} times it, which need not be the {other} {source}"
    inside = "" if axis.year_start else " away from the axis's ends"
    return {
        "time": f"that point of the shared shape, as {each} times it",
        "steepest": f"where the shared shape {event.name[9:]}s fastest{inside}, as {each} times it",
        "shift": "the mean delay over the whole cycle",
        "rise": f"when {each} last rises through {way} before its peak",
        "fall": f"when {each} first falls through {way} after its peak",
        "above": f"when {each} last rises through {event.value:g} before its peak",
        "below": f"when {each} first falls through {event.value:g} after its peak",
        "total": f"when {share} of the sum of {each} has accumulated, from {start}",
        "centroid": f"the mean time of {each} from {start}, weighted by its values",
        **{kind: f"the {kind} {source} of {each}" for kind in MEASURED},
    }[event.kind]
