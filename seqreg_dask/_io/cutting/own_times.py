"""Functions whose values each keep their own time, on an axis that may be a cycle."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..options import Options
from ..records import Functions, joined, nothing_left
from . import functions


def with_own_times(parts: Sequence[Functions], options: Options) -> tuple[Functions, float]:
    """The functions that are asked for and have enough values, and one value's period."""
    if any(part.times is not None for part in parts):
        curves = _chosen(_together(parts), options)
    else:
        options.refuse("subject time", "curves that share an axis")
        curves = functions.chosen_curves(parts, options, functions.too_few)
        curves.times = np.broadcast_to(np.asarray(curves.axis), curves.values.shape)
    assert curves.times is not None
    distinct = np.unique(curves.times[np.isfinite(curves.times)])
    # Ages in whole days are even too, if there are enough subjects to have them all.
    full = 2 * np.isfinite(curves.times).sum(axis=1).max() > len(distinct)
    step = float(np.diff(distinct).mean()) if full and functions.is_even(distinct) else 0.0
    if options.cyclic:
        curves.axis_attrs = curves.axis_attrs | {"cyclic": 1}
    if span := options.span or (options.cyclic and _cycle(curves, step)):
        curves = _within(curves, span)
    return curves, step


def _together(parts: Sequence[Functions]) -> Functions:
    if any(part.times is None for part in parts):
        raise SeqregError("a long table cannot be joined to other curves; read them one at a time")
    labels = [label for part in parts for label in part.labels or ()]
    if len(set(labels)) < len(labels):
        repeated = listing(sorted({str(label) for label in labels if labels.count(label) > 1}))
        raise SeqregError(f"the subject {repeated} is in two files; put each one's rows in one")
    size, ends = max(part.values.shape[1] for part in parts), np.array([p.axis for p in parts])

    def stacked(name: str) -> np.ndarray:
        tables = [getattr(part, name) for part in parts]
        widths = [((0, 0), (0, size - table.shape[1])) for table in tables]
        return np.vstack(
            [np.pad(*pair, constant_values=np.nan) for pair in zip(tables, widths, strict=True)]
        )

    return dataclasses.replace(
        parts[0],
        values=stacked("values"),
        times=stacked("times"),
        about=joined([part.about for part in parts]),
        labels=labels,
        axis=np.array([ends.min(), ends.max()]),
        left_out={label: why for part in parts for label, why in part.left_out.items()},
    )


def _chosen(curves: Functions, options: Options) -> Functions:
    options.refuse("year_start window years", "a long table")
    assert curves.labels is not None
    assert curves.times is not None
    wanted = functions.wanted(curves.labels, options)
    faults = {i: functions.too_few(curves.times[i], curves.values[i]) for i in wanted}
    left_out = curves.left_out | {curves.labels[i]: why for i, why in faults.items() if why}
    if not (kept := [i for i in wanted if not faults[i]]):
        raise nothing_left(left_out, "subject")
    return dataclasses.replace(
        curves,
        values=curves.values[kept],
        times=curves.times[kept],
        labels=[curves.labels[i] for i in kept],
        left_out=left_out,
    )


def _cycle(curves: Functions, step: float) -> tuple[float, float]:
    """Evenly spaced values fill the cycle, unless the last is the first again."""
    first, last = np.asarray(curves.axis)[[0, -1]]
    join, change = curves.values[:, -1] - curves.values[:, 0], np.diff(curves.values)
    closed = first == 0 and (last in (1, 100, 360) or abs(last - 2 * np.pi) < 1e-3)
    closed |= np.nanmax(abs(join), initial=0) < 1e-3 * np.nanmean(abs(change))
    margin = 0 if closed else step / 2
    start, end = round(first - margin, 12), round(last + margin, 12)
    curves.about.notes.append(f"Took a cycle to run from {start:g} to {end:g}.")
    return start, end


def _within(curves: Functions, span: Sequence[float]) -> Functions:
    assert curves.times is not None
    margin = 1e-9 * (span[1] - span[0])
    outside = (curves.times < span[0] - margin) | (curves.times > span[1] + margin)
    if dropped := int(np.isfinite(curves.values[outside]).sum()):
        curves.about.notes.append(f"Skipped {count(dropped, 'value')} outside --span.")
    values = np.where(outside, np.nan, curves.values)
    if np.isnan(values).all():
        first, last = np.asarray(curves.axis)[[0, -1]]
        raise SeqregError(f"--span holds no value; the times run from {first:g} to {last:g}")
    times = np.where(outside, np.nan, curves.times.clip(span[0], span[1]))
    return dataclasses.replace(curves, values=values, times=times, axis=np.array(span, float))
