"""An event's slow change, in sentences."""

import numpy as np
import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.messages import percent
from ..._stats.events.names import is_length

_STRAIGHT = 0.1  # the probability under which a line is not enough


def is_bent(table: xr.Dataset) -> bool:
    return bool(table.probability_straight < _STRAIGHT)


def drift_words(table: xr.Dataset, axis: Axis, name: str) -> str:
    labels, last = labels_of(table), table.isel(function=-1)
    ways = ("longer", "shorter") if is_length(table.event.item()) else ("later", "earlier")
    ends = " to ".join(axis.number(float(last[end]), "+") for end in ("lower", "upper"))
    size = f"{axis.amount(abs(float(last.estimate)))} {ways[bool(last.estimate < 0)]}"
    words = [f"The change of the {name} is not a straight line."] * is_bent(table)
    words.append(
        f"By {labels[-1]} {'it' if words else f'the {name}'} is {size} than in {table.baseline} "
        f"({table.level:.0%} interval {ends})."
    )
    scatter = f"the scatter between {axis.noun}s (sd {axis.amount(float(table.scatter))})"
    if "between_share" in table:
        words.append(
            f"Real differences make up {percent(float(table.between_share))} of the spread of the "
            "members' trends."
        )
    if table.emergence.isnull():
        return " ".join([*words, f"That has not clearly emerged from {scatter}."])
    year, first, final = (
        labels[np.argmax(table["function"].values == table[f"emergence{end}"].values)]
        for end in ("", "_lower", "_upper")
    )
    return " ".join([*words, f"It has stayed beyond {scatter} since {year} ({first} to {final})."])
