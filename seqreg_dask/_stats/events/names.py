"""The events that a user can name."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from .extrema import Extremum

Name = str | float
Names = Name | Sequence[Name] | None

_SHARES, _LEVELS = ("rise", "fall", "total"), ("above", "below")
STEEPEST = {"steepest-rise": 1, "steepest-fall": -1}
MEASURED = {"highest": 1, "lowest": -1}


class Event(NamedTuple):
    name: str
    kind: str  # "extremum", "steepest", "time", "shift", or the name up to any colon
    value: float = np.nan  # a time from 0 to 1, a share, or a level
    extremum: Extremum | None = None
    main: bool = False  # whether it is the highest peak or the lowest trough

    @property
    def is_own(self) -> bool:
        """Whether it is found in each function's own values, and not in the template."""
        return self.kind in (*_SHARES, *_LEVELS, *MEASURED, "centroid")

    @property
    def needs_a_season(self) -> bool:
        return self.kind not in (*MEASURED, "total", "centroid")


def own_event(text: str) -> Event | None:
    """An event of each function's own values, if the text names one."""
    if text in ("centroid", *MEASURED):
        return Event(text, text)
    if not (parts := re.fullmatch(r"([a-z]+): *(\S+?) *(%?)", text)):
        return None
    try:
        kind, value, percent = parts[1], float(parts[2]), parts[3]
    except ValueError:
        return None
    if kind in _SHARES and percent:
        if not 0 < value < 100:
            raise SeqregError(f"the share in {text!r} is not between 0% and 100%; give one")
        return Event(name=text, kind=kind, value=value / 100)
    return (
        Event(name=text, kind=kind, value=value)
        if kind in _LEVELS and not percent and np.isfinite(value)
        else None
    )
