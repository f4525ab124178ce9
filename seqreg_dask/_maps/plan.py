"""What fixes a map's results, and the table in which they are kept."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from .._basics.layout import Layout
from .._readers import calendars


class Status(IntEnum):
    """Why a cell, or one of its events, has no date. The numbers are stored."""

    DATED = 0
    NO_DATA = 1
    CONSTANT = 2
    TOO_FEW_YEARS = 3
    NO_SEASON = 4
    TWO_SEASONS = 5
    OUTSIDE_THE_BOX = 6
    FIT_FAILED = 7
    ON_A_FLAT_STRETCH = 8
    NEVER_REACHED = 9


OF_CELL = "status", "doubtful", "year_start", "years", "steps_taken", "checksum"
OF_EVENT = "event_status", "usual", "usual_sd", "trend", "trend_lower", "trend_upper", "p_value"
OF_YEAR = "delay", "delay_lower", "delay_upper"


class Recipe(NamedTuple):
    """The same for the whole life of a map."""

    events: list[str]
    level: float
    particles: int
    initial: int | None  # years in a cell's first batch; None for all that it has
    seed: int


class Edition(NamedTuple):
    """A map of the record up to some date. An update makes a new one."""

    name: str  # of its arrays
    days: np.ndarray
    calendar: str
    reading: dict[str, Any]  # the options with which the input was read
    checked: bool = True  # whether its cells had fresh looks, as those before format 4 did not

    @property
    def labels(self) -> np.ndarray:
        """Of all the years that any cell can have."""
        first, last = calendars.months_of(self.days[[0, -1]], self.calendar) // 12
        low, high = self.reading.get("years") or (None, None)
        return np.arange(
            first if low is None else max(first, low),
            1 + (last if high is None else min(last, high)),
        )

    def layout(self, recipe: Recipe) -> Layout:
        """Of a cell's answers. Those of the years run along the events first."""
        events, years = len(recipe.events), len(self.labels)
        sizes = dict.fromkeys(OF_EVENT, events) | dict.fromkeys(OF_YEAR, events * years)
        checks = {"fresh_year_start": None, "misfit": years} if self.checked else {}
        return Layout.of_sizes({**dict.fromkeys(OF_CELL), **sizes, "has_year": years, **checks})
