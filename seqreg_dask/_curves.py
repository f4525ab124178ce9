"""The user's curves, checked and put on an even grid."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ._errors import SeqregError
from ._geometry import from_srvf, grid, to_srvf
from ._limits import MAX_FUNCTIONS, MAX_POINTS, MIN_POINTS
from ._messages import listing

AXIS = "original_time"
_SAME = 1e-6  # of the data's range: a little more than float32 rounding


@dataclass(frozen=True)
class Curves:
    values: np.ndarray  # (n, M) as given: functions, or their SRVFs
    are_srvfs: bool
    labels: np.ndarray  # (n,)
    extras: dict[str, np.ndarray]  # other coordinates along `function`
    axis: np.ndarray | None  # (M,) the original time axis, if there was one
    axis_attrs: dict[str, Any]
    attrs: dict[str, str]  # name, units, long_name, and what `read_curves` recorded

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: slice | np.ndarray) -> "Curves":
        extras = {name: values[index] for name, values in self.extras.items()}
        return replace(self, values=self.values[index], labels=self.labels[index], extras=extras)

    @property
    def srvfs(self) -> np.ndarray:
        return self.values if self.are_srvfs else to_srvf(self.values)

    @property
    def functions(self) -> np.ndarray:
        return from_srvf(self.values) if self.are_srvfs else self.values


def as_curves(given: Any, are_srvfs: bool) -> Curves:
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
    kept = ("units", "long_name", "notes", "left_out", "read_options", "inputs")
    attrs = {key: str(array.attrs[key]) for key in kept if key in array.attrs}
    attrs |= {} if array.name is None else {"name": str(array.name)}
    return Curves(values, are_srvfs, labels, extras, axis, axis_attrs, attrs)


def _as_array(given: Any) -> xr.DataArray:
    if isinstance(given, xr.Dataset | str):
        raise SeqregError(
            f"the curves are a {type(given).__name__}; pass it through read_curves first"
        )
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


def plain(values: np.ndarray) -> np.ndarray:
    """Numbers and dates as they are, and anything else as text."""
    if values.dtype.kind in "iufbM":
        return values
    if all(isinstance(value, int) for value in values.tolist()):
        return values.astype(np.int64)
    text = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
    return np.array(text, object)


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
        if key in ("units", "long_name", "year_start", "calendar")
    }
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


def extended(stored: Curves, given: Curves) -> Curves:
    """The stored curves, then those of `given` whose labels are new."""
    _check_alike(stored, given)
    position = {label: i for i, label in enumerate(stored.labels.tolist())}
    where = np.array([position.get(label, -1) for label in given.labels.tolist()], int)
    known, values = where >= 0, stored.values[where[where >= 0]]
    tolerance = _SAME * np.ptp(stored.values) + 1.2e-7 * np.abs(values)
    changed = (np.abs(given.values[known] - values) > tolerance).any(axis=1)
    if changed.any():
        raise SeqregError(
            f"function {listing(given.labels[known][changed])} is already stored with other "
            "values; leave it out or give it a new label (a plain array's rows are labelled "
            "from 0), or start a new store"
        )
    new = given[~known]
    if not len(new):
        return stored
    extras = {
        name: plain(np.concatenate([values, new.extras.get(name, _blank(values, len(new)))]))
        for name, values in stored.extras.items()
    }
    values, labels = np.vstack([stored.values, new.values]), np.append(stored.labels, new.labels)
    attrs = stored.attrs | {"left_out": _left_out(stored, given, labels)}
    files = _recorded(stored.attrs, "inputs", list)
    files += [file for file in _recorded(given.attrs, "inputs", list) if file not in files]
    attrs["inputs"] = json.dumps(files)
    return replace(stored, values=values, labels=labels, extras=extras, attrs=attrs)


def _check_alike(stored: Curves, given: Curves) -> None:
    def kind(curves: Curves) -> str:
        return {"O": "text", "M": "dates"}.get(curves.labels.dtype.kind, "numbers")

    if given.values.shape[1] != stored.values.shape[1]:
        raise SeqregError(
            f"the new functions have {given.values.shape[1]} points and the stored ones "
            f"{stored.values.shape[1]}; put them on the stored grid"
        )
    if len(given) and kind(given) != kind(stored):
        raise SeqregError(
            f"the new labels are {kind(given)} and the stored ones {kind(stored)}; label them alike"
        )
    ours, theirs = stored.attrs.get("units"), given.attrs.get("units")
    if ours and theirs and ours != theirs:
        raise SeqregError(
            f"the new functions are in {theirs!r} and the stored ones in {ours!r}; convert them"
        )
    starts = [curves.axis_attrs.get("year_start") for curves in (given, stored)]
    if None not in starts and starts[0] != starts[1]:
        raise SeqregError(
            f"the new years start in month {starts[0]} and the stored ones in month {starts[1]}; "
            f"read them with year_start={starts[1]}"
        )


def _blank(like: np.ndarray, count: int) -> np.ndarray:
    blank = {"O": "", "M": np.datetime64("NaT", "us")}.get(like.dtype.kind, np.nan)
    return np.full(count, blank, object if like.dtype.kind == "O" else None)


def _left_out(stored: Curves, given: Curves, labels: np.ndarray) -> str:
    reasons = left_out(stored.attrs) | left_out(given.attrs)
    taken = set(map(str, labels.tolist()))
    return json.dumps({label: why for label, why in reasons.items() if label not in taken})


def left_out(attrs: dict[str, Any]) -> dict[str, str]:
    """The reader's reason for each label that it left out."""
    return _recorded(attrs, "left_out", dict)


def _recorded(attrs: dict[str, Any], key: str, kind: type) -> Any:
    """What the reader put there as JSON. An attribute of the user's own counts as empty."""
    try:
        value = json.loads(attrs[key])
    except (KeyError, TypeError, ValueError):
        value = None
    return value if isinstance(value, kind) else kind()
