"""Find the subject and time columns of a long table, which has a row for each measurement."""

from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import choose
from ..options import Options
from .cells import is_missing
from .date_columns import date_columns, find_dating
from .headers import role, words_of
from .table import Table

SUBJECT_WORDS = {
    *("id", "subject", "subj", "patient", "participant", "person", "individual", "child"),
    *("animal", "name", "label", "function", "curve", "trial", "run", "replicate"),
}
_TIME_WORDS = {
    *("age", "x", "index", "argvals", "week", "weeks", "days", "hours", "minutes", "seconds"),
    *("ms", "percent", "depth", "wavelength"),
}
_MOST = 0.9  # of the rows or subjects: a few faulty ones do not hide the layout


class Columns(NamedTuple):
    subject: int
    time: int
    times: np.ndarray  # of each row
    units: str
    others: list[int]  # of numbers


def find_columns(table: Table, options: Options) -> Columns | None:
    """A long table's columns, or None if it does not look long and no option says so."""
    insisted = options.subject is not None or options.time is not None
    labels = [table.label(i) for i in range(len(table.columns))]
    named = [i for i, name in enumerate(table.names) if name or not any(table.names)]
    if options.subject is not None:
        subjects = [choose(labels, options.subject, "column", "--subject")]
    else:
        subjects = _subjects(table, named, options)
    if not subjects and not insisted:
        return None
    if len(subjects) != 1:
        choices = listing(labels[i] for i in subjects or named)
        raise SeqregError(f"the subjects' column is unclear; choose with --subject: {choices}")

    (subject,), groups = subjects, _groups(table, subjects[0])
    numeric = [i for i in table.numeric if i != subject and i in named]
    if options.time is not None:
        times = [choose(labels, options.time, "column", "--time")]
    elif (
        insisted and (dating := find_dating(table, Options())) and dating.columns[0] not in numeric
    ):
        times = dating.columns[:1]
    else:
        times = _times(table, numeric, groups, options.var)
    if not times and not insisted:
        return None
    if len(times) != 1:
        choices = listing(labels[i] for i in times or numeric)
        raise SeqregError(f"the times' column is unclear; choose with --time: {choices}")
    if times == subjects:
        raise SeqregError("the subject and the time are one column; name two")
    values, units = _time_values(table, times[0])
    return Columns(
        subject=subject,
        time=times[0],
        times=values,
        units=units,
        others=[i for i in numeric if i != times[0]],
    )


def varies_within(table: Table, index: int, subject: int) -> bool:
    """Unlike a subject's sex or birth weight."""
    column, groups = table.columns[index], table.columns[subject].codes.astype(np.int64)
    known = ~column.where(is_missing)
    pairs = groups[known] * len(column) + column.codes[known]
    return np.unique(pairs).size > np.unique(groups[known]).size


def has_subjects(table: Table, options: Options) -> bool:
    named = [i for i, name in enumerate(table.names) if name or not any(table.names)]
    columns = (i for i in _subjects(table, named, options) if i not in date_columns(table))
    return any(table.count_distinct(i) > 1 for i in columns)


def names_subject(table: Table, index: int) -> bool:
    return bool(SUBJECT_WORDS & set(words_of(table.names[index])))


def _subjects(table: Table, named: list[int], options: Options) -> list[int]:
    """Columns that put the rows in groups, by the best sign that any of them has."""
    rows = len(table.lines)
    grouping = [
        i
        for i in named
        if 1 <= table.count_distinct(i) <= rows / 2
        and table.label(i) not in (options.time, options.var)
    ]
    called = [i for i in grouping if names_subject(table, i)]
    grouping = [i for i in grouping if table.count_distinct(i) > 1]
    texts = [i for i in grouping if i not in table.numeric]
    counted = [
        i
        for i in grouping
        if len(table.columns) > 2
        and not names_time(table.names[i])
        and np.isfinite(table.whole_numbers(i)).all()
        and (len(named) <= 4 or options.time)
    ]
    columns = called or texts or counted
    # A column such as the sex only gathers the subjects.
    return [
        i
        for i in columns
        if not any(varies_within(table, k, i) and not varies_within(table, i, k) for k in columns)
    ]


def _times(table: Table, numeric: list[int], groups: np.ndarray, var: str | None) -> list[int]:
    """Columns over which the subjects run side by side, by the best sign that any of them has."""
    values = {i: table.numbers(i) for i in numeric if table.label(i) != var}
    able = [i for i in values if _overlap(values[i], groups)]
    if len(numeric) < 2 and not any(names_time(table.names[i]) for i in able):
        return []
    if called := [i for i in able if names_time(table.names[i])]:
        return called
    able = [i for i in able if len(set(zip(groups, values[i], strict=True))) > _MOST * len(groups)]
    order = np.argsort(groups, kind="stable")
    within = np.diff(groups[order]) == 0
    rising = [i for i in able if np.mean(np.diff(values[i][order])[within] > 0) > _MOST]
    shared = [i for i in able if len(set(values[i])) <= 1.1 * np.bincount(groups).max()]
    return shared or rising or able


def _overlap(values: np.ndarray, groups: np.ndarray) -> bool:
    """Not so the stages of one sequence, which follow one another."""
    low, high = np.full((2, groups.max() + 1), np.nan)
    np.fmin.at(low, groups, values)
    np.fmax.at(high, groups, values)
    spans = np.nansum(high - low)
    return bool(spans > 0 and (len(low) == 1 or spans > np.nanmax(high) - np.nanmin(low)))


def _time_values(table: Table, index: int) -> tuple[np.ndarray, str]:
    if index in table.numeric:
        return table.numbers(index), table.units[index]
    dating = find_dating(table, Options(time=table.label(index)))
    if dating is None or index not in dating.columns:
        raise SeqregError(f"the column {table.label(index)!r} holds neither numbers nor dates")
    table.notes.append("Counted the time in days from the table's first date.")
    return dating.days - np.nanmin(dating.days), "days"


def _groups(table: Table, index: int) -> np.ndarray:
    return table.columns[index].codes


def names_time(name: str) -> bool:
    return any(word in _TIME_WORDS or role(word) for word in words_of(name)[:1])
