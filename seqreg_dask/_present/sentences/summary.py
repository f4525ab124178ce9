"""The findings in words, with the caveats first."""

import html

import numpy as np
import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.messages import count, figure, listing, percent
from ..._results import dates
from .drift import drift_words
from .findings import Findings, clearly_off
from .fit import verdict
from .tables import extreme_of

_MOST_NAMED = 5


class Summary(str):
    """Text, a sentence or two on each line. It shows as a list in Jupyter."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in self.splitlines())
        return f"<ul>{items}</ul>"


def sentences(findings: Findings) -> list[str]:
    return [*caveats(findings), *results(findings), *closing(findings)]


def closing(findings: Findings) -> list[str]:
    """The verdict on the computation, unless it was bad enough to come first."""
    return [] if findings.health.distrust else [findings.health.verdict]


def undatable_words(reason: str, axis: Axis) -> str:
    return (
        f"These {axis.noun}s cannot be dated: {reason}. No date, trend, or earliest or latest "
        f"{axis.noun} is given for the shared shape."
    )


def caveats(findings: Findings) -> list[str]:
    """What the user should know before any figure."""
    axis, lines = findings.axis, [findings.health.distrust] if findings.health.distrust else []
    if findings.no_season:
        return [*lines, undatable_words(findings.no_season, axis), *findings.health.caveats]
    if peak := findings.main.get("peak"):
        table = findings.timing.sel(event=peak)
        if table.caveat.item() or (table.estimate.isnull().all() and table.usual.notnull()):
            lines.append(f"The start of the year cuts the main season in two. {_trouble(table)}")
    if findings.follows_noise:
        lines.append(
            f"Aligning the {axis.noun}s hardly improves the fit, so their timing may only follow "
            f"noise, and no {axis.noun} is named as early or late. "
            "--likelihood values allows for noise."
        )
    return [*lines, *verdict(findings.fit, axis)[1], *findings.health.caveats]


def results(findings: Findings) -> list[str]:
    axis, shares = findings.axis, findings.variation
    if findings.no_season:
        return [
            'The events "highest" and "total:50%" need no shared shape. They give the time of '
            f"each {axis.noun}'s highest value, and that by which half of its sum had come.",
            *findings.links,
        ]
    tables = {name: findings.timing.sel(event=event) for name, event in findings.main.items()}
    dated = {name: table for name, table in tables.items() if table.estimate.notnull().any()}
    timed = any(
        clearly_off(findings.timing.sel(event=e), axis).any() for e in findings.timing.event
    )
    timed, lines = timed and not findings.follows_noise, [*findings.setting]
    if other := findings.main.get("other season's peak"):
        lines.append(
            "There are two seasons a year, each with its own timing. The peak is that of the "
            f'higher one, which is the event "{findings.main["peak"]}". The other\'s is "{other}".'
        )
    for name, table in tables.items():
        lines.append(_event(name, table, findings))
        if name in findings.drifts:
            lines.append(drift_words(findings.drifts[name], axis, name))
        if name == next(iter(dated), None):
            lines += _what_is_dated(name, table, findings)
            if findings.ordered and not table.caveat.item() and not findings.follows_noise:
                lines.append(_newest(name, table.isel(function=-1), axis))
    lines += findings.links
    if findings.timing.sizes["function"] > 1 and shares.total > 0:
        lines += [_shares(shares, axis, timed), _unusual(findings)]
    return [*lines, *_several_modes(findings.modes, axis), verdict(findings.fit, axis)[0]]


def _trouble(table: xr.Dataset) -> str:
    cause = table.caveat.item() or table.reason.values[0]
    return f"The peak{cause.removeprefix('it')}."


def _event(name: str, table: xr.Dataset, findings: Findings) -> str:
    axis, usual = findings.axis, float(table.usual)
    if table.estimate.isnull().all():
        if np.isnan(usual):
            return f"The {name} has no date: {table.reason.values[0]}."
        edge = "round New Year" if axis.year_start == 1 else "at the year's edge"
        return (
            f"The {name} comes {edge}, on about {axis.words(usual)}. Single years have no date "
            f"for it, because {table.reason.values[0]}."
        )
    parts = [f"The {name} usually comes {'on' if axis.year_start else 'at'} {axis.words(usual)}."]
    if name == "peak" and findings.higher_at_an_end:
        parts.append("The curves are higher still at an end of the axis.")
    if table.caveat.item():
        parts.append(f"No year is named, as {table.caveat.item()}.")
    elif table.sizes["function"] > 1 and not findings.follows_noise:
        parts.append(_earliest_and_latest(table, axis))
    if findings.trend is not None:
        parts.append(trend_words(findings.trend.sel(event=table.event), axis))
    return " ".join(parts)


def _earliest_and_latest(table: xr.Dataset, axis: Axis) -> str:
    off, named = clearly_off(table, axis), []
    for word, sign in (("earliest", -1), ("latest", 1)):
        if off[place := int(np.nanargmax(sign * table.estimate.values))] == sign:
            when = dates.words(row := table.isel(function=place), axis)
            if axis.year_start and row.extreme.notnull():
                when += f", with its {extreme_of(table)} on {dates.words(row, axis, 'extreme')}"
            named.append(f"{word} in {_called(labels_of(table)[place], axis)} ({when})")
    if named:
        return f"By the best estimates it was {' and '.join(named)}."
    if off.any():
        return f"It varies, but the data do not single out the most extreme {axis.noun}."
    return f"No one {axis.noun} is clearly early or late, allowing for how many there are."


def _called(label: str, axis: Axis) -> str:
    return label if axis.year_start else f"{axis.noun} {label}"


def _what_is_dated(name: str, table: xr.Dataset, findings: Findings) -> list[str]:
    axis, gaps = findings.axis, abs(table.extreme - table.estimate).dropna("function")
    if not gaps.size or (name == "peak" and findings.higher_at_an_end):
        return []
    if axis.year_start:
        gaps = np.minimum(gaps, abs(axis.length - gaps))
    other = "highest" if name == "peak" else "lowest"
    value = "measured value" if findings.measured else "point of the curve"
    return [
        f"These are dates of the {'seasonal ' * bool(axis.year_start)}{name}: the {name} of the "
        f"shape that all {axis.noun}s share, as each {axis.noun} times it. The {other} {value} is "
        f"typically {axis.amount(float(np.median(gaps)))} from it. "
        f'The event "{other}" gives its time.'
    ]


def _newest(name: str, row: xr.Dataset, axis: Axis) -> str:
    opening = f"In {_called(labels_of(row)[0], axis)}, the last {axis.noun}, the {name}"
    if reason := row.reason.item():
        return f"{opening} has no date: {reason}."
    delay, lower, upper = (float(row[k]) for k in ("delay", "delay_lower", "delay_upper"))
    when = f"{opening} came {'on' if axis.year_start else 'at'} about {dates.words(row, axis)}"
    ends = axis.number(lower, "+"), axis.number(upper, "+")
    interval = f"{row.attrs['level']:.0%} interval {ends[0]} to {ends[1]} {axis.units}".strip()
    if float(ends[0]) <= 0 <= float(ends[1]):
        return f"{when}, neither clearly early nor late ({interval})."
    return f"{when}, {axis.amount(abs(delay))} {'late' if delay > 0 else 'early'} ({interval})."


def _shares(shares: xr.Dataset, axis: Axis, timed: bool) -> str:
    level = (
        f"The {axis.noun}s' average levels make up {_percent(shares.level_share)} of the "
        "variation between them."
    )
    if not timed:
        return f"{level} How much of the rest is timing, and not noise, is unclear."
    return (
        f"{level} Of the rest, timing makes up {_percent(shares.phase_share)}, and amplitude "
        f"(size, shape and noise) {_percent(shares.amplitude_share)}."
    )


def _percent(share: xr.DataArray) -> str:
    return percent(float(share))


def _unusual(findings: Findings) -> str:
    table, axis = findings.surprise, findings.axis
    apart = table.outlier.values
    if not apart.any() or findings.follows_noise:  # the distances rest on the alignment
        first = labels_of(table)[: min(3, len(apart) // 2)]
        return (
            f"Least usual in shape or timing: {listing(first)}. Some {axis.noun} always ranks "
            "first, so that alone is no finding."
        )
    labels = listing(np.array(labels_of(table))[apart], _MOST_NAMED)
    return f"Most unusual in shape or timing, and by more than chance: {labels}."


def _several_modes(modes: xr.Dataset, axis: Axis) -> list[str]:
    labels = np.array(labels_of(modes))[modes.modes.values > 1]
    if not labels.size:
        return []
    return [
        f"More than one timing fits {_called(listing(labels, _MOST_NAMED), axis)}. "
        "The intervals allow for each, and the figures show the likeliest."
    ]


def trend_figures(trend: xr.Dataset) -> str:
    if trend.estimate.isnull():
        return "too few dates"
    slope, lower, upper = (figure(float(trend[name])) for name in ("estimate", "lower", "upper"))
    interval = f"{100 * trend.attrs['level']:g}% interval {lower} to {upper}"
    return f"{slope} {trend.estimate.units} ({interval})"


def trend_verdict(trend: xr.Dataset, longer: bool = False) -> str:
    if trend.significant:
        words = ("longer", "shorter") if longer else ("later", "earlier")
        return words[bool(trend.estimate < 0)]
    if trend.lower > 0 or trend.upper < 0:
        return "no clear trend, given that several events were tested"
    return "no clear trend"


def trend_words(trend: xr.Dataset, axis: Axis) -> str:
    if trend.estimate.isnull():
        return f"Too few {axis.noun}s have a date for a trend."
    verb = "is moving" if trend.significant else "shows"
    return f"It {verb} {trend_verdict(trend)}: {trend_figures(trend)}.{left_out_words(trend, axis)}"


def left_out_words(trend: xr.Dataset, axis: Axis, what: str = "trend") -> str:
    """A sentence on the functions that the trend leaves out, after a space, or nothing."""
    if not trend.left_out or trend.estimate.isnull().all():
        return ""
    missing = count(int(trend.left_out), axis.noun)
    return f" The {what} leaves out {missing} with no date, which can bias it."
