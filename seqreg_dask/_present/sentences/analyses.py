"""Components, clusters and change points, in sentences."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.messages import count as counted
from ..._core.messages import listing, percent
from ..._results.features import Analysis

_NO_ORDER = "The labels have no order, so this is along the functions as they were given."
_VAGUE = "Its place is so unsure that it may be a bend in a slow change: look at the drift."
_WIDE = 0.2  # of the functions
_SURE = 0.9  # the probability of a membership


def of_clusters(table: xr.Dataset, shape: np.ndarray, axis: Axis) -> list[str]:
    best = 1 + int(table.support.values.argmax())
    count, nouns = table.sizes["cluster"], f"{axis.noun}s"
    if best == 1:
        lines = [f"By {table.by}, the {nouns} form one cluster: no gap divides them."]
    else:
        lines = [f"By {table.by}, the {nouns} fall into {best} clusters."]
    what = (
        "delays along the axis"
        if table.by == "timing"
        else "values once aligned, at their own level and size"
    )
    lines.append(f"What is clustered is each {axis.noun}'s {what}.")
    if table.has_covariates:
        lines[-1] += " The covariates play no part, so what goes with them is still in there."
    if count < table.asked:
        lines.append(f"Of the {table.asked} groups that were asked for, the data can fill {count}.")
    elif count != best:
        opening = "As asked, they are" if table.asked else "They are"
        lines.append(f"{opening} put in {counted(count, 'group')} all the same.")
    if count == 1:
        return lines
    labels = np.array(labels_of(table))
    for number in table.cluster.values:
        own, line = labels[table.membership.values == number], f"Cluster {number} has"
        line += f" {counted(len(own), axis.noun)} ({listing(own, 4)})"
        if table.by == "timing":
            delay = float(table.delay.sel(cluster=number).mean())
            line += f", on average {axis.amount(abs(delay))} {'late' if delay > 0 else 'early'}"
        lines.append(f"{line}.")
    unsure = labels[table.probability.max("cluster").values < _SURE]
    if unsure.size:
        lines.append(f"Under {_SURE:.0%} sure of their cluster: {listing(unsure, 6)}.")
    return lines


def of_change(table: xr.Dataset, shape: np.ndarray, axis: Axis) -> list[str]:
    labels = table["function"].values
    ends = (table[k].values for k in ("estimate", "lower", "upper"))
    places = [int(np.argmax(labels == end)) for end in ends]
    names = [labels_of(table)[place] for place in places]
    odds = percent(float(table.probability))
    order = [] if table.ordered else [_NO_ORDER]
    if not table.significant:
        return [
            *order,
            f"There is no clear step in {table.by}: its probability is {odds}, from even odds. "
            "A steady drift does not count as one.",
        ]
    if table.by == "timing":
        at = table.isel(time=_where_it_shows(table.delay, shape))
        size = f"{axis.amount(abs(float(at.delay)))} {'later' if at.delay > 0 else 'earlier'}"
    else:
        at = table.isel(time=int(abs(table.change.values).argmax()))
        size = _amount(at.change.copy(data=abs(at.change.values)))
        size += " higher" if at.change > 0 else " lower"
    place = axis.words(axis.at(float(at.time)))
    called = "" if axis.year_start else f"{axis.noun} "
    return [
        *order,
        f"There is a step in {table.by}, with a probability of {odds}. It most likely starts with "
        f"{called}{names[0]} ({table.level:.0%} interval {names[1]} to {names[2]}). From then on "
        f"the {axis.noun}s are on average {size} near {place}, where the step shows most.",
        *[_VAGUE] * (places[2] - places[1] > _WIDE * len(labels)),
    ]


def of_components(table: xr.Dataset, shape: np.ndarray, axis: Axis) -> list[str]:
    what = {"joint": "amplitude and phase together"}.get(table.kind, table.kind)
    lines = []
    for number in table.component.values:
        one, moves = table.sel(component=number), []
        if table.kind != "phase":
            at = one.isel(time=int(abs(one.change.values).argmax()))
            where = axis.words(axis.at(float(at.time)))
            moves.append(f"changes the value by up to {_amount(at.change, '+')}, near {where}")
        if table.kind != "amplitude":
            at = one.isel(time=_where_it_shows(one.delay, shape))
            delay = f"{axis.number(float(at.delay), '+')} {axis.units}".strip()
            moves.append(f"moves the timing by {delay} near {axis.words(axis.at(float(at.time)))}")
        lines.append(
            f"Component {number} holds {float(one.share):.0%} of the variation in {what} "
            f"({table.level:.0%} interval {float(one.share_lower):.0%} to "
            f"{float(one.share_upper):.0%}). One standard deviation of it {' and '.join(moves)}."
            + ("" if one.distinct else " The data do not tell it apart from its neighbours.")
        )
    return lines


def with_summary(analysis: Analysis, sentences: Callable[..., list[str]]) -> xr.Dataset:
    lines = sentences(*analysis, Axis.of(analysis.table))
    return analysis.table.assign_attrs(summary="\n".join(lines))


def _where_it_shows(delay: xr.DataArray, shape: np.ndarray) -> int:
    """The point at which this delay moves the values most. Where they are flat it means little."""
    return int(abs(delay.values * np.gradient(shape)).argmax())


def _amount(change: xr.DataArray, sign: str = "-") -> str:
    """Three significant digits, with no exponent, and the units."""
    number = np.format_float_positional(
        float(change), 3, fractional=False, trim="-", sign=sign == "+"
    )
    return number if change.units == "1" else f"{number} {change.units}"
