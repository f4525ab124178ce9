"""Find the columns of a table that give each row its date."""

import re
from typing import NamedTuple

import numpy as np

from ..._core import calendars
from ..._core.calendars import GREGORIAN
from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..names import choose
from ..options import Options
from .cells import unsigned_numbers
from .date_parts import Dating, in_parts, mostly, named
from .date_text import clock_fractions, date_form, is_clock, parse_dates
from .headers import role, words_of
from .table import Table

# The dates of a record's upkeep are not those of its values.
_UPKEEP = re.compile(
    "modif|updat|creat|edit|revis|download|upload|retriev|access|export|import|ingest|process"
    "|publish|issued|approv|enter(ed)?$|entry|insert|chang"
)
_EPOCH_WORDS = {"time", "date", "datetime", "timestamp", "epoch", "unix", "millis", "ts", "dt"}
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_EPOCH_RANGE = 1e8, 1e10  # seconds from 1970: the furthest date is from 3 to 317 years away


class _Reading(NamedTuple):
    dating: Dating
    note: str = ""


def find_dating(table: Table, options: Options) -> Dating | None:
    """`options.time` chooses among several columns of dates."""
    columns = date_columns(table)
    own = [i for i in columns if not any(map(_UPKEEP.match, words_of(table.names[i])))]
    if options.time is not None and columns:
        chosen = choose(list(map(table.label, columns)), options.time, "date column", "--time")
        dating = _one_of(table, [columns[chosen]], options)
    elif own:
        dating = _one_of(table, own, options)
    else:
        dating = in_parts(table, options.year_start) or _in_decimal_years(table)
        if dating is not None:
            _refuse_start(table, dating.columns, options)
        elif columns:
            dating = _one_of(table, columns, options)
    if not dating:
        return None
    if len(columns) > 1 and dating.columns[0] in columns:
        table.notes.append(f"Took the dates from {table.label(dating.columns[0])}.")
    return _with_clock(table, dating)


def date_columns(table: Table) -> list[int]:
    """The columns in which each cell is a whole date, and not all the same one."""
    written = [
        i
        for i, column in enumerate(table.columns)
        if mostly([date_form(cell) is not None for cell in column.sample(100)])
        and (len(column) == 1 or column.varies())
    ]
    if written:
        return written
    return [i for i in table.numeric if holds_dates(table, i)]


def holds_dates(table: Table, index: int) -> bool:
    """Whether a column of numbers holds dates."""
    return _in_numbers(table.sample(), index) is not None


def _refuse_start(table: Table, columns: list[int], options: Options) -> None:
    if options.start is not None:
        raise SeqregError(
            "--start does not apply to data that have dates, and could contradict those in "
            f"{listing(map(table.label, columns))}; use --years"
        )


def _one_of(table: Table, columns: list[int], options: Options) -> Dating | None:
    if len(columns) > 1:
        # A column with few dates, such as the day of the download, is not the rows' own.
        counts = {i: table.count_distinct(i) for i in columns}
        columns = [i for i in columns if counts[i] >= 0.9 * max(counts.values())]
        columns = [i for i in columns if role(table.names[i]) in ("date", "time")] or columns
    first, *others = (_read(table, index, options) for index in columns)
    if first is None:
        return None
    if not all(other and _same_steps(first.dating.days, other.dating.days) for other in others):
        raise SeqregError(
            "several columns hold dates, and they differ; choose with --time: "
            + listing(map(table.label, columns))
        )
    table.notes += [first.note] if first.note else []
    return first.dating


def _same_steps(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns go in step, as a period's start and end do, or two time zones."""
    steps = np.diff(np.unique(first[np.isfinite(first)]))
    return mostly(abs(second - first) <= max(1, 1.1 * np.median(steps) if steps.size else 0))


def _read(table: Table, index: int, options: Options) -> _Reading | None:
    if index in table.numeric:
        _refuse_start(table, [index], options)
        return _in_numbers(table, index)
    days, calendar, order = parse_dates(table.columns[index], table.lines, options.start)
    return _Reading(
        Dating(days=days, columns=[index], calendar=calendar),
        f"Read the dates as {order}." if order else "",
    )


def _in_numbers(table: Table, index: int) -> _Reading | None:
    return _in_digits(table, index) or _since_1970(table, index)


def _in_digits(table: Table, index: int) -> _Reading | None:
    """YYYYMM, YYYYMMDD or the like."""
    sample = table.columns[index].sample(100)
    digits = len(sample[len(sample) // 2].partition(".")[0])
    if digits not in (6, 7, 8, 10, 12, 14):
        return None
    stamps = table.whole_numbers(index)
    days = calendars.from_digits(stamps, digits, GREGORIAN)
    days[~(abs(stamps / 10 ** (digits - 4) - 2000) < 1000)] = np.nan
    dated = mostly(np.isfinite(days)) and np.nanmin(days) < np.nanmax(days)
    return _Reading(Dating(days, [index])) if dated else None


def _since_1970(table: Table, index: int) -> _Reading | None:
    """Read a column named as a time as Unix time, unless it starts at zero."""
    if not _EPOCH_WORDS & set(words_of(table.names[index])):
        return None
    counts = table.readable_numbers(index)
    known = counts[np.isfinite(counts)]
    if not known.size or known.min() == 0:
        return None
    furthest = np.quantile(abs(known), 0.99)
    for unit, per_second in _EPOCH_UNITS.items():
        in_range = _EPOCH_RANGE[0] <= furthest / per_second < _EPOCH_RANGE[1]
        if in_range and np.ptp(known) / per_second > 86400:
            days = calendars.UNIX_EPOCH + counts / per_second / 86400
            note = f"Read {table.label(index)} as {unit} since 1970, in UTC."
            return _Reading(Dating(days, [index]), note)
    return None


def _in_decimal_years(table: Table) -> Dating | None:
    for index in table.numeric[:2]:
        first_unnamed = index == 0 and not table.names[0]
        if role(table.names[index]) not in ("year", "date", "time") and not first_unnamed:
            continue
        years = unsigned_numbers(table.columns[index])
        known = abs(years - 2000) < 1000
        if not mostly(known & (years % 1 > 0)):
            continue
        months = np.round(years % 1 * 100, 6)
        if mostly(np.isin(months, np.arange(1, 13))):  # 1950.01 to 1950.12
            return Dating(calendars.from_parts(years // 1, months, None, GREGORIAN), [index])
        steps = np.diff(np.unique(years[known]))
        if role(table.names[index]) not in ("year", "date") and not mostly(steps < 0.2):
            continue  # an axis that happens to lie between 1000 and 3000
        years[known], years[~known] = calendars.from_fractions(years[known], 12, GREGORIAN), np.nan
        return Dating(years, [index])
    return None


def _with_clock(table: Table, dating: Dating) -> Dating:
    """Add the time of day, where dates repeat and other columns have it."""
    days, used = dating.days, list(dating.columns)
    if (days[1:] > days[:-1]).all() or np.unique(days).size > 0.7 * days.size:
        return dating
    for index, column in enumerate(table.columns):
        if index not in used and mostly([is_clock(cell) for cell in column.sample(100)]):
            return dating._replace(days=days + clock_fractions(column), columns=[*used, index])
    for part, per_day in (("hour", 24), ("minute", 1440)):
        if (found := named(table, part)) is not None:
            days, used = days + table.whole_numbers(found) / per_day, [*used, found]
    return dating._replace(days=days, columns=used)
