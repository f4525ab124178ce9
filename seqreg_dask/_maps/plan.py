"""What fixes a map's results, and the table in which they are kept."""

from typing import Any, NamedTuple

import numpy as np

from .._core import calendars
from .._core.layout import Layout

OF_CELL = "status", "doubtful", "year_start", "years", "steps_taken", "checksum"
OF_EVENT = (
    *("event_status", "usual", "usual_sd", "trend", "trend_lower", "trend_upper", "p_value"),
    "left_out",
)
OF_YEAR = "delay", "delay_lower", "delay_upper", "delay_alone", "delay_alone_sd"
_SINCE_FORMAT_6 = "left_out", "delay_alone", "delay_alone_sd", "main_peak"
SEASONS = "peak1", "peak2"  # the events of a cell with two seasons, in the calendar's order
OF_SEASON = "season_"  # before the names of their answers


class Recipe(NamedTuple):
    """The settings that stay the same for the whole life of a map."""

    events: list[str]
    level: float
    particles: int
    initial: int | None  # years in a cell's first batch; None for all that it has
    seed: int
    posteriors: bool = True  # whether the cells' particles are stored


class Edition(NamedTuple):
    """A map of the record up to some date. An update makes a new one."""

    name: str  # of its arrays
    days: np.ndarray
    calendar: str
    reading: dict[str, Any]  # the options with which the input was read
    checked: bool = True  # whether its cells had fresh looks, as those before format 4 did not
    seasons: bool = True  # whether it has each of two seasons, as those before format 5 do not
    alone: bool = True  # whether it has each year's own estimates, as those before format 6 do not

    @property
    def labels(self) -> np.ndarray:
        """The labels of all the years that any cell can have."""
        first, last = calendars.months_of(self.days[[0, -1]], self.calendar) // 12
        low, high = self.reading.get("years") or (None, None)
        return np.arange(
            first if low is None else max(first, low),
            1 + (last if high is None else min(last, high)),
        )

    def layout(self, recipe: Recipe) -> Layout:
        """The rows of a cell's answers. Those of the years run along the events first."""
        years = len(self.labels)

        def of(events: int, prefix: str) -> dict[str, int | None]:
            rows = dict.fromkeys(OF_EVENT, events) | dict.fromkeys(OF_YEAR, events * years)
            return {prefix + name: count for name, count in rows.items()}

        sizes = of(len(recipe.events), "")
        sizes |= of(len(SEASONS), OF_SEASON) | {"seasons": None} if self.seasons else {}
        checks = {"fresh_year_start": None, "misfit": years} if self.checked else {}
        sizes = {**dict.fromkeys(OF_CELL), **sizes, "has_year": years, **checks, "main_peak": None}
        absent = () if self.alone else _SINCE_FORMAT_6
        return Layout.of_sizes({k: size for k, size in sizes.items() if not k.endswith(absent)})
