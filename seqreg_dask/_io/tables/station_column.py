"""Find the column of a dated table that says which station each row is of."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import choose
from ..options import Options
from .cells import is_missing
from .headers import place_part, role, words_of
from .month_grid import Grid
from .table import Table

_STATIONS = {
    *("station", "stations", "stn", "sta", "staid", "stid", "sid", "id", "name", "wmo", "estacion"),
    *("site", "gauge", "gage", "location", "loc", "place", "point", "pixel", "cell", "plot"),
    *("region", "basin", "catchment", "river", "lake", "well", "buoy", "city", "county", "country"),
}
# Such columns sort one station's values into kinds.
_KINDS = re.compile(
    "flag|q[acf]$|qual|status|approv|cd$|cloud|sky|snow|weather|remark|comment|note|holiday|sensor"
    "|satell|platform|mission|instrum|scene|image|tile|product|source|agency|method|observer|unit"
    "|param|variable|element|band|version|sample|season"
)
_REPEATED = 0.25  # of the rows, whose dates others have too
_FEW_DATES = 3  # in a table in which a station may have just one row
_UNLIKE = 1.5  # how much further apart values are than a group's own, in the order of their dates


class Key(NamedTuple):
    columns: list[int]  # one, or a latitude's and a longitude's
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
    keys = [_key(table, [i]) for i in free if not place_part(table.names[i])]
    brief = len(days) - repeats <= _FEW_DATES
    keys = [key for key in keys if brief or len(key.names) <= len(days) / 2]
    named = [key for key in keys if _is_named(table, key, bool(repeats))]
    found = [key for key in named if len(key.names) > 1]
    if repeats > _REPEATED * len(days) and not any(
        _repeats(days, k.codes) < repeats for k in found
    ):
        located = [i for i in free if place_part(table.names[i])]
        left = {k: _repeats(days, key.codes) for k, key in enumerate(keys) if _is_few(key, table)}
        found = [keys[k] for k in left if left[k] == min(left.values()) < repeats / 2]
        found = [_key(table, located)] if len(located) > 1 else found
        found = sorted(found, key=lambda key: len(key.names))[:1]
        found = [key for key in found if _repeats(days, key.codes) < repeats / 2]
    texts = (key for key in keys if key.columns[0] not in table.numeric and _is_few(key, table))
    found = found or [key for key in texts if _are_unlike(table, key, grid, days)]
    return _finest(found, table) if found else next(iter(named), None)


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
    return [
        i
        for i, name in enumerate(table.names)
        if i not in used
        and not any(
            _KINDS.match(word) or role(word) for word in words_of(name)[-1:] + words_of(name)[:1]
        )
        and (i not in table.numeric or repeats or _STATIONS & set(words_of(name)))
        and np.mean(sample.columns[i].where(is_missing)) < 0.5
        and (
            i not in table.numeric or place_part(name) or np.isfinite(sample.whole_numbers(i)).any()
        )
    ]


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
    if not _STATIONS & set(words_of(name)):
        return False
    in_blocks = bool(np.count_nonzero(np.diff(key.codes)) < len(key.names))
    plain = not re.search(r"\d", name) and (in_blocks or repeats)
    return index not in table.numeric or plain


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
    if np.count_nonzero(np.diff(key.codes)) < len(key.names):
        return True
    rows = rows.assign(value=table.readable_numbers(grid.columns[0])[rows.index])
    rows = rows.dropna().sort_values("day", kind="stable")
    own = rows.groupby("code").value.diff().abs().mean()
    return bool(rows.value.diff().abs().mean() > _UNLIKE * own)


def _finest(keys: list[Key], table: Table) -> Key:
    """A column such as the region only gathers the stations."""
    finest = max(keys, key=lambda key: len(key.names))
    for key in keys:
        if len(np.unique(finest.codes.astype(np.int64) * len(key.names) + key.codes)) > 1.2 * len(
            finest.names
        ):
            names = [table.label(each.columns[0]) for each in (finest, key)]
            raise SeqregError(
                "both {} and {} tell the series apart; take one value of either, as in "
                "--sel {}=…".format(*names, names[1])
            )
    return finest
