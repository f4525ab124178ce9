"""Why there is no date. `_words/` has the words for each code."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple


class Why(Enum):
    # For any event:
    NO_CYCLE = auto()
    WEAK_CYCLE = auto()
    TOO_FEW_OFF_A_BOUND = auto()  # figures: the bound, the values off it and in all, and the years
    NO_SHAPE = auto()
    NOISE_COLLAPSED = auto()
    # For an event of the template:
    FLAT = auto()  # the first and last time of the flat stretch, unless it is everywhere
    AT_THE_EDGE = auto()  # the months by which the year's start should move
    NEAR_THE_EDGE = auto()  # the same. This one has a date, which needs care.
    RIVAL = auto()  # its chance and its time. This one has a date too.
    PLATEAU = auto()  # the event's sign, and the plateau's share of the year
    SLIGHT = auto()
    # In one function:
    FAINT = auto()
    TIED = auto()
    NEVER_ABOVE = auto()  # the level, and whether that is a share of the function's range
    ABOVE_FROM_THE_START = auto()  # the same
    ABOVE_TO_THE_END = auto()  # the same
    NOT_WEIGHTS = auto()
    NO_SPELL = auto()


class Reason(NamedTuple):
    why: Why
    figures: tuple[float, ...] = ()


class Status(IntEnum):
    """Why a cell, or one of its events, has no date. The numbers are stored."""

    DATED = 0
    NO_DATA = 1
    CONSTANT = 2
    TOO_FEW_YEARS = 3
    NO_SEASON = 4
    TWO_SEASONS = 5  # only in maps from before format 5, which did not date such cells
    OUTSIDE_THE_BOX = 6
    FIT_FAILED = 7
    ON_A_FLAT_STRETCH = 8
    NEVER_REACHED = 9
    ONE_SEASON = 10
    TOO_FEW_OFF_A_BOUND = 11
    NOISE_COLLAPSED = 12
