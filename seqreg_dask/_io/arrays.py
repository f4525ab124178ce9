"""NumPy and MATLAB files: a matrix of curves, or a vector with no dates."""

import math
from pathlib import Path

import numpy as np

from .._core import calendars
from .._core.errors import SeqregError
from .._core.limits import MAX_ARRAY_BYTES, MIN_POINTS
from .._core.messages import listing
from .missing import mask_codes
from .names import choose
from .options import Options
from .records import About, Functions, Record, Series, Signal
from .sources import check_size
from .tables.wide import is_monotonic


def read_npy(path: Path, options: Options) -> Record:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY" or b"|O" in file.read(120):
            raise SeqregError("this is not a NumPy array of numbers; save one with numpy.save")
    check_size(path.stat().st_size, MAX_ARRAY_BYTES, "an array")
    return _record(np.load(path, allow_pickle=False), {}, About("value"), options)


def read_mat(path: Path, options: Options) -> Record:
    from scipy.io import loadmat, whosmat

    try:
        size = sum(8 * math.prod(shape) for _, shape, _ in whosmat(path))
        check_size(size, MAX_ARRAY_BYTES, "an array")
        contents = loadmat(path)
    except NotImplementedError:
        raise SeqregError("MATLAB's format 7.3 is not read; save it with the option -v7") from None
    arrays = {
        name: value.squeeze()
        for name, value in contents.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1
    }
    axes = {name: v for name, v in arrays.items() if v.ndim == 1 and is_monotonic(v.astype(float))}
    names = [name for name in arrays if name not in axes]
    if not names and axes:
        raise SeqregError(
            f"it holds only {listing(axes)}, a vector that keeps rising or falling, as an axis "
            "does; save the curves or the series beside it"
        )
    if not names:
        raise SeqregError("there is no plain array of numbers; save one outside any struct or cell")
    if options.var is None and options.rate is None and options.start is None:
        names = [name for name in names if arrays[name].ndim == 2] or names
    name = names[choose(names, options.var, "variable")]
    return _record(arrays[name], axes, About(name, chosen={"var": name}), options)


def _record(
    array: np.ndarray, axes: dict[str, np.ndarray], about: About, options: Options
) -> Record:
    options.refuse("sel box decimal time drop", "a plain array")
    array = array.squeeze()
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise SeqregError(
            f"the array has shape {array.shape} and type {array.dtype}; "
            "give real numbers in one or two dimensions"
        )
    if options.rate is not None or options.start is not None:
        values = mask_codes(_vector(array, about, options).astype(float), options, about)
        if options.rate is not None:
            return Signal(values, options.rate, about)
        days = calendars.counted_from(str(options.start), values.size, calendars.STANDARD)
        return Series(days=days, values=values, calendar=calendars.STANDARD, about=about)
    if "var" not in about.chosen:
        options.refuse("var", "a matrix of curves")
    if array.ndim == 1 and options.layout is None:
        raise SeqregError(
            "the array is one series with no dates; give --start YYYY-MM (monthly) or YYYY-MM-DD "
            "(daily), --rate for an ECG, or --layout rows for a single curve"
        )
    return _functions(mask_codes(array.astype(float), options, about), axes, about, options.layout)


def _vector(array: np.ndarray, about: About, options: Options) -> np.ndarray:
    """One series. In a .npy matrix, `var` counts the series along the shorter side from 1."""
    options.refuse("layout", "a series")
    if array.ndim == 1:
        return array
    if "var" in about.chosen:
        raise SeqregError(f"{about.name!r} has shape {array.shape}; save one series as a vector")
    series = array if len(array) < len(array.T) else array.T
    return series[choose([str(i + 1) for i in range(len(series))], options.var, "column")]


def _functions(
    values: np.ndarray, axes: dict[str, np.ndarray], about: About, layout: str | None
) -> Functions:
    axes = {name: axes[name] for name in axes if name.lower() in ("t", "time", "x", "age")} or axes
    layout = layout or _layout(values, {axis.size for axis in axes.values()})
    values = np.atleast_2d(values.T if layout == "columns" else values)
    about.notes.append(f"Took each {layout[:-1]} as a function.")
    about.chosen["layout"] = layout
    fitting = [name for name, axis in axes.items() if axis.size == values.shape[1]]
    if len(fitting) != 1:
        about.notes.append("Found no axis, and took the points as evenly spaced.")
        return Functions(values, about)
    about.notes.append(f"Took {fitting[0]} as the axis.")
    axis, attrs = axes[fitting[0]].astype(float), {"long_name": fitting[0]}
    return Functions(values, about, axis=axis, axis_attrs=attrs)


def _layout(values: np.ndarray, axis_sizes: set[int]) -> str:
    """The side that an axis fits. With no axis it is rows, unless the columns are smoother."""
    rows, columns = (size in axis_sizes for size in values.shape[::-1])
    if rows != columns:
        return "rows" if rows else "columns"
    across, along = (np.nanmean(abs(np.diff(values, 2, axis=axis))) for axis in (0, 1))
    if (across < along and len(values) >= min(MIN_POINTS, values.shape[1])) or values.shape[1] < 4:
        raise SeqregError(
            f"this {values.shape[0]} × {values.shape[1]} matrix may have its functions in "
            "columns; give --layout columns or --layout rows"
        )
    return "rows"
