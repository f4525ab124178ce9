"""What the user should know about each event's dates."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.messages import count
from .._posterior.origin import bounds_of, measured_of, traits_of
from .._posterior.variables import PREDICTED
from .._stats.events.datable import near_the_edge
from .._stats.events.names import COUNTS, DAILY, MEASURED, TURNS, Event
from .._stats.reasons import Reason, Why
from .._words.reasons import why_no_date
from .events import mean_shape, rival, seasons_of, usual_step

_OPEN = 1 / 52  # of the axis: an sd that a gap leaves, and that is worth a word


def caveat(posterior: xr.Dataset, event: Event, table: xr.Dataset | None = None) -> str:
    """Clauses joined by semicolons, or nothing. `table` has this event's dates."""
    clauses = [
        f"for {end.name}, {words}" for end in event.ends for words in _of_itself(posterior, end)
    ]
    clauses += _of_itself(posterior, event)
    if any(one.is_own and one.kind not in MEASURED for one in (event, *event.ends)):
        clauses += [] if table is None else _of_the_values(posterior, event, table)
    if PREDICTED in posterior.attrs and any(one.is_own for one in (event, *event.ends)):
        clauses.append("its usual time and delays are among the new functions, and not the fit's")
    return "; ".join(clauses)


def _of_itself(posterior: xr.Dataset, event: Event) -> list[str]:
    axis = Axis.of(posterior)
    if event.extremum:
        edge = near_the_edge(event.extremum, mean_shape(posterior)) if axis.year_start else None
        other = rival(posterior, event)
        reasons = edge, other and Reason(Why.RIVAL, (other.chance, other.time))
        return [why_no_date(reason, axis) for reason in reasons if reason]
    if event.kind in TURNS and not event.season and seasons_of(posterior):
        return [f"there are two seasons a year, which {event.kind}1 and {event.kind}2 tell apart"]
    if event.kind in COUNTS and event.value <= np.nanmin(measured_of(posterior).value):
        return [f"every value is at or above {event.value:g}, so all days count alike"]
    return []


def _of_the_values(posterior: xr.Dataset, event: Event, table: xr.Dataset) -> list[str]:
    axis, clauses = Axis.of(posterior), []
    step, modelled = usual_step(measured_of(posterior), axis), traits_of(posterior).takes_samples

    def some(flags: xr.DataArray, words: str) -> list[str]:
        return [words.format(count(int(flags.sum()), axis.noun))] if flags.any() else []

    if axis.year_start and "measured" not in posterior:
        clauses.append("it is read from smoothed curves, and not from the measured values")
    elif axis.year_start and step >= DAILY:
        how = (
            "the days between them are drawn from the model"
            if modelled
            else "it is read from a smooth curve through them, with no allowance for weather"
        )
        clauses.append(f"the values are {step:.0f} days apart, so {how}")
        if (
            event.kind in COUNTS
            and bounds_of(posterior)[0] == 0
            and bounds_of(posterior)[1] is None
        ):
            clauses.append("a mean of rain hides its dry days, so for rain the count is far out")
    else:
        clauses += some(table.sd > _OPEN * abs(axis.length), "gaps leave it wide open in {}")
    if event.kind == "spell-above":
        clauses += some(table.estimate < 1, "in {} the spell is under way as the year starts")
    if event.kind in TURNS:
        ends = abs(table.estimate - xr.DataArray(axis.at(np.array(event.window)), dims="end"))
        words = "in {} the sum does not turn, so the date is only the season's edge or its peak"
        clauses += some(ends.min("end", skipna=False) < 1, words)
    return clauses + some(table.estimate.isnull(), "it is missing in {}, which can bias its trend")
