"""Why there is no date, as the clause that follows "because"."""

import calendar

from .._core.axis import Axis
from .._core.messages import count
from .._stats.reasons import Reason, Why

_OF_A_RUN = {
    Why.NO_CYCLE: "the years share no seasonal cycle beyond what chance would give",
    Why.WEAK_CYCLE: "the seasonal cycle is so weak beside the noise that one year's timing would "
    "be out by over a month",
    Why.NO_SHAPE: "the curves share no shape",
    Why.NOISE_COLLAPSED: "the fitted noise has collapsed in a part of the cycle, as it does where "
    "values are tied: at a bound that the model was not given, or in a gap that was filled with "
    "one value",
}
_OF_AN_EVENT = {
    Why.SLIGHT: "it is too slight to tell from noise",
    Why.FAINT: "its values hardly change",
    Why.TIED: "that value is measured at times far apart",
    Why.NO_SPELL: "it has no such spell",
    Why.NOT_WEIGHTS: "its values go below zero or are all zero, so they cannot be weights",
}


def why_no_run(reason: Reason | None) -> str:
    """The posterior's attribute `undatable`."""
    if reason is None or reason.why != Why.TOO_FEW_OFF_A_BOUND:
        return _OF_A_RUN[reason.why] if reason else ""
    bound, off, values, years = reason.figures
    return (
        f"too few values are off the bound of {bound:g}: {off:,} of {values:,}, in "
        f"{count(int(years), 'year')}"
    )


def why_no_date(reason: Reason | None, axis: Axis) -> str:
    """The words for a table's `reason` or `caveat`."""
    match reason:
        case None:
            return ""
        case Why.FLAT, times:
            ends = " to ".join(axis.words(axis.at(time)) for time in times)
            where = f"from about {ends}" if times else "which is everywhere"
            return f"it falls where the values hardly change, {where}"
        case Why.AT_THE_EDGE, (months,):
            cause = "it is at the year's edge, where the elastic likelihood cannot move it"
            return f"{cause}; {_other_start(months, axis)}"
        case Why.NEAR_THE_EDGE, (months,):
            cause = "it is near the year's edge, so each year's date blends two seasons"
            return f"{cause}; {_other_start(months, axis)}"
        case Why.RIVAL, (chance, time):
            return (
                f"there is a {chance:.0%} chance that it is at another part of the shared shape, "
                f"near {axis.words(axis.at(time))}"
            )
        case Why.PLATEAU, (sign, share):
            return (
                f"the values are about as {'high' if sign > 0 else 'low'} for {12 * share:.0f} "
                "months of the year, so no day stands out"
            )
        case why, (level, is_share):
            return _not_crossed(why, f"{100 * level:g}%" if is_share else f"{level:g}", axis)
    return _OF_AN_EVENT[reason.why]


def _other_start(months: float, axis: Axis) -> str:
    month = ((axis.year_start or 1) + int(months) - 1) % 12 + 1
    return f"to date it, start the year in {calendar.month_name[month]} (--year-start {month})"


def _not_crossed(why: Why, level: str, axis: Axis) -> str:
    if why == Why.NEVER_ABOVE:
        return f"it never gets above {level}"
    rising, whose = why == Why.ABOVE_FROM_THE_START, f"the {axis.noun}'s"
    span = f"{whose} start to its peak" if rising else f"its peak to {whose} end"
    hint = "; another --year-start may show it" if axis.year_start else ""
    return f"it is above {level} from {span}{hint}"
