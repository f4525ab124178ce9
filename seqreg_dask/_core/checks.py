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


def checked_seed(seed: Any) -> int:
    return whole("seed", seed, 0, 2**63 - 1)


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


def tails(level: Any) -> tuple[float, float]:
    """The probabilities at the ends of a central interval."""
    if isinstance(level, bool) or not isinstance(level, Real) or not 0 < float(level) < 1:
        raise SeqregError(f"level is {level!r}; give a probability between 0 and 1, such as 0.9")
    return (1 - float(level)) / 2, (1 + float(level)) / 2
