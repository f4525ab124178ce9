"""The slow change of an event, and the year of its emergence, as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import tails
from .._core.errors import SeqregError
from .._core.messages import text_of
from .._stats.trends.drift import FEWEST, drift_of, emergence, of_members
from .._stats.trends.lines import Dates
from .._stats.trends.pooling import Between
from .trend import dates_in

_BASELINE = 30  # functions
_ENDS = "", "_lower", "_upper"


def drift(
    table: xr.Dataset, axis: Axis, baseline: Sequence[Any] | None, between: Between | None = None
) -> xr.Dataset:
    """`table` is of one event, along `function`, with `delay_alone` and its sd."""
    table = table.isel(function=np.argsort(dates_in(table, axis).place, kind="stable"))
    dates, labels, level = dates_in(table, axis), table["function"].values, table.attrs["level"]
    if (count := len(dates.kept)) < FEWEST:
        why = f": {table.reason.values[0]}" if not count and "reason" in table else ""
        raise SeqregError(
            f"a drift needs at least {FEWEST} {axis.noun}s with a date, and "
            f"{table.event.item()} has {count}{why}; give more, or name another event"
        )
    inside, found = _baseline(labels, dates, baseline), drift_of(dates)
    middle = found.curves.mean(axis=0)
    if between and between.groups > 1:
        found = of_members(found, dates.place, between)
    curves, units = (
        found.curves - found.curves[:, inside].mean(axis=1, keepdims=True),
        {"units": axis.units or "1"},
    )
    lower, upper = np.quantile(curves, tails(level), axis=0)

    firsts = emergence(curves, found.scatter)
    numbers = np.quantile(firsts, [0.5, *tails(level)], method="inverted_cdf").astype(int)
    # It is claimed only if the whole of its interval is inside the record.
    ends = table["function"][numbers.clip(max=len(labels) - 1)].reset_coords(drop=True)
    years = ends.where(np.full(3, numbers[-1] < len(labels))).values
    variables = {
        "estimate": ("function", middle - middle[inside].mean(), units),
        "lower": ("function", lower, units),
        "upper": ("function", upper, units),
        "delay_alone": ("function", dates.value - middle[inside].mean(), units),
        "scatter": ((), np.median(found.scatter), units),
        **{f"emergence{end}": ((), x) for end, x in zip(_ENDS, years, strict=True)},
        "probability_emerged": ((), np.mean(firsts < len(labels))),
        "probability_straight": ((), found.straight),
        "left_out": ((), len(labels) - count),
    }
    if between and between.groups > 1:
        variables["between_share"] = (), between.share
    period = " to ".join(map(text_of, labels[inside][[0, -1]]))
    return xr.Dataset(variables, table.delay_alone.coords, {"level": level, "baseline": period})


def emergence_numbers(table: xr.Dataset) -> list[int]:
    """The positions of the emergence, and of its interval's ends, among the functions."""
    labels = table["function"].values
    return [int(np.argmax(labels == table[f"emergence{end}"].values)) for end in _ENDS]


def _baseline(labels: np.ndarray, dates: Dates, baseline: Sequence[Any] | None) -> np.ndarray:
    """(n,): which functions are in it."""
    if baseline is None:
        return np.arange(len(labels)) < _BASELINE
    try:
        first, last = np.asarray(baseline, labels.dtype if labels.dtype.kind == "M" else None)
        inside = (first <= labels) & (labels <= last)
    except (TypeError, ValueError):
        raise SeqregError(
            f"baseline is {baseline!r}; give its first and last label, as in (1961, 1990)"
        ) from None
    if not np.isfinite(dates.value[inside]).any():
        raise SeqregError(
            f"the baseline {first} to {last} has no date; give one within {labels[0]} to "
            f"{labels[-1]}"
        )
    return inside
