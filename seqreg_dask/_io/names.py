"""Match a name that the user typed to one in a file."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .._core.errors import SeqregError
from .._core.messages import listing


def fold(text: object) -> str:
    """Lower case with no accents, for comparing names."""
    letters = unicodedata.normalize("NFKD", str(text).strip().casefold())
    return "".join(c for c in letters if not unicodedata.combining(c))


class UnchosenError(SeqregError):
    """No name was asked for, and there are several."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


def choose(names: Sequence[str], wanted: str | None, noun: str, flag: str = "--var") -> int:
    """The position of the name that a flag asks for, or of the only one.

    An exact match wins. Failing that, case is ignored, and then a unit in brackets.
    """
    if wanted is None:
        if len(names) == 1:
            return 0
        message = f"there are {len(names)} {noun}s; choose with {flag}: {listing(names)}"
        raise UnchosenError(message, names)
    for key in (str, fold, _without_unit):
        places = [i for i, name in enumerate(names) if key(name) == key(wanted)]
        if len(places) == 1 and (key is not _without_unit or key(wanted) == fold(wanted)):
            return places[0]
    raise SeqregError(
        f"no single {noun} is called {wanted!r}; choose with {flag}: {listing(names)}"
    )


def _without_unit(name: str) -> str:
    return fold(name.replace("[", "(").split("(")[0])


def matches(labels: list[str], wanted: str | float) -> list[int]:
    """Where a label is the one wanted: exactly, or but for case, or as a number (405 for 0405)."""
    text = f"{wanted:.12g}" if isinstance(wanted, float) else str(wanted)
    for key in (str, fold, number_or_text):
        if places := [i for i, label in enumerate(labels) if key(label) == key(text)]:
            return places
    return []


def positions(labels: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """As `matches`, for many: where each wanted label first is, or -1."""
    found = np.full(len(wanted), -1)
    for key in (str, fold, number_or_text):
        if (lacking := np.flatnonzero(found < 0)).size:
            taken = set(found.tolist())
            free = {key(label): i for i, label in reversed([*enumerate(labels)]) if i not in taken}
            found[lacking] = [free.get(key(wanted[k]), -1) for k in lacking.tolist()]
    return found


def natural_order(label: int | str) -> list[object]:
    """s2 comes before s10."""
    if isinstance(label, int):
        return [label]
    parts = re.split(r"([0-9]+)", label)
    return [[int(part) if k % 2 else part for k, part in enumerate(parts)], label]


def number_or_text(text: str | float) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text
