"""Which columns of a table are measurements, and which of them is wanted."""

import re

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..names import choose
from ..options import Options
from ..records import About
from .cells import is_missing
from .date_columns import holds_dates
from .date_parts import mostly
from .headers import place_part, role, split_unit, words_of
from .station_column import names_stations
from .table import Table
from .wide import is_monotonic

_COUNTERS = {"index", "row", "no", "n", "nr", "id", "fid", "objectid", "record", "obs", "unnamed"}
_OF_THE_CALENDAR = {"quarter", "weekday", "dow", "wday", "period"}
_OF_A_STATION = {"id", "station", "site", "elevation", "elev", "altitude", "alt", "height"}
_FLAGS = {"flag", "flags", "qc", "qf"}
_RISES = 0.65  # of the changes in a part of a date, as in a month's three dekads


def value_column(
    table: Table, used: list[int], about: About, options: Options, days: np.ndarray | None = None
) -> int:
    """`days` are the rows' dates, if they have any."""
    offered = [i for i in table.numeric if i not in used]
    if options.var is None and len(offered) > 1:
        measured = (i for i in offered if varies(table, i) and is_measurement(table, i, days))
        offered = list(measured) or offered
        ids = [i for i in offered if names_stations(table.names[i]) and _is_coarse(table, i)]
        offered = [i for i in offered if i not in ids] or offered
    elif options.var in table.names:
        offered = sorted({*offered, table.names.index(options.var)})
    if not offered:
        raise SeqregError(
            "no column holds plain numbers; remove units and other text from the values"
        )
    labels, wanted = [table.label(i) for i in offered], options.var
    # A heading that repeats is known by its column's number, whatever stands above it.
    if wanted not in labels and (numbered := re.fullmatch(r"(.+)\.(\d+)", wanted or "")):
        index = int(numbered[2]) - 1
        if index in offered and any(numbered[1] in cells for cells in table.heading):
            wanted = table.label(index)
    return chosen_column(table, offered, wanted, about)


def chosen_column(table: Table, offered: list[int], wanted: str | None, about: About) -> int:
    """The `wanted` one of those `offered`. Its name and units go into `about`."""
    index = offered[choose([table.label(i) for i in offered], wanted, "column")]
    about.name = split_unit(table.names[index])[0] or "value"
    about.units, about.long_name = table.units[index] or about.units, about.name
    about.chosen["var"] = table.label(index)
    return index


def _is_coarse(table: Table, index: int) -> bool:
    return table.count_distinct(index) <= len(table.lines) / 12


def varies(table: Table, index: int) -> bool:
    return table.columns[index].varies(~table.columns[index].where(is_missing))


def is_measurement(table: Table, index: int, days: np.ndarray | None) -> bool:
    """Not an id, a place, a row counter, a second date or a part of one."""
    name, words = table.names[index], set(words_of(table.names[index]))
    if not varies(table, index):
        of_station = words & _OF_A_STATION and not re.search(r"\d", name)
        return not (role(name) or place_part(name) or of_station)
    if role(name) in ("year", "doy") or holds_dates(table, index):
        return False
    if place_part(name) or words & _FLAGS:
        by_station = days is not None and np.unique(days).size < len(days)
        return not by_station and not _is_coarse(table, index)
    numbers = table.whole_numbers(index)
    steps = np.diff(numbers)
    if len(steps) > 1 and (steps == 1).all():
        return False
    counts = not name or (words and words <= _COUNTERS)
    if role(name) in ("time", "date") or (counts and np.isfinite(numbers).all()):
        return not is_monotonic(table.readable_numbers(index))
    dated = None if days is None else np.flatnonzero(np.isfinite(days + numbers))
    if days is None or dated is None or dated.size < max(len(numbers) / 2, 12):
        return True
    named = bool(role(name) or words & _OF_THE_CALENDAR or any(map(role, words)))
    return not _is_part_of_the_date(numbers[dated], days[dated], named)


def _is_part_of_the_date(numbers: np.ndarray, days: np.ndarray, named: bool) -> bool:
    """It is the date's own month or the like, or it is called so and counts up."""
    changes = np.diff(numbers[np.argsort(days, kind="stable")])
    if named and np.sum(changes > 0) > _RISES * np.count_nonzero(changes):
        return True
    some = slice(None, None, len(days) // 1000 + 1)
    numbers, days = numbers[some], np.floor(days[some])
    months = calendars.months_of(days, GREGORIAN)
    firsts = (calendars.month_starts(each, GREGORIAN) for each in (months, months // 12 * 12))
    parts = (months // 12, months % 12 + 1, *(days - first + 1 for first in firsts))
    return any(np.ptp(part) and mostly(numbers == part) for part in parts)
