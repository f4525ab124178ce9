"""Dekads, pentads and the like that are known by their numbers. Each is dated at its middle."""

import re

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN, Schedule
from .headers import role, words_of
from .table import Table

_DEKADS, _PENTADS = Schedule(10, 1), Schedule(5, 1)
_OF_A_MONTH = {2: Schedule(15, 1), 3: _DEKADS, 6: _PENTADS}
_OF_A_YEAR = {
    **{12 * each: schedule for each, schedule in _OF_A_MONTH.items()},
    23: Schedule(16, 12),
    46: Schedule(8, 12),
    73: Schedule(5, 12, long_leap=True),
}
_ROMAN = "I", "II", "III", "IV", "V", "VI"
_ANY = {"period", "composite", "fortnight", "half", "halfmonth", "interval"}


def may_number(name: str) -> bool:
    return bool(_kind(name) or _ANY & set(words_of(name)))


def in_a_column(
    table: Table, used: list[int], with_months: bool
) -> tuple[int, np.ndarray, Schedule] | None:
    """The column that numbers them, as 2, D2 or II, with those numbers counted from 1."""
    for index, name in enumerate(table.names):
        if index in used or not may_number(name):
            continue
        column = table.columns[index]
        numbers = np.array([_number(cell) for cell in column.distinct])[column.codes]
        numbers += (numbers == 0).any()
        if schedule := schedule_of(name, numbers, with_months):
            return index, numbers, schedule
    return None


def in_headings(table: Table) -> tuple[dict[int, int], Schedule] | None:
    """Columns such as dek1 to dek36, each with its number."""
    heads = {i: re.fullmatch(r"(\D+)(\d\d?)", table.names[i]) for i in table.numeric}
    numbers = {i: int(head[2]) for i, head in heads.items() if head and may_number(head[1])}
    whole = sorted(numbers.values()) == list(range(1, len(numbers) + 1))
    return (numbers, _OF_A_YEAR[len(numbers)]) if whole and len(numbers) in _OF_A_YEAR else None


def _number(cell: str) -> float:
    if match := re.fullmatch(r"\D{0,7}(\d\d?)(?:\.0+|st|nd|rd|th)?", cell):
        return float(match[1])
    return _ROMAN.index(cell) + 1.0 if cell in _ROMAN else np.nan


def schedule_of(name: str, numbers: np.ndarray, with_months: bool) -> Schedule | None:
    """By the column's name, or else by how many there are in a month or a year."""
    if not (known := numbers[np.isfinite(numbers)]).size or known.min() < 1:
        return None
    most, kind = int(known.max()), _kind(name)
    if kind == "dekad":
        return _DEKADS if most <= 36 else None
    if kind == "pentad" and most <= 73:
        monthly = (with_months and most <= 6) or np.sum(known == 72) > 1 + 2 * np.sum(known == 73)
        return _PENTADS if monthly else _OF_A_YEAR[73]
    return (with_months and _OF_A_MONTH.get(most)) or _OF_A_YEAR.get(most)


def middles(firsts: np.ndarray, numbers: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Day numbers, or NaN. `firsts` are the month numbers from which the periods are counted."""
    known = np.isfinite(firsts + numbers) & (abs(firsts) < 1e6)
    months, before = np.where(known, firsts, 24000), np.where(known, numbers - 1, 0)
    if schedule.months == 1:
        later, before = np.divmod(before, 30 // schedule.days)
        months = months + later
    inside = calendars.month_starts(months, GREGORIAN) + schedule.days * before + 1.5
    return np.where(known, np.mean(calendars.period_edges(inside, schedule, GREGORIAN), 0), np.nan)


def in_digits(name: str, stamps: np.ndarray, digits: int) -> tuple[np.ndarray, Schedule] | None:
    """YYYYMM and the period of that month, or YYYY and the period of that year."""
    known = stamps[np.isfinite(stamps)]
    if (
        digits not in (6, 7)
        or not known.size
        or (abs(known / 10 ** (digits - 4) - 2000) > 1000).any()
    ):
        return None
    if digits == 6:
        firsts, numbers = stamps // 100 * 12, stamps % 100
        whole = np.unique(known % 100).size == np.nanmax(numbers) and np.ptp(known // 100) > 0
        dated = _kind(name) or (whole and (may_number(name) or role(name) in ("date", "time")))
        schedule = schedule_of(name, numbers, with_months=False) if dated else None
    else:
        firsts, numbers = stamps // 1000 * 12 + stamps % 1000 // 10 - 1, stamps % 10
        monthly = np.isin(known % 1000 // 10, range(1, 13)).all() and np.nanmax(numbers) <= 6
        schedule = schedule_of(name, numbers, with_months=True) if monthly else None
    return schedule and (middles(firsts, numbers, schedule), schedule)


def in_days(days: np.ndarray) -> tuple[np.ndarray, Schedule] | None:
    """Dates such as 2003-01-3, whose days only ever count a month's two, three or six periods."""
    some = np.unique(days[:: len(days) // 5000 + 1])
    if (some := some[np.isfinite(some)]).size < 12 or (some % 1).any():
        return None
    months = calendars.months_of(some, GREGORIAN)
    most = int(np.max(some - calendars.month_starts(months, GREGORIAN))) + 1
    if most not in _OF_A_MONTH or some.size < 0.7 * most * np.unique(months).size:
        return None
    months = calendars.months_of(np.nan_to_num(days, nan=some[0]), GREGORIAN)
    numbers = days - calendars.month_starts(months, GREGORIAN) + 1
    return middles(months, numbers, _OF_A_MONTH[most]), _OF_A_MONTH[most]


def note(label: str, schedule: Schedule) -> str:
    name = {5: "pentads", 10: "dekads", 15: "half months"}.get(schedule.days)
    return f"Took {label} to number {name or f'periods of {schedule.days} days'}."


def _kind(name: str) -> str | None:
    roles = {role(name), *map(role, words_of(name))}
    return next((kind for kind in ("dekad", "pentad") if kind in roles), None)
