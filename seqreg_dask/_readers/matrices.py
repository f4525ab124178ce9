"""Tables with one function in each row or column."""

import numpy as np

from .._errors import SeqregError
from .cells import is_number
from .headers import role, split_unit
from .messages import fold
from .missing import mask_codes
from .options import Options
from .records import About, Functions
from .table import Table

_AXIS_NAMES = {"x", "age", "s", "sec", "seconds", "ms", "days", "percent", "depth", "wavelength"}
_LABEL_NAMES = {"id", "name", "label", "function", "curve", "subject", "trial", "beat", "year"}


def evident_layout(table: Table) -> str | None:
    """The layout, where the first column's name or numeric headings leave no doubt."""
    first = table.numeric[0] if table.numeric else None
    if first == 0 and _names_axis(table.names[0]) and is_monotonic(table.numbers(0)):
        return "columns" if len(table.numeric) > 1 else None
    heads = table.names if any(table.names) else [column[0] for column in table.columns]
    axis = _as_axis(heads[1:])
    return "rows" if axis is not None and fold(heads[0]) in _LABEL_NAMES else None


def table_functions(table: Table, layout: str, about: About, options: Options) -> Functions:
    if options.var is not None:
        raise SeqregError(
            "--var does not apply to a table of curves; leave it out, or add --rate for an ECG"
        )
    numeric = table.numeric
    values = np.array([table.numbers(i) for i in numeric])
    heads = [table.names[i] for i in numeric]
    texts = [c for i, c in enumerate(table.columns) if i not in numeric and len(set(c)) == len(c)]
    sides = texts[0] if texts else [""] * len(table.lines)
    if layout == "columns":
        curves = _functions(values, heads, sides, about)
    else:
        curves = _functions(values.T, sides, heads, about)
    curves.values = mask_codes(curves.values, options, about)
    about.notes.append(f"Took each {layout[:-1]} as a function.")
    about.chosen["layout"] = layout
    return curves


def is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return steps.size > 2 and bool((steps > 0).all() or (steps < 0).all())


def _names_axis(name: str) -> bool:
    return role(name) in ("time", "day", "doy", "hour") or fold(split_unit(name)[0]) in _AXIS_NAMES


def _as_axis(heads: list[str]) -> np.ndarray | None:
    if not all(map(is_number, heads)):
        return None
    axis = np.array([float(head.replace(",", ".")) for head in heads])
    return axis if is_monotonic(axis) else None


def _is_counter(values: np.ndarray) -> bool:
    return values.size > 2 and bool((values % 1 == 0).all() and (np.diff(values) > 0).all())


def _holds_labels(values: np.ndarray, heads: list[str]) -> bool:
    """Whether the first value of each function is its number."""
    if fold(heads[0]) in _LABEL_NAMES or (any(heads) and not heads[0]):
        return True
    if any(heads):
        return _as_axis(heads[1:]) is not None and not is_number(heads[0])
    return _is_counter(values[1:, 0]) and bool((values[1:, 1:] % 1 > 0).any())


def _holds_axis(row: np.ndarray, names: list[str]) -> bool:
    """Whether the first function is really the axis: named so, or evenly spaced."""
    if not is_monotonic(row) or len(names) < 2:
        return False
    steps = np.diff(row)
    unnamed = not names[0] and any(names)
    even = np.allclose(steps, steps.mean(), rtol=0.05, atol=0)
    return even or unnamed or _names_axis(names[0]) or fold(names[0]) in _LABEL_NAMES


def _functions(values: np.ndarray, names: list[str], heads: list[str], about: About) -> Functions:
    """`values` has a function a row; `names` label its rows and `heads` its columns."""
    if values.shape[1] > 1 and _holds_labels(values, heads):
        if not any(names):
            names = ["" if np.isnan(number) else f"{number:.15g}" for number in values[:, 0]]
        values, heads = values[:, 1:], heads[1:]
        about.notes.append("Took the first number of each function as its label.")
    curves = Functions(values, about, axis=_as_axis(heads))
    while curves.axis is None or _names_axis(names[0]):  # a row counter may precede the axis
        if not _holds_axis(curves.values[0], names):
            break
        name, unit = split_unit(names[0])
        curves.axis, curves.values, names = curves.values[0], curves.values[1:], names[1:]
        curves.axis_attrs = {"units": unit, "long_name": name or "time"}
    if curves.axis is None:
        about.notes.append("Found no axis, and took the points as evenly spaced.")
    else:
        about.notes.append(f"Took the axis as {curves.axis[0]:g} to {curves.axis[-1]:g}.")
    if all(names):
        numbered = all(name.isdecimal() and len(name) < 16 for name in names)
        curves.labels = [int(name) for name in names] if numbered else names
    return curves
