"""Stations' latitudes and longitudes: in columns, above the columns, or in a heading's prose."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..names import fold
from .cells import is_missing
from .headers import place_part, role

_ANGLE = re.compile(
    r"(?P<before>[nsew])? ?(?P<sign>[-+−])?(?P<degrees>\d{1,3}(?:[.,]\d+)?)[°ºd: ]*"
    r"(?:(?P<minutes>\d\d?(?:[.,]\d+)?)['′m: ]*(?:(?P<seconds>\d\d?(?:[.,]\d+)?)[\"″']*)?)?"
    r" ?(?P<after>[nsew])?",
    re.IGNORECASE,
)
_STATED = (
    r"\b(?:{})\b[^\w\n-]{{0,6}}(-?\d+(?:[.,]\d+)?(?:[°º] ?\d[\d.]*['′](?: ?\d[\d.]*[\"″])?)?"
    r"(?:°? ?[nsew](?=(?:orth|outh|ast|est)?\b))?)"
)
_WORDS = "lat|latitude", "lon|long|lng|longitude"
SIDES = "ns", "ew"  # the columns that say which hemisphere
NOWHERE = np.nan, np.nan


class Places(NamedTuple):
    """A table with a row for each station."""

    labels: list[list[str]]  # its columns that may name them
    places: np.ndarray  # (stations, 2)


def in_cells(names: Sequence[str], cells: Sequence[Sequence[str]]) -> np.ndarray | None:
    """(n, 2), from the columns or rows with these names. Minutes may have their own."""
    parts: dict[tuple[int, int], np.ndarray] = {}
    for name, own in zip(names, cells, strict=True):
        if (part := place_part(name)) and part not in parts:
            parts[part] = np.array([_angle(cell, name) for cell in own])
    if not {(0, 1), (1, 1)} <= set(parts):
        return None
    lat, lon = (
        parts[k, 1] + np.copysign(sum(parts.get((k, n), 0) / n for n in (60, 3600)), parts[k, 1])
        for k in (0, 1)
    )
    for name, own in zip(map(fold, names), cells, strict=True):
        if name in SIDES:
            (lat, lon)[SIDES.index(name)][[cell.lower() == name[1] for cell in own]] *= -1
    # -999 and the like mark a place that is not known.
    lat, lon = (
        np.where((lat < -99) & (lat == lon) | (abs(x) > 360), np.nan, x) for x in (lat, lon)
    )
    if (abs(lat) > 90).any():
        raise SeqregError(
            f"a latitude is {lat[abs(lat) > 90][0]:g}; correct it, or swap the names of the "
            "latitudes and the longitudes"
        )
    return np.where(np.isnan(lat + lon)[:, None], np.nan, np.c_[lat, lon])


def in_prose(text: str) -> tuple[float, float]:
    """As in 'Lat 51.76 Lon -1.26'."""
    lat, lon = (re.search(_STATED.format(words), text, re.IGNORECASE) for words in _WORDS)
    if not (lat and lon) or abs(north := _angle(lat[1], "lat")) > 90:
        return NOWHERE
    return north, _angle(lon[1], "lon")


def lists_places(names: Sequence[str]) -> bool:
    """Whether these are the headings of a table of places, which has no values to date."""
    dated = any(role(name) in ("date", "time", "year") for name in names)
    dated |= sum(bool(re.search(r"\d{4}", name)) for name in names) > 11
    return not dated and {(0, 1), (1, 1)} <= set(map(place_part, names))


def _angle(cell: str, name: str) -> float:
    """Degrees north or east, from 13.5, 13.5N or 13°30'."""
    if is_missing(cell):
        return np.nan
    if not (match := _ANGLE.fullmatch(cell)):
        try:
            return float(cell)
        except ValueError:
            raise SeqregError(
                f"{cell[:40]!r} under {name} is no angle; write it as -71.7"
            ) from None
    units = zip(("degrees", "minutes", "seconds"), (1, 60, 3600), strict=True)
    size = sum(float((match[part] or "0").replace(",", ".")) / each for part, each in units)
    way = re.findall(r"\b(?:deg(?:rees)?)?(w|west|s|south)\b", fold(name).replace("_", " "))
    side = (match["before"] or match["after"] or "".join(way)[:1]).lower()
    return -size if match["sign"] in ("-", "−") or side in ("s", "w") else size
