"""What each event means."""

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._stats.events.names import (
    COUNTS,
    DAILY,
    MEASURED,
    SPELLS,
    STEEPEST,
    TURNS,
    Event,
    Name,
    is_length,
)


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
    if event.ends:
        rule = ", which is 0 with no start in the first half of the year, and ends with the year"
        return f"the time from {event.ends[0].name} to {event.ends[1].name}" + rule * (
            event.kind == "season"
        )
    side = f"{'at or above' if event.kind.endswith('above') else 'below'} {event.value:g}"
    spell = f"the first day of the first {event.days} days in a row {side}"
    sums = f"the summed departures from the record's mean of {event.value:.4g}"
    season = f"the {('', 'first ', 'second ')[event.season]}season's peak"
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
        "spell-above": spell,
        "spell-below": f"{spell}, in the second half of the year",
        **dict.fromkeys(COUNTS, f"the number of days {side}"),
        "onset": f"the day on which {sums} are least, before {season}",
        "cessation": f"the day on which {sums} are greatest, after {season}",
        "centroid": f"the mean time of {each} from {start}, weighted by its values",
        **{kind: f"the {kind} {source} of {each}" for kind in MEASURED},
    }[event.kind]


def ways_of(event: str) -> tuple[str, str]:
    """The words for a positive delay and a negative one."""
    return ("longer", "shorter") if is_length(event) else ("later", "earlier")


_FORMS = "rise:25%, fall:50%, above:10, below:10, total:50%"
_OF_DAYS = "spell-above:5:6, spell-below:5:6, days-above:1, days-below:0, onset, cessation"


def unknown(name: Name, first_forms: list[str]) -> SeqregError:
    forms = [*first_forms, _FORMS, *STEEPEST, *MEASURED, "centroid", _OF_DAYS, "A..B"]
    return SeqregError(
        f"the event {name!r} is unknown; give {', '.join(forms)} or shift, which the manual's "
        "page on dates and trends defines"
    )


def check_steps(event: Event, step: float | None) -> None:
    """Refuse an event that values so many days apart cannot give. None is for no years at all."""
    if step is None and event.kind in (*SPELLS, *COUNTS, *TURNS):
        raise SeqregError(
            f"{event.name} counts the days of a year, and these functions are not years; give a "
            "crossing, such as above:10 or rise:50%"
        )
    if event.kind in SPELLS and not 0 < (step or 0) < DAILY:
        has = f"values {step:.0f} days apart" if step else "only smoothed curves"
        other = f"{event.kind.removeprefix('spell-')}:{event.value:g}"
        raise SeqregError(
            f"{event.name} needs daily values, and this record has {has}; register the daily "
            f"observations, or give {other} or days-{other}"
        )
