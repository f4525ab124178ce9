"""The keywords of `read_curves`, checked once and put in a form that JSON can hold."""

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._core.errors import SeqregError
from .._core.limits import MAX_POINTS, MIN_POINTS

Range = tuple[int | None, int | None]


@dataclasses.dataclass(frozen=True)
class Options:
    """The reading options. None stands for one that was not given."""

    var: str | None = None
    sel: dict[str, str | float] | None = None
    box: tuple[float, ...] | None = None
    year_start: int | None = None
    years: Range | None = None
    functions: Range | None = None
    points: int | None = None
    smooth: float | None = None
    missing: tuple[str | float, ...] | None = None
    decimal: str | None = None
    start: str | None = None
    layout: str | None = None
    rate: float | None = None
    window: tuple[float, ...] | None = None
    subject: str | None = None
    time: str | None = None
    span: tuple[float, ...] | None = None
    cyclic: bool | None = None
    cycle: str | None = None
    drop: dict[str, tuple[str | float, ...]] | None = None
    repeats: str | None = None
    stamps: str | None = None
    resting: tuple[float, ...] | None = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def refuse(self, names: str, what: str) -> None:
        """Stop at an option that would have no effect, since the user expects one."""
        for name in names.split():
            if getattr(self, name) is not None:
                raise SeqregError(f"{flag(name)} does not apply to {what}; leave it out")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def within(label: int, limits: Range | None) -> bool:
    first, last = limits or (None, None)
    return (first is None or label >= first) and (last is None or label <= last)


def check_options(**keywords: Any) -> Options:
    checked = {}
    for name, value in keywords.items():
        if value is None:
            continue
        convert, expected = _CHECKS[name]
        try:
            checked[name] = convert(value)
        except (TypeError, ValueError, OverflowError):
            raise SeqregError(f"{flag(name)} must be {expected}, not {value!r:.60}") from None
    for name, default in (("year_start", 1), ("cycle", "year")):
        if checked.get(name) == default:
            del checked[name]
    return Options(**checked)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _real(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    _require(not isinstance(value, bool | str) and math.isfinite(value) and low <= value <= high)
    return float(value)


def _whole(value: Any, low: float = -1e15, high: float = 1e15) -> int:
    _require(_real(value, low, high).is_integer())
    return int(value)


def _range(value: Any) -> Range:
    first, last = (None if end is None else _whole(end) for end in value)
    _require(first is None or last is None or first <= last)
    return first, last


def _box(value: Any) -> tuple[float, ...]:
    south, north, west, east = (_real(side, -360, 360) for side in value)
    _require(-90 <= south <= north <= 90)
    return south, north, west, east


def _window(value: Any) -> tuple[float, ...]:
    before, after = (_real(side, 0.01, 10) for side in value)
    return before, after


def _span(value: Any) -> tuple[float, ...]:
    first, last = map(_real, value)
    _require(first < last)
    return first, last


def _switch(value: Any) -> bool | None:
    _require(value in (True, False))
    return bool(value) or None


def _text_or_number(value: Any) -> str | float:
    if isinstance(value, str):
        return str(value)
    return int(value) if isinstance(value, numbers.Integral) else _real(value)


def _sel(value: Any) -> dict[str, str | float] | None:
    _require(isinstance(value, Mapping))
    return {str(key): _text_or_number(item) for key, item in value.items()} or None


def _missing(value: Any) -> tuple[str | float, ...] | None:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(_text_or_number(code) for code in (value if several else [value])) or None


def _levels(value: Any) -> tuple[float, ...] | None:
    return tuple(map(_real, value if isinstance(value, Iterable) else [value])) or None


def _drop(value: Any) -> dict[str, tuple[str | float, ...]] | None:
    _require(isinstance(value, Mapping))
    unwanted = {str(key): _missing(flags) or () for key, flags in value.items()}
    _require(all(unwanted.values()))
    return unwanted or None


def _matching(value: Any, pattern: str) -> str:
    _require(re.fullmatch(pattern, str(value)))
    return str(value)


_CHECKS: dict[str, tuple[Any, str]] = {
    "var": (lambda v: str(_text_or_number(v)), "one name"),
    "subject": (lambda v: str(_text_or_number(v)), "one name"),
    "time": (lambda v: str(_text_or_number(v)), "one name"),
    "span": (_span, "the first and the last time of the axis, in that order"),
    "cyclic": (_switch, "True or False"),
    "cycle": (lambda v: _matching(v, "day|week|year"), "'day', 'week' or 'year'"),
    "sel": (_sel, "names with one value each, such as lat=0"),
    "drop": (_drop, "names with the flags to drop, such as QA=2,3"),
    "repeats": (lambda v: _matching(v, "mean"), "'mean'"),
    "stamps": (lambda v: _matching(v, "start|end|instant"), "'start', 'end' or 'instant'"),
    "resting": (_levels, "one or more numbers"),
    "box": (_box, "south, north, west, east in degrees, with south ≤ north"),
    "year_start": (lambda v: _whole(v, 1, 12), "a month from 1 to 12"),
    "years": (_range, "a first and a last year, in that order"),
    "functions": (_range, "a first and a last number, in that order"),
    "points": (
        lambda v: _whole(v, MIN_POINTS, MAX_POINTS),
        f"a whole number from {MIN_POINTS} to {MAX_POINTS}",
    ),
    "smooth": (lambda v: _real(v, 0), "a width of zero or more"),
    "missing": (_missing, "numbers or words"),
    "decimal": (lambda v: _matching(v, "[.,]"), "'.' or ','"),
    "start": (
        lambda v: _matching(v, r"\d{4}-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?"),
        "YYYY-MM for monthly values or YYYY-MM-DD for daily ones",
    ),
    "layout": (lambda v: _matching(v, "rows|columns"), "'rows' or 'columns'"),
    "rate": (lambda v: _real(v, 50, 1e5), "from 50 to 100000 samples a second"),
    "window": (_window, "the seconds before and after the R peak, each from 0.01 to 10"),
}
