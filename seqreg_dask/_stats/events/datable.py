"""Why an event of the template has no date, or one that needs care."""

import calendar

import numpy as np
import xarray as xr

from ..._core import transform
from ..._core.axis import Axis
from ..._core.bounds import NONE
from ..._core.transform import Evening
from ..._posterior.origin import bounds_of, measured_of
from ..._results import weighted
from ..checks.signal import cycles
from .extrema import Extremum, is_slight, mean_shape, shape_draws, shape_name
from .names import Event

_LEVEL = 0.02  # of the range: values within this of each other count as one
_STILL = 0.005  # the same before any transform, which would magnify traces of snow
_FLAT = 0.2  # of the axis. The top of a cosine is level for 0.09 of it.
_PLATEAU = 0.27  # of a year. A cosine has that much if its top is missed by 45 days.
_FEWEST = 5  # years, for their mean cycle
_EDGE = 1 / 12  # of a year
_FAINT = 0.03  # of the usual function's range


def no_season(posterior: xr.Dataset) -> str:
    """Why no function can be dated, or nothing."""
    return str(posterior.attrs.get("undatable", ""))


def flat_times(posterior: xr.Dataset) -> np.ndarray:
    """(M,): whether the template stays level round each time for too long to say when it is.

    Skewed values are transformed first, so that a flood does not make low flows look level.
    """
    shapes = [weighted.mean(posterior, name).values for name in {"template", shape_name(posterior)}]
    even = transform.evening(measured_of(posterior))
    return flat_in(shapes, even, cyclic=bool(Axis.of(posterior).year_start))


def flat_in(shapes: list[np.ndarray], even: Evening, cyclic: bool) -> np.ndarray:
    """(M,): where any of the shapes is level."""
    size = len(shapes[0])
    flat = np.zeros(size, bool)
    for values in shapes:
        for shown, level in ((even(values), _LEVEL), (values, _STILL)):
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


def reason(posterior: xr.Dataset, event: Event, flat: np.ndarray) -> str:
    """Why no function has a date for this event, or nothing."""
    axis, top = Axis.of(posterior), event.extremum
    if no_season(posterior) or event.kind == "shift":
        return no_season(posterior)
    place = top.place if top else round(event.value * (len(flat) - 1))
    if flat[place]:
        return f"it falls where the values hardly change, {_stretch(flat, place, axis)}"
    if top and top.pinned:
        return (
            f"it is at the year's edge, where the elastic likelihood cannot move it; "
            f"{_other_start(posterior, top)}"
        )
    if top and event.main and axis.year_start and posterior.sizes["function"] >= _FEWEST:
        measured, labels = measured_of(posterior), posterior["function"].values
        even = transform.evening(measured) if bounds_of(posterior) == NONE else np.asarray
        cycle = cycles(posterior.observed.values, labels, measured, even).mean(axis=0)
        if share := plateau(cycle, top):
            return (
                f"the values are about as {'high' if top.sign > 0 else 'low'} for "
                f"{12 * share:.0f} months of the year, so no day stands out"
            )
    lesser = event.kind == "extremum" and not event.main
    if top and lesser and is_slight(top, shape_draws(posterior), bool(axis.year_start)):
        return "it is too slight to tell from noise"
    return ""


def caveat(posterior: xr.Dataset, event: Event) -> str:
    """What the user should know about an event's dates, or nothing."""
    axis, top = Axis.of(posterior), event.extremum
    if not top or not axis.year_start:
        return ""
    time = top.place / (posterior.sizes["time"] - 1)
    if min(time, 1 - time) > _EDGE:
        return ""
    remedy = _other_start(posterior, top)
    return f"it is near the year's edge, so each year's date blends two seasons; {remedy}"


def faint_functions(posterior: xr.Dataset) -> np.ndarray:
    """(n,): those with next to no cycle, such as a winter with no snow."""
    measured = measured_of(posterior)
    return faint_in(transform.evening(measured)(measured.value))


def faint_in(evened: np.ndarray) -> np.ndarray:
    sizes = np.nanstd(evened, axis=1)
    varying = sizes[np.nanmax(evened, axis=1) > np.nanmin(evened, axis=1)]
    return sizes <= _FAINT * np.median(varying) if varying.size else np.ones(len(sizes), bool)


def _other_start(posterior: xr.Dataset, top: Extremum) -> str:
    """Opposite a peak. For a trough, a quarter of a year off, on the side away from the peak."""
    shape = mean_shape(posterior)
    later = 6 if top.sign > 0 else 3 if shape.argmax() >= len(shape) / 2 else 9
    month = ((Axis.of(posterior).year_start or 1) + later - 1) % 12 + 1
    return f"to date it, start the year in {calendar.month_name[month]} (--year-start {month})"


def _stretch(flat: np.ndarray, place: int, axis: Axis) -> str:
    size = len(flat)
    padded = np.tile(flat, 3) if axis.year_start else np.pad(flat, size)
    changing = np.flatnonzero(~padded) - size
    if not changing.size:
        return "which is everywhere"
    first, last = changing[changing < place].max() + 1, changing[changing > place].min() - 1
    return "from about " + " to ".join(
        axis.words(axis.at(k % size / (size - 1))) for k in (first, last)
    )
