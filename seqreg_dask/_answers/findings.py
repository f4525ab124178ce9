"""The main answers, computed once, and put in a few sentences."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._messages import listing
from . import events, timing
from .axis import Axis, labels_of
from .health import health
from .modes import modes
from .surprise import surprise, variation
from .weighted import with_templates_loaded


class Findings(NamedTuple):
    axis: Axis
    modes: xr.Dataset
    timing: xr.Dataset  # of every peak and trough, or of the axis's middle if there are none
    trend: xr.Dataset | None
    main: dict[str, str]  # the events to speak of, by what to call them
    surprise: xr.Dataset
    variation: xr.Dataset
    health: list[str]


def find(posterior: xr.Dataset, level: float = 0.9) -> Findings:
    posterior = with_templates_loaded(posterior)
    axis, found = Axis.of(posterior), modes(posterior)
    main = events.main_events(events.extrema(posterior))
    middle = f"{axis.at(0.5):g}"
    timed = timing.timing(posterior, None if main else middle, level)
    return Findings(
        axis,
        found,
        timed.table.assign(modes=found.modes),
        timed.trend_if_any(),
        main or {"middle of the axis": middle},
        surprise(posterior, found),
        variation(posterior, found),
        health(posterior),
    )


def sentences(findings: Findings) -> list[str]:
    axis, lines = findings.axis, []
    for name, event in findings.main.items():
        line = _event(name, findings.timing.sel(event=event), axis)
        if findings.trend is not None:
            line += " " + trend_words(findings.trend.sel(event=event))
        lines.append(line)
    name, event = next(iter(findings.main.items()))
    share = float(findings.variation.phase_share)
    unusual = labels_of(findings.surprise)[: min(3, findings.surprise.sizes["function"] // 2)]
    return [
        *lines,
        _newest(name, findings.timing.sel(event=event).isel(function=-1), axis),
        f"Timing makes up {share:.0%} of the variation between {axis.noun}s, and amplitude "
        f"{1 - share:.0%}.",
        f"Most unusual, in shape or in timing: {listing(unusual)}.",
        *_several_modes(findings.modes),
        findings.health[0],
    ]


def _event(name: str, table: xr.Dataset, axis: Axis) -> str:
    labels, times = labels_of(table), table.estimate.values
    first, last = times.argmin(), times.argmax()
    return (
        f"The {name} usually comes {'on' if axis.year_start else 'at'} "
        f"{axis.words(float(table.usual))}. It was earliest in {labels[first]} "
        f"({axis.words(times[first])}) and latest in {labels[last]} ({axis.words(times[last])})."
    )


def _newest(name: str, row: xr.Dataset, axis: Axis) -> str:
    delay, late = float(row.delay), float(row.probability_late)
    side, sure = ("late", late) if delay > 0 else ("early", 1 - late)
    ends = " to ".join(axis.number(float(end), "+") for end in (row.delay_lower, row.delay_upper))
    return (
        f"In {labels_of(row)[0]}, the last {axis.noun}, the {name} was {axis.amount(abs(delay))} "
        f"{side} ({row.attrs['level']:.0%} interval {ends}); the probability that it was {side} is "
        f"{'over 99%' if sure > 0.99 else format(sure, '.0%')}."
    )


def trend_figures(trend: xr.Dataset) -> str:
    slope, lower, upper = (_figure(float(trend[name])) for name in ("estimate", "lower", "upper"))
    interval = f"{100 * trend.attrs['level']:g}% interval {lower} to {upper}"
    return f"{slope} {trend.estimate.units} ({interval})"


def trend_words(trend: xr.Dataset) -> str:
    if trend.lower <= 0 <= trend.upper:
        return f"It shows no clear trend: {trend_figures(trend)}."
    return f"It is moving {'later' if trend.estimate > 0 else 'earlier'}: {trend_figures(trend)}."


def _figure(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, sign=True, trim="-")


def _several_modes(found: xr.Dataset) -> list[str]:
    labels = np.array(labels_of(found))[found.modes.values > 1]
    if not labels.size:
        return []
    return [f"More than one alignment fits {listing(labels)}; the likeliest is the one shown."]
