"""The template's peaks and troughs, and the times that a user names."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._errors import SeqregError
from . import weighted
from .axis import Axis

Event = str | float
_PROMINENCE = 0.05  # of the template's range


class Extremum(NamedTuple):
    sign: int  # 1 for a peak, -1 for a trough
    place: int
    height: float
    window: slice  # where each particle's own extremum is sought


def extrema(posterior: xr.Dataset) -> dict[str, Extremum]:
    """The mean template's "peak1", "trough1", "peak2" and so on, in the order of time."""
    template, found = weighted.mean(posterior, "template").values, {}
    search = _peaks_of_cycle if weighted.is_periodic(posterior) else _peaks
    for kind, sign in (("peak", 1), ("trough", -1)):
        for k, (place, window) in enumerate(search(sign * template)):
            found[f"{kind}{k + 1}"] = Extremum(sign, place, sign * template[place], window)
    return dict(sorted(found.items(), key=lambda item: item[1].place))


def _peaks(values: np.ndarray) -> list[tuple[int, slice]]:
    """Each prominent peak, and the points above half its prominence that are nearest to it.

    SciPy has this too, but importing it would add a second to each command.
    """
    peaks, steps = [], np.diff(values)
    for place in np.flatnonzero((steps[:-1] > 0) & (steps[1:] <= 0)) + 1:
        sides = values[place] - values[place::-1], values[place] - values[place:]
        prominence = min(falls[: _leading(falls >= 0)].max() for falls in sides)
        if prominence >= _PROMINENCE * np.ptp(values):
            left, right = (_leading(falls < prominence / 2) for falls in sides)
            peaks.append((int(place), place - left + 1, place + right))
    fences = [0, *((a[0] + b[0]) // 2 + 1 for a, b in pairwise(peaks)), len(values)]
    return [
        (place, slice(max(start, fences[k]), min(stop, fences[k + 1])))
        for k, (place, start, stop) in enumerate(peaks)
    ]


def _peaks_of_cycle(values: np.ndarray) -> list[tuple[int, slice]]:
    """`_peaks` where the last point is the first again. A window may reach beyond the ends."""
    size = len(values) - 1
    return [
        (place - size, slice(window.start - size, window.stop - size))
        for place, window in _peaks(np.tile(values[:-1], 3))
        if size <= place < 2 * size
    ]


def _leading(flags: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.cumprod(flags).sum())


def main_events(found: dict[str, Extremum]) -> dict[str, str]:
    """The names of the highest "peak" and the lowest "trough", where there is one."""
    by_height = sorted(found, key=lambda name: found[name].height)
    return dict(sorted({name.rstrip("0123456789"): name for name in by_height}.items()))


def template_times(posterior: xr.Dataset, events: Event | Sequence[Event] | None) -> xr.DataArray:
    """(particle, event): when each event happens in each particle's template, from 0 to 1.

    In a periodic template an event near one end may be a little beyond it.
    """
    weighted.require(posterior, "template")
    found = extrema(posterior)
    asked = list(found) if events is None else np.array(events, object, ndmin=1).tolist()
    if not asked:
        raise SeqregError("there is no peak or trough to time; name a time on the axis")
    found |= {kind: found[name] for kind, name in main_events(found).items()}
    named = {str(event): event for event in asked}
    times = [_times(posterior, event, found) for event in named.values()]
    joined = xr.concat(times, "event", coords="minimal", compat="override").compute()
    return joined.assign_coords(event=np.array(list(named), object)).drop_attrs(deep=False)


def _times(posterior: xr.Dataset, event: Event, found: dict[str, Extremum]) -> xr.DataArray:
    if str(event) in found:
        return xr.apply_ufunc(
            _summit,
            posterior.template,
            kwargs={"extremum": found[str(event)], "periodic": weighted.is_periodic(posterior)},
            input_core_dims=[["time"]],
            dask="parallelized",
            output_dtypes=[float],
        )
    axis = Axis.of(posterior)
    try:
        return xr.full_like(posterior.weight, axis.locate(event))
    except SeqregError:
        raise
    except (TypeError, ValueError):
        kinds = [*found, "a date as MM-DD"] if axis.year_start else list(found)
        raise SeqregError(
            f"the event {event!r} is unknown; give {', '.join([*kinds, 'a time on the axis'])}"
        ) from None


def _summit(templates: np.ndarray, extremum: Extremum, periodic: bool) -> np.ndarray:
    """The top of the parabola through the highest point and its neighbours."""
    values, rows = extremum.sign * templates, np.arange(len(templates))
    size, window = (
        values.shape[1] - periodic,
        np.arange(extremum.window.start, extremum.window.stop),
    )
    top = window[values[:, window % size].argmax(axis=1)]
    before, at, after = (values[rows, (top + step) % size] for step in (-1, 0, 1))
    offset = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
    return (top + np.clip(offset, -0.5, 0.5)) / (values.shape[1] - 1)
