"""Wording shared by errors, warnings and notes."""

import re
from collections.abc import Iterable


def printable(text: str) -> str:
    """The text with a space for each control character, which a user's file may hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def one_line(text: object) -> str:
    """`printable`, with single spaces."""
    return " ".join(printable(str(text)).split())


def text_of(item: object) -> str:
    """As `str`, but a date has no time of day if that is midnight."""
    return re.sub(r"^(\d{4}-\d\d-\d\d)[T ]00:00:00(\.0*)?$", r"\1", str(item))


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, with commas between them."""
    names = [text_of(item)[:60] for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "s")


def percent(share: float) -> str:
    """Rounding never makes it certain, or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def figure(value: float) -> str:
    """The value as text, with a sign and two significant figures."""
    from numpy import format_float_positional  # which `seqreg --help` need not load

    return format_float_positional(value, 2, fractional=False, sign=True, trim="-")
