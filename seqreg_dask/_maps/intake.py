"""Read a source as a stored map's input, and say how the two differ."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._core import calendars
from .._core.errors import SeqregError, warn
from .._core.messages import count, listing, one_line
from .._io.cutting.periods import DATED, is_monthly, warn_of_old_dates
from .._io.cutting.series import check_calendars
from .._io.fields import NEW, Field, Known, open_field
from .._io.matching import why_other_places
from .._io.options import check_options
from .._io.sources import InMemory
from .._io.units import same_units
from .._store.store import Manifest
from .places import names_of, place_of
from .plan import Edition, Recipe
from .store import MapStore, Tiles
from .survey import Finding

_SAME = 0.2  # of a step of several days, within which two dates are one
_LONG_GAP = 45  # days
_log = logging.getLogger("seqreg_dask")


def recorded_reading(edition: Edition) -> dict[str, Any]:
    """The options with which it was read, but with no last year."""
    years = edition.reading.get("years")
    return edition.reading | ({"years": (years[0], None)} if years else {})


@contextmanager
def field_for(
    store: MapStore, items: list[Path | InMemory], reading: dict[str, Any]
) -> Iterator[tuple[Field, dict[str, Any]]]:
    """The field, and the options that read it again."""
    options, known = check_options(**reading), NEW
    if (manifest := store.manifest()) is not None:
        tiles, notes = store.tiles(manifest, "current"), manifest["about"]["notes"]
        as_stamped = not any(note.startswith(DATED) for note in notes)
        step = tiles and float(np.median(np.diff(tiles.edition.days)))
        known = Known(store.grid(manifest), as_stamped, step, manifest["about"].get("stations", ""))
    with open_field(items, options, known) as field:
        if known.as_stamped and field.about.moved:
            warn_of_old_dates(field.about.moved)
        january = {"year_start": 1} if reading.get("year_start") == 1 else {}
        yield field, json.loads(json.dumps(options.given() | field.about.chosen | january))


def check_same_map(
    store: MapStore, manifest: Manifest, field: Field, recipe: Recipe, reading: dict[str, Any]
) -> None:
    """It also puts the field on the map's grid."""
    if not (edition := manifest["current"] or manifest["pending"]):
        return
    check_calendars({manifest["calendar"], field.calendar})

    def fixed(reading: dict[str, Any]) -> dict[str, Any]:
        kept = {key: reading.get(key) for key in ("var", "sel", "year_start", "missing")}
        return kept | {"the first year": (reading.get("years") or [None])[0]}

    ours = Recipe._field_defaults | manifest["recipe"] | fixed(edition["reading"])
    theirs = recipe._asdict() | fixed(reading)
    causes = [f"{name}={value!r}" for name, value in ours.items() if value != theirs[name]]
    if not same_units(units := manifest["about"]["units"], one_line(field.about.units)):
        causes.append(f"units={units!r}")
    if not field.put_on(grid := store.grid(manifest)):
        cause = why_other_places(grid, field.grid, ("the map", "the input"))
        causes.append(f"other places: {cause}")
    elif not np.array_equal(grid.values.ravel(), field.grid.values.ravel()[: grid.size]):
        causes.append("other places in its box")
    last = (reading.get("years") or [None, None])[1]
    if manifest["current"] and last is not None and last < (edition["years"][1] or last):
        causes.append(f"years up to {edition['years'][1]}")
    if causes:
        raise SeqregError(
            f"{store.location} holds another map (with {', '.join(causes)}); give the same input "
            "and settings, or name a new store"
        )


def joined_days(stored: Edition, field: Field) -> np.ndarray:
    """The days of both. The field's are moved to any stored ones that they stand for."""
    ours, theirs = stored.days, field.days
    step, after = np.median(np.diff(ours)), np.searchsorted(ours, theirs).clip(1, len(ours) - 1)
    nearest = ours[after - (theirs - ours[after - 1] < ours[after] - theirs)]
    # Scenes on uneven days are each their own, but an even period's middle may be judged afresh.
    even = (
        np.quantile(np.diff(ours), 0.1) > step / 2 and min(np.diff(theirs), default=step) > step / 2
    )
    same = abs(theirs - nearest) <= (_SAME * step if even else 1 / 1440)
    field.days = np.where(same, nearest, theirs)
    among = theirs[~same & (ours[0] < theirs) & (theirs < ours[-1])]
    if is_monthly(ours, stored.calendar) and not is_monthly(
        np.union1d(ours, among), stored.calendar
    ):
        raise SeqregError(
            f"the input has {calendars.date_text(among[0], stored.calendar)}, between the map's "
            "monthly steps; give monthly values, or name a new store"
        )
    return np.union1d(ours, theirs[~same])


def check_findings(findings: list[Finding], field: Field, before: Tiles, revise: bool) -> None:
    """Refuse a revision that was not asked for, and damage that the input cannot make good."""
    if not revise:
        refuse_revisions(findings, field.grid, field.calendar, "give --revise (revise=True)")
    lost = [tile for tile, found in enumerate(findings) if found.lost]
    has_days = np.isin(before.edition.days, field.days).all()
    if lost and not (has_days and all(field.has_cell[before.span(tile)].all() for tile in lost)):
        raise SeqregError(
            f"{findings[lost[0]].damage}; give the map's whole input, from which that tile is "
            "fitted again, or restore the store from a copy"
        )


def refuse_revisions(findings: list[Finding], grid: xr.DataArray, calendar: str, how: str) -> None:
    if first := next((found.first for found in findings if found.first), None):
        values, cells = np.sum(
            [(found.revised, found.cells) for found in findings], axis=0
        ).tolist()
        others = f", and in all {values:,} values of {count(cells, 'cell')} differ" * (values > 1)
        where = f"{calendars.date_text(first.day, calendar)} at {place_of(grid, first.cell)}"
        raise SeqregError(
            f"the value of {where} is not the one that the map took in ({first.given:.7g} for "
            f"{first.stored:.7g}){others}; {how} to take the new values in, or give only new steps"
        )


def report_changes(
    findings: list[Finding], field: Field, before: Tiles, grid: xr.DataArray
) -> None:
    """What an update is about to do, besides taking in later years."""
    ours, dates = before.edition.days, lambda day: calendars.date_text(day, field.calendar)
    longest = max(_LONG_GAP, np.diff(ours).max(initial=0) + 3)
    if (later := field.days[field.days > ours[-1]]).size and later[0] - ours[-1] > longest:
        warn(
            f"the map ends on {dates(ours[-1])} and the input goes on from {dates(later[0])}; "
            "give the steps between them to a later update, if there are any"
        )
    if field.grid.size > grid.size:
        _log.warning(f"added the stations {listing(names_of(field.grid)[grid.size :])}")
    if cells := sum(found.cells for found in findings):
        values = count(sum(found.revised for found in findings), "value")
        _log.warning(f"revising {values}, by fitting {count(cells, 'cell')} again")
    if damaged := [tile for tile, found in enumerate(findings) if found.damage]:
        alone = ", from this input alone" * any(found.lost for found in findings)
        _log.warning(
            f"fitting tile {listing(damaged)} again{alone}, as {findings[damaged[0]].damage}"
        )
    if not before.edition.checked:
        _log.warning(
            "the map has an earlier release's model, so its cells are fitted again under this "
            "one's, and their dates may change"
        )
