"""An event's slow change, in sentences."""

import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.messages import percent
from ..._results.drift import emergence_numbers
from ..._words.events import ways_of

_STRAIGHT = 0.1  # the probability under which a line is not enough


def is_bent(table: xr.Dataset) -> bool:
    return bool(table.probability_straight < _STRAIGHT)


def drift_words(table: xr.Dataset, axis: Axis, name: str) -> str:
    labels, last = labels_of(table), table.isel(function=-1)
    ways = ways_of(table.event.item())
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
    year, first, final = (labels[k] for k in emergence_numbers(table))
    return " ".join([*words, f"It has stayed beyond {scatter} since {year} ({first} to {final})."])
