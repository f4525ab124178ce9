"""The events of each function's own values: thresholds, shares of its sum, and its extremes."""

from typing import NamedTuple

import numpy as np

from ..._core.curves import Samples
from ..reasons import Reason, Why
from . import days
from .names import COUNTS, MEASURED, SPELLS, TURNS, Event

_NEGATIVE = 0.05  # of a sum's positive part, which may be noise round zero
_LONGEST_TIE = 0.2  # of the axis
_HAIR = 1e-6  # of a day, so that rounding leaves a time in its own day


class Curve(NamedTuple):
    """Draws of one function's own curve. A year's nodes are the noons of its days."""

    nodes: np.ndarray  # (G,)
    values: np.ndarray  # (D, G)
    middle: int | None  # for a year, the number of the first day of its seventh month


class Crossing(NamedTuple):
    times: np.ndarray  # (D,) from 0 to 1, or days for a length; NaN in a draw that has none
    reason: Reason | None  # for those draws


def crossing_in(curve: Curve, event: Event) -> Crossing:
    """The event in each of the draws."""
    nodes, curves, middle = curve
    if event.kind in MEASURED:
        values = MEASURED[event.kind] * curves
        first, last = nodes[values.argmax(axis=1)], nodes[::-1][values[:, ::-1].argmax(axis=1)]
        return Crossing(
            np.where(last - first > _LONGEST_TIE, np.nan, (first + last) / 2), Reason(Why.TIED)
        )
    if event.kind in ("total", "centroid"):
        return _accumulated(nodes, curves, event)
    if event.kind in COUNTS:
        return Crossing(days.day_count(curves, event), None)
    if event.kind == "season":
        return Crossing(days.season_length(curves, event, middle or 0), None)
    if event.kind in TURNS:
        return Crossing((days.turn(curves, event) + 0.5) / len(nodes), None)
    if event.kind in SPELLS:
        numbers = days.first_spell(curves, event, (middle or 0) * (event.kind == "spell-below"))
        return Crossing((numbers + 0.5) / len(nodes), Reason(Why.NO_SPELL))
    return _crossing(curve, event)


def extreme(samples: Samples, function: int, sign: int, size: int) -> Crossing:
    """Times spread evenly over the periods of the highest value, which may repeat."""
    values = sign * samples.value[function]
    tied = values == np.nanmax(values)
    time, width = samples.time[function, tied], samples.width[function, tied]
    if np.ptp(time) > _LONGEST_TIE:
        return Crossing(np.full(size, np.nan), Reason(Why.TIED))
    which, within = np.divmod((np.arange(size) + 0.5) / size * len(time), 1)
    times = time[which.astype(int)] + (within - 0.5) * width[which.astype(int)]
    return Crossing(np.random.default_rng(function).permutation(times.clip(0, 1)), None)


def _crossing(curve: Curve, event: Event) -> Crossing:
    (nodes, curves, middle), rising = curve, event.kind in ("rise", "above")
    peak = curves.argmax(axis=1)[:, None]
    if rising:  # the last rise before the peak is the first fall after it, backwards
        nodes, curves, peak = nodes[::-1], curves[:, ::-1], len(nodes) - 1 - peak
    least, greatest = curves.min(axis=1), curves.max(axis=1)
    level, is_share = np.full(len(curves), event.value), event.kind in ("rise", "fall")
    if is_share:
        level = least + event.value * (greatest - least)
    beyond = (curves <= level[:, None]) & (np.arange(len(nodes)) > peak)
    times = np.where(greatest > level, _first(nodes, curves, level, beyond), np.nan)
    if middle is not None:  # a year's crossing is on the first day that is measured past the level
        times = np.maximum(times, (np.ceil(times * len(nodes) - 0.5 - _HAIR) + _HAIR) / len(nodes))
    why = Why.ABOVE_FROM_THE_START if rising else Why.ABOVE_TO_THE_END
    never = np.sum(greatest <= level) > np.isnan(times).sum() / 2
    return Crossing(times, Reason(Why.NEVER_ABOVE if never else why, (event.value, is_share)))


def _accumulated(nodes: np.ndarray, curves: np.ndarray, event: Event) -> Crossing:
    edges = np.r_[0, (nodes[1:] + nodes[:-1]) / 2, 1]
    parts = curves * np.diff(edges)
    sums = np.pad(np.cumsum(parts, axis=1), ((0, 0), (1, 0)))
    level = event.value * sums[:, -1]
    usable = -parts.clip(max=0).sum(axis=1) < _NEGATIVE * parts.clip(min=0).sum(axis=1)
    if event.kind == "centroid":
        times = parts @ nodes / np.where(usable, sums[:, -1], np.nan)
    else:
        times = _first(edges, sums, level, (sums >= level[:, None]) & usable[:, None])
        times -= _HAIR / len(nodes)
    return Crossing(times, Reason(Why.NOT_WEIGHTS))


def _first(
    nodes: np.ndarray, curves: np.ndarray, level: np.ndarray, beyond: np.ndarray
) -> np.ndarray:
    """When each curve meets its level, on the way to its first node that is `beyond` it."""
    rows, after = np.arange(len(curves)), beyond.argmax(axis=1)
    start, end = curves[rows, after - 1], curves[rows, after]
    share = (level - start) / np.where(end == start, 1, end - start)
    times = nodes[after - 1] + share * (nodes[after] - nodes[after - 1])
    return np.where(beyond.any(axis=1), times, np.nan)
