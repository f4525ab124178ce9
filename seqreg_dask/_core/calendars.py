"""Dates as day numbers in any CF calendar.

A day number is cftime's ordinal of the date plus the fraction of the day since midnight.
A month number is 12 × year + month − 1.
"""

import functools
from typing import NamedTuple

import cftime
import numpy as np
import pandas as pd

from .errors import SeqregError

STANDARD = "standard"
GREGORIAN = "proleptic_gregorian"  # that of a table's dates
SAME_DAY_NUMBERS = {STANDARD, GREGORIAN}
UNIX_EPOCH = 2440588
_MANY = 100_000  # times, which then mostly share their days
_ALIASES = {
    "gregorian": STANDARD,
    "365_day": "noleap",
    "365": "noleap",
    "no_leap": "noleap",
    "366_day": "all_leap",
    "360": "360_day",
}
_YEAR_DAYS = {
    STANDARD: 365,
    GREGORIAN: 365,
    "julian": 365,
    "noleap": 365,
    "all_leap": 366,
    "360_day": 360,
}


def calendar_name(name: object) -> str:
    text = str(name or STANDARD).strip().lower()
    text = STANDARD if text in ("utc", "tai") else _ALIASES.get(text, text)
    if text not in _YEAR_DAYS:
        raise SeqregError(f"the calendar {name!r} is not known; use one of {', '.join(_YEAR_DAYS)}")
    return text


def year_days(calendar: str) -> int:
    """The days in an ordinary year."""
    return _YEAR_DAYS[calendar]


def lead(first_month: int) -> int:
    """The months by which a year starts before the calendar year that it is labelled with."""
    return (13 - first_month) % 12


@functools.lru_cache(maxsize=2**16)
def _month_start(month: int, calendar: str) -> int:
    year, index = divmod(month, 12)
    return cftime.datetime(year, index + 1, 1, calendar=calendar, has_year_zero=True).toordinal()


def month_starts(months: np.ndarray, calendar: str) -> np.ndarray:
    """The day number on which each month starts."""
    months = np.asarray(months, dtype=np.int64)
    if months.size <= 16:  # as for one year, where finding the distinct ones costs the most
        starts = [_month_start(month, calendar) for month in months.ravel().tolist()]
        return np.array(starts, float).reshape(months.shape)
    codes, unique = pd.factorize(months.ravel())
    each = np.array([_month_start(month, calendar) for month in unique.tolist()], float)
    return each[codes].reshape(months.shape)


def month_middles(months: np.ndarray, calendar: str) -> np.ndarray:
    return (month_starts(months, calendar) + month_starts(months + 1, calendar)) / 2


def month_middles_at(days: np.ndarray, calendar: str) -> np.ndarray:
    return month_middles(months_of(days, calendar), calendar)


class Schedule(NamedTuple):
    """Periods of some days that start afresh with each month or year. The last takes the rest."""

    days: int
    months: int  # 1 or 12
    long_leap: bool = (
        False  # whether 29 February lengthens its period, so the rest keep their dates
    )


def schedules(days: int) -> list[Schedule]:
    """Those in use with periods of about this length."""
    of_months = [Schedule(n, 1) for n in (5, 10, 15) if n == days or n == 15 == days - 1]
    return [*of_months, Schedule(days, 12), *[Schedule(5, 12, long_leap=True)] * (days == 5)]


def period_edges(
    days: np.ndarray, schedule: Schedule, calendar: str
) -> tuple[np.ndarray, np.ndarray]:
    """The start and the end of the period that holds each day number."""
    length, months = schedule.days, months_of(days, calendar) // schedule.months * schedule.months
    first, end = (month_starts(months + k, calendar) for k in (0, schedule.months))
    leap = (end - first == 366) & schedule.long_leap
    last = -(-(30 if schedule.months == 1 else year_days(calendar) - 1) // length) - 1
    number = np.minimum((days - first - (leap & (days - first >= 59))) // length, last)
    starts, ends = (first + k * length + (leap & (k * length > 59)) for k in (number, number + 1))
    return starts, np.where(number == last, end, ends)


def months_of(days: np.ndarray, calendar: str) -> np.ndarray:
    """The month number that holds each day number."""
    if days.ndim == 1 and days.size > _MANY and (days != np.floor(days)).any():
        codes, whole = pd.factorize(np.floor(days), use_na_sentinel=False)
        return months_of(whole, calendar)[codes]
    mean_year = 365.2425 if calendar in SAME_DAY_NUMBERS else year_days(calendar)
    mean_year = 365.25 if calendar == "julian" else mean_year
    months = np.floor((days - _month_start(24000, calendar)) * 12 / mean_year).astype(int) + 24000
    for _ in range(3):  # the estimate is a month out at most, save far back in the Julian era
        late = days >= month_starts(months + 1, calendar)
        early = days < month_starts(months, calendar)
        if not (late | early).any():
            break
        months = months + late - early
    return months


def date_text(day: float, calendar: str) -> str:
    month = months_of(np.array([day]), calendar)
    number = int(day - month_starts(month, calendar)[0]) + 1
    return f"{month[0] // 12:04d}-{month[0] % 12 + 1:02d}-{number:02d}"


def from_parts(
    year: np.ndarray, month: np.ndarray, day: np.ndarray | None, calendar: str
) -> np.ndarray:
    """Day numbers, with NaN for a date that does not exist. With no day, the month's middle."""
    valid = (abs(year) < 1e5) & (year % 1 == 0) & np.isin(month, np.arange(1, 13))
    months = np.where(valid, 12 * year + month - 1, 24000)
    if day is None:
        return np.where(valid, month_middles(months, calendar), np.nan)
    days = month_starts(months, calendar) + day - 1
    return np.where(valid & (day >= 1) & (days < month_starts(months + 1, calendar)), days, np.nan)


def from_digits(stamps: np.ndarray, digits: int, calendar: str) -> np.ndarray:
    """Day numbers of YYYYMM, YYYYDDD, YYYYMMDD, YYYYMMDDhh, YYYYMMDDhhmm or YYYYMMDDhhmmss."""
    if digits == 6:
        return from_parts(stamps // 100, stamps % 100 // 1, None, calendar)
    if digits == 7:
        return from_day_of_year(stamps // 1000, stamps % 1000, calendar)
    date, clock = np.divmod(stamps, 10 ** (digits - 8))
    clock = clock * 10 ** (14 - digits)
    hours = clock // 10**4 + clock // 100 % 100 / 60 + clock % 100 / 3600
    if digits == 8:  # CDO writes the time as a fraction of the day
        hours = 24 * (stamps % 1)
    days = from_parts(date // 10**4, date // 100 % 100, date % 100, calendar)
    return np.where(hours <= 24, days + hours / 24, np.nan)


def from_day_of_year(year: np.ndarray, day: np.ndarray, calendar: str) -> np.ndarray:
    january = np.ones_like(year)
    days = from_parts(year, january, january, calendar) + day - 1
    inside = (day >= 1) & (days < from_parts(year + 1, january, january, calendar))
    return np.where(inside, days, np.nan)


def from_fractions(counts: np.ndarray, months_each: int, calendar: str) -> np.ndarray:
    """Day numbers of fractional month numbers (`months_each` = 1) or decimal years (12)."""
    whole = np.floor(counts + 1e-6)
    first, last = (month_starts((whole + k) * months_each, calendar) for k in (0, 1))
    return first + np.maximum(counts - whole, 0) * (last - first)


def from_datetime64(stamps: np.ndarray) -> np.ndarray:
    elapsed = stamps.astype("datetime64[s]") - np.datetime64(0, "s")
    return elapsed / np.timedelta64(1, "D") + UNIX_EPOCH


def from_cftime(date: cftime.datetime) -> float:
    return date.toordinal() + (date.hour + date.minute / 60 + date.second / 3600) / 24


def counted_from(start: str, length: int, calendar: str) -> np.ndarray:
    """Day numbers of consecutive months from YYYY-MM, or of consecutive days from YYYY-MM-DD."""
    year, month, *day = (np.array([int(part)]) for part in start.split("-"))
    if not day:
        return month_middles(12 * year + month - 1 + np.arange(length), calendar)
    first = from_parts(year, month, day[0], calendar)
    if np.isnan(first[0]):
        raise SeqregError(f"--start {start} is not a date; give the date of the first value")
    return first + np.arange(length)
