"""A field is a series for each of many cells. It is read a few cells at a time."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .._core import calendars
from .._core.errors import SeqregError
from .cutting.series import centred, check_calendars, clash_message, stamp_notes, warn_of_notes
from .cutting.years import SUB_DAILY
from .gridded import datasets, grids
from .gridded.grids import AREA, Part
from .members import Files, by_member, with_members
from .options import Options
from .records import Series, joined
from .sources import InMemory, Source, blaming, expand, format_of
from .tables.frames import read_parquet, sheet_of
from .tables.layouts import read_stations
from .tables.text import read_sheet
from .tables.workbooks import read_workbook


class Field:
    """Its `days` rise. Steps of less than a day are averaged over each day."""

    def __init__(self, parts: Files, options: Options) -> None:
        self._parts = sorted(parts, key=lambda pair: np.nanmin(pair[1].days))
        ordered = [part for _, part in self._parts]
        check_calendars({part.calendar for part in ordered})
        self.about, self.calendar = joined([part.about for part in ordered]), ordered[0].calendar
        self.about.notes += stamp_notes([part.days for part in ordered], self.calendar, options)
        warn_of_notes(self.about.notes)
        self.grid = ordered[0].grid
        _check_places([part.grid for part in ordered])
        self._steps, days = zip(*(_steps(part, options) for part in ordered), strict=True)
        self._all_days = np.concatenate(days)
        first_year = (options.years or [None])[0]
        last_month = calendars.months_of(self._all_days, self.calendar).max(initial=-(2**40))
        if not self._all_days.size or (first_year is not None and last_month < 12 * first_year):
            ends = calendars.months_of(
                np.r_[ordered[0].days[0], ordered[-1].days[-1]], self.calendar
            )
            raise SeqregError(
                f"--years selects nothing; the data run from {ends[0] // 12} to {ends[1] // 12}"
            )
        _, self._first, self._same = np.unique(
            np.round(self._all_days * 86400), return_index=True, return_inverse=True
        )
        self.days, self._day_starts = self._all_days[self._first], None
        if len(self.days) > 1 and np.median(np.diff(self.days)) < SUB_DAILY:
            whole, self._day_starts = np.unique(np.floor(self.days), return_index=True)
            self.days = whole + 0.5
            self.about.notes.append("Averaged the values of each day.")

    def read(self, cells: slice) -> np.ndarray:
        """(cells, days). Where files meet with a time in common, the earlier wins."""
        pieces = []
        for (item, part), steps in zip(self._parts, self._steps, strict=True):
            with blaming(item), warnings.catch_warnings(action="ignore"):
                pieces.append(part.read(cells, steps))
        every = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        values = every[:, self._first]
        for later in np.setdiff1d(np.arange(len(self._same)), self._first):
            first = values[:, self._same[later]]
            first[np.isnan(first)] = every[np.isnan(first), later]
        if len(self._first) < len(self._same):
            clashes = (abs(every - values[:, self._same]) > 1e-6 * abs(every)).any(axis=0)
            if clashes.sum() > max(len(pieces), len(self._first) / 500):
                raise SeqregError(clash_message(self._all_days[clashes], self.calendar))
        if self._day_starts is None:
            return values
        sums, counts = (
            np.add.reduceat(x, self._day_starts, axis=1, dtype=float)
            for x in (np.nan_to_num(values), np.isfinite(values))
        )
        return sums / np.where(counts > 0, counts, np.nan)


class Ensemble(Field):
    """Members that come as separate files. Each has NaN on the days that only others have."""

    def __init__(self, members: list[Files], options: Options) -> None:
        self._fields = fields = [Field(files, options) for files in members]
        _check_places([field.grid for field in fields])
        check_calendars({field.calendar for field in fields})
        self.about, self.calendar = joined([field.about for field in fields]), fields[0].calendar
        self.grid = with_members(fields[0].grid, members, self.about.notes)
        minutes = [np.round(field.days * 1440) for field in fields]
        every, firsts = np.unique(np.concatenate(minutes), return_index=True)
        self.days = np.concatenate([field.days for field in fields])[firsts]
        self._places = [np.searchsorted(every, own) for own in minutes]

    def read(self, cells: slice) -> np.ndarray:
        (start, stop, _), size = cells.indices(self.grid.size), self._fields[0].grid.size
        values = np.full((stop - start, len(self.days)), np.nan)
        for k in range(start // size, -(-stop // size)):
            first, last = max(start, k * size), min(stop, (k + 1) * size)
            own = self._fields[k].read(slice(first - k * size, last - k * size))
            values[first - start : last - start, self._places[k]] = own
        return values


def _check_places(grids: list[xr.DataArray]) -> None:
    for grid in grids[1:]:
        if cause := why_other_places(grids[0], grid, ("one", "another")):
            raise SeqregError(
                f"the files have different grids or stations: {cause}; give the files of one"
            )


@contextmanager
def open_field(source: Source | Iterable[Source], options: Options) -> Iterator[Field]:
    with ExitStack() as stack:
        parts = []
        for item in expand(source):
            # The libraries warn of oddities in files, which the readers settle or refuse.
            with blaming(item), warnings.catch_warnings(action="ignore"):
                parts.append((item, _part(item, options, stack)))
        with warnings.catch_warnings(action="ignore"):
            members = by_member(parts)
        yield Field(parts, options) if len(members) == 1 else Ensemble(members, options)


def why_other_places(one: xr.DataArray, other: xr.DataArray, names: tuple[str, str]) -> str:
    """How two grids differ, as a clause with these `names` for them, or nothing."""
    if list(one.sizes.items()) != list(other.sizes.items()):
        sizes = (
            " by ".join(f"{n} {dim}" for dim, n in grid.sizes.items()) for grid in (one, other)
        )
        return "{} has {}, and {} {}".format(*chain(*zip(names, sizes, strict=True)))
    for name in sorted({*one.coords} & {*other.coords} - {AREA}, key=str):
        if not one[name].ndim or not other[name].ndim:
            continue
        ours, theirs = one[name].values.ravel(), other[name].values.ravel()
        if ours.shape != theirs.shape:
            return f"their {name} lies along other dimensions"
        if {ours.dtype.kind, theirs.dtype.kind} <= {*"iuf"}:
            same = np.isclose(ours, theirs, rtol=1e-6, atol=1e-5, equal_nan=True)
        else:
            same = ours.astype(str) == theirs.astype(str)
        if not same.all():
            k = same.argmin()
            return f"where {names[0]} has the {name} {ours[k]}, {names[1]} has {theirs[k]}"
    return ""


def _part(item: Path | InMemory, options: Options, stack: ExitStack) -> Part:
    if isinstance(item, pd.DataFrame) and isinstance(item.index, xr.CFTimeIndex):
        item = xr.DataArray(item.rename(columns=str), dims=("time", "station"))
    if isinstance(item, pd.Series | pd.DataFrame):
        sheet = sheet_of(pd.DataFrame(item))
        return grids.of_stations(read_stations(sheet, dataclasses.replace(options, decimal=".")))
    if not isinstance(item, Path):
        return grids.of_dataset(datasets.unpacked(item, options), options)
    match kind := format_of(item):
        case "text":
            return grids.of_stations(read_stations(read_sheet(item, options.decimal), options))
        case "parquet":
            return _part(read_parquet(item), options, stack)
        case "xlsx":
            return grids.of_stations(read_workbook(item, options, read_stations))
        case "netcdf4" | "zarr":
            return grids.of_dataset(
                stack.enter_context(datasets.opened(item, kind, options.var)), options
            )
    raise SeqregError("it has no dated places; give NetCDF, Zarr or a table of stations")


def _steps(part: Part, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """The steps in the years asked for, and their days. A year may start in the one before."""
    series = Series(
        days=part.days, values=np.zeros(len(part.days)), calendar=part.calendar, about=part.about
    )
    days = centred(series, options).days
    years = calendars.months_of(days, part.calendar) // 12
    (first, last) = options.years or (None, None)
    wanted = (years >= (-np.inf if first is None else first - 1)) & (
        years <= (np.inf if last is None else last)
    )
    return np.flatnonzero(wanted), days[wanted]
