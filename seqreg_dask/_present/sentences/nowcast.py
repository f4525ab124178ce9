"""A nowcast as sentences and a table, for the terminal and the report."""

from collections import Counter

import numpy as np
import xarray as xr

from ..._core.axis import Axis
from ..._core.checks import tails
from ..._core.messages import percent, text_of
from ..._io.gridded.grids import AREA
from ..._maps.places import place_of
from ..._results import dates
from ..._results.nowcast import date_texts, moments
from ..._results.outlook import Outlook
from ..._stats.events.names import is_length
from .tables import Table

_MOST_CELLS = 100  # in the table of a map
_PARTS = {"year": ("month", "%Y-%m"), "week": ("day", "%Y-%m-%d"), "day": ("hour", "%H:00")}


def sentences(year: Outlook, table: xr.Dataset) -> list[str]:
    """`table` is the nowcast's Dataset."""
    axis, seen = Axis.of(year.posterior), np.isfinite(year.steps.value[0])
    label = text_of(year.label)
    last = (
        axis.at(year.steps.time[0, seen].max(initial=0))
        if axis.cycle
        else axis.length * year.now - 0.5
    )
    rests = f"the earlier {axis.noun}s" if axis.cycle else "the trend and the year before"
    lines = [
        f"The {axis.noun} {label} is known up to {_day(year, last)}."
        if seen.any()
        else f"Nothing of {label} is known, so this rests on {rests}."
    ]
    if "event" in table.dims:
        lines += [_event(year, table.sel(event=name)) for name in table.event.values]
    return lines


def _day(year: Outlook, days: float) -> str:
    if (axis := Axis.of(year.posterior)).cycle:
        return axis.words(days)
    return dates.day_and_month(date_texts(np.array([days]), year.label, axis).item())


def _event(year: Outlook, row: xr.Dataset) -> str:
    name, axis, reached = row.event.item(), Axis.of(year.posterior), float(row.probability_reached)
    if reason := row.reason.item():
        chance = f" Its chance of happening is {percent(reached)}." if reached else ""
        return f"{name}: no date, because {'most likely ' * bool(reached)}{reason}.{chance}"
    middle, lower, upper = (float(row[f"event_{k}"]) for k in ("estimate", "lower", "upper"))
    never = f" The chance that it never comes is {percent(1 - reached)}." if reached < 0.99 else ""
    care = f" Take care: {row.caveat.item()}." if row.caveat.item() else ""
    if name == "shift":
        ends = " to ".join(axis.number(end, "+") for end in (lower, upper))
        return f"shift: {axis.number(middle, '+')} {axis.units} ({row.level:.0%} interval {ends})."
    if is_length(name):
        number = axis.number if axis.cycle else "{:.0f}".format
        ends = f"{row.level:.0%} interval {number(lower)} to {number(upper)}"
        words = f"{name}: about {number(middle)} {axis.units} ({ends})"
        if row.event_usual.notnull():
            words += (
                f", where {number(float(row.event_usual))} are usual. The chance of more is "
                f"{percent(float(row.probability_late))}"
            )
        return f"{words}.{never}{care}"
    words = (
        f"{name}: about {_day(year, middle)} ({row.level:.0%} interval {_day(year, lower)} to "
        f"{_day(year, upper)})"
    )
    chances = f"The chance that it has passed is {percent(float(row.probability_passed))}"
    if row.event_usual.notnull():
        words += f", where {_day(year, float(row.event_usual))} is usual"
        chances += f", and that it is late {percent(float(row.probability_late))}"
    return f"{words}. {chances}.{never}{care}"


def by_part(year: Outlook, table: xr.Dataset) -> Table:
    """The mean over what is left of each month of a year, day of a week, or hour of a day."""
    axis = Axis.of(year.posterior)
    part, form = _PARTS[axis.noun]
    means = table[["draws", "usual"]].groupby(table.date.dt.strftime(form)).mean()
    level = table.level
    quantiles = means.draws.quantile([0.5, *tails(level)], "draw", skipna=False).values
    digits = max(2 - int(np.floor(np.log10(np.ptp(np.r_[year.usual, quantiles.ravel()]) or 1))), 0)
    rows = []
    for month, *values in zip(means.strftime.values, *quantiles, means.usual.values, strict=True):
        middle, lower, upper, usual = (f"{value:z.{digits}f}" for value in values)
        rows.append([str(month), middle, f"{lower} to {upper}", usual])
    before = moments(axis.length * year.steps.time[0, ~year.to_come][-1:], year.label, axis)
    if before.size and xr.DataArray(before).dt.strftime(form).item() == rows[0][0]:
        rows[0][0] = f"rest of {rows[0][0]}"
    units = "" if table.estimate.units == "1" else f" [{table.estimate.units}]"
    return Table([part, f"mean{units}", f"{level:.0%} interval", "usual"], rows)


def by_cell(table: xr.Dataset) -> tuple[Table, list[str]]:
    """A map's nowcast: each cell's next value and dates, and then what is left out."""
    grid, rows, level = table[AREA], [], f"{table.level:.0%} interval"
    events = [str(name) for name in table.event.values] if "event" in table.dims else []
    for number in range(min(grid.size, _MOST_CELLS)):
        one = table.isel(dict(zip(grid.dims, np.unravel_index(number, grid.shape), strict=True)))
        row = [place_of(grid, number).removeprefix("station ")]
        if one.no_outlook.item():
            rows.append(row + ["-"] * (4 + len(events)))
            continue
        step = one.dropna("date", subset=["estimate"]).isel(date=0)
        digits = max(2 - int(np.floor(np.log10(float(step.upper - step.lower) or 1))), 0)
        middle, lower, upper, usual = (
            f"{float(step[name]):z.{digits}f}" for name in ("estimate", "lower", "upper", "usual")
        )
        row += [step.date.dt.strftime("%Y-%m-%d").item(), middle, f"{lower} to {upper}", usual]
        rows.append(row + [_briefly(one.sel(event=name)) for name in events])
    units = "" if table.estimate.units in ("", "1") else f" [{table.estimate.units}]"
    header = ["place", "next step", f"value{units}", level, "usual", *events]
    reasons = Counter(filter(None, table.no_outlook.values.ravel()))
    notes = [
        f"A place has no outlook if {why}: {n:,} of {grid.size:,}." for why, n in reasons.items()
    ]
    if grid.size > _MOST_CELLS:
        notes.append(f"These are the first {_MOST_CELLS} of {grid.size:,}; -o writes them all.")
    return Table(header, rows), notes


def _briefly(row: xr.Dataset) -> str:
    if row.event_estimate.isnull():
        return "no date"
    if row.event_date.isnull():  # a length, or the shift
        ends = (float(row[f"event_{name}"]) for name in ("estimate", "lower", "upper"))
        return "{:.0f} days ({:.0f} to {:.0f})".format(*ends)
    texts = (
        row[f"event_date{end}"].dt.strftime("%Y-%m-%d").item() for end in ("", "_lower", "_upper")
    )
    return "{} ({} to {})".format(*map(dates.day_and_month, texts))
