"""Tables with one function in each row or column."""

import re

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..missing import mask_codes
from ..names import fold
from ..options import Options
from ..records import About, Functions
from .cells import is_number
from .headers import role, split_unit, words_of
from .long_columns import SUBJECT_WORDS, names_subject
from .sections import several_tables
from .table import Table

_AXIS_NAMES = {"x", "age", "s", "sec", "seconds", "ms", "days", "percent", "depth", "wavelength"}
_SUMMARIES = {
    *("total", "totals", "sum", "mean", "average", "avg", "median", "min", "max"),
    *("sd", "std", "stdev", "stddev", "se", "sem", "stderr", "variance"),
}
_LABEL_NAMES = {*SUBJECT_WORDS, "beat", "year"}


def evident_layout(table: Table, by_heading: bool = True) -> str | None:
    """The layout, where a column named as an axis, or an axis for a header, leaves no doubt."""
    numeric = table.numeric
    if len(numeric) > 1 and _axis_column(table) is not None:
        return "columns"
    if not by_heading:
        return None
    heads = table.names if any(table.names) else [column[0] for column in table.columns]
    axis = _as_axis([heads[i] for i in numeric if i])
    if axis is None:
        return None
    return (
        "rows" if fold(heads[0]) in _LABEL_NAMES or (0 not in numeric and _is_even(axis)) else None
    )


def table_functions(table: Table, layout: str, about: About, options: Options) -> Functions:
    if options.var is not None:
        raise SeqregError(
            "--var does not apply to a table of curves; leave it out, or add --rate for an ECG"
        )
    table = table.checked().unflagged()
    _check_whole(table)
    table = without_summaries(table)
    axis = _axis_column(table) if layout == "columns" else None
    numeric = sorted(table.numeric, key=lambda i: i != axis)
    counters = [i for i in numeric if axis not in (None, i) and _is_row_counter(table, i)]
    if named := [table.names[i] for i in counters if table.names[i]]:
        table.notes.append(f"Skipped the columns that only count the rows: {listing(named)}.")
    numeric = [i for i in numeric if i not in counters]
    numeric = _without_summary_columns(table, numeric)
    if layout == "rows":
        numeric = _in_order(table, numeric)
    values = np.array([table.numbers(i) for i in numeric])
    heads = [table.names[i] for i in numeric]
    texts = [
        list(column)
        for i, column in enumerate(table.columns)
        if i not in table.numeric and len(column.distinct) == len(column)
    ]
    sides = texts[0] if texts else [""] * len(table.lines)
    about.notes.append(f"Took each {layout[:-1]} as a function.")
    about.chosen["layout"] = layout
    if layout == "columns":
        curves = _functions(values, heads, sides, about)
    else:
        curves = _functions(values.T, sides, heads, about)
    curves.values = mask_codes(curves.values, options, about)
    return curves


def _check_whole(table: Table) -> None:
    """Refuse a skipped line. With no dates, nothing shows where it belongs."""
    if sum(bool(s.heading) and s.rows[0].line in table.lines for s in table.sections) > 1:
        raise several_tables(table.sections)
    for row in table.breaks:
        units = row.line < table.lines[0] and set(row.cells) <= {"", "-"}
        if any(row.cells) and not units:
            raise SeqregError(f"line {row.line} is not a row of numbers; correct or remove it")


def _in_order(table: Table, numeric: list[int]) -> list[int]:
    """Any labels first, and then points that are headed t0, t1 and so on by their numbers."""
    labels = [
        i for i in numeric if names_subject(table, i) and not re.search(r"\d", table.names[i])
    ]
    heads = {i: re.fullmatch(r"(\D+)(\d+)", table.names[i]) for i in numeric if i not in labels[:1]}
    numbers = {i: int(head[2]) for i, head in heads.items() if head}
    numbered = len(numbers) == len(heads) and len({head[1] for head in heads.values() if head}) == 1
    return labels[:1] + (sorted(numbers, key=numbers.__getitem__) if numbered else list(heads))


def _without_summary_columns(table: Table, numeric: list[int]) -> list[int]:
    summaries = [i for i in numeric if fold(split_unit(table.names[i])[0]) in _SUMMARIES]
    if not summaries or len(numeric) - len(summaries) < 3:
        return numeric
    names = listing(map(table.label, summaries))
    table.notes.append(f"Skipped the columns that sum up the others: {names}.")
    return [i for i in numeric if i not in summaries]


def without_summaries(table: Table) -> Table:
    end = len(table.lines)
    while end > 1 and fold(table.columns[0][end - 1]).rstrip(":") in _SUMMARIES:
        end -= 1
        table.notes.append(f"Skipped the row {table.columns[0][end]}, which sums up the others.")
    return table.take(np.arange(end))


def _axis_column(table: Table) -> int | None:
    named = (i for i in table.numeric if _names_axis(table.names[i]))
    return next((i for i in named if _is_axis(table.numbers(i))), None)


def _is_axis(values: np.ndarray) -> bool:
    """Whether values are in order, or evenly spaced once sorted, as a measurement's are not."""
    known = values[np.isfinite(values)]
    return is_monotonic(known) or (is_monotonic(np.sort(known)) and _is_even(np.sort(known)))


def _is_row_counter(table: Table, index: int) -> bool:
    """Or a second axis, such as the same times in other units."""
    if (np.diff(table.whole_numbers(index)) == 1).all():
        return True
    return _names_axis(table.names[index]) and is_monotonic(table.numbers(index))


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.allclose(steps, steps.mean(), rtol=0.15, atol=0))


def is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return steps.size > 2 and bool((steps > 0).all() or (steps < 0).all())


def _names_axis(name: str) -> bool:
    """Whether the first word names an axis: time_s or ageYears, but not t1 or x_2."""
    first = next(iter(words_of(name)), "")
    timely = {role(name), role(first)} & {"time", "day", "doy", "hour", "minute", "week"}
    return bool(timely or first in _AXIS_NAMES) and not re.search(r"\d", split_unit(name)[0])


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
        # The points' headings are numbers, perhaps after one prefix, and this heading is not.
        first, *stems = (re.sub(r"-?[\d.,]+", "0", head) for head in heads)
        numbered = len(stems) > 2 and len(set(stems)) == 1 and "0" in stems[0] and "0" not in first
        return numbered or (_as_axis(heads[1:]) is not None and not is_number(heads[0]))
    return _is_counter(values[1:, 0]) and bool((values[1:, 1:] % 1 > 0).any())


def _holds_axis(row: np.ndarray, names: list[str]) -> bool:
    """Whether the first function is really the axis: named so, or evenly spaced."""
    if len(names) < 2 or not is_monotonic(row):
        return len(names) > 1 and _names_axis(names[0])  # points may come in any order
    unnamed = not names[0] and any(names)
    return _is_even(row) or unnamed or _names_axis(names[0]) or fold(names[0]) in _LABEL_NAMES


def _functions(values: np.ndarray, names: list[str], heads: list[str], about: About) -> Functions:
    """`values` has a function a row; `names` label its rows and `heads` its columns."""
    if values.shape[1] > 1 and _holds_labels(values, heads):
        if not any(names):
            names = ["" if np.isnan(number) else f"{number:.15g}" for number in values[:, 0]]
        values, heads = values[:, 1:], heads[1:]
        about.notes.append("Took the first number of each function as its label.")
    curves = Functions(values, about, axis=_as_axis(heads))
    if curves.axis is None and _holds_axis(values[0], names):
        name, unit = split_unit(names[0])
        curves.axis, curves.values, names = curves.values[0], curves.values[1:], names[1:]
        curves.axis_attrs = {"units": unit, "long_name": name or "time"}
    if curves.axis is None:
        about.notes.append("Found no axis, and took the points as evenly spaced.")
    else:
        about.notes.append(f"Took the axis as {curves.axis.min():g} to {curves.axis.max():g}.")
    if all(names):
        numbered = all(name.isdecimal() and len(name) < 16 for name in names)
        curves.labels = [int(name) for name in names] if numbered else names
    return curves
