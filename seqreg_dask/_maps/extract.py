"""Take one cell out of a map, as an ordinary posterior."""

from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._io.gridded import selection
from .._io.gridded.grids import latitude_and_longitude, member_dims
from .._io.records import About
from .._stats.reasons import Status
from .._store.store import Manifest
from .._words.cells import REASONS
from . import saved, years
from .cell import given_model
from .places import names_of, place_of
from .store import MapStore, Tiles


def cell(
    seasons: xr.Dataset, place: dict[str, Any], fit: Callable[..., xr.Dataset] | None
) -> xr.Dataset:
    """One cell's posterior, from the map's own particles, or else made afresh by `fit`."""
    store, manifest, tiles = store_of(seasons)
    grid = store.grid(manifest)
    indexers, _ = selection.select(grid, grid.to_dataset(), place, [])
    selection.drop_single(grid.isel(indexers).rename("the map"), grid.to_dataset(), [])
    number = int(np.ravel_multi_index([indexers.get(dim, 0) for dim in grid.dims], grid.shape))
    (tile, within), edition = divmod(number, tiles.size), tiles.edition
    records, tables = tiles.read(tile)
    kept = next(islice(saved.split(records, tables), within, None))
    flag = tiles.answers_of(tile)["status"][within]
    values = years.masked(tables["values"][within], edition)
    if kept is None and (fit is None or not np.isfinite(values).any()):
        reason = REASONS[Status(int(flag))]
        reason += f" ({records[within][saved.FAILURE]})" if records[within] else ""
        remedy = (
            "give particles= to fit it all the same"
            if np.isfinite(values).any()
            else "choose another"
        )
        raise SeqregError(f"{place_of(grid, number)} has {reason}, and so no posterior; {remedy}")

    stations = manifest["about"].get("stations")  # which earlier releases did not record
    chosen = _reading(grid, indexers, number, edition.reading, stations)
    about = About(**manifest["about"], chosen=chosen)
    about.notes.append(f"Took {place_of(grid, number)} out of a map.")
    if fit:
        start = kept.record["year_start"] if kept else years.year_start_of(values, edition)
        observations = years.observations_of(values, edition, start, about)
        return fit(observations, given_model(), seed=tiles.recipe.seed)
    assert kept
    return posterior_of(kept, values, tiles, about)


def store_of(seasons: xr.Dataset) -> tuple[MapStore, Manifest, Tiles]:
    if "store" not in seasons.attrs:
        raise SeqregError(
            "this map is an export, which has no posteriors; open its store with open_map"
        )
    store = MapStore(seasons.attrs["store"])
    tiles = store.current(manifest := store.require_manifest())
    if tiles.edition.name != seasons.attrs.get("edition"):
        raise SeqregError(f"{store.location} has been updated since it was opened; open it again")
    return store, manifest, tiles


def posterior_of(kept: saved.Saved, values: np.ndarray, tiles: Tiles, about: About) -> xr.Dataset:
    start, edition = kept.record["year_start"], tiles.edition
    usable = years.years_of(values, edition, start)
    assert usable
    # An earlier release left out the years that stay at a bound.
    curves = usable.curves[np.isin(usable.curves.labels, kept.record["labels"])]
    observations = years.observations_of(values, edition, start, about)
    return saved.as_posterior(kept.run(curves, tiles.recipe), observations)


def _reading(
    grid: xr.DataArray, indexers: dict, number: int, reading: dict[str, Any], stations: str | None
) -> dict[str, Any]:
    """The options that read this one series from the map's input."""
    kept = {key: value for key, value in reading.items() if key not in ("box", "subject")}
    if stations == "columns" or (stations is None and "var" not in reading):
        return kept | {"var": names_of(grid)[number]}
    if stations == "files":
        return kept
    if "subject" in reading:
        place: dict[str, Any] = {reading["subject"]: names_of(grid)[number]}
    elif located := latitude_and_longitude(grid.isel(indexers)):
        place = dict(zip(("lat", "lon"), map(float, located), strict=True))
        place |= {d: grid[d].values.tolist()[indexers.get(d, 0)] for d in member_dims(grid)}
    else:
        place = {str(dim): grid[dim].values[k : k + 1].tolist()[0] for dim, k in indexers.items()}
    return kept | {"sel": (reading.get("sel") or {}) | place}
