"""Dates that are written out. A whole column decides the order of day, month and year."""

import functools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core import calendars
from ..._core.errors import SeqregError
from ..month_names import month_number
from ..names import fold
from .column import Column, Span, digits

_HALF_AND_ZONE = r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|[a-z]{3,4})? ?(?:[-+]\d\d(?::?\d\d)?)?"
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d{1,12}))?)?"
_BARE_CLOCK = r"(?P<hour>\d\d?)(?:[-._h]?(?P<minute>\d\d)(?:[-._m]?(?P<second>\d\d))?)?[hms]?"
_CLOCK_ALONE = re.compile(_CLOCK + _HALF_AND_ZONE, re.IGNORECASE | re.ASCII)
_JOINED_CLOCKS = (
    re.compile(rf"(?:\W? ?(?:at )?[^\d;|\t,]{{1,3}}){_CLOCK}{_HALF_AND_ZONE}", re.I | re.A),
    re.compile(rf"[^\d;|\t,]{{1,3}}{_BARE_CLOCK}{_HALF_AND_ZONE}", re.I | re.A),
)
_NUMERIC = re.compile(
    r"\d+(?:[-/]\d+){1,2}|\d+\. ?\d+\. ?\d+\.?|\d+ \d\d? \d+|\d{4}(?:[mM]\d\d?|(?:_\d\d?){1,2})"
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|de|of|er")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class Form(NamedTuple):
    """Where a date has its parts."""

    numbers: tuple[Span, ...]  # in an order still to be decided
    month: int | None  # where it is given by name
    clock: re.Match[str] | None = None

    @property
    def has_century(self) -> bool:
        return any(end - start == 4 for start, end in self.numbers)

    @property
    def has_day(self) -> bool:
        return len(self.numbers) + bool(self.month) == 3

    def fields(self, order: str) -> dict[str, Span]:
        """The place of y, and of m and d if they are numbers."""
        start, end = self.numbers[0]
        order = "ymd" if end - start == 4 else order
        order = order if self.has_day else order.replace("d", "")
        return dict(zip(order.replace("m", "") if self.month else order, self.numbers, strict=True))


@functools.lru_cache(maxsize=2**16)
def date_form(cell: str) -> Form | None:
    """The form of a cell that looks like a date. Any separator may join a time of day to it."""
    if not 4 <= len(cell) <= 48:
        return None
    ends = [run.end() for run in re.finditer("[0-9]+", cell)][:3]
    for pattern in _JOINED_CLOCKS:
        for end in reversed(ends):
            clock = pattern.fullmatch(cell, end)
            form = clock and (_compact(cell[:end]) or _date_alone(cell[:end]))
            if form and (pattern is _JOINED_CLOCKS[0] or (form.has_day and form.has_century)):
                return form._replace(clock=clock)
    return _date_alone(cell)


def _compact(text: str) -> Form | None:
    return Form(((0, 4), (4, 6), (6, 8)), None) if re.fullmatch("[0-9]{8}", text) else None


def _date_alone(cell: str) -> Form | None:
    numbers, month = tuple(run.span() for run in re.finditer("[0-9]+", cell)), None
    text = re.sub("[年月년월] ?", "-", cell).rstrip("日일-")
    if not _NUMERIC.fullmatch(text):
        words = [w for w in re.findall(r"[^\W\d_]+", fold(text)) if not _FILLER.fullmatch(w)]
        month = month_number(words[0]) if len(words) == 1 else None
        if month is None or len(numbers) not in (1, 2) or re.search("[;|\t]", text):
            return None
    lengths = sorted(end - start for start, end in numbers)
    if len(lengths) + bool(month) < 2 or lengths[-1] not in (2, 4) or max(lengths[:-1] or [0]) > 2:
        return None
    return Form(numbers, month)


def is_clock(cell: str) -> bool:
    return _CLOCK_ALONE.fullmatch(cell) is not None


def clock_fractions(column: Column) -> np.ndarray:
    """Each time of day as a share of the day, and NaN for any other cell."""
    fractions = np.full(len(column), np.nan)

    def read(shape: str, rows: np.ndarray, cells: np.ndarray) -> None:
        if clock := _CLOCK_ALONE.fullmatch(shape):
            fractions[rows] = _fractions(cells, clock)

    column.for_each_shape(read)
    return fractions


def _fractions(cells: np.ndarray, clock: re.Match[str]) -> np.ndarray:
    """The times of day as written, in days. A time zone is ignored."""
    names = [name for name, text in clock.groupdict().items() if text and name != "half"]
    parts = {name: digits(clock.string, cells, clock.span(name)) for name in names}
    if half := clock["half"]:
        parts["hour"] = parts["hour"] % 12 + 12 * (half in "pP")
    seconds = sum(parts.get(name, 0) * each for name, each in _SECONDS.items())
    if "part" in parts:
        seconds = seconds + parts["part"] / 10 ** len(clock["part"])
    return np.where(parts["hour"] <= 24, seconds / 86400, np.nan)


def parse_dates(
    column: Column, lines: np.ndarray, start: str | None
) -> tuple[np.ndarray, str, str | None]:
    """Day numbers (NaN where there is no date), their calendar, and the order if it was open."""
    forms = {shape: form for shape in column.shapes if (form := date_form(shape))}
    short = column.where(lambda shape: shape in forms and not forms[shape].has_century)
    if short.any() and start is None:
        raise SeqregError(
            f"the date {column[short.argmax()]!r} on line {lines[short.argmax()]} has no century; "
            "give the earliest month with --start YYYY-MM"
        )
    if start is not None and not short.any():
        raise SeqregError("--start does not apply to data that have dates; use --years")
    orders = list(_ORDERS) if short.any() else ["dmy", "mdy"]
    if all(form.fields(order) == form.fields("dmy") for form in forms.values() for order in orders):
        orders = orders[:1]
    readings = {order: _reading(column, order, start) for order in orders}
    days, calendar = readings[orders[0]]
    if all(np.array_equal(readings[order][0], days, equal_nan=True) for order in orders[1:]):
        order = None
    else:
        order = _best_order(readings, column, lines, start)
        days, calendar = readings[order]
    if start is not None and not _starts_at(days, calendar, start):
        raise SeqregError(f"the earliest date is not in {start[:7]}; correct --start")
    return days, calendar, order and _ORDERS[order]


def dates_in_calendar(
    year: np.ndarray, month: np.ndarray, day: np.ndarray
) -> tuple[np.ndarray, str]:
    """Day numbers in the usual calendar, or in a model's if there is a 30 February and no 31st."""
    model = ((month == 2) & (day == 30)).any() and not (day == 31).any()
    calendar = "360_day" if model else calendars.GREGORIAN
    return calendars.from_parts(year, month, day, calendar), calendar


def _reading(column: Column, order: str, start: str | None) -> tuple[np.ndarray, str]:
    """A month with no day gets its 15th."""
    stamps, clocks = np.zeros(len(column), np.int32), np.zeros(len(column))

    def read(shape: str, rows: np.ndarray, cells: np.ndarray) -> None:
        if form := date_form(shape):
            parts = {k: digits(shape, cells, span) for k, span in form.fields(order).items()}
            year, month = parts["y"], parts.get("m", form.month or 0)
            if start is not None and not form.has_century:
                year = int(start[:4]) + (year - int(start[:4])) % 100
            stamps[rows] = 10**4 * year + 100 * month + parts.get("d", 15)
            clocks[rows] = _fractions(cells, form.clock) if form.clock else 0

    column.for_each_shape(read)
    codes, dates = pd.factorize(stamps)
    days, calendar = dates_in_calendar(dates // 10**4, dates // 100 % 100, dates % 100)
    clocks += days[codes]
    return clocks, calendar


def _starts_at(days: np.ndarray, calendar: str, start: str) -> bool:
    known = days[np.isfinite(days)]
    return bool(known.size) and calendars.date_text(known.min(), calendar)[:7] == start[:7]


def _best_order(
    readings: dict[str, tuple[np.ndarray, str]],
    cells: Column,
    lines: np.ndarray,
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
