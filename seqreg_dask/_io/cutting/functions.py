"""Data that are curves already: label them, and put them on an even grid."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..._core.errors import SeqregError
from ..._core.limits import MAX_POINTS, MIN_POINTS
from ..._core.messages import listing
from ..options import Options, within
from ..records import Functions, check_count, joined, nothing_left
from . import interpolation

POINTS = 100  # for a grid that is uneven or too short to keep
LONG_GAP = 0.1  # of the axis


def even_curves(parts: Sequence[Functions], options: Options) -> Functions:
    curves = chosen_curves(parts, options, fault_of)
    axis = np.asarray(curves.axis)
    grid, width = grid_for(axis, options.points), 0.0 if curves.finished else options.smooth or 0.0
    _add_notes(curves, grid, width)
    values = np.array([resample(axis, row, grid, width) for row in curves.values])
    return dataclasses.replace(curves, values=values, axis=grid)


def chosen_curves(
    parts: Sequence[Functions],
    options: Options,
    fault: Callable[[np.ndarray, np.ndarray], str | None],
) -> Functions:
    """The curves that are asked for and have no fault, still on their own axis."""
    curves = _concatenate([_ordered(part) for part in parts])
    assert curves.axis is not None
    assert curves.labels is not None
    if not curves.finished:
        options.refuse("year_start window", "data that are curves already")
    faults = {i: fault(curves.axis, curves.values[i]) for i in wanted(curves.labels, options)}
    kept = [i for i in faults if not faults[i]]
    left_out = {k: v for k, v in curves.left_out.items() if _still_wanted(k, options)}
    left_out |= {curves.labels[i]: fault for i, fault in faults.items() if fault}
    if not kept:
        raise nothing_left(left_out, "function")
    return dataclasses.replace(
        curves,
        values=curves.values[kept],
        labels=[curves.labels[i] for i in kept],
        axis_attrs={"units": "", "long_name": "time"} | curves.axis_attrs,
        left_out=left_out,
        extras={name: each[kept] for name, each in curves.extras.items()},
    )


def _ordered(curves: Functions) -> Functions:
    """The curves with an axis that rises."""
    rows, length = curves.values.shape
    if not rows or length < 4:
        raise SeqregError(
            f"there are {rows} functions of {length} points, and a curve needs at least 4; "
            "check the data and --layout"
        )
    if curves.axis is None:
        attrs = {"long_name": "sample number"}
        return dataclasses.replace(curves, axis=np.arange(length, dtype=float), axis_attrs=attrs)
    order = np.argsort(curves.axis)
    if not (np.diff(curves.axis[order]) > 0).all():
        raise SeqregError("the curves' axis has a missing or repeated value; give each point once")
    return dataclasses.replace(curves, axis=curves.axis[order], values=curves.values[:, order])


def _concatenate(parts: Sequence[Functions]) -> Functions:
    first = parts[0]
    axes = [np.asarray(part.axis) for part in parts]
    if any(axis.shape != axes[0].shape or not np.allclose(axis, axes[0]) for axis in axes):
        raise SeqregError("the files' curves are on different grids; read them one at a time")
    values = np.concatenate([part.values for part in parts])
    about = joined([part.about for part in parts])
    labels = [label for part in parts for label in part.labels or ()]
    if len(labels) < len(values) or len(set(labels)) < len(labels):
        if repeated := [label for label, n in Counter(labels).items() if n > 1]:
            about.notes.append(f"Numbered the functions from 1, as {listing(repeated, 4)} repeat.")
        labels = list(range(1, len(values) + 1))
    shared = [name for name in first.extras if all(name in part.extras for part in parts)]
    return dataclasses.replace(
        first,
        values=values,
        about=about,
        labels=labels,
        left_out={label: why for part in parts for label, why in part.left_out.items()},
        extras={name: np.concatenate([part.extras[name] for part in parts]) for name in shared},
    )


def wanted(labels: Sequence[int | str], options: Options) -> list[int]:
    """The rows in the range asked for. Functions with names count from 1."""
    numbers = [i + 1 if isinstance(label, str) else label for i, label in enumerate(labels)]
    if isinstance(labels[0], str):
        options.refuse("years", "functions with names")
    rows = [i for i, number in enumerate(numbers) if _still_wanted(number, options)]
    if not rows:
        raise SeqregError(
            f"the range selects nothing; the functions run from {min(numbers)} to {max(numbers)}"
        )
    check_count(len(rows))
    return rows


def _still_wanted(label: int | str, options: Options) -> bool:
    if not str(label).lstrip("-").isdecimal():
        return True
    return within(int(label), options.years) and within(int(label), options.functions)


def is_even(axis: np.ndarray) -> bool:
    """Even, but for the rounding of numbers that were written out."""
    error = abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max()
    return bool(error <= 0.02 * np.ptp(axis) / (axis.size - 1))


def grid_for(axis: np.ndarray, points: int | None) -> np.ndarray:
    if points is None and axis.size > MAX_POINTS:
        raise SeqregError(
            f"the curves have {axis.size} points and the limit is {MAX_POINTS}; "
            "give fewer with --points, or --rate if this is an ECG signal"
        )
    own = is_even(axis) and axis.size >= MIN_POINTS
    return np.linspace(axis[0], axis[-1], points or (axis.size if own else max(axis.size, POINTS)))


def too_few(axis: np.ndarray, values: np.ndarray) -> str | None:
    known = np.isfinite(values).sum()
    return None if known >= 4 else "too few values" if known else "no values"


def fault_of(axis: np.ndarray, values: np.ndarray) -> str | None:
    if reason := too_few(axis, values):
        return reason
    known = np.flatnonzero(np.isfinite(values))
    if known[0] > 0 or known[-1] < values.size - 1:
        return "values missing at an end"
    holes = np.diff(known) - 1
    gap = (np.diff(axis[known]) * holes / (holes + 1)).max() / np.ptp(axis)
    if gap > LONG_GAP:
        return f"a gap of {gap:.0%} of its length"
    return None


def resample(axis: np.ndarray, values: np.ndarray, grid: np.ndarray, width: float) -> np.ndarray:
    known = np.isfinite(values)
    if width:
        fine = np.linspace(axis[0], axis[-1], max(axis.size, grid.size))
        smoothed = interpolation.smooth(resample(axis, values, fine, 0), width / np.diff(fine)[0])
        return resample(fine, smoothed, grid, 0)
    if known.all() and grid.size == axis.size and is_even(axis):
        return values
    return interpolation.monotone_spline(axis[known], values[known], grid)


def _add_notes(curves: Functions, grid: np.ndarray, width: float) -> None:
    axis, labels, notes = np.asarray(curves.axis), curves.labels or (), curves.about.notes
    if width > np.ptp(axis) / 4:
        raise SeqregError(f"--smooth is in the axis's units; give at most {np.ptp(axis) / 4:g}")
    if width:
        notes.append(f"Smoothed with a Gaussian of standard deviation {width:g}.")
    if grid.size != axis.size or not is_even(axis):
        notes.append(f"Interpolated from {axis.size} points to {grid.size} evenly spaced ones.")
    if bridged := [labels[i] for i in np.flatnonzero(np.isnan(curves.values).any(axis=1)).tolist()]:
        notes.append(f"Bridged gaps in {listing(bridged, 8)}.")
    curves.about.chosen["points"] = grid.size
