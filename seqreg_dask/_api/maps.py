"""Register a map, update one, and open one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core.checks import checked_seed, flag, tails, whole
from .._core.errors import warn
from .._core.limits import MAX_FUNCTIONS, MAX_MAP_PARTICLES, MIN_PARTICLES
from .._io.sources import Source
from .._maps.dataset import to_dataset
from .._maps.editions import make_edition
from .._maps.intake import recorded_reading
from .._maps.plan import SEASONS, Recipe
from .._maps.store import MapStore
from .._present.sentences.maps import left_out_words
from .._smc.loop import Progress
from .._stats.events.names import STEEPEST, check_ends, ends_of, own_event
from .._words.events import unknown

EVENTS = ("peak", "trough", "shift")


def register_map(
    source: Source | Iterable[Source],
    *,
    store: str | os.PathLike[str],
    var: str | None = None,
    sel: Mapping[str, str | float] | None = None,
    box: Sequence[float] | None = None,
    years: Sequence[int | None] | None = None,
    year_start: int | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    decimal: str | None = None,
    start: str | None = None,
    events: str | Sequence[str] = EVENTS,
    level: float = 0.9,
    particles: int = 256,
    initial: int | None = None,
    seed: int = 0,
    tile: int | None = None,
    progress: Progress | bool | None = None,
    stamps: str | None = None,
    covariates: pd.DataFrame | pd.Series | str | os.PathLike[str] | None = None,
    subject: str | None = None,
    time: str | None = None,
    drop: Mapping[str, str | float | Sequence[str | float]] | None = None,
    repeats: str | None = None,
    revise: bool = False,
    posteriors: bool = True,
) -> xr.Dataset:
    """Date the seasons in every cell of a grid, or at every station of a network.

    Each cell gets a posterior of its own, under the values likelihood. The work runs on the
    current Dask client, or on threads if there is none.

    Parameters
    ----------
    source
        NetCDF or Zarr files, tables, or xarray or pandas data. Stations may have a column each, a
        file each, or a column that names them, and a further table may list their places.
        An ensemble's members are a dimension, or come as a file each.
    store
        The Zarr folder or s3:// URL of the map. If it holds this same map, that goes on from where
        it stopped, and takes in any new years.
    var, sel, years, missing, decimal, start, stamps, time, drop, repeats
        As for `read_curves`. `sel` chooses along other dimensions, which are else kept.
    box
        ``(south, north, west, east)`` in degrees: only the cells inside it are mapped.
    year_start
        The month in which every cell's year starts. By default each cell has its own, as
        `read_observations` would choose it.
    events
        "peak", "trough", "shift", "steepest-rise", "steepest-fall", "peak1" and "peak2" for two
        seasons, or events of each year's own values, such as "total:50%", "onset" or
        "days-above:0.15", and lengths, such as "onset..cessation". Those take longer.
    level
        The probability inside an interval. One less this is the false discovery rate.
    particles
        The number of draws for each cell.
    initial
        How many of a cell's years are fitted in one batch before its updates start. By default
        it is all that the input has, which is quickest.
    seed
        One seed gives the same map, whatever the tiles, the box and the workers.
    tile
        The number of cells in a task, for a new store.
    progress
        As for `register`. A function is called with a dict of the cells `done`, and their `total`.
    covariates
        A table indexed by year, or the path of one. The map then has each cell's `effect` of each.
        They can be given to a finished map too, which needs no refit.
    subject
        The column of a long table that names the stations, if that is unclear.
    revise
        Whether to take in values that differ from those that the store has fitted.
    posteriors
        Whether to store each cell's particles. Without them the store is a tenth of the size, and
        a cell is fitted again from its stored values when it is updated, forecast or taken out.

    Returns
    -------
    xarray.Dataset
        The map, as `open_map` gives it.

    Examples
    --------
    >>> made = sr.register_map(stations, store="new.zarr", years=(1981, 1992), particles=64)
    >>> made.delay.dims
    ('event', 'function', 'station')
    """
    tails(level)
    recipe = Recipe(
        events=_events(events),
        level=float(level),
        particles=whole("particles", particles, MIN_PARTICLES, MAX_MAP_PARTICLES),
        initial=None if initial is None else whole("initial", initial, 2, MAX_FUNCTIONS),
        seed=checked_seed(seed),
        posteriors=flag("posteriors", posteriors),
    )
    reading: dict[str, Any] = {"var": var, "sel": sel, "box": box, "years": years}
    reading |= {"year_start": year_start, "missing": missing, "decimal": decimal, "start": start}
    reading |= {"stamps": stamps, "subject": subject, "time": time, "drop": drop}
    reading |= {"repeats": repeats}
    size = None if tile is None else whole("tile", tile, 1, 10**5)
    target, revise = MapStore(store), flag("revise", revise)
    return _warned(
        make_edition(target, source, reading, recipe, size, progress, covariates, revise)
    )


def update_map(
    store: str | os.PathLike[str],
    source: Source | Iterable[Source],
    reading: dict[str, Any],
    progress: Progress | bool | None,
    covariates: Any = None,
    revise: bool = False,
) -> xr.Dataset:
    """The source is read as the map's was, but with no last year. `reading` overrides that."""
    target = MapStore(store)
    tiles = target.current(target.require_manifest())
    reading = recorded_reading(tiles.edition) | reading
    return _warned(
        make_edition(target, source, reading, tiles.recipe, None, progress, covariates, revise)
    )


def _warned(seasons: xr.Dataset) -> xr.Dataset:
    if "left_out" in seasons:
        part = seasons[["left_out", "trend", "status"]].compute(scheduler="synchronous")
        for event in part.event.values:
            if words := left_out_words(part.sel(event=event)):
                warn(f"{event}: {words}")
    return seasons


def open_map(store: str | os.PathLike[str], *, two_seasons: bool = False) -> xr.Dataset:
    """Open a stored map.

    Parameters
    ----------
    store
        The Zarr folder or s3:// URL.
    two_seasons
        Whether to add the events "peak1" and "peak2". They are the peaks of a cell that has two
        seasons a year, counted from January.

    Returns
    -------
    xarray.Dataset
        The dates and trends of every cell, on the input's own places. It is lazy.

    Examples
    --------
    >>> sr.open_map("map.zarr").usual.sel(event="peak").values.round()
    array([69., 99.], dtype=float32)
    """
    return to_dataset(MapStore(store), flag("two_seasons", two_seasons))


def _events(events: Any) -> list[str]:
    names = list(dict.fromkeys(map(str, np.array(events, object, ndmin=1).tolist())))
    for name in names or [""]:
        if len(ends := ends_of(name)) == 2:
            check_ends(*ends)
        for end in ends:
            if end not in (*EVENTS, *SEASONS, *STEEPEST) and not own_event(end):
                raise unknown(end, ["peak", "trough", *SEASONS])
    return names
