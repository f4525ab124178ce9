"""A nowcast as sentences and a table, for the terminal and the report."""

import numpy as np
import xarray as xr

from ..._core.axis import Axis
from ..._core.checks import tails
from ..._core.messages import percent
from ..._results import dates
from ..._results.nowcast import date_texts
from ..._results.outlook import Outlook
from .tables import Table


def sentences(found: Outlook, table: xr.Dataset) -> list[str]:
    """`table` is the nowcast's Dataset."""
    axis, seen = Axis.of(found.posterior), np.isfinite(found.steps.value[0])
    lines = [
        f"The year {found.label} is known up to {_day(found, axis.length * found.now - 0.5)}."
        if seen.any()
        else f"Nothing of {found.label} is known, so this rests on the trend and the year before."
    ]
    if "event" in table.dims:
        lines += [_event(found, table.sel(event=name)) for name in table.event.values]
    return lines


def _day(found: Outlook, days: float) -> str:
    return dates.day_and_month(
        date_texts(np.array([days]), found.label, Axis.of(found.posterior)).item()
    )


def _event(found: Outlook, row: xr.Dataset) -> str:
    name, axis, reached = row.event.item(), Axis.of(found.posterior), float(row.probability_reached)
    if reason := row.reason.item():
        chance = f" Its chance of happening is {percent(reached)}." if reached else ""
        return f"{name}: no date, because {'most likely ' * bool(reached)}{reason}.{chance}"
    middle, lower, upper = (float(row[f"event_{k}"]) for k in ("estimate", "lower", "upper"))
    if name == "shift":
        ends = " to ".join(axis.number(end, "+") for end in (lower, upper))
        return f"shift: {axis.number(middle, '+')} {axis.units} ({row.level:.0%} interval {ends})."
    words = (
        f"{name}: about {_day(found, middle)} ({row.level:.0%} interval {_day(found, lower)} to "
        f"{_day(found, upper)})"
    )
    chances = f"The chance that it has passed is {percent(float(row.probability_passed))}"
    if row.event_usual.notnull():
        words += f", where {_day(found, float(row.event_usual))} is usual"
        chances += f", and that it is late {percent(float(row.probability_late))}"
    never = f" The chance that it never comes is {percent(1 - reached)}." if reached < 0.99 else ""
    care = f" Take care: {row.caveat.item()}." if row.caveat.item() else ""
    return f"{words}. {chances}.{never}{care}"


def by_month(found: Outlook, table: xr.Dataset) -> Table:
    """The mean over what is left of each month."""
    means, level = (
        table[["draws", "usual"]].groupby(table.date.dt.strftime("%Y-%m")).mean(),
        table.level,
    )
    quantiles = means.draws.quantile([0.5, *tails(level)], "draw").values
    digits = max(2 - int(np.floor(np.log10(np.ptp(np.r_[found.usual, quantiles.ravel()]) or 1))), 0)
    rows = []
    for month, *values in zip(means.strftime.values, *quantiles, means.usual.values, strict=True):
        middle, lower, upper, usual = (f"{value:z.{digits}f}" for value in values)
        rows.append([str(month), middle, f"{lower} to {upper}", usual])
    axis = Axis.of(found.posterior)
    last, first = date_texts(
        axis.length * found.now + np.array([-0.5, 0.5]), found.label, axis
    ).values
    if last[:-3] == first[:-3]:
        rows[0][0] = f"rest of {rows[0][0]}"
    units = "" if table.estimate.units == "1" else f" [{table.estimate.units}]"
    return Table(["month", f"mean{units}", f"{level:.0%} interval", "usual"], rows)
