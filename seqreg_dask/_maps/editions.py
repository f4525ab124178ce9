"""Make a map's next edition from a source: check that it is the same map, and fit what is new."""

import json
import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._core import calendars
from .._core.errors import SeqregError
from .._core.messages import one_line
from .._io.checksums import describe_inputs
from .._io.cutting.periods import DATED, warn_of_old_dates
from .._io.cutting.series import check_calendars
from .._io.fields import Field, Known, open_field
from .._io.intake.covariates import Yearly, for_a_map
from .._io.matching import why_other_places
from .._io.options import check_options
from .._io.sources import Source, expand
from .._io.units import same_units
from .._smc import capacity
from .._smc.loop import Progress
from .._smc.progress import reporting
from .._stats.events.names import ends_of, own_event
from .._store.store import Manifest
from .._words.events import check_steps
from .cell import given_model, kind
from .dataset import VARIABLES, to_dataset
from .driver import complete, inputs
from .intake import Changed, joined, shared_steps
from .places import place_of
from .plan import Edition, Recipe
from .regions import require_own_estimates
from .store import MapStore, Tiles, needed

_TILE, _TILES, _TILE_BYTES = 32, 48, 2**25  # the most cells in one, unless there would be too few
_COMMON_ROWS = 64  # about as many as a cell's particle has apart from its years
_COPIES = 3, 16  # in a task's memory: of its tile, and of one cell while that is sampled
_log = logging.getLogger("seqreg_dask")


def make_edition(
    store: MapStore,
    source: Source | Iterable[Source],
    reading: dict[str, Any],
    recipe: Recipe,
    size: int | None,
    progress: Progress | bool | None,
    covariates: Any = None,
) -> xr.Dataset:
    options, items = check_options(**reading), expand(source)
    known = _known(store)
    with open_field(items, options, known) as field:
        if taken := {*VARIABLES, "event", "function"} & {*field.grid.coords, *field.grid.dims}:
            raise SeqregError(
                f"the input has a coordinate {taken.pop()!r}, as a map does; rename it"
            )
        for event in (own_event(end) for name in recipe.events for end in ends_of(name)):
            if event and len(field.days) > 1:
                check_steps(event, max(float(np.median(np.diff(field.days))), 1))
        if known.as_stamped and field.about.moved:
            warn_of_old_dates(field.about.moved)
        january = {"year_start": 1} if reading.get("year_start") == 1 else {}
        reading = json.loads(json.dumps(options.given() | field.about.chosen | january))
        if store.manifest() is None:
            _covariates(None, field, reading, covariates)  # so that a fault leaves no store
            size = size or _tile_size(field, recipe)
            _check_capacity(store, field.days, field.grid.size, size, recipe)
        with reporting(progress) as report, store.locked():
            store.prepare(needed(manifest := store.manifest()))
            manifest = manifest or _new_manifest(store, field, recipe, size or 1)
            _check_same_map(store, manifest, field, recipe, reading)
            manifest |= _covariates(manifest, field, reading, covariates)
            try:
                _take_in(
                    store, manifest, field, reading, json.loads(describe_inputs(items)), report
                )
            except Changed as error:
                raise SeqregError(
                    f"the value of {error.args[1]} at {place_of(field.grid, error.args[0])} is "
                    "not the one that the map took in; give only the new steps, or name a new store"
                ) from None
            return to_dataset(store)


def _known(store: MapStore) -> Known:
    if (manifest := store.manifest()) is None:
        return Known()
    notes = manifest["about"]["notes"]
    return Known(store.grid(manifest), as_stamped=not any(n.startswith(DATED) for n in notes))


def _take_in(
    store: MapStore,
    manifest: Manifest,
    field: Field,
    reading: dict[str, Any],
    files: list[Any],
    progress: Progress | None,
) -> None:
    before, tiles = store.tiles(manifest, "current"), store.tiles(manifest, "pending")
    days = _joined_days(before, field) if before else field.days
    if before and len(days) == len(before.edition.days) and not _opens_later_years(before, reading):
        for given in inputs(field, before):  # only to check their values
            joined(given, before, before.read(given.tile, "values")[1]["values"])
        if manifest.get("covariates") != store.require_manifest().get("covariates"):
            require_own_estimates(to_dataset(store))
            return store.commit(manifest, needed(manifest))
        _log.info("nothing is new: %s has all the steps", store.location)
        return
    if (
        not tiles
        or not tiles.edition.alone
        or tiles.edition.reading != reading
        or not np.array_equal(tiles.edition.days, days)
    ):
        if before:
            _check_capacity(store, days, before.cells, before.size, before.recipe)
        manifest = store.begin(manifest, days, reading)
    if before and not before.edition.checked:
        _log.warning(
            "the map has an earlier release's model, so its cells are fitted again under this "
            "one's, and their dates may change"
        )
    tiles = store.tiles(manifest, "pending")
    assert tiles
    used = tiles.edition.labels[complete(store, tiles, bool(before), field, progress)].tolist()
    earlier = manifest["current"]["inputs"] if before else []
    current = manifest["pending"] | {
        "years": [min(used, default=None), max(used, default=None)],
        "inputs": earlier + [file for file in files if file not in earlier],
    }
    manifest = manifest | {"current": current, "pending": None}
    store.commit(manifest, needed(manifest))


def _covariates(
    manifest: Manifest | None, field: Field, reading: dict[str, Any], given: Any
) -> Manifest:
    """The manifest's entry for them, if the map has any."""
    stored = Yearly.of(manifest["covariates"]) if manifest and "covariates" in manifest else None
    if given is None and stored is None:
        return {}
    labels = Edition(name="", days=field.days, calendar=field.calendar, reading=reading).labels
    return {"covariates": for_a_map(labels, given, stored, field.about.notes).record()}


def _opens_later_years(before: Tiles, reading: dict[str, Any]) -> bool:
    return len(before.edition._replace(reading=reading).labels) > len(before.edition.labels)


def _joined_days(before: Tiles, field: Field) -> np.ndarray:
    """The stored days, and the input's later ones."""
    stored, days = before.edition.days, field.days
    new = np.delete(days, shared_steps(stored, days)[1])
    if (among := new[new < stored[-1]]).size:
        raise SeqregError(
            f"the input has {calendars.date_text(among[0], field.calendar)}, which the map passed "
            "over; a map takes in only later steps, so leave it out, or name a new store"
        )
    return np.r_[stored, new]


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


def _check_same_map(
    store: MapStore, manifest: Manifest, field: Field, recipe: Recipe, reading: dict[str, Any]
) -> None:
    if not (edition := manifest["current"] or manifest["pending"]):
        return
    check_calendars({manifest["calendar"], field.calendar})

    def fixed(reading: dict[str, Any]) -> dict[str, Any]:
        kept = {key: reading.get(key) for key in ("var", "sel", "year_start", "missing")}
        return kept | {"the first year": (reading.get("years") or [None])[0]}

    ours, theirs = manifest["recipe"] | fixed(edition["reading"]), recipe._asdict() | fixed(reading)
    causes = [f"{name}={value!r}" for name, value in ours.items() if value != theirs[name]]
    if not same_units(units := manifest["about"]["units"], one_line(field.about.units)):
        causes.append(f"units={units!r}")
    if not field.put_on(grid := store.grid(manifest)):
        cause = why_other_places(grid, field.grid, ("the map", "the input"))
        causes.append(f"other places: {cause}")
    elif not np.array_equal(grid.values, field.grid.values):
        causes.append("other places in its box")
    last = (reading.get("years") or [None, None])[1]
    if manifest["current"] and last is not None and last < (edition["years"][1] or last):
        causes.append(f"years up to {edition['years'][1]}")
    if causes:
        raise SeqregError(
            f"{store.location} holds another map (with {', '.join(causes)}); give the same input "
            "and settings, or name a new store"
        )


def _cell_bytes(days: np.ndarray, recipe: Recipe) -> int:
    years, own = np.ptp(days) / 360 + 1, kind().least_sizes(given_model())[1]
    return int(recipe.particles * (4 * own * years + 8 * _COMMON_ROWS) + 16 * len(days))


def _tile_size(field: Field, recipe: Recipe) -> int:
    fitting = _TILE_BYTES // _cell_bytes(field.days, recipe)
    return max(min(_TILE, field.grid.size // _TILES, fitting), 1)


def _check_capacity(
    store: MapStore, days: np.ndarray, cells: int, size: int, recipe: Recipe
) -> None:
    each = _cell_bytes(days, recipe)
    request = f"{cells:,} cells of {len(days):,} steps and {recipe.particles:,} particles"
    capacity.check_map(request, cells * each, (_COPIES[0] * size + _COPIES[1]) * each, store)
