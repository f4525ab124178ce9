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
from ..records import Stamps
from . import numbered_periods
from .cells import is_missing, unsigned_numbers
from .date_parts import Dating, in_parts, mostly, named, within_months
from .date_text import clock_fractions, date_form, is_clock, parse_dates
from .headers import role, words_of
from .table import Table

# The dates of a record's upkeep are not those of its values.
_UPKEEP = re.compile(
    "modif|updat|creat|edit|revis|download|upload|retriev|access|export|import|ingest|process"
    "|publish|issued|approv|enter(ed)?$|entry|insert|chang"
)
_SIDES = {"start", "begin", "from", "first", "end", "stop", "to", "last", "until"}
_EPOCH_WORDS = {"time", "date", "datetime", "timestamp", "epoch", "unix", "millis", "ts", "dt"}
_EPOCH_UNITS = {"seconds": 1, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_EPOCH_RANGE = 1e8, 1e10  # seconds from 1970: the furthest date is from 3 to 317 years away


class _Reading(NamedTuple):
    dating: Dating
    note: str = ""


def find_dating(table: Table, options: Options, lone: bool = False) -> Dating | None:
    """`options.time` chooses among several columns of dates. With `lone`, all may be one date."""
    columns = date_columns(table)
    own = [i for i in columns if not _is_upkeep(table, i)]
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
    if not dating and lone:
        same = [i for i, column in enumerate(table.columns) if _is_written(column.sample(100))]
        dating = _one_of(table, same[:1], options) if same else None
    if not dating:
        return None
    if len(columns) > 1 and dating.columns[0] in columns:
        table.notes.append(f"Took the dates from {' and '.join(map(table.label, dating.columns))}.")
    return _with_clock(table, within_months(table, dating))


def dates_beside(table: Table, options: Options) -> list[Dating]:
    """Each one, if several columns of dates have values between them, as gauges side by side do."""
    if options.time is not None:
        return []
    columns = [i for i in range(len(table.columns)) if _has_own_dates(table, i)]
    values = np.setdiff1d(table.numeric, columns)
    if len(columns) < 2 or not np.diff(np.searchsorted(values, columns)).all():
        return []
    if columns[0] < values[0] and values[-1] < columns[-1]:
        return []
    readings = [_read(table, index, options) for index in columns]
    table.notes += dict.fromkeys(reading.note for reading in readings if reading and reading.note)
    return [reading.dating for reading in readings if reading]


def _has_own_dates(table: Table, index: int) -> bool:
    """A gauge's may stop long before the table does. A period's side is no gauge's."""
    column, name = table.columns[index], table.names[index]
    cells = [cell for cell in column.sample(100) if not is_missing(cell)]
    dates = _is_written(cells) or (role(name) == "date" and holds_dates(table, index))
    if not dates or _is_upkeep(table, index) or _SIDES & set(words_of(name)):
        return False
    return len(set(cells)) > max(1, 0.9 * len(cells))


def _is_upkeep(table: Table, index: int) -> bool:
    return any(map(_UPKEEP.match, words_of(table.names[index])))


def _is_written(cells: list[str]) -> bool:
    return mostly([date_form(cell) is not None for cell in cells])


def date_columns(table: Table) -> list[int]:
    """The columns in which each cell is a whole date, and not all the same one."""
    written = [
        i
        for i, column in enumerate(table.columns)
        if _is_written(column.sample(100)) and (len(column) == 1 or column.varies())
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
    return (
        len(others) == 1 and others[0] and _between(first.dating, others[0].dating)
    ) or first.dating


def _between(one: Dating, other: Dating) -> Dating | None:
    """The middles, if these are the two sides of periods of several days."""
    starts, ends = np.fmin(one.days, other.days), np.fmax(one.days, other.days)
    if not mostly(ends - starts > 1.5):
        return None
    # The end is either the period's last day, or the next one's first.
    ends = ends + (not mostly(np.isin(ends, starts)))
    return Dating((starts + ends) / 2, one.columns + other.columns, one.calendar, Stamps.MIDDLES)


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
    if numbered := numbered_periods.in_digits(table.names[index], stamps, digits):
        note = numbered_periods.note(f"the end of {table.label(index)}", numbered[1])
        return _Reading(Dating(numbered[0], [index], stamps=Stamps.MIDDLES), note)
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
