"""What each event means."""

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.events.names import MEASURED, STEEPEST, Event, Name


def meaning(event: Event, axis: Axis, measured: bool) -> str:
    """What is dated, as a phrase. `measured` is whether the run has the measured values."""
    share = f"{100 * event.value:g}%"
    each, way = f"each {axis.noun}", f"{share} of the way from its least to its greatest"
    start = axis.words(axis.start)
    source = "measured value" if measured else "point of the curve"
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


_FORMS = "rise:25%, fall:50%, above:10, below:10, total:50%"


def unknown(name: Name, first_forms: list[str]) -> SeqregError:
    forms = [*first_forms, _FORMS, *STEEPEST, *MEASURED, "centroid"]
    return SeqregError(f"the event {name!r} is unknown; give {', '.join(forms)} or shift")
