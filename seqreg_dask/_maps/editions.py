"""Make a map's next edition from a source: check that it is the same map, and fit what is new."""

import json
import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._core.messages import one_line
from .._io.checksums import describe_inputs
from .._io.fields import Field
from .._io.intake.covariates import Yearly, for_a_map
from .._io.sources import Source, expand
from .._smc import capacity
from .._smc.cluster import Cluster
from .._smc.loop import Progress
from .._smc.progress import reporting
from .._stats.events.names import ends_of, own_event
from .._store.store import Manifest
from .._words.events import check_steps
from .cell import given_model, kind
from .dataset import VARIABLES, to_dataset
from .driver import complete, surveyed
from .intake import check_findings, check_same_map, field_for, joined_days, report_changes
from .plan import Edition, Recipe
from .regions import require_own_estimates
from .staging import staged
from .store import MapStore, Tiles, needed

_TILE, _TILES, _TILE_BYTES = 32, 48, 2**23  # the most cells in one, unless there would be too few
_COMMON_ROWS = 64  # about as many as a cell's particle has apart from its years
_COPIES = 4, 64  # in a task's memory: of its tile, and of one cell while that is sampled
_log = logging.getLogger("seqreg_dask")


def make_edition(
    store: MapStore,
    source: Source | Iterable[Source],
    reading: dict[str, Any],
    recipe: Recipe,
    size: int | None,
    progress: Progress | bool | None,
    covariates: Any = None,
    revise: bool = False,
) -> xr.Dataset:
    items = expand(source)
    with field_for(store, items, reading) as (field, reading):
        if taken := {*VARIABLES, "event", "function"} & {*field.grid.coords, *field.grid.dims}:
            raise SeqregError(
                f"the input has a coordinate {taken.pop()!r}, as a map does; rename it"
            )
        if store.manifest() is None:
            for event in (own_event(end) for name in recipe.events for end in ends_of(name)):
                if event:
                    check_steps(event, max(float(np.median(np.diff(field.days))), 1))
            _covariates(None, field.days, field, reading, covariates)  # a fault leaves no store
            size = size or _tile_size(field, recipe)
            _check_capacity(store, field.days, field.grid.size, size, recipe)
        with reporting(progress) as report, store.locked():
            store.prepare(needed(manifest := store.manifest()))
            manifest = manifest or _new_manifest(store, field, recipe, size or 1)
            check_same_map(store, manifest, field, recipe, reading)
            before = store.tiles(manifest, "current")
            days = joined_days(before.edition, field) if before else field.days
            manifest |= _covariates(manifest, days, field, reading, covariates)
            edition = Edition(name="", days=days, calendar=manifest["calendar"], reading=reading)
            wanted = Tiles(store.location, edition, recipe, field.grid.size, manifest["tile"])
            files = json.loads(describe_inputs(items))
            _take_in(store, manifest, field, wanted, files, revise, report)
            return to_dataset(store)


def _take_in(
    store: MapStore,
    manifest: Manifest,
    field: Field,
    wanted: Tiles,
    files: list[Any],
    revise: bool,
    progress: Progress | None,
) -> None:
    before, begun = store.tiles(manifest, "current"), _begun(store, manifest, field, wanted)
    cluster, edition = Cluster(store), wanted.edition
    regridded = not store.grid(manifest).equals(field.grid)
    if before and not begun:
        _check_capacity(store, edition.days, wanted.cells, wanted.size, wanted.recipe)
    with staged(store, field, wanted, cluster) as given:
        findings = surveyed(cluster, given, wanted, before, begun)
        if before:
            check_findings(findings, field, before, revise)
            changes = regridded or any(one.new or one.revised or one.damage for one in findings)
            if not changes and _has_all(before.edition, edition):
                return _keep_covariates(store, manifest)
            report_changes(findings, field, before, store.grid(manifest))
        if not begun:
            grid = field.grid if regridded else None
            manifest = store.begin(manifest, edition.days, edition.reading, grid)
        tiles = store.tiles(manifest, "pending")
        assert tiles
        stage, inside = "update_tile" if before else "fit_tile", field.grid.values.ravel()
        used = complete(cluster, given, tiles, findings, inside, stage, progress)
    labels, earlier = edition.labels[used].tolist(), manifest["current"]["inputs"] if before else []
    current = manifest["pending"] | {
        "years": [min(labels, default=None), max(labels, default=None)],
        "inputs": earlier + [file for file in files if file not in earlier],
    }
    own = {key: current.pop(key) for key in ("sizes", "grid") if key in current}
    manifest = manifest | own | {"current": current, "pending": None}
    return store.commit(manifest, needed(manifest))


def _begun(store: MapStore, manifest: Manifest, field: Field, wanted: Tiles) -> Tiles | None:
    """The edition that a stopped run left, if it is the one that is wanted."""
    tiles = store.tiles(manifest, "pending")
    if not tiles or not tiles.edition.alone or tiles.edition.reading != wanted.edition.reading:
        return None
    same = store.grid(manifest | manifest["pending"]).equals(field.grid)
    return tiles if same and np.array_equal(tiles.edition.days, wanted.edition.days) else None


def _has_all(stored: Edition, wanted: Edition) -> bool:
    return len(stored.days) == len(wanted.days) and len(stored.labels) >= len(wanted.labels)


def _keep_covariates(store: MapStore, manifest: Manifest) -> None:
    if manifest.get("covariates") == store.require_manifest().get("covariates"):
        return _log.info("nothing is new: %s has all the values", store.location)
    require_own_estimates(to_dataset(store))
    return store.commit(manifest, needed(manifest))


def _covariates(
    manifest: Manifest | None, days: np.ndarray, field: Field, reading: dict[str, Any], given: Any
) -> Manifest:
    """The manifest's entry for them, if the map has any."""
    stored = Yearly.of(manifest["covariates"]) if manifest and "covariates" in manifest else None
    if given is None and stored is None:
        return {}
    labels = Edition(name="", days=days, calendar=field.calendar, reading=reading).labels
    return {"covariates": for_a_map(labels, given, stored, field.about.notes).record()}


def _new_manifest(store: MapStore, field: Field, recipe: Recipe, size: int) -> Manifest:
    about = {
        key: one_line(getattr(field.about, key))
        for key in ("name", "long_name", "units", "stations")
    }
    return {
        "recipe": recipe._asdict(),
        "tile": size,
        "about": about | {"notes": [one_line(note) for note in dict.fromkeys(field.about.notes)]},
        "calendar": field.calendar,
        **store.describe_grid(field.grid),
        "current": None,
        "pending": None,
    }


def _cell_bytes(days: np.ndarray, recipe: Recipe) -> int:
    """In the store, at the most."""
    years, own = np.ptp(days) / 360 + 1, kind().least_sizes(given_model())[1]
    return int(recipe.particles * (own * years + 2 * _COMMON_ROWS) + 16 * len(days) + 400 * years)


def _tile_size(field: Field, recipe: Recipe) -> int:
    fitting = _TILE_BYTES // _cell_bytes(field.days, recipe)
    return max(min(_TILE, field.grid.size // _TILES, fitting), 1)


def _check_capacity(
    store: MapStore, days: np.ndarray, cells: int, size: int, recipe: Recipe
) -> None:
    each = _cell_bytes(days, recipe)
    request = f"{cells:,} cells of {len(days):,} steps and {recipe.particles:,} particles"
    stored = cells * (
        each if recipe.posteriors else _cell_bytes(days, recipe._replace(particles=0))
    )
    capacity.check_map(request, stored, (_COPIES[0] * size + _COPIES[1]) * each, store)
