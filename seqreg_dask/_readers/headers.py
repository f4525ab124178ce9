"""The names and units of a table's columns, among the lines above its values."""

import re
from collections.abc import Sequence

from .messages import fold
from .month_names import month_number

_ROLES = {
    "year": "year years yr yyyy yy annee an jahr ano anno jaar ar rok wy wateryear",
    "month": "month months mon mo mm mn mnth mois monat mes mese maand manad seas season",
    "day": "day dd dy da jour tag dia giorno dag",
    "doy": "doy dayofyear yday jday julianday ddd",
    "hour": "hour hr hh heure stunde hora",
    "minute": "minute minutes mi",
    "date": "date datum fecha data datetime timestamp decimaldate decimalyear yyyymm yyyymmdd",
    "time": "time t temps zeit tiempo",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_UNIT = re.compile(
    r"[(\[].*|.*[/^%°].*|-|deg ?[cfk]|[ckm]|[mck]m|m?v|h?pa|psu|cfs|in|inch(es)?|days|hours|s"
    r"|yyyy.*|dd.*|units?"
)
_FORMAT = re.compile(r"\d*[snd]")  # the row under the names in an RDB file
_BRACKETED = re.compile(r"(.+?)\s*[(\[]\s*(.*?)\s*[)\]]")


def role(name: str) -> str | None:
    """The part of a date that a column's name promises."""
    return _ROLE_OF.get(re.sub("[^a-z]", "", fold(split_unit(name)[0])) if name else "")


def split_unit(name: str) -> tuple[str, str]:
    """'Salinity (PSU)' as a name and a unit."""
    match = _BRACKETED.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def find_header(above: Sequence[list[str]], needed: Sequence[int]) -> int | None:
    """Which of the rows names the `needed` columns. Units and titles can stand on either side."""

    def merit(index: int) -> tuple[bool, bool, bool, float, int]:
        cells = above[index]
        names = [cells[i] for i in needed if i < len(cells) and cells[i]]
        dating = any(role(name) or month_number(name) for name in cells)
        plain = [fold(name) for name in names if not role(name)]
        units = sum(bool(_UNIT.fullmatch(name) or _FORMAT.fullmatch(name)) for name in plain)
        enough = len(names) >= max(len(needed) / 2, min(len(needed), 2) - (not cells[0] or dating))
        whole = len(names) >= len(needed) - (not cells[0])
        return enough, whole, dating, -units / max(len(names), 1), index

    best = max((i for i, cells in enumerate(above) if any(cells)), key=merit, default=None)
    return best if best is not None and merit(best)[0] else None


def units_of(names: Sequence[str], below: Sequence[list[str]]) -> list[str]:
    """Each column's unit, from brackets in its name or from the row under the names."""
    row = below[0] if below else []
    if len(row) > 1 and all(_FORMAT.fullmatch(cell) for cell in row if cell):
        row = []
    listed = [cell.strip("()[]") for cell in row] + [""] * len(names)
    return [split_unit(name)[1] or unit for name, unit in zip(names, listed, strict=False)]
