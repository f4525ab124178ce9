"""A long table as functions, each at its own times."""

import re

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import count
from ..missing import mask_codes
from ..names import natural_order
from ..options import Options
from ..records import About, Functions, check_count, nothing_left
from .cells import is_missing
from .headers import split_unit
from .long_columns import Columns, varies_within
from .table import Table
from .value_columns import chosen_column


def long_functions(table: Table, columns: Columns, about: About, options: Options) -> Functions:
    """The subjects are sorted, so the order of the rows does not matter."""
    options.refuse("layout start rate", "a long table")
    values = mask_codes(
        table.numbers(_value_column(table, columns, about, options)), options, about
    )
    times, names = columns.times, list(table.columns[columns.subject])
    placed = np.isfinite(times) & [not is_missing(name) or name.isalpha() for name in names]
    placed &= np.array(names) != "NA"
    if lost := int(np.sum(np.isfinite(values) & ~placed)):
        about.notes.append(f"Skipped {count(lost, 'value')} with no subject or no time.")
    if not placed.any() or not np.ptp(times[placed]):
        raise SeqregError("the times do not vary; name their column with --time")

    labels = _labels({name for name, kept in zip(names, placed, strict=True) if kept})
    rows: dict[int | str, list[int]] = {
        label: [] for label in sorted(labels.values(), key=natural_order)
    }
    check_count(len(rows))
    for row in np.flatnonzero(placed).tolist():
        rows[labels[names[row]]].append(row)
    name = split_unit(table.names[columns.time])[0] or "time"
    visits, left_out = {}, {}
    for label, own in rows.items():
        pairs = np.unique(np.c_[times[own], values[own]][np.isfinite(values[own])], axis=0)
        if (repeated := pairs[1:, 0][np.diff(pairs[:, 0]) == 0]).size:
            left_out[label] = f"different values at {name} {repeated[0]:g}"
        else:
            visits[label] = pairs
    if not visits:
        raise nothing_left(left_out, "subject")

    padded = np.full((len(visits), max(1, *map(len, visits.values())), 2), np.nan)
    for i, pairs in enumerate(visits.values()):
        padded[i, : len(pairs)] = pairs
    about.chosen |= {"subject": table.label(columns.subject), "time": table.label(columns.time)}
    about.notes.append(
        "Took {subject} as the subject and {time} as the time.".format(**about.chosen)
    )
    return Functions(
        padded[..., 1],
        about,
        labels=list(visits),
        axis=np.array([times[placed].min(), times[placed].max()]),
        axis_attrs={"units": columns.units, "long_name": name},
        left_out=left_out,
        times=padded[..., 0],
    )


def _value_column(table: Table, columns: Columns, about: About, options: Options) -> int:
    offered = columns.others
    if options.var is None:
        offered = [i for i in offered if varies_within(table, i, columns.subject)]
    if not offered:
        raise SeqregError("no column has numbers that change within a subject; check the table")
    return chosen_column(table, offered, options.var, about)


def _labels(names: set[str]) -> dict[str, int | str]:
    """Numbers, if each name is one and has no leading zero."""
    whole = [re.fullmatch(r"(0|-?[1-9]\d{0,14})(\.0+)?", name) for name in names]
    if all(whole):
        return {match[0]: int(match[1]) for match in whole if match}
    return {name: name for name in names}
