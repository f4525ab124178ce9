"""Each cell's outlook for the rest of its year, from its own particles."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr

from .._core.checks import checked_seed, tails
from .._core.errors import SeqregError, SeqregWarning, warn
from .._core.messages import count, listing, one_line
from .._io.fields import Field
from .._io.gridded.grids import AREA
from .._io.matching import matched
from .._io.records import About
from .._io.sources import Source, expand
from .._results import outlook
from .._results.nowcast import nowcast as as_dataset
from .._smc.cluster import Cluster
from .._smc.steps.jobs import Job
from .._stats.events.names import Names
from .._stats.reasons import Status
from .._words.cells import REASONS
from . import saved, years
from .extract import posterior_of, store_of
from .intake import check_same_map, field_for, joined_days, recorded_reading, refuse_revisions
from .places import names_of, place_of
from .plan import Edition
from .staging import BLOCK, steps_of
from .store import Tiles
from .survey import Finding, compared, differs, stored_values

_CLOSED = 366  # days by which a cell's last value may come before the map's

_TURN = threading.Lock()  # as warnings and Dask's settings are the whole process's


class _Asked(NamedTuple):
    edition: Edition  # with the input's days too
    units: str
    latest: float  # the day of the last value in any cell
    events: Names
    level: float
    seed: int


class _News(NamedTuple):
    """A tile's values that the store lacks."""

    where: tuple[np.ndarray, ...]
    values: np.ndarray


def nowcast(
    seasons: xr.Dataset,
    source: Source | Iterable[Source],
    reading: dict[str, Any],
    events: Names,
    level: float,
    seed: int,
) -> xr.Dataset:
    tails(level)
    seed = checked_seed(seed)
    store, manifest, tiles = store_of(seasons)
    grid, asked = store.grid(manifest), seasons[AREA]
    if asked.dims != grid.dims or ((numbers := matched(grid, asked)) < 0).any():
        raise SeqregError("this selection has lost a dimension; keep each, or use .seqreg.cell")
    reading = recorded_reading(tiles.edition) | reading
    with field_for(store, expand(source), reading) as (field, reading):
        check_same_map(store, manifest, field, tiles.recipe, reading)
        edition = tiles.edition._replace(days=joined_days(tiles.edition, field), reading=reading)
        findings, news, lasts = zip(*_news(field, tiles, edition.days), strict=True)
        refuse_revisions(list(findings), grid, edition.calendar, "run `update --revise` first")
        if field.grid.size > grid.size:
            warn(f"the map lacks {listing(names_of(field.grid)[grid.size :])}; update it first")
    wanted = _Asked(edition, manifest["about"]["units"], max(lasts), events, level, seed)
    owners = np.unique(numbers // tiles.size).tolist()
    cells = [numbers[numbers // tiles.size == tile] for tile in owners]
    jobs = [
        Job(_of_tile, tiles, k, own, news[k], wanted) for k, own in zip(owners, cells, strict=True)
    ]
    found = {n: one for each in Cluster(None).map("nowcast_tile", jobs) for n, one in each.items()}
    if doubts := {n: one.attrs["warnings"] for n, one in found.items() if one.attrs["warnings"]}:
        first = min(doubts)
        warn(f"in {count(len(doubts), 'cell')}, such as {place_of(grid, first)}: {doubts[first]}")
    return _on_the_grid([found[number] for number in numbers.tolist()], asked, level)


def _news(field: Field, tiles: Tiles, days: np.ndarray) -> Iterator[tuple[Finding, _News, float]]:
    """For each tile, how the input differs, what is new, and the last day with a value."""
    steps, band = steps_of(days, field.days), max(BLOCK // len(field.days) // tiles.size, 1)
    for tile in range(tiles.total):
        span, first = tiles.span(tile), tile // band * band * tiles.size
        if not tile % band:
            read = field.read(slice(first, first + band * tiles.size))
        values = np.full((span.stop - span.start, len(days)), np.nan)
        values[:, steps] = read[span.start - first : span.stop - first]
        stored, counts = stored_values(tiles, tile, days, len(values)), tiles.answers_of(tile)
        found = compared(values, stored, days, tiles, counts["steps_taken"].astype(int), tile)
        where, known = np.nonzero(differs(values, stored)), np.isfinite(np.fmax(values, stored))
        yield found, _News(where, values[where]), days[known.any(axis=0)].max(initial=-np.inf)


def _of_tile(
    tiles: Tiles, tile: int, numbers: np.ndarray, news: _News, asked: _Asked
) -> dict[int, xr.Dataset]:
    (records, tables), first = tiles.read(tile), tiles.span(tile).start
    latest = stored_values(tiles, tile, asked.edition.days, len(records))
    latest[news.where] = news.values
    cells, status, found = (
        list(saved.split(records, tables)),
        tiles.answers_of(tile)["status"],
        {},
    )
    for k in (numbers - first).tolist():
        with (
            _TURN,
            warnings.catch_warnings(record=True) as caught,
            dask.config.set(scheduler="sync"),
        ):
            warnings.simplefilter("always", SeqregWarning)
            try:
                if (kept := cells[k]) is None:
                    raise SeqregError(f"it has {REASONS[Status(int(status[k]))]}")
                one = _of_cell(kept, tables["values"][k], latest[k], tiles, asked)
            except SeqregError as error:
                one = xr.Dataset({"no_outlook": one_line(error).partition(";")[0]})
        said = [str(each.message) for each in caught if each.category is SeqregWarning]
        found[first + k] = one.drop_attrs(deep=False).assign_attrs(warnings="".join(said[:1]))
    return found


def _of_cell(
    kept: saved.Saved, stored: np.ndarray, latest: np.ndarray, tiles: Tiles, asked: _Asked
) -> xr.Dataset:
    start, latest = kept.record["year_start"], years.masked(latest, asked.edition)
    if asked.latest - asked.edition.days[np.isfinite(latest)][-1] > _CLOSED:
        raise SeqregError("it has had no values for over a year")
    about = About("value", asked.units)
    posterior = posterior_of(kept, years.masked(stored, tiles.edition), tiles, about)
    so_far = years.observations_of(latest, asked.edition, start, about)
    year = outlook.of_observations(posterior.drop_vars("phase").compute(), so_far, None, asked.seed)
    table = as_dataset(year, asked.events, asked.level).drop_dims("draw")
    return table.assign(function=year.label, no_outlook="")


def _on_the_grid(cells: list[xr.Dataset], grid: xr.DataArray, level: float) -> xr.Dataset:
    """Cells whose years start in other months have other dates, and NaN at the rest."""
    reasons = np.array([one.no_outlook.item() for one in cells], object)
    if not (good := np.flatnonzero(reasons == "")).size:
        raise SeqregError(f"no cell has an outlook; in the first, {reasons[0]}")
    each = xr.concat([cells[k] for k in good], "_cell", data_vars="all", join="outer")
    blanks = {name: "" for name, item in each.items() if item.dtype.kind in "UO"}
    blanks = {name: blank for name, blank in blanks.items() if "date" not in str(name)}
    each = each.assign_coords(_cell=good).reindex(_cell=range(len(cells)), fill_value=blanks)
    each["no_outlook"] = "_cell", reasons, {"long_name": "why the cell has no outlook"}
    variables = {
        name: (
            (*item.dims[:-1], *grid.dims),
            item.values.reshape(*item.shape[:-1], *grid.shape),
            item.attrs,
        )
        for name, item in each.transpose(..., "_cell").items()
    }
    return xr.Dataset(
        variables, {**each.drop_vars("_cell").coords, **grid.coords}, {"level": level}
    )
