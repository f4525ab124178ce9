"""The user's curves, checked and put on an even grid."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.curves import AXIS, SECONDS, Curves, of_channels, plain, recorded
from ..._core.errors import SeqregError, warn
from ..._core.geometry import grid
from ..._core.limits import MAX_FUNCTIONS, MAX_POINTS, MIN_POINTS
from ..._core.messages import listing
from ..channels import selected, split
from ..cutting.observations import curves_through, samples_of
from ..records import Drawn
from ..tables.headers import role
from .channels import channels_of, has_channels, in_order, joined
from .recordings import in_the_window
from .recutting import cut_again, is_dated_otherwise, moved_back, starts_otherwise


def are_observations(given: Any) -> bool:
    return isinstance(given, xr.DataArray) and "sample" in given.dims and "width" in given.coords


def as_curves(
    given: Any,
    are_srvfs: bool,
    keep_gaps: bool,
    points: int | None = None,
    smooth: float | None = None,
) -> Curves:
    """Observations become the curves through them, and keep their samples.

    `keep_gaps` is for a model that uses the samples. Any other needs whole curves, and has the
    samples only for its answers.
    """
    if isinstance(given, Drawn):
        curves = as_curves(given.curves, are_srvfs, keep_gaps)
        if keep_gaps or are_srvfs:
            return curves
        parts = split(given.observations) if has_channels(given.observations) else {}
        return of_channels(
            [
                _with_samples(one, parts.get(one.attrs.get("channel", ""), given.observations))
                for one in curves.channels
            ]
        )
    if has_channels(given):
        each = partial(
            as_curves, are_srvfs=are_srvfs, keep_gaps=keep_gaps, points=points, smooth=smooth
        )
        return joined(channels_of(given, _as_array), each)
    if isinstance(given, xr.DataArray) and "channel" in given.coords:
        given = selected(given)
    if not are_observations(given):
        return _checked(given, are_srvfs)
    if are_srvfs:
        raise SeqregError("observations cannot be taken as SRVFs; read them with read_curves")
    given = whole_observations(given)
    return _with_samples(_checked(curves_through(given, keep_gaps, points, smooth), False), given)


def as_curves_like(given: Any, stored: Curves, keep_gaps: bool) -> Curves:
    """Observations are drawn as the stored curves were."""
    smooth = recorded(stored.attrs, "read_options", dict).get("smooth")
    if isinstance(given, pd.DataFrame) and _numbered_from_zero(given, stored):
        given = given.to_numpy()
    if stored.others and isinstance(given, Drawn):
        given = given._replace(curves=in_order(given.curves, stored.channel_names))
    if stored.others and has_channels(given) and isinstance(given, xr.DataArray):
        given = in_order(given, stored.channel_names)
    check_cycle(given, stored)
    given = in_the_window(given, stored)
    if are_observations(given) and not stored.are_years and stored.axis is not None:
        given = _on_the_axis(given, stored.axis[[0, -1]])
    parts = given if isinstance(given, Drawn) else [given]
    if redated := is_dated_otherwise(parts[0], stored):
        given = Drawn(*map(moved_back, parts)) if len(parts) > 1 else moved_back(given)
    if again := starts_otherwise(given, stored):
        given = cut_again(given, stored)
    curves = as_curves(given, stored.are_srvfs, keep_gaps, stored.values.shape[1], smooth)
    # Neither gives a stored year back exactly, which is no change of its values.
    return curves[~np.isin(curves.labels, stored.labels)] if again or redated else curves


def check_cycle(given: Any, stored: Curves) -> None:
    def cycle_of(attrs: dict[str, Any]) -> str | None:
        return "year" if "year_start" in attrs else attrs.get("cycle")

    if isinstance(given, xr.DataArray) and AXIS in given.coords:
        ours, theirs = cycle_of(stored.axis_attrs), cycle_of(given[AXIS].attrs)
        if ours and theirs and ours != theirs:
            raise SeqregError(
                f"the new functions are {theirs}s and the run's {ours}s; give cycle={ours!r}"
            )


def _on_the_axis(given: xr.DataArray, ends: np.ndarray) -> xr.DataArray:
    """New subjects seldom have the very first and last times that the stored ones had."""
    if AXIS not in given.coords or np.allclose(given[AXIS].attrs.get("ends", ends), ends):
        return given
    time = (given[AXIS] - ends[0]) / np.ptp(ends)
    outside = (abs(time - 0.5) > 0.5 + 1e-9) & given.notnull()
    if outside.any():
        labels = np.atleast_1d(given["function"])[
            np.atleast_1d(outside.any([dim for dim in outside.dims if dim != "function"]))
        ]
        warn(
            f"the run's axis is from {ends[0]:g} to {ends[1]:g}, so the values of "
            f"{listing(labels)} beyond it are not used; to use them, start a run with a wider span"
        )
    width = given.width * np.ptp(given[AXIS].attrs["ends"]) / np.ptp(ends)
    axis = given[AXIS].assign_attrs(ends=ends.tolist())
    coordinates = {"time": time.where(~outside).clip(0, 1), "width": width, AXIS: axis}
    inside = given.copy(data=given.where(~outside).values)
    return inside.assign_coords({name: values.variable for name, values in coordinates.items()})


def _numbered_from_zero(frame: pd.DataFrame, stored: Curves) -> bool:
    """Whether the store has this table's first row as function 0. It would get each row twice."""
    first = frame.to_numpy()[:1].tolist()
    return stored.labels[:1].tolist() == [0] and first == stored.values[:1].tolist()


def _with_samples(curves: Curves, observations: xr.DataArray) -> Curves:
    return replace(curves, samples=samples_of(observations.sel(function=curves.labels)))


def whole_observations(given: xr.DataArray) -> xr.DataArray:
    needed = {"function", "time", "finished", AXIS}
    if not needed <= set(given.coords) or "ends" not in given[AXIS].attrs or given.ndim > 2:
        raise SeqregError("these observations have lost a coordinate; read them again")
    if given.ndim == 1:
        given = xr.concat([given], "function", coords="all")
    given = given.transpose("function", "sample")
    if not given.size:
        raise SeqregError("the observations are empty; select at least one function")
    _labels(given["function"].values)
    known = np.isfinite(given.values)
    if np.isinf(given.values).any() or np.isnan((given.time + given.width).values[known]).any():
        raise SeqregError("an observation is infinite or has no time; mark it as missing with NaN")
    return given


def _checked(given: Any, are_srvfs: bool) -> Curves:
    array = _as_array(given)
    count, points = array.shape
    if not MIN_POINTS <= points <= MAX_POINTS:
        raise SeqregError(
            f"each function has {points:,} points; give from {MIN_POINTS} to {MAX_POINTS:,}, "
            "with one function a row"
        )
    if count > MAX_FUNCTIONS:
        raise SeqregError(f"there are {count:,} functions; give at most {MAX_FUNCTIONS:,}")
    function = array.dims[0]
    labels = _labels(array[function].values)
    values = _values(array.values, labels, are_srvfs)
    axis, axis_attrs = _axis(array)
    if axis is not None:
        values, axis = _on_even_grid(values, axis)
    extras = {
        str(name): plain(coordinate.values)
        for name, coordinate in array.coords.items()
        if coordinate.dims == (function,) and name != function
    }
    kept = ("units", "long_name", "notes", "left_out", "read_options", "inputs", SECONDS)
    attrs = {key: str(array.attrs[key]) for key in kept if key in array.attrs}
    attrs |= {} if array.name is None else {"name": str(array.name)}
    return Curves(values, are_srvfs, labels, extras, axis, axis_attrs, attrs)


def _as_array(given: Any) -> xr.DataArray:
    if isinstance(given, xr.Dataset | pd.Series | str):
        raise SeqregError(
            f"the curves are a {type(given).__name__}; pass it through read_curves first, "
            "or through read_observations"
        )
    if isinstance(given, pd.DataFrame):
        return _of_frame(given)
    if not isinstance(given, xr.DataArray):
        try:
            masked: Any = np.ma.asarray(given)
        except ValueError:
            raise SeqregError("the functions differ in length; put them on one grid") from None
        if masked.dtype.kind in "iufb":
            masked = masked.astype(float).filled(np.nan)
        given = xr.DataArray(np.asarray(masked), name=None)
    if given.ndim == 1 and given.coords.get("function", given).ndim == 0:
        given = given.expand_dims("function")
    if given.ndim != 2:
        raise SeqregError(
            f"the curves have shape {given.shape}; give a 2-D array with one function a row"
        )
    return given.T if given.dims[0] == "time" or given.dims[1] == "function" else given


def _of_frame(frame: pd.DataFrame) -> xr.DataArray:
    """One function a row, labelled by the index or by a first column of years or names."""
    dates = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    if frame.shape[1] < MIN_POINTS and (dates or len(frame) > frame.shape[1]):
        raise SeqregError(
            f"the DataFrame has {frame.shape[1]} column(s), too few for one function a row; "
            "if it is a dated series, pass it through read_observations first"
        )
    first = frame.columns[0] if frame.shape[1] else None
    if isinstance(first, str) and (role(first) == "year" or frame.dtypes.iloc[0].kind in "OM"):
        frame = frame.set_index(first)
    if other := [name for name, kind in frame.dtypes.items() if kind.kind not in "iufb"]:
        raise SeqregError(f"the column {listing(other)} is not numbers; drop it, or index by it")
    array = xr.DataArray(frame.to_numpy(float, na_value=np.nan), dims=("function", "point"))
    if not frame.index.is_unique:
        warn("the DataFrame's index repeats a label, so its rows are labelled from 0")
        return array
    return array.assign_coords(function=plain(frame.index.to_flat_index().to_numpy()))


def _labels(values: np.ndarray) -> np.ndarray:
    labels = plain(values)
    if labels.dtype.kind in "fM" and np.isnan(labels).any():
        raise SeqregError("a function's label is missing (NaN); give each function a label")
    unique, counts = np.unique(labels, return_counts=True)
    if (counts > 1).any():
        raise SeqregError(
            f"more than one function has the label {listing(unique[counts > 1])}; give each its own"
        )
    return labels.astype("M8[us]") if labels.dtype.kind == "M" else labels


def _values(given: np.ndarray, labels: np.ndarray, are_srvfs: bool) -> np.ndarray:
    if given.dtype.kind not in "iufb":
        raise SeqregError(f"the curves have type {given.dtype}; give real numbers")
    values = np.array(given, float, order="C")
    if (bad := ~np.isfinite(values).all(axis=1)).any():
        raise SeqregError(
            f"there are NaN or infinite values in function {listing(labels[bad])}; "
            "fill the gaps, or leave those functions out"
        )
    # The kernels square SRVFs in float32.
    sizes = np.abs(values).max(axis=1) if are_srvfs else np.sqrt(np.ptp(values, axis=1))
    if (extreme := (sizes > 1e14) | (0 < sizes.max(initial=0) < 1e-13)).any():
        raise SeqregError(
            f"function {listing(labels[extreme])} varies by more than 1e28 or less than 1e-26; "
            "mask any fill values, or change the units"
        )
    return values


def _axis(array: xr.DataArray) -> tuple[np.ndarray | None, dict[str, Any]]:
    name = AXIS if AXIS in array.coords else array.dims[1]
    if name not in array.coords:
        return None, {}
    axis = array[name].values
    attrs = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in array[name].attrs.items()
        if key in ("units", "long_name", "year_start", "calendar", "cyclic", "cycle")
    }
    if name not in (AXIS, "time"):
        attrs.setdefault("long_name", str(name))
    try:
        if axis.dtype.kind in "MmO":  # dates, cftime's too, or durations
            elapsed = axis if axis.dtype.kind == "m" else axis - axis[0]
            axis = elapsed.astype("m8[ns]") / np.timedelta64(1, "D")
            attrs = {"units": "days", "long_name": "time since the start"}
        axis = axis.astype(float)
    except (TypeError, ValueError):
        raise SeqregError(
            f"the axis {name!r} is not numbers or dates; replace or drop it"
        ) from None
    if not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
        raise SeqregError(
            f"the axis {name!r} does not rise at every point; sort it and drop repeats"
        )
    return axis, attrs


def _on_even_grid(values: np.ndarray, axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    even = axis[0] + (axis[-1] - axis[0]) * grid(len(axis))
    even[-1] = axis[-1]
    if np.abs(axis - even).max() < 1e-3 * (even[1] - even[0]):
        return values, axis
    from scipy.interpolate import PchipInterpolator

    return np.ascontiguousarray(PchipInterpolator(axis, values, axis=1)(even)), even
