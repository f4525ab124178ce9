"""The user's time axis: its units, and for yearly curves its months and dates."""

import calendar
import re
from typing import Any, NamedTuple

import numpy as np

from .curves import AXIS, BEAT_AXIS, has_order
from .errors import SeqregError
from .messages import listing

_BRIEF = 10  # seconds; a shorter axis, such as a heartbeat's, is given in ms


class Cycle(NamedTuple):
    """A day or a week, as a function."""

    days: int
    length: int  # of its axis
    units: str
    name: str


CYCLES = {
    "day": Cycle(days=1, length=24, units="hours", name="time of day"),
    "week": Cycle(days=7, length=7, units="days", name="days since Monday began"),
}


def label_step(axis_attrs: dict[str, Any]) -> Any:
    """From the label of one year, week or day to that of the next."""
    cycle = CYCLES.get(axis_attrs.get("cycle", ""))
    return np.timedelta64(cycle.days, "D") if cycle else 1


class Axis(NamedTuple):
    start: float
    length: float
    units: str  # empty if there are none
    name: str
    year_start: int | None
    calendar: str
    cycle: str = ""  # one of the `CYCLES`, if the functions are such

    @classmethod
    def of(cls, posterior: Any) -> "Axis":
        """The axis of a Dataset or DataArray that has the coordinate `AXIS`."""
        values, attrs = posterior[AXIS].values.astype(float), posterior[AXIS].attrs
        units = str(attrs.get("units", "1"))
        if units == "s" and np.ptp(values) < _BRIEF:
            values, units = 1000 * values, "ms"
        return cls(
            float(values[0]),
            float(values[-1] - values[0]),
            "" if units == "1" else units,
            str(attrs.get("long_name", "time")),
            attrs.get("year_start"),
            attrs.get("calendar", "standard"),
            attrs["cycle"] if attrs.get("cycle") in CYCLES else "",
        )

    @property
    def noun(self) -> str:
        """What one function is called."""
        if self.year_start or self.cycle:
            return self.cycle or "year"
        return "beat" if self.name == BEAT_AXIS else "function"

    @property
    def unit_words(self) -> str:
        """What follows an amount, even if the axis has no units."""
        if self.units or (self.start, self.length) == (0, 1):
            return self.units or "of the axis"
        return f"in units of {'the axis' if self.name == 'time' else self.name}"

    def at(self, times: Any) -> Any:
        """Times from 0 to 1, in the axis's units."""
        return self.start + self.length * times

    def months(self) -> tuple[np.ndarray, np.ndarray]:
        """The 12 months' numbers in order, and their 13 edges from 0 to 1."""
        months = (np.arange(12) + (self.year_start or 1) - 1) % 12 + 1
        year = 2000 if self.calendar in ("all_leap", "366_day") else 2001
        days = [
            30 if self.calendar == "360_day" else calendar.monthrange(year, m)[1]
            for m in months.tolist()
        ]
        return months, np.cumsum([0, *days]) / sum(days)

    def locate(self, event: Any) -> float:
        """The time from 0 to 1 of a number in the axis's units, noon on "MM-DD", or "HH:MM"."""
        if self.year_start and (date := re.fullmatch(r"(\d\d?)-(\d\d?)", str(event))):
            return self._noon(int(date[1]), int(date[2]))
        if self.cycle == "day" and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)", str(event))):
            event = int(clock[1]) + int(clock[2]) / 60
        time = (float(event) - self.start) / self.length
        if not -1e-9 <= time <= 1 + 1e-9:
            ends = f"{self.start:g} to {self.start + self.length:g} {self.units}".strip()
            raise SeqregError(f"the time {event} is off the axis; give one from {ends}")
        return float(np.clip(time, 0, 1))

    def _noon(self, month: int, day: int) -> float:
        months, edges = self.months()
        for number, first, last in zip(months, edges, edges[1:], strict=False):
            time = first + (day - 0.5) / self.length
            if number == month and first < time < last:
                return float(time)
        raise SeqregError(f"{month:02}-{day:02} is not in an ordinary year; give a date as MM-DD")

    def words(self, value: float) -> str:
        """A place on the axis, as "14 Mar", "07:30" or "212 ms". A cycle repeats beyond it."""
        if self.cycle:
            day, minute = divmod(round(value / self.length * CYCLES[self.cycle].days * 1440), 1440)
            weekday = f"{calendar.day_abbr[day % 7]} " * (self.cycle == "week")
            return f"{weekday}{minute // 60:02}:{minute % 60:02}"
        if not self.year_start:
            return self.amount(value)
        months, edges = self.months()
        time = (value - self.start) / self.length
        time = time % 1 if abs(time - 0.5) > 0.5 + 1e-9 else min(max(time, 0), 1 - 1e-9)
        index = int(np.searchsorted(edges, time, side="right")) - 1
        return (
            f"{int((time - edges[index]) * self.length) + 1} {calendar.month_abbr[months[index]]}"
        )

    def number(self, value: float, sign: str = "") -> str:
        """The value as text, to between a thousandth and a ten-thousandth of the axis."""
        if np.isnan(value):
            return "-"
        return f"{value:{sign}z.{max(3 - int(np.log10(abs(self.length)) // 1), 0)}f}"

    def amount(self, value: float) -> str:
        return f"{self.number(value)} {self.units}".strip()


def is_ordered(posterior: Any) -> bool:
    """Whether a trend or a step along the functions would mean anything."""
    labels = np.atleast_1d(posterior["function"].values)
    return has_order(labels, posterior[AXIS].attrs, posterior.attrs)


def labels_of(table: Any) -> list[str]:
    values = np.atleast_1d(table["function"].values)
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    return [str(value) for value in values.tolist()]


def position_of(table: Any, label: Any) -> int:
    labels = labels_of(table)
    if str(label) not in labels:
        raise SeqregError(f"no function is labelled {label!r}; give one of {listing(labels)}")
    return labels.index(str(label))
