"""Cut a dated series into days or weeks, by the clock in which it is written."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..._core import calendars
from ..._core.axis import CYCLES
from ..._core.errors import SeqregError
from ..._core.messages import count, listing, text_of
from ..options import Options, within
from ..records import Functions, Series, check_count, nothing_left
from .observations import labelled
from .series import check_faults, merge
from .years import MOST_LOST

_DAY, _HOUR = 86400, 3600  # seconds
_FEWEST, _MOST = 5, 2016  # values in a cycle. Finer ones are averaged.
_SPAN = 1440  # periods in a cycle, over which they then are
_LATE_START = 1 / 24  # of a cycle, by which a record may miss the start of its first
_FULL = 0.75  # the quantile of the cycles' cover that counts as full: some records lack all nights
_UNFINISHED = "unfinished"
_YEAR = 300  # days, in which a clock goes back once at most


def of_cycles(parts: Sequence[Series], options: Options) -> xr.DataArray:
    """Observations, each labelled by its date. A week starts on Monday."""
    name = str(options.cycle)
    options.refuse("year_start window functions resting", f"{name}s")
    series, cycle = merge([_with_each_hour_once(part) for part in parts], options), CYCLES[name]
    check_faults(series, 1, options.years)
    length = cycle.days * _DAY
    seconds, values, step = _in_seconds(series, options, length)
    numbers, firsts, counts = np.unique(seconds // length, return_index=True, return_counts=True)
    check_count(len(numbers))
    labels = _dates(numbers * cycle.days, series.calendar, name)
    years = labels.astype("M8[Y]").astype(int) + 1970
    if not (wanted := [i for i, year in enumerate(years.tolist()) if within(year, options.years)]):
        raise SeqregError(f"--years selects nothing; the data run from {years[0]} to {years[-1]}")

    times, rows = np.full((2, len(numbers), counts.max()), np.nan)
    places = (
        np.repeat(np.arange(len(numbers)), counts),
        np.arange(len(values)) - firsts.repeat(counts),
    )
    times[places], rows[places] = seconds % length / length, values
    widths, last = _own_steps(times, step / length), len(numbers) - 1
    faults = _faults(times, rows, widths)
    under_way = faults[last] == _UNFINISHED
    reasons = {text_of(labels[i]): why for i in wanted if (why := faults[i])}
    if not (kept := [i for i in wanted if not faults[i] or (under_way and i == last)]):
        raise nothing_left(reasons, name)
    usual = np.quantile(counts * widths, _FULL) + 1e-9
    if gappy := [i for i in kept if not faults[i] and (counts[i] + 1) * widths[i] <= usual]:
        series.about.notes.append(f"There are gaps in {listing(labels[gappy], 8)}.")
    series.about.notes.append(f"Cut into {name}s by the clock in which the times are written.")
    described = Functions(
        values=rows[kept],
        about=series.about,
        labels=list(labels[kept]),
        axis=np.array([0, cycle.length]),
        axis_attrs={"units": cycle.units, "long_name": cycle.name, "cyclic": 1, "cycle": name},
        left_out=reasons,
    )
    finished = np.array([not faults[i] for i in kept])
    return labelled(described, options, times[kept], (widths[:, None] + 0 * times)[kept], finished)


def _with_each_hour_once(part: Series) -> Series:
    """Average the hour that comes twice when the clock goes back. Other repeats stay faults."""
    known = np.flatnonzero(np.isfinite(part.days + part.values))
    times, places, counts = np.unique(
        np.round(part.days[known] * _DAY), return_inverse=True, return_counts=True
    )
    twice = times[counts > 1]
    hours = np.split(twice, np.flatnonzero(np.diff(twice) > _HOUR) + 1)
    if not twice.size or counts.max() > 2 or max(map(np.ptp, hours)) >= _HOUR:
        return part
    if np.diff([hour[0] for hour in hours]).min(initial=np.inf) < _YEAR * _DAY:
        return part
    values = np.array(part.values, float)
    values[known] = (np.bincount(places, values[known]) / counts)[places]
    dates = listing(calendars.date_text(hour[0] / _DAY, part.calendar) for hour in hours)
    part.about.notes.append(f"Averaged an hour that comes twice, as if a clock went back: {dates}.")
    return dataclasses.replace(part, values=values)


def _in_seconds(
    series: Series, options: Options, length: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The middles of the values' periods, the values, and the usual period."""
    seconds, values = np.round(series.days * _DAY), series.values
    step = float(np.median(np.diff(seconds))) if seconds.size > 1 else np.inf
    if step * _FEWEST > length:
        longer = "week" if step * _FEWEST <= CYCLES["week"].days * _DAY else "year"
        raise SeqregError(
            f"a {options.cycle} needs at least {_FEWEST} values, and these are too far apart; give "
            f"--cycle {longer}"
        )
    if step * _MOST < length:
        step = length / _SPAN
        periods, places = np.unique(seconds // step, return_inverse=True)
        seconds, values = (periods + 0.5) * step, np.bincount(places, values) / np.bincount(places)
        series.about.notes.append(f"Averaged the values of each {count(round(step), 'second')}.")
    return seconds, values, step


def _dates(days: np.ndarray, calendar: str, cycle: str) -> np.ndarray:
    if calendar in calendars.SAME_DAY_NUMBERS:
        return (days.astype(int) - calendars.UNIX_EPOCH).astype("M8[D]").astype("M8[us]")
    if calendar == "noleap" and cycle == "day":
        return np.array([calendars.date_text(day, calendar) for day in days], "M8[us]")
    raise SeqregError(
        f"the calendar {calendar} has no real {cycle}s; use xarray's convert_calendar"
    )


def _own_steps(times: np.ndarray, usual: float) -> np.ndarray:
    """(n,): each cycle's own step if most of its values keep one, as a logger's rate may change."""
    steps = np.full(len(times), usual)
    for i, row in enumerate(np.diff(times)):
        if (row := row[np.isfinite(row)]).size >= _FEWEST:
            even = np.mean(np.isclose(row, np.median(row))) > _FULL
            steps[i] = np.median(row) if even else usual
    return steps


def _faults(times: np.ndarray, rows: np.ndarray, widths: np.ndarray) -> list[str | None]:
    """Why each cycle cannot be used, beside what the others cover."""
    counts = np.isfinite(rows).sum(axis=1)
    starts, ends = times[:, 0] - widths, np.nanmax(times, axis=1) + widths
    least = (1 - MOST_LOST) * np.quantile(counts * widths, _FULL)
    faults: list[str | None] = []
    for size, width, values in zip(counts, widths, rows, strict=True):
        if size < _FEWEST or size * width < least:
            faults.append(f"only {count(size, 'value')}")
        else:
            faults.append(None if np.ptp(values[:size]) else f"constant at {values[0]:.6g}")
    alone = len(times) == 1
    if starts[0] >= _LATE_START + (0 if alone else max(np.median(starts[1:]), 0)):
        faults[0] = "incomplete: the data start within it"
    if ends[-1] < (1 - 1e-9 if alone else np.median(ends[:-1]) - widths[-1] / 2):
        faults[-1] = _UNFINISHED
    return faults
