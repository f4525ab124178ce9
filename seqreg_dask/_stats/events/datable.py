"""Why an event of the template has no date, or one that needs care."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.transform import Stabiliser
from ..reasons import Reason, Why
from .extrema import SIGNS, Extremum, is_slight, slopes
from .names import STEEPEST, Event

_LEVEL = 0.02  # of the range: values within this of each other count as one
_STILL = 0.005  # the same before any transform, which would magnify traces of snow
_FLAT = 0.2  # of the axis. The top of a cosine is level for 0.09 of it.
_PLATEAU = 0.27  # of a year. A cosine has that much if its top is missed by 45 days.
_EDGE = 1 / 12  # of a year
_FAINT = 0.03  # of the usual function's range
_CONTESTED = 0.1  # a probability


def flat_in(shapes: list[np.ndarray], stabilise: Stabiliser, cyclic: bool) -> np.ndarray:
    """(M,): where any of the shapes is level."""
    size = len(shapes[0])
    flat = np.zeros(size, bool)
    for values in shapes:
        for shown, level in ((stabilise(values), _LEVEL), (values, _STILL)):
            flat |= _level_spans(shown, level, cyclic) > _FLAT * size
    # A sliver on a slope, from which a long trough is level, is no flat stretch itself.
    runs = np.cumsum(np.r_[True, flat[1:] != flat[:-1]])
    if cyclic and flat[0] == flat[-1]:
        runs[runs == runs[-1]] = runs[0]
    return flat & (np.bincount(runs)[runs] > _FLAT / 2 * size)


def _level_spans(values: np.ndarray, level: float, cyclic: bool) -> np.ndarray:
    size, margin = len(values), level * np.ptp(values)
    padded = np.tile(values, 3) if cyclic else np.pad(values, size, constant_values=np.nan)
    steps = np.outer([-1, 1], np.arange(1, int(_FLAT * size) + 2))[..., None]
    near = abs(padded[size + steps + np.arange(size)] - values) <= margin
    return 1 + np.logical_and.accumulate(near, axis=1).sum(axis=(0, 1))


def plateau(cycle: np.ndarray, top: Extremum) -> float:
    """The share of the year that is as extreme as `top`, if that is too long for a date.

    A smooth template overshoots at the corners of a plateau that is at no bound, such as a green
    summer. So this is judged on the plain mean `cycle` (M,).
    """
    mean = top.sign * cycle
    share = float(np.mean(mean >= mean[top.place] - _LEVEL * np.ptp(mean)))
    return share if share > _PLATEAU else 0.0


def faint_in(stabilised: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """(n,): the functions with next to no cycle beside the `fitted`, as a winter with no snow."""
    sizes = np.nanstd(stabilised, axis=1)
    varying = np.nanstd(fitted, axis=1)[np.nanmax(fitted, axis=1) > np.nanmin(fitted, axis=1)]
    return sizes <= _FAINT * np.median(varying) if varying.size else np.ones(len(sizes), bool)


class Shape(NamedTuple):
    """What is known of the template, each along M points."""

    draws: Callable[[], np.ndarray]  # (P, M), which few events need
    mean: np.ndarray
    flat: np.ndarray  # from `flat_in`
    cycle: np.ndarray | None  # the plain mean of the years, if there are enough of them
    yearly: bool


def why_undated(event: Event, shape: Shape) -> Reason | None:
    """Why no function has a date for this event of the template."""
    if event.kind == "shift":
        return None
    top = event.extremum
    place = top.place if top else round(event.value * (len(shape.flat) - 1))
    if shape.flat[place]:
        return Reason(Why.FLAT, _flat_stretch(shape, place))
    if top is None:
        return None
    if top.pinned:
        return Reason(Why.AT_THE_EDGE, (_better_start(top, shape.mean),))
    if event.main and shape.cycle is not None and (share := plateau(shape.cycle, top)):
        return Reason(Why.PLATEAU, (top.sign, share))
    lesser = event.kind == "extremum" and not event.main
    return Reason(Why.SLIGHT) if lesser and is_slight(top, shape.draws(), shape.yearly) else None


def near_the_edge(top: Extremum, mean: np.ndarray) -> Reason | None:
    """A caveat, if the event is so near the year's edge that its date blends two seasons."""
    time = top.place / (len(mean) - 1)
    near = min(time, 1 - time) <= _EDGE
    return Reason(Why.NEAR_THE_EDGE, (_better_start(top, mean),)) if near else None


class Rival(NamedTuple):
    """Another place in the template that may be the highest, the lowest or the steepest."""

    chance: float
    time: float  # from 0 to 1
    error: float  # what it adds to that of the usual time, as root mean square


def rival_of(
    event: Event, draws: Callable[[], np.ndarray], weight: np.ndarray, periodic: bool
) -> Rival | None:
    """An event is sought near its place in the mean template, but the `draws` (P, M) may differ.

    A numbered peak has no rival, as it does not claim to be the highest.
    """
    if (top := event.extremum) is None or event.name not in (*SIGNS, *STEEPEST):
        return None
    values = top.sign * (slopes(draws(), periodic) if event.name in STEEPEST else draws())
    last = values.shape[1] - 1
    size = last + (not periodic)
    elsewhere = np.ones(size, bool)
    elsewhere[np.arange(top.window.start, top.window.stop) % size] = False
    best = values[:, :size].argmax(axis=1)
    shares = elsewhere * np.bincount(best, weight, size)
    # An end of the axis that outdoes the event in the mean too was passed over on purpose.
    if shares.sum() < _CONTESTED or elsewhere[(weight @ values[:, :size]).argmax()]:
        return None
    gaps = abs(np.arange(size) - top.place) / last
    gaps = np.minimum(gaps, 1 - gaps) if periodic else gaps
    return Rival(chance=shares.sum(), time=shares.argmax() / last, error=np.sqrt(shares @ gaps**2))


def _better_start(top: Extremum, mean: np.ndarray) -> int:
    """The months by which to move the year's start, so that `top` is well inside the year.

    A peak goes to the middle. A trough goes a quarter of the way in, so the peak stays inside too.
    """
    return 6 if top.sign > 0 else 3 if mean.argmax() >= len(mean) / 2 else 9


def _flat_stretch(shape: Shape, place: int) -> tuple[float, ...]:
    """The first and the last time of the one that holds this place."""
    size = len(shape.flat)
    padded = np.tile(shape.flat, 3) if shape.yearly else np.pad(shape.flat, size)
    changing = np.flatnonzero(~padded) - size
    if not changing.size:
        return ()
    first, last = changing[changing < place].max() + 1, changing[changing > place].min() - 1
    return tuple(k % size / (size - 1) for k in (first, last))
