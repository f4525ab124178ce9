"""The events that a user can name."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._core.errors import SeqregError
from .extrema import Extremum

Name = str | float
Names = Name | Sequence[Name] | None

STEEPEST = {"steepest-rise": 1, "steepest-fall": -1}
MEASURED = {"highest": 1, "lowest": -1}
SPELLS, COUNTS = ("spell-above", "spell-below"), ("days-above", "days-below")
TURNS = {"onset": -1, "cessation": 1}  # the least and the greatest of the summed departures
TO = ".."
DAILY = 1.5  # days, under which a step counts as one
_SHARES, _LEVELS = ("rise", "fall", "total"), ("above", "below")
_LONGEST_SPELL = 180  # days


class Event(NamedTuple):
    name: str
    # "extremum", "steepest", "time", "shift", "span", "season", or the name up to any colon
    kind: str
    value: float = math.nan  # a time from 0 to 1, a share, or a level
    extremum: Extremum | None = None
    main: bool = False  # whether it is the highest peak or the lowest trough
    days: int = 0  # of a spell
    season: int = 0  # 1 or 2 for a turn of one of two seasons
    window: tuple[float, ...] = ()  # the start of a turn's season, its peak, and its end
    ends: tuple["Event", ...] = ()  # of a span, or of the season between two spells

    @property
    def is_own(self) -> bool:
        """Whether it is found in each function's own values, and not in the template."""
        return self.kind not in ("extremum", "steepest", "time", "shift", "span")

    @property
    def needs_a_season(self) -> bool:
        return self.kind in ("rise", "fall", *_LEVELS, *TURNS)


def is_length(name: str) -> bool:
    """Whether the event is an amount of time, and so has no date."""
    return TO in name or name.startswith(COUNTS)


def ends_of(text: str) -> list[str]:
    """The two events of "A..B", or else the one."""
    ends = [end.strip() for end in text.split(TO)] if TO in text else [text]
    if len(ends) > 2 or (len(ends) == 2 and not all(ends)):
        raise SeqregError(f"{text!r} is not from one event to another; give two, as in onset..peak")
    return ends


def check_ends(start: str, end: str) -> None:
    if start == end:
        raise SeqregError(f"the start and the end are both {start}; name two events")
    for name in (start, end):
        if name == "shift" or is_length(name):
            what = "a delay" if name == "shift" else "a length"
            raise SeqregError(
                f"{name} is {what} and no time, so it cannot bound a duration; name a time"
            )


def between(name: str, start: Event, end: Event) -> Event:
    kind = "season" if (start.kind, end.kind) == SPELLS else "span"
    return Event(name, kind, ends=(start, end))


def own_event(text: str) -> Event | None:
    """An event of each function's own values, if the text names one."""
    if text in ("centroid", *MEASURED):
        return Event(text, text)
    if turn := re.fullmatch("(onset|cessation)([12]?)", text):
        return Event(text, turn[1], season=int(turn[2] or 0))
    kind, *parts = (part.strip() for part in text.split(":"))
    numbers = [_number(part) for part in parts]
    if kind in SPELLS:
        if len(parts) != 2 or math.isnan(numbers[0]) or not 1 <= numbers[1] <= _LONGEST_SPELL:
            raise _wrong_parts(text, f"a level and 1 to {_LONGEST_SPELL} days", f"{kind}:5:6")
        if numbers[1] % 1:
            raise _wrong_parts(text, "a level and a whole number of days", f"{kind}:5:6")
        return Event(text, kind, value=numbers[0], days=int(numbers[1]))
    if kind in COUNTS and (len(parts) != 1 or math.isnan(numbers[0])):
        raise _wrong_parts(text, "one level, in the record's units", f"{kind}:0.15")
    if len(parts) != 1:
        return None
    if kind in (*_LEVELS, *COUNTS) and not math.isnan(numbers[0]):
        return Event(text, kind, value=numbers[0])
    if kind in _SHARES and parts[0].endswith("%") and not math.isnan(x := _number(parts[0][:-1])):
        if not 0 < x < 100:
            raise SeqregError(f"the share in {text!r} is not between 0% and 100%; give one")
        return Event(text, kind, value=x / 100)
    return None


def _number(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan


def _wrong_parts(text: str, parts: str, example: str) -> SeqregError:
    return SeqregError(f"the event {text!r} has the wrong parts; give {parts}, as in {example}")
