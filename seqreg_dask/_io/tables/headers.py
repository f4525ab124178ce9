"""The names and units of a table's columns, among the lines above its values."""

import re
from collections.abc import Sequence

from ..month_names import month_number
from ..names import fold
from .cells import is_value

_ROLES = {
    "year": "year years yr yyyy yy annee an jahr ano anno jaar ar rok "
    "wy wateryear wyear hydroyear hydrologicalyear",
    "month": "month months mon mo mm mn mnth mois monat mes mese maand manad seas season",
    "day": "day dd dy da jour tag dia giorno dag",
    "doy": "doy dayofyear yday jday julianday ddd dowy wyday dayofwateryear",
    "week": "week wk woy weekofyear isoweek semaine woche kw semana",
    "dekad": "dekad dekads dekade dek decad decade decada dk dekadofyear dekadofmonth dekadno",
    "pentad": "pentad pentads pentade pentada pent pentadofyear pentadofmonth pentadno",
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
_PLACE = re.compile(
    r"(?:(?:dec|decimal|station|site|stn|geo|gauge|gage) ?)?"
    r"(?:(?P<lat>lat(?:itude?)?|breite)|lon(?:gitude?|g)?|lng|lae?nge)"
    r"(?: ?(?:(?P<part>m|min|minutes|(?<! )s|sec|seconds)|d|dd|deg|degrees|dec|va|wgs))*"
    r"(?: (?:[nsew]|north|south|east|west))?"
)
_BRACKETED = re.compile(r"(.+?)\s*[(\[]\s*(.*?)\s*[)\]]")


def role(name: str) -> str | None:
    """The part of a date that a column's name promises."""
    return _ROLE_OF.get(re.sub("[^a-z]", "", fold(split_unit(name)[0])) if name else "")


def place_part(name: str) -> tuple[int, int] | None:
    """0 if it names a latitude and 1 if a longitude, and how many of its units make a degree."""
    if not (match := _PLACE.fullmatch(" ".join(words_of(name)))) or re.search(r"\d", name[:8]):
        return None
    return int(not match["lat"]), {"m": 60, "s": 3600}.get((match["part"] or " ")[0], 1)


def words_of(name: str) -> list[str]:
    """The words of a name such as time_s or lastModified, without its unit in brackets."""
    return re.findall("[a-z]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", split_unit(name)[0])))


def split_unit(name: str) -> tuple[str, str]:
    """'Salinity (PSU)' as a name and a unit."""
    match = _BRACKETED.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def find_header(above: Sequence[list[str]], needed: Sequence[int]) -> int | None:
    """Which of the last rows names the `needed` columns. Titles and units stand round it."""
    merits = {i: _merit(above[i], needed) for i in range(max(len(above) - 5, 0), len(above))}
    return max((i for i in reversed(merits) if merits[i]), key=lambda i: merits[i], default=None)


def _merit(cells: list[str], needed: Sequence[int]) -> tuple[float, ...]:
    """How much a row looks like a header, by one sign after another. Empty if it is none."""
    names = [cells[i] for i in needed if i < len(cells) and cells[i]]
    dating = any(role(name) or month_number(name) for name in cells)
    if not names or len(names) < max(len(needed) / 2, min(len(needed), 2) - (not cells[0])):
        return ()
    if place_part(next(filter(None, cells))) and any(map(is_value, names[1:])):
        return ()  # the stations' places
    if cells[0].endswith(":") and not dating:
        return ()  # a key and its value
    whole = len(names) >= len(needed) - (not cells[0])
    worded = not any(is_value(name) or re.search(r"\d[.,]\d", name) for name in names[:2])
    plain = [fold(name) for name in names if not role(name)]
    units = sum(bool(_UNIT.fullmatch(name) or _FORMAT.fullmatch(name)) for name in plain)
    ids = not worded and bool({"id", "station", "code"} & set(words_of(cells[0])))
    return whole, dating, worded, ids, -units / len(names)


def told_apart(names: list[str], others: Sequence[list[str]]) -> list[str]:
    """Headings that repeat, as a unit does, take their ids from another row of the heading."""
    twice = [i for i, name in enumerate(names) if name and not role(name) and names.count(name) > 1]
    for cells in reversed(others) if twice else ():
        if len(cells) <= twice[-1] - 1 or place_part(next(filter(None, cells), "")):
            continue
        # An id may stand only over the first of its columns.
        ids = [next(filter(None, cells[i::-1]), "") for i in range(len(names))]
        pairs = {i: (ids[i], names[i]) for i in twice}
        if len(set(pairs.values())) == len(twice) and all(ids[i] for i in twice):
            alike = len({names[i] for i in twice}) == 1
            own = {i: pair[0] if alike else " ".join(pair) for i, pair in pairs.items()}
            return [own.get(i, name) for i, name in enumerate(names)]
    return names


def units_of(names: Sequence[str], below: Sequence[list[str]]) -> list[str]:
    """Each column's unit, from brackets in its name or from the row under the names."""
    row = below[0] if below else []
    if len(row) > 1 and all(_FORMAT.fullmatch(cell) for cell in row if cell):
        row = []
    listed = [cell.strip("()[]") if cell.strip("-") else "" for cell in row] + [""] * len(names)
    return [split_unit(name)[1] or unit for name, unit in zip(names, listed, strict=False)]
