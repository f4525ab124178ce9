"""The template's peaks and troughs, and where it changes fastest."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.geometry import SECOND_SEASON

SIGNS = {"peak": 1, "trough": -1}
_PROMINENCE = 0.05  # of the template's range
_CLEAR = 2.5  # sds of the template, by which a lesser peak must stand out
_AT_THE_EDGE = 1 / 24  # of a year


class Extremum(NamedTuple):
    sign: int  # 1 for a peak, -1 for a trough
    place: int
    height: float
    window: slice  # where each particle's own extremum is sought
    prominence: float
    pinned: bool = False  # at the edge of a year whose ends cannot move


class _Peak(NamedTuple):
    place: int
    window: slice
    prominence: float


def extrema_of(template: np.ndarray, periodic: bool) -> dict[str, Extremum]:
    extrema = {}
    for kind, sign in SIGNS.items():
        for k, peak in enumerate((_peaks_of_cycle if periodic else _peaks)(sign * template)):
            height = sign * template[peak.place]
            extrema[f"{kind}{k + 1}"] = Extremum(sign, height=height, **peak._asdict())
    return dict(sorted(extrema.items(), key=lambda item: item[1].place))


def at_the_edge(template: np.ndarray, sign: int, extrema: dict[str, Extremum]) -> Extremum | None:
    """The year is joined up first, since a rising level would put its top at the end."""
    size = len(template) - 1
    cycle = sign * (template - np.linspace(template[0], template[-1], size + 1))
    top = int(cycle.argmax())
    windows = (each.window for each in extrema.values() if each.sign == sign)
    inside = any(window.start <= top < window.stop for window in windows)
    if inside and min(top, size - top) > size * _AT_THE_EDGE:
        return None
    return Extremum(
        sign=sign,
        place=top % size,
        height=np.inf,
        window=slice(top, top + 1),
        prominence=np.ptp(cycle),
        pinned=True,
    )


def _peaks(values: np.ndarray) -> list[_Peak]:
    """Each prominent peak, and the points above half its prominence that are nearest to it.

    SciPy has this too, but importing it would add a second to each command.
    """
    peaks, steps = [], np.diff(values)
    for place in np.flatnonzero((steps[:-1] > 0) & (steps[1:] <= 0)) + 1:
        sides = values[place] - values[place::-1], values[place] - values[place:]
        # Of equal peaks, such as those at a bound, the earlier one counts as the higher.
        reaches = 1 + _leading(sides[0][1:] > 0), _leading(sides[1] >= 0)
        prominence = min(falls[:reach].max() for falls, reach in zip(sides, reaches, strict=True))
        if prominence >= _PROMINENCE * np.ptp(values):
            left, right = (_leading(falls < prominence / 2) for falls in sides)
            peaks.append((int(place), place - left + 1, place + right, prominence))
    fences = [0, *((a[0] + b[0]) // 2 + 1 for a, b in pairwise(peaks)), len(values)]
    return [
        _Peak(
            place=place,
            window=slice(max(start, fences[k]), min(stop, fences[k + 1])),
            prominence=prominence,
        )
        for k, (place, start, stop, prominence) in enumerate(peaks)
    ]


def _peaks_of_cycle(values: np.ndarray) -> list[_Peak]:
    """`_peaks` where the last point is the first again. A window may reach beyond the ends."""
    size = len(values) - 1
    return [
        _Peak(
            place=place - size,
            window=slice(window.start - size, window.stop - size),
            prominence=prominence,
        )
        for place, window, prominence in _peaks(np.tile(values[:-1], 3))
        if size <= place < 2 * size
    ]


def _leading(flags: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.cumprod(flags).sum())


def main_events(extrema: dict[str, Extremum]) -> dict[str, str]:
    """The names of the highest "peak" and the lowest "trough", where there is one."""
    by_height = sorted(extrema, key=lambda name: extrema[name].height)
    return dict(sorted({name.rstrip("0123456789"): name for name in by_height}.items()))


def is_slight(top: Extremum, draws: np.ndarray, yearly: bool) -> bool:
    """Whether the template's `draws` (P, M) leave it in doubt that `top` is there at all.

    Its sides are at half its prominence. A ripple must stand clear of those, and what is as large
    as a season only of the dip beyond them.
    """
    sides = np.array([top.window.start - 1, top.window.stop]) % draws.shape[1]
    season = yearly and top.prominence >= SECOND_SEASON * np.ptp(draws.mean(axis=0))
    height = top.prominence if season else top.prominence / 2
    return height < _CLEAR * (draws[:, [top.place]] - draws[:, sides]).std(axis=0).max()


def two_seasons(extrema: dict[str, Extremum], template: np.ndarray, draws: np.ndarray) -> list[str]:
    """The names of the seasons' peaks in the order of time, or none if there is one season."""
    peaks = [name for name, each in extrema.items() if each.sign > 0 and not each.pinned]
    two = sorted(peaks, key=lambda name: extrema[name].prominence)[-2:]
    if len(two) < 2 or extrema[two[0]].prominence < SECOND_SEASON * np.ptp(template):
        return []
    slight = is_slight(extrema[two[0]], draws, yearly=True)
    return [] if slight else [name for name in peaks if name in two]


def steepest(template: np.ndarray, sign: int, periodic: bool, yearly: bool = True) -> Extremum:
    """Where the template rises or falls fastest: the extremum of its `slopes`."""
    values, size = sign * slopes(template, periodic), len(template) - periodic
    top = int(values[:size].argmax())
    # Growth is fastest in infancy, where the record starts. What can be timed is the spurt.
    if not periodic and min(top, size - 1 - top) < size * _AT_THE_EDGE:
        inside = [
            peak
            for peak in _peaks(values)
            if size * _AT_THE_EDGE < peak.place < size * (1 - _AT_THE_EDGE)
            and values[peak.place] > 0
        ]
        if inside and not yearly:
            best = max(inside, key=lambda peak: peak.prominence)
            return Extremum(sign, height=values[best.place], **best._asdict())
    sides = (
        (np.roll(values[:size], -top - 1)[::-1], np.roll(values[:size], -top))
        if periodic
        else (values[top::-1], values[top:])
    )
    left, right = (max(_leading(side > values[top] / 2), 1) for side in sides)
    return Extremum(
        sign=sign,
        place=top,
        height=values[top],
        window=slice(top - left + 1, top + right),
        prominence=values[top],
    )


def slopes(templates: np.ndarray, periodic: bool) -> np.ndarray:
    gradient = np.gradient(templates, axis=-1)
    if periodic:
        gradient[..., [0, -1]] = (gradient[..., :1] + gradient[..., -1:]) / 2
    return gradient


def summits(curves: np.ndarray, extremum: Extremum, periodic: bool) -> np.ndarray:
    """(P,): the top of the parabola through each curve's highest point and its neighbours."""
    values, rows, last = extremum.sign * curves, np.arange(len(curves)), curves.shape[1] - 1

    def on_the_grid(places: np.ndarray) -> np.ndarray:
        return places % last if periodic else last - abs(last - abs(places))

    window = np.arange(extremum.window.start, extremum.window.stop)
    top = window[values[:, on_the_grid(window)].argmax(axis=1)]
    before, at, after = (values[rows, on_the_grid(top + step)] for step in (-1, 0, 1))
    offset = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
    return (top + np.clip(offset, -0.5, 0.5)) / last


def times_in(
    templates: np.ndarray, extremum: Extremum, periodic: bool, steepest: bool
) -> np.ndarray:
    """(P,): when each template has that extremum, or its slope has."""
    return summits(slopes(templates, periodic) if steepest else templates, extremum, periodic)
