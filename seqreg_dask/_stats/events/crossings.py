"""The events of each function's own values: thresholds, shares of its sum, and its extremes."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import Axis
from ..._core.curves import Samples
from ..._posterior.origin import measured_of
from .datable import no_season
from .names import MEASURED, Event
from .own_curves import OwnCurves

_NEGATIVE = 0.05  # of a sum's positive part, which may be noise round zero
_LONGEST_TIE = 0.2  # of the axis
_TIED = "that value is measured at times far apart"


class Passage(NamedTuple):
    times: np.ndarray  # (D,) from 0 to 1, and NaN in a draw that has none
    reason: str  # for those draws


def passages(draws: xr.Dataset, events: list[Event]) -> list[list[Passage]]:
    """By function, then by event."""
    size, samples = draws.sizes["particle"], measured_of(draws)
    curves = None if all(event.kind in MEASURED for event in events) else iter(OwnCurves(draws))
    found = []
    for i in range(draws.sizes["function"]):
        row, drawn = [], next(curves) if curves else None
        for event in events:
            if drawn is None or event.kind in MEASURED:
                row.append(extreme(samples, i, MEASURED[event.kind], size))
            else:
                row.append(passage(*drawn, event, draws))
        found.append(row)
    return found


def passage(nodes: np.ndarray, curves: np.ndarray, event: Event, posterior: xr.Dataset) -> Passage:
    """In each of the `curves` (D, G), which are known at the times `nodes` (G,)."""
    if event.kind in MEASURED:
        values = MEASURED[event.kind] * curves
        first, last = nodes[values.argmax(axis=1)], nodes[::-1][values[:, ::-1].argmax(axis=1)]
        return Passage(np.where(last - first > _LONGEST_TIE, np.nan, (first + last) / 2), _TIED)
    if event.kind in ("total", "centroid"):
        return _accumulated(nodes, curves, event)
    if reason := no_season(posterior):
        return Passage(np.full(len(curves), np.nan), reason)
    return _crossing(nodes, curves, event, Axis.of(posterior).noun)


def extreme(samples: Samples, function: int, sign: int, size: int) -> Passage:
    """Times spread evenly over the periods of the highest value, which may repeat."""
    values = sign * samples.value[function]
    tied = values == np.nanmax(values)
    time, width = samples.time[function, tied], samples.width[function, tied]
    if np.ptp(time) > _LONGEST_TIE:
        return Passage(np.full(size, np.nan), _TIED)
    which, within = np.divmod((np.arange(size) + 0.5) / size * len(time), 1)
    times = time[which.astype(int)] + (within - 0.5) * width[which.astype(int)]
    return Passage(np.random.default_rng(function).permutation(times.clip(0, 1)), "")


def _crossing(nodes: np.ndarray, curves: np.ndarray, event: Event, noun: str) -> Passage:
    rising = event.kind in ("rise", "above")
    if rising:  # the last rise before the peak is the first fall after it, backwards
        nodes, curves = nodes[::-1], curves[:, ::-1]
    least, greatest = curves.min(axis=1), curves.max(axis=1)
    level, words = np.full(len(curves), event.value), f"{event.value:g}"
    if event.kind in ("rise", "fall"):
        level, words = least + event.value * (greatest - least), f"{100 * event.value:g}%"
    beyond = (curves <= level[:, None]) & (np.arange(len(nodes)) > curves.argmax(axis=1)[:, None])
    times = np.where(greatest > level, _first(nodes, curves, level, beyond), np.nan)
    if np.sum(greatest <= level) > np.isnan(times).sum() / 2:
        return Passage(times, f"it never gets above {words}")
    span = f"the {noun}'s start to its peak" if rising else f"its peak to the {noun}'s end"
    hint = "; another --year-start may show it" if noun == "year" else ""
    return Passage(times, f"it is above {words} from {span}{hint}")


def _accumulated(nodes: np.ndarray, curves: np.ndarray, event: Event) -> Passage:
    edges = np.r_[0, (nodes[1:] + nodes[:-1]) / 2, 1]
    parts = curves * np.diff(edges)
    sums = np.pad(np.cumsum(parts, axis=1), ((0, 0), (1, 0)))
    level = event.value * sums[:, -1]
    usable = -parts.clip(max=0).sum(axis=1) < _NEGATIVE * parts.clip(min=0).sum(axis=1)
    if event.kind == "centroid":
        times = parts @ nodes / np.where(usable, sums[:, -1], np.nan)
    else:
        times = _first(edges, sums, level, (sums >= level[:, None]) & usable[:, None])
    return Passage(times, "its values go below zero or are all zero, so they cannot be weights")


def _first(
    nodes: np.ndarray, curves: np.ndarray, level: np.ndarray, beyond: np.ndarray
) -> np.ndarray:
    """When each curve meets its level, on the way to its first node that is `beyond` it."""
    rows, after = np.arange(len(curves)), beyond.argmax(axis=1)
    start, end = curves[rows, after - 1], curves[rows, after]
    share = (level - start) / np.where(end == start, 1, end - start)
    times = nodes[after - 1] + share * (nodes[after] - nodes[after - 1])
    return np.where(beyond.any(axis=1), times, np.nan)
