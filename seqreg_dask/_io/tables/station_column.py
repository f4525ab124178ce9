"""Find the column of a dated table that says which station each row is of."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import choose, fold
from ..options import Options
from .cells import is_missing
from .headers import place_part, role, words_of
from .month_grid import Grid
from .table import Table

_STATIONS = {
    *("station", "stations", "stn", "sta", "staid", "stid", "sid", "siteid", "wmo", "estacion"),
    *("site", "gauge", "gage", "location", "loc", "point", "pixel", "plot", "buoy", "course"),
}
# These may be stations, or only gather them.
_AREAS = {"region", "basin", "catchment", "river", "lake", "well", "place", "cell"}
_AREAS |= {"city", "county", "district", "state", "country"}
_IDS = {"id", "no", "nr", "num", "number", "code", "cd"}
_AXES = {"x", "y", "easting", "northing"}
# Such columns sort one station's values into kinds.
_KINDS = re.compile(
    "flag|q[acf]$|qual|status|approv|cd$|cloud|sky|snow|weather|remark|comment|note|holiday|sensor"
    "|satell|platform|mission|instrum|scene|image|tile|product|source|agency|method|observer|unit"
    "|param|variable|element|band|version|sample|season|spacecraft|analyst|descr|type|condition"
)
_REPEATED = 0.25  # of the rows, whose dates others have too
_FEW_DATES = 3  # in a table in which a station may have just one row
_UNLIKE = 1.5  # how much further apart values are than a group's own, in the order of their dates


class Key(NamedTuple):
    columns: list[int]  # one, or several that count together, as a latitude and a longitude do
    codes: np.ndarray  # each row's station
    names: list[str]


def station_key(table: Table, grid: Grid, options: Options) -> Key | None:
    """Its name says so, or it tells apart rows with one date, or its groups are unlike series."""
    labels = [table.label(i) for i in range(len(table.columns))]
    if options.subject is not None:
        return _key(table, [choose(labels, options.subject, "column", "--subject")])
    days = np.fmin.reduce(grid.days, axis=1)
    rising = bool((days[1:] > days[:-1]).all())
    repeats = 0 if rising else _repeats(days, np.zeros(len(days), int))
    free = [i for i in _groupings(table, grid, bool(repeats)) if labels[i] != options.var]
    located = [i for i in free if place_part(table.names[i]) or fold(table.names[i]) in _AXES]
    keys = [_key(table, [i]) for i in free if i not in located]
    brief = len(days) - repeats <= _FEW_DATES
    keys = [key for key in keys if brief or len(key.names) <= len(days) / 2]
    named = [key for key in keys if _is_named(table, key, bool(repeats))]
    found = _finest([key for key in named if len(key.names) > 1], table)
    others = [key for key in keys if _is_few(key, table)]
    if len(located) > 1 and _is_few(places := _key(table, located), table):
        others.insert(0, places)
    if (_repeats(days, found.codes) if found else repeats) > _REPEATED * len(days):
        left = [_repeats(days, key.codes) for key in others]
        best = [key for key, n in zip(others, left, strict=True) if n == min(left) < repeats / 2]
        if best and (not found or min(left) < _repeats(days, found.codes) / 2):
            return min(best, key=lambda key: len(key.names))
    texts = (key for key in others if len(key.columns) > 1 or _has_labels(table, key.columns[0]))
    found = found or _finest([key for key in texts if _are_unlike(table, key, grid, days)], table)
    own = (key for key in named if not _AREAS & set(words_of(table.names[key.columns[0]])))
    return found or next(own, None)


def check_one_station(table: Table, grid: Grid, options: Options) -> None:
    """Stations that follow one another may be one record, as when a gauge is moved."""
    if (key := station_key(table, grid, options)) is None or len(key.names) < 2:
        return
    labels, days = [table.label(i) for i in key.columns], np.fmin.reduce(grid.days, axis=1)
    if options.repeats or not _overlap(key.codes, days):
        table.notes.append(
            f"Took the rows of every {labels[0]} as one series: {listing(key.names)}."
        )
        return
    choice = " ".join(f"--sel {label}=…" for label in labels)
    raise SeqregError(
        f"the rows are of {len(key.names)} series; choose one with {choice} "
        f"({listing(key.names)}), or use `seqreg map`; --repeats mean takes them as one"
    )


def _groupings(table: Table, grid: Grid, repeats: bool) -> list[int]:
    """The columns worth a look. Most of a wide table's are not."""
    sample, used = table.sample(), {*grid.dating, *table.flags}
    used |= set(grid.columns) if len(grid.columns) > 1 else set()
    columns = []
    for i, name in enumerate(table.names):
        placing = bool(place_part(name)) or fold(name) in _AXES
        of_a_kind = any(_KINDS.match(word) or role(word) for word in words_of(name))
        if i in used or (of_a_kind and not names_stations(name)):
            continue
        if i in table.numeric and not placing:
            whole = np.isfinite(sample.whole_numbers(i)).any()
            if not (whole and (repeats or names_stations(name) or _has_labels(table, i))):
                continue
        columns += [i] if np.mean(sample.columns[i].where(is_missing)) < 0.5 else []
    return columns


def names_stations(name: str) -> bool:
    """As site, site_no, name and weather_station do, but not gauge_type or analyst_name."""
    words = words_of(name)
    nouns = [word for word in words if word not in _IDS and word != "name"]
    if not nouns:
        return bool({"id", "name"} & set(words))
    return nouns[-1] in _STATIONS or set(nouns) <= _AREAS


def _key(table: Table, columns: list[int]) -> Key:
    own = [table.columns[i] for i in columns]
    if len(own) == 1:
        return Key(columns, own[0].codes, list(own[0].distinct))
    codes = pd.MultiIndex.from_arrays([column.codes for column in own]).factorize()[0]
    firsts = np.unique(codes, return_index=True)[1]
    names = zip(*(column.take(firsts) for column in own), strict=True)
    return Key(columns, codes, list(map(" ".join, names)))


def _is_named(table: Table, key: Key, repeats: bool) -> bool:
    """A wide table's stations may be called Site 1 or River too, but they hold measurements."""
    name = table.names[index := key.columns[0]]
    if not names_stations(name) or index not in table.numeric:
        return names_stations(name)
    in_blocks = bool(np.count_nonzero(np.diff(key.codes)) < len(key.names))
    is_id = bool(_IDS & set(words_of(name))) or fold(name) in ("station", "site")
    return not re.search(r"\d", name) and (in_blocks or repeats or (is_id and _is_few(key, table)))


def _has_labels(table: Table, index: int) -> bool:
    return index not in table.numeric or bool(_IDS & set(words_of(table.names[index])))


def _is_few(key: Key, table: Table) -> bool:
    return 1 < len(key.names) <= len(table.lines) / 4


def _repeats(days: np.ndarray, codes: np.ndarray) -> int:
    dated = np.isfinite(days)
    return int(pd.DataFrame({"day": days[dated], "code": codes[dated]}).duplicated().sum())


def _overlap(codes: np.ndarray, days: np.ndarray) -> bool:
    spans = pd.Series(days).groupby(codes).agg(["min", "max"])
    return bool((spans["max"] - spans["min"]).sum() > 1.1 * (np.nanmax(days) - np.nanmin(days)))


def _are_unlike(table: Table, key: Key, grid: Grid, days: np.ndarray) -> bool:
    """Groups over the same years come one after another, or each keeps to values of its own."""
    if np.sort(np.bincount(key.codes))[-2] < 24 or not _overlap(key.codes, days):
        return False
    rows = pd.DataFrame({"code": key.codes, "day": days}).dropna()
    for clock in (rows.day // 1 % 7, (rows.day % 1 * 24).round(), rows.day % 365.25 // 5):
        if rows.groupby(clock).code.nunique().mean() < 1.3:
            return False  # a weekday's name, say
    if len(key.columns) > 1 or np.count_nonzero(np.diff(key.codes)) < len(key.names):
        return True
    rows = rows.assign(value=table.readable_numbers(grid.columns[0])[rows.index])
    rows = rows.dropna().sort_values("day", kind="stable")
    own = rows.groupby("code").value.diff().abs().mean()
    return bool(rows.value.diff().abs().mean() > _UNLIKE * own)


def _finest(keys: list[Key], table: Table) -> Key | None:
    """A region only gathers stations, and an id outlasts a name. Crossed columns count together."""
    words = [set(words_of(table.names[key.columns[0]])) for key in keys]
    if any(own & _IDS and not own & _AREAS for own in words):
        keys = [key for key, own in zip(keys, words, strict=True) if "name" not in own]
    finest = max(keys, key=lambda key: len(key.names), default=None)
    for key in keys:
        if finest and key is not finest:
            both = _key(table, sorted({*finest.columns, *key.columns}))
            finest = both if len(both.names) > len(finest.names) else finest
    return finest
