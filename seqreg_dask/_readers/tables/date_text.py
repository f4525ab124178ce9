"""Dates that are written out. A whole column decides the order of day, month and year."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import SeqregError
from .. import calendars
from ..month_names import month_number
from ..names import fold

_CLOCK = re.compile(
    r"(?:^|[ T_]|, )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"\d+(?:[-/]\d+){1,2}|\d+\. ?\d+\. ?\d+\.?|\d+ \d\d? \d+|\d{4}[mM]\d\d?")
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|de|of|er")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


class Parts(NamedTuple):
    numbers: tuple[str, ...]  # as written, in an order still to be decided
    month: int | None  # where it is given by name
    clock: float  # the fraction of the day


def clock_fraction(cell: str) -> float | None:
    """The time of day at the end of a cell, as written: a time zone is ignored."""
    match = _CLOCK.search(cell)
    if match is None:
        return None
    hour = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
    return (hour + int(match[2]) / 60 + float((match[3] or "0").replace(",", ".")) / 3600) / 24


@functools.lru_cache(maxsize=2**16)
def split_date(cell: str) -> Parts | None:
    """The parts of a cell that looks like a date."""
    if not 4 <= len(cell) <= 48:
        return None
    clock = clock_fraction(cell) if ":" in cell else None
    text = cell if clock is None else _CLOCK.sub("", cell).strip()
    text = re.sub("[年月년월] ?", "-", text).rstrip("日일-")
    if clock is not None and re.fullmatch(r"\d{8}", text):
        return Parts((text[:4], text[4:6], text[6:]), None, clock)
    numbers, month = tuple(re.findall("[0-9]+", text)), None
    if not _NUMERIC.fullmatch(text):
        words = [w for w in re.findall(r"[^\W\d_]+", fold(text)) if not _FILLER.fullmatch(w)]
        month = month_number(words[0]) if len(words) == 1 else None
        if month is None or len(numbers) not in (1, 2) or re.search("[;|\t]", text):
            return None
    lengths = sorted(map(len, numbers))
    if lengths[-1] not in (2, 4) or any(length > 2 for length in lengths[:-1]):
        return None
    return Parts(numbers, month, clock or 0.0)


def parse_dates(
    cells: Sequence[str], lines: Sequence[int], start: str | None
) -> tuple[np.ndarray, str, str | None]:
    """Day numbers (NaN where there is no date), their calendar, and the order if it was open."""
    parts = [split_date(cell) for cell in cells]
    dated = [i for i, part in enumerate(parts) if part]
    short = [i for i in dated if max(map(len, parts[i].numbers)) < 4]  # type: ignore[union-attr]
    if short and start is None:
        raise SeqregError(
            f"the date {cells[short[0]]!r} on line {lines[short[0]]} has no century; "
            "give the earliest month with --start YYYY-MM"
        )
    if start is not None and not short:
        raise SeqregError("--start does not apply to data that have dates; use --years")
    orders = list(_ORDERS) if short else ["dmy", "mdy"]
    readings = {order: _reading(parts, order, start) for order in orders}
    days, calendar = readings[orders[0]]
    if all(np.array_equal(other, days, equal_nan=True) for other, _ in readings.values()):
        order = None
    else:
        order = _best_order(readings, cells, lines, start)
        days, calendar = readings[order]
    if start is not None and not _starts_at(days, calendar, start):
        raise SeqregError(f"the earliest date is not in {start[:7]}; correct --start")
    return days, calendar, order and _ORDERS[order]


def dates_in_calendar(
    year: np.ndarray, month: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, str]:
    """Day numbers in the usual calendar, or in a model's if there is a 30 February and no 31st."""
    model = ((month == 2) & (day == 30)).any() and not (day == 31).any()
    calendar = "360_day" if model else "proleptic_gregorian"
    return calendars.from_parts(year, month, day, calendar), calendar


def _fields(parts: Parts | None, order: str) -> tuple[float, float, float, float]:
    """Year, month, day and clock. A month with no day gets its 15th."""
    if parts is None:
        return np.nan, np.nan, np.nan, np.nan
    if len(parts.numbers[0]) == 4:
        order = "ymd"
    if len(parts.numbers) + bool(parts.month) == 2:
        order = order.replace("d", "")
    if parts.month:
        order = order.replace("m", "")
    found = dict(zip(order, map(int, parts.numbers), strict=True))
    return found["y"], found.get("m", parts.month or 0), found.get("d", 15), parts.clock


def _reading(parts: list[Parts | None], order: str, start: str | None) -> tuple[np.ndarray, str]:
    year, month, day, clock = np.array([_fields(part, order) for part in parts]).T
    if start is not None:
        year = np.where(year < 100, int(start[:4]) + (year - int(start[:4])) % 100, year)
    days, calendar = dates_in_calendar(year, month, day)
    return days + clock, calendar


def _starts_at(days: np.ndarray, calendar: str, start: str) -> bool:
    known = days[np.isfinite(days)]
    return bool(known.size) and calendars.date_text(known.min(), calendar)[:7] == start[:7]


def _best_order(
    readings: dict[str, tuple[np.ndarray, str]],
    cells: Sequence[str],
    lines: Sequence[int],
    start: str | None,
) -> str:
    """The order that gives the most real dates or, among equals, by far the evenest steps."""
    failures = {order: np.isnan(days).sum() for order, (days, _) in readings.items()}
    orders = [order for order in readings if failures[order] == min(failures.values())]
    if start is not None:
        orders = [order for order in orders if _starts_at(*readings[order], start)] or orders
    best = min(orders, key=lambda order: _unevenness(readings[order][0]))
    days = readings[best][0]
    for other, _ in (readings[order] for order in orders):
        differing = np.flatnonzero(abs(other - days) > 0)
        if differing.size and _unevenness(other) < 3 * _unevenness(days):
            raise SeqregError(
                f"{cells[differing[0]]!r} on line {lines[differing[0]]} can be read day first "
                "or month first; write the dates as YYYY-MM-DD"
            )
    return best


def _unevenness(days: np.ndarray) -> float:
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return float(steps.mean() / np.median(steps)) if steps.size else 1.0
