"""Checks of single options, each with a one-line message."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from .errors import SeqregError


def whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SeqregError(f"{name} is {value!r}; give a whole number from {low:,} to {high:,}")
    return int(value)


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise SeqregError(f"{name} is {value!r}; give a finite number above 0")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise SeqregError(f"{name} is {value!r}; choose one of: {', '.join(choices)}")
    return value


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise SeqregError(f"{name} is {value!r}; give True or False")
    return bool(value)
