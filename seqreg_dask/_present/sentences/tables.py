"""Answers as rows of text, for the terminal and the report."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.geometry import grid
from ..._results.surprise import MEASURES

_MOST_LISTED = 6


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def timing_table(table: xr.Dataset, axis: Axis, duration: bool = False) -> Table:
    """The printed table of one event, or one duration."""
    delay, late = ("excess", "longer") if duration else ("delay", "late")
    units, level = f" [{axis.units}]" if axis.units else "", f"{100 * table.attrs['level']:g}%"

    def column(name: str, sign: str = "") -> list[str]:
        return [axis.number(value, sign) for value in table[name].values]

    def interval(prefix: str, sign: str = "") -> list[str]:
        ends = column(prefix + "lower", sign), column(prefix + "upper", sign)
        return ["-" if low == "-" else f"{low} to {high}" for low, high in zip(*ends, strict=True)]

    def dates(name: str) -> list[str]:
        return [date or "-" for date in table[name].values]

    columns = {
        axis.noun: labels_of(table),
        **({"date": dates("date")} if "date" in table and not duration else {}),
        f"estimate{units}": column("estimate"),
        f"{level} interval": interval(""),
        f"{delay}{units}": column("delay", "+"),
        f"{delay}'s {level} interval": interval("delay_", "+"),
        f"P({late})": [_share(value) for value in table.probability_late.values],
    }
    if table.event == "shift":  # which is its own delay
        for name in ("date", f"estimate{units}", f"{level} interval"):
            columns.pop(name, None)
    if "extreme" in table and table.extreme.notnull().any():
        name = extreme_of(table)
        columns[name] = dates("extreme_date") if "date" in table else column("extreme")
    if (table.modes > 1).any():
        columns["timings that fit"] = [str(count) for count in table.modes.values]
    if (table.probability_reached < 1).any():
        columns["P(reached)"] = [_share(value) for value in table.probability_reached.values]
    if (table.reason != "").any():
        columns["why no date"] = table.reason.values.tolist()
    return _table(columns)


def _share(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def surprise_table(table: xr.Dataset, axis: Axis) -> Table:
    columns = {"rank": [str(rank) for rank in table["rank"].values], axis.noun: labels_of(table)}
    if "beat_type" in table.coords:
        columns["type"] = [str(kind) for kind in table.beat_type.values]
    names = ("log_predictive", "amplitude_distance", "phase_distance")
    titles = ("how well foreseen", "distance in shape", "distance in timing")
    for name, title, measure, digits in zip(names, titles, MEASURES, (1, 2, 3), strict=True):
        pairs = zip(table[name].values, table[f"{measure}_rank"].values, strict=True)
        columns[f"{title} (rank)"] = [
            "-" if np.isnan(value) else f"{value:.{digits}f} ({rank:.0f})" for value, rank in pairs
        ]
    return _table(columns | {"outlier": ["yes" if odd else "no" for odd in table.outlier.values]})


def modes_table(modes: xr.Dataset, axis: Axis) -> Table:
    """Each mode of the phases that have several, at the time where they differ most."""
    split, rows = modes.isel(function=modes.modes.values > 1), []
    for label, masses, phases in zip(
        labels_of(split), split.mass.values, split.phase.values, strict=True
    ):
        place = np.ptp(phases[masses > 0], axis=0).argmax()
        time = float(modes.time[place])
        rows += [
            [label, f"{mass:.0%}", axis.words(axis.at(time)), axis.words(axis.at(phase[place]))]
            for mass, phase in zip(masses, phases, strict=True)
            if mass > 0
        ]
    on = "on" if axis.year_start else "at"
    return Table([axis.noun, "probability", f"what usually comes {on}", f"came {on}"], rows)


def model_values(model: dict[str, Any]) -> dict[str, str]:
    def shown(value: Any) -> str:
        if isinstance(value, list) and len(value) > _MOST_LISTED:
            return f"[{shown(value[0])}, ..., {shown(value[-1])}]"
        if isinstance(value, list):
            return "[" + ", ".join(map(shown, value)) + "]"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    even = "partition" in model and np.allclose(model["partition"], grid(model["n_knots"]))
    return {name: shown(value) for name, value in model.items() if name != "partition" or not even}


def _table(columns: dict[str, list[str]]) -> Table:
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def extreme_of(table: xr.Dataset) -> str:
    """What the column `extreme` holds, in the table of the main peak or trough."""
    return "highest value" if table.event.item().startswith("peak") else "lowest value"
