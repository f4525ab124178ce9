"""A field is a series for each of many cells. It is read a few cells at a time."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._core import calendars
from .._core.errors import SeqregError
from .blocks import Block, Piece
from .cutting import totals
from .cutting.periods import SUB_DAILY, centred, warn_of_notes
from .cutting.series import check_calendars, check_steps
from .gridded import datasets, grids
from .gridded.grids import Part
from .matching import are_the_same, matched, station_names, why_other_places, with_stations
from .members import Files, by_member, with_members
from .networks import Found, as_network
from .options import Options
from .records import Series, Station, joined
from .sources import InMemory, Source, blaming, expand, format_of
from .tables.files import is_table, read_any_table
from .tables.places import Places
from .tables.stations import read_stations

_PROBED = 2_000, 240  # the cells and the steps that show whether values are running totals


class Known(NamedTuple):
    """What a map has so far, which its next input must keep to."""

    grid: xr.DataArray = xr.DataArray(np.zeros(0, bool))
    as_stamped: bool = False  # see `centred`
    step: float | None = None  # its usual one, in days
    stations: str = ""  # as in `About`


NEW = Known()


class _File(NamedTuple):
    item: Path | InMemory
    part: Part
    cells: np.ndarray  # the field's number for each of the part's
    steps: np.ndarray  # of the part, in the years asked for
    columns: np.ndarray  # the field's number for each of those


class Field:
    """Its `days` rise. Steps of less than a day are averaged over each day."""

    def __init__(self, members: list[Files], options: Options, known: Known) -> None:
        members = [sorted(files, key=lambda file: np.nanmin(file[1].days)) for files in members]
        items, parts = zip(*(file for files in members for file in files), strict=True)
        check_calendars({part.calendar for part in parts})
        self.grid, cells = _on_one_grid(parts)
        parts = tuple(centred(parts, options, known.as_stamped, known.step))
        self.about, self.calendar = joined([part.about for part in parts]), parts[0].calendar
        self.about.notes, self._mean = _briefly(self.about.notes), bool(options.repeats)
        warn_of_notes(self.about.notes)
        if len(members) > 1:
            firsts = self.grid.size * np.repeat(range(len(members)), list(map(len, members)))
            cells = [first + own for first, own in zip(firsts, cells, strict=True)]
            self.grid = with_members(self.grid, members, self.about.notes)
        if not known.grid.size:
            check_steps(np.unique(np.concatenate([part.days for part in parts])), self.about)
        self._keep_whole_totals(items[0], parts)
        steps = _in_the_years(parts, options)
        every = np.concatenate([part.days[own] for part, own in zip(parts, steps, strict=True)])
        _, firsts, places = np.unique(np.round(every * 86400), True, True)
        columns = np.split(places, np.cumsum(list(map(len, steps)))[:-1])
        files = map(_File, items, parts, cells, steps, columns)
        self._files = [file for file in files if file.steps.size]
        self._spans = np.array([(p.columns.min(), p.columns.max()) for p in self._files])
        self._times = self.days = every[firsts]
        # In an update a clash may be a correction, so it passes only where a long file starts.
        self._firm = np.full(len(firsts), bool(known.step))
        self._firm[[file.columns.min() for file in self._files if file.steps.size > 11]] = False
        self._day_starts: np.ndarray | None = None
        if len(self.days) > 1 and np.median(np.diff(self.days)) < SUB_DAILY and _hourly(parts):
            whole, self._day_starts = np.unique(np.floor(self.days), return_index=True)
            self.days = whole + 0.5
            self.about.notes.append("Averaged the values of each day.")

    def put_on(self, stored: xr.DataArray) -> bool:
        """Number the cells as a map's grid does, if it has the same ones.

        A network's stations may be any of the map's, and new ones come after those.
        """
        grid, numbers = stored, matched(stored, self.grid)
        if station_names(stored) and station_names(self.grid):
            if len(numbers) > 1 and (numbers < 0).all():
                return False
            numbers = matched(grid := with_stations(stored, self.grid), self.grid)
        elif not are_the_same(numbers, stored):
            return False
        moved = {id(piece.cells): numbers[piece.cells] for piece in _distinct(self._files)}
        self._files = [piece._replace(cells=moved[id(piece.cells)]) for piece in self._files]
        inside = grid.values.ravel().copy()
        inside[numbers] = self.grid.values.ravel()
        self.grid = grid.copy(data=inside.reshape(grid.shape))
        return True

    @property
    def has_cell(self) -> np.ndarray:
        numbers = np.concatenate([piece.cells for piece in _distinct(self._files)])
        return np.isin(np.arange(self.grid.size), numbers)

    @property
    def steps_a_day(self) -> int:
        return -(-len(self._times) // len(self.days))

    @property
    def chunk_days(self) -> int:
        """How many of its days are stored together, at most."""
        steps = max(piece.part.chunk or len(piece.steps) for piece in self._files)
        return max(steps // self.steps_a_day, 1)

    @property
    def is_in_files(self) -> bool:
        return all(isinstance(piece.item, Path) and piece.part.chunk for piece in self._files)

    def read(self, cells: slice) -> np.ndarray:
        """(cells, days)."""
        return self.block(cells, slice(0, len(self.days))).read()

    def block(self, cells: slice, days: slice) -> Block:
        (start, stop, _), first, last = cells.indices(self.grid.size), days.start, days.stop
        day_starts = self._day_starts
        if day_starts is not None:
            first, last = np.r_[day_starts, len(self._times)][[first, last]]
            day_starts = day_starts[days] - first
        pieces, found = [], dict[int, tuple[np.ndarray, np.ndarray]]()
        for k in np.flatnonzero((self._spans[:, 0] < last) & (first <= self._spans[:, 1])):
            item, part, numbers, steps, columns = self._files[k]
            if id(numbers) not in found:
                own = np.flatnonzero((start <= numbers) & (numbers < stop))
                found[id(numbers)] = own, numbers[own] - start
            (own, rows), some = found[id(numbers)], (first <= columns) & (columns < last)
            if own.size and some.any():
                pieces.append(Piece(item, part.read, own, steps[some], rows, columns[some] - first))
        times = self._times[first:last]
        return Block(
            pieces,
            stop - start,
            times,
            self.calendar,
            self._mean,
            day_starts,
            self._firm[first:last],
        )

    def _keep_whole_totals(self, item: Path | InMemory, parts: tuple[Part, ...]) -> None:
        first = parts[0]
        if not _hourly(parts[:1]):
            return
        cells = np.arange(0, first.size, first.size // _PROBED[0] + 1)
        steps = np.arange(min(len(first.days), _PROBED[1]))
        with blaming(item), warnings.catch_warnings(action="ignore"):
            end = totals.last_of_each_day(first.days[steps], first.read(cells, steps))
        if end is not None:
            self.about.notes.append(totals.RUNNING_TOTALS)
            for part in parts:
                part.days = totals.whole_totals(part.days, end)


@contextmanager
def open_field(
    source: Source | Iterable[Source], options: Options, known: Known = NEW
) -> Iterator[Field]:
    with ExitStack() as stack:
        files, stations, lists = Files(), Found(), list[Places]()
        for item in expand(source):
            # The libraries warn of oddities in files, which the readers settle or refuse.
            with blaming(item), warnings.catch_warnings(action="ignore"):
                match found := _read(item, options, stack):
                    case Part():
                        files.append((item, found))
                    case Places():
                        lists.append(found)
                    case _:
                        stations += [(item, station) for station in found]
        if lists and not stations:
            raise SeqregError("a table of places needs tables of stations' values; give them too")
        with warnings.catch_warnings(action="ignore"):
            members = by_member(files) if files else [[]]
        if stations:
            members[0] = members[0] + as_network(
                stations, lists, options, known.grid, known.stations
            )
        yield Field(members, options, known)


def _read(
    item: Path | InMemory, options: Options, stack: ExitStack
) -> Part | Places | list[Station]:
    if isinstance(item, pd.DataFrame) and isinstance(item.index, xr.CFTimeIndex):
        item = xr.DataArray(item.rename(columns=str), dims=("time", "station"))
    if is_table(item):
        table = read_any_table(item, options, read_stations)
        return [Station(table)] if isinstance(table, Series) else table
    options.refuse("subject", "NetCDF, Zarr or xarray")
    if not isinstance(item, Path):
        dataset = datasets.unpacked(item, options)
    elif (kind := format_of(item)) in ("netcdf4", "zarr"):
        dataset = stack.enter_context(datasets.opened(item, kind, options.var))
    else:
        raise SeqregError("it has no dated places; give NetCDF, Zarr or a table of stations")
    found = grids.of_dataset(dataset, options)
    return [found] if isinstance(found, Station) else found


def _on_one_grid(parts: tuple[Part, ...]) -> tuple[xr.DataArray, list[np.ndarray]]:
    """The first part's grid, with any further stations, and each part's cells in it."""
    grid, cells, last, numbers = parts[0].grid, [], None, np.zeros(0, int)
    for part in parts:
        if last is None or (part.grid is not last and why_other_places(last, part.grid, ("", ""))):
            if named := station_names(grid) and station_names(part.grid):
                grid = with_stations(grid, part.grid)
            last, numbers = part.grid, matched(grid, part.grid)
            if not named and not are_the_same(numbers, grid):
                cause = why_other_places(grid, part.grid, ("one", "another"))
                raise SeqregError(
                    f"the files have different grids or stations: {cause}; give the files of one"
                )
        cells.append(numbers if part.cells is None else numbers[part.cells])
    return grid, cells


def _distinct(files: list[_File]) -> list[_File]:
    """One for each numbering of the cells, which most files share."""
    return list({id(file.cells): file for file in files}.values())


def _hourly(parts: tuple[Part, ...]) -> bool:
    """Whether any has several steps a day, or they have one each."""
    steps = (np.diff(np.unique(part.days[np.isfinite(part.days)])) for part in parts)
    return any(not each.size or np.median(each) < SUB_DAILY for each in steps)


def _in_the_years(parts: tuple[Part, ...], options: Options) -> list[np.ndarray]:
    """Each part's steps in the years asked for. A year may start in the one before."""
    (first, last), calendar = options.years or (None, None), parts[0].calendar
    dated = [np.flatnonzero(np.isfinite(part.days)) for part in parts]
    each = zip(parts, dated, strict=True)
    years = [calendars.months_of(part.days[steps], calendar) // 12 for part, steps in each]
    every = np.concatenate(years)
    first, last = every.min() if first is None else first, every.max() if last is None else last
    if not ((first <= every) & (every <= last)).any():
        raise SeqregError(
            f"--years selects nothing; the data run from {every.min()} to {every.max()}"
        )
    return [k[(first - 1 <= y) & (y <= last)] for k, y in zip(dated, years, strict=True)]


def _briefly(notes: list[str]) -> list[str]:
    """Of the notes that differ only in their numbers, as each station's do, the first three."""
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        alike.setdefault(re.sub(r"^[^:]*: |[\d.,]+|s\b", "", note)[:24], []).append(note)
    more = "There are {} more such notes."
    return [
        line
        for group in alike.values()
        for line in (*group[:3], *[more.format(len(group) - 3)] * (len(group) > 3))
    ]
