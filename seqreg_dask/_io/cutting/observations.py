"""Observations: each function's values as they were measured, and the curves drawn through them.

They are a DataArray (function, sample), which `read_observations` describes.
"""

import dataclasses
import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..._core import calendars
from ..._core.bounds import resting_levels
from ..._core.curves import AXIS, PARTS, Samples, left_out, recorded
from ..._core.errors import SeqregError
from ..._core.geometry import grid
from ..._core.limits import MAX_POINTS
from ..._core.messages import listing, text_of
from ..ecg.beats import beat_curves
from ..options import Options
from ..records import Functions, Series, Signal, as_data_array, nothing_left
from . import functions, years
from .interpolation import monotone_spline
from .own_times import with_own_times
from .year_start import choose_year_start

_SHORT_BY = 0.02, 0.1  # of the axis: a whole function may miss an end by a step or so, within these


def of_series(series: Series, options: Options, first_month: int | None) -> xr.DataArray:
    first_month = first_month or choose_year_start(series, options.years)
    series.about.chosen["year_start"] = first_month
    cut = years.split(series, first_month, options)
    resting = resting_levels(year.y for year in cut.values() if year)
    resting |= set(options.resting or ())
    faults = {
        k: years.fault_of(year, keep_gaps=True, resting=resting) if year else "no values"
        for k, year in cut.items()
    }
    kept = {
        k: year for k, year in cut.items() if year and (not faults[k] or years.unfinished(year))
    }
    reasons = {label: fault for label, fault in faults.items() if fault}
    if not kept:
        raise nothing_left(reasons, "year")
    _add_notes(series, kept)

    rows = [
        _samples(year, month_edges(label, first_month, series.calendar))
        for label, year in kept.items()
    ]
    padded = np.full((3, len(rows), max(row.shape[1] for row in rows)), np.nan)
    for i, row in enumerate(rows):
        padded[:, i, : row.shape[1]] = row
    axis = np.array([0, calendars.year_days(series.calendar)])
    attrs = years.year_axis(first_month, series.calendar)
    described = Functions(
        values=padded[2],
        about=series.about,
        labels=list(kept),
        axis=axis,
        axis_attrs=attrs,
        left_out=reasons,
    )
    finished = np.array([label not in reasons for label in kept])
    found = labelled(described, options, time=padded[0], width=padded[1], finished=finished)
    parts = {
        label: _samples(year, month_edges(label, first_month, series.calendar)).tolist()
        for label, year in cut.items()
        if year and label not in kept
    }
    return found.assign_attrs({PARTS: json.dumps(parts)} if parts else {})


def of_signal(signal: Signal, options: Options) -> xr.DataArray:
    """The beats at about the record's own rate."""
    beats = beat_curves(signal, dataclasses.replace(options, smooth=0.0), own_rate=True)
    del beats.about.chosen["points"], beats.about.chosen["smooth"]
    return of_functions([beats], dataclasses.replace(options, window=None))


def of_functions(parts: Sequence[Functions], options: Options) -> xr.DataArray:
    curves, step = with_own_times(parts, options)
    first, last = np.asarray(curves.axis)[[0, -1]]
    time = (curves.times - first) / (last - first)
    width = np.full(time.shape, step / (last - first))
    return labelled(curves, options, time, width, finished=np.ones(len(time), bool))


def samples_of(observations: xr.DataArray) -> Samples:
    return Samples(
        time=observations.time.values.astype(float),
        width=observations.width.values.astype(float),
        value=observations.values.astype(float),
    )


def curves_through(
    observations: xr.DataArray, keep_gaps: bool, points: int | None, smooth: float | None
) -> xr.DataArray:
    """What `read_curves` makes of the finished functions. A long gap may rule one out."""
    attrs, samples = dict(observations[AXIS].attrs), samples_of(observations)
    ends, reasons, curves = attrs.pop("ends"), left_out(observations.attrs), {}
    yearly = "year_start" in attrs
    times = grid(points or years.POINTS) if yearly else _grid_for(samples.time, points)
    cyclic = bool(attrs.get("cyclic"))
    labels = observations["function"].values
    for i, label in enumerate(labels if labels.dtype.kind == "M" else labels.tolist()):
        one = samples[i : i + 1]
        if not observations.finished.values[i]:
            reasons.setdefault(text_of(label), "unfinished")
        elif fault := functions.too_few(one.time[0], one.value[0]):
            reasons[text_of(label)] = fault
        elif yearly:
            year = _year(one, month_edges(label, attrs["year_start"], attrs["calendar"]))
            if fault := years.fault_of(year, keep_gaps, resting=year.y):  # as the reader kept it
                reasons[text_of(label)] = fault
            else:
                curves[i] = years.curve_of(year, len(times), smooth)
        elif not keep_gaps and (fault := _why_not_whole(one.time[0], one.value[0], cyclic)):
            reasons[text_of(label)] = fault
        else:
            width = (smooth or 0) / np.ptp(ends)
            curves[i] = _drawn(one.time[0], one.value[0], times, width, cyclic)
    if not curves:
        raise nothing_left(reasons, "year" if yearly else attrs.get("cycle", "function"))
    kept = observations.isel(function=list(curves)).drop_vars("finished")
    coords = {k: v.variable for k, v in kept.coords.items() if v.dims == ("function",)}
    coords["time"] = xr.Variable("time", times)
    coords[AXIS] = xr.Variable("time", np.linspace(ends[0], ends[1], len(times)), attrs)
    described = observations.attrs | {"left_out": json.dumps(reasons)}
    described.pop(PARTS, None)
    if smooth:
        options = recorded(described, "read_options", dict) | {"smooth": smooth}
        note = f"Smoothed with a Gaussian of standard deviation {smooth:g} {attrs['units']}."
        described["read_options"] = json.dumps(options, sort_keys=True)
        described["notes"] = f"{described.get('notes', '')}\n{note}".strip()
    values = np.array(list(curves.values()))
    return xr.DataArray(values, coords, ("function", "time"), observations.name, described)


def _grid_for(times: np.ndarray, points: int | None) -> np.ndarray:
    if (times == times[0]).all() and times[0, 0] == 0 and times[0, -1] == 1:
        return functions.grid_for(times[0], points)
    return grid(points or int(np.clip(times.shape[1], functions.POINTS, MAX_POINTS)))


def _why_not_whole(time: np.ndarray, value: np.ndarray, cyclic: bool) -> str | None:
    time, value = time[np.isfinite(time)], value[np.isfinite(time)]
    if not cyclic and max(time[0], 1 - time[-1]) > np.clip(1.5 * np.diff(time).mean(), *_SHORT_BY):
        return "starts late or ends early, which only the values likelihood allows"
    return functions.fault_of(time, value)


def _drawn(
    time: np.ndarray, value: np.ndarray, times: np.ndarray, width: float, cyclic: bool
) -> np.ndarray:
    """Level beyond the first and the last value, unless the axis is a cycle."""
    known = np.isfinite(value)
    if time[0] == 0 and time[-1] == 1 and known[0] and known[-1]:
        return functions.resample(time, value, times, width)
    time, value = time[known], value[known]
    if cyclic:
        time, value = np.r_[time[-1] - 1, time, time[0] + 1], np.r_[value[-1], value, value[0]]
    curve = monotone_spline(time, value, times.clip(time[0], time[-1]))
    return functions.resample(times, curve, times, width)


def month_edges(label: int, first_month: int, calendar: str) -> np.ndarray:
    """The 13 edges of a year's months, in days since its start."""
    if not isinstance(label, int):
        raise SeqregError(f"a year is labelled {label!r}; keep the years as its labels")
    months = 12 * label - calendars.lead(first_month) + np.arange(13)
    starts = calendars.month_starts(months, calendar)
    return starts - starts[0]


def _samples(year: years.Year, edges: np.ndarray) -> np.ndarray:
    """(3, samples): times and widths as shares of the year, and values."""
    x, y = years.daily_means(year) if year.step < years.SUB_DAILY else (year.x, year.y)
    if year.monthly:
        widths = np.diff(edges)[np.searchsorted(edges, x) - 1]
    else:
        widths = np.full(len(x), 1.0 if year.step < years.SUB_DAILY else year.step)
    return np.array([x / year.length, widths / year.length, y])


def _year(one: Samples, edges: np.ndarray) -> years.Year:
    """The opposite of `_samples`."""
    known, length = np.isfinite(one.value), float(edges[-1])
    x, step = np.round(one.time[known] * length, 9), float(np.median(one.width[known])) * length
    monthly = bool(np.isin(x, (edges[1:] + edges[:-1]) / 2).all() and step > 27)
    step = length / 12 if monthly else round(step, 9)
    return years.Year(x, one.value[known], length, step, monthly, first=False, last=False)


def _add_notes(series: Series, kept: dict[int, years.Year]) -> None:
    notes = series.about.notes
    if any(year.monthly for year in kept.values()):
        notes.append("Took each monthly value as the mean over its month.")
    if any(year.step < years.SUB_DAILY for year in kept.values()):
        notes.append("Averaged the values of each day.")
    if gappy := [k for k, year in kept.items() if year.gaps().any() and not years.unfinished(year)]:
        notes.append(f"There are gaps in {listing(gappy, 8)}.")
    notes += years.filler_notes(series)


def labelled(
    described: Functions,
    options: Options,
    time: np.ndarray,
    width: np.ndarray,
    finished: np.ndarray,
) -> xr.DataArray:
    axis, dims = np.asarray(described.axis, float), ("function", "sample")
    attrs = described.axis_attrs | {"ends": axis[[0, -1]].tolist()}
    coords = {
        "time": (dims, np.array(time), {"long_name": "middle of the value's period, from 0 to 1"}),
        "width": (dims, width, {"long_name": "length of the value's period"}),
        AXIS: (dims, axis[0] + np.ptp(axis) * time, attrs),
        "finished": ("function", finished),
    }
    return as_data_array(described, options, coords)
