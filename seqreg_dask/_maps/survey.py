"""Before any work, what an input has that a map has not, and what it contradicts."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._core.errors import SeqregError
from . import years
from .staging import Staged, checksum, steps_of
from .store import Tiles
from .verify import tile_faults


class Revision(NamedTuple):
    cell: int
    day: float
    stored: float
    given: float


class Finding(NamedTuple):
    """Of one tile."""

    new: int = 0  # values that fill a gap, or correct a year that no posterior has taken in
    revised: int = 0  # values that differ from those taken in
    cells: int = 0  # that have those
    first: Revision | None = None
    damage: str = ""
    lost: bool = False  # whether the damage is to its values
    done: np.ndarray | None = (
        None  # whether it has each year, if it is fitted to this input already
    )


def survey(
    given: Staged,
    days: np.ndarray,
    before: Tiles | None,
    begun: Tiles | None,
    spans: dict[int, slice],
) -> list[Finding]:
    """`begun` is the edition of a run that was stopped, if it had the same steps."""
    findings = []
    for tile, cells in spans.items():
        values = given.read(cells)
        stored = before is not None and tile < before.total
        found = _compared(values, days, before, tile) if before and stored else Finding()
        findings.append(found._replace(done=begun and years_if_done(begun, tile, checksum(values))))
    return findings


def years_if_done(tiles: Tiles, tile: int, mark: int) -> np.ndarray | None:
    """Whether any of its cells has each year, if it has sound answers for the input so marked."""
    with suppress(SeqregError):
        if (answers := tiles.answers_of(tile))["checksum"][0] == mark:
            return answers["has_year"].max(axis=1) > 0
    return None


def stored_values(before: Tiles, tile: int, days: np.ndarray, cells: int) -> np.ndarray:
    """(cells, days), for an edition that may have more of both."""
    stored, values = before.read(tile, "values")[1]["values"], np.full((cells, len(days)), np.nan)
    values[: len(stored), steps_of(days, before.edition.days)] = stored
    return values


def differs(given: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """A blank in the input is no news."""
    return np.isfinite(given) & ~np.isclose(given, stored, rtol=1e-6, atol=0)


def _compared(values: np.ndarray, days: np.ndarray, before: Tiles, tile: int) -> Finding:
    damage = next(tile_faults(before, tile), "")
    try:
        stored = stored_values(before, tile, days, len(values))
    except SeqregError:
        return Finding(damage=damage, lost=True)
    # With no answers to say how far each cell had got, any of its values may have been taken in.
    cells = before.span(tile)
    counts = np.full(cells.stop - cells.start, len(before.edition.days))
    with suppress(SeqregError):
        counts = before.answers_of(tile)["steps_taken"].astype(int)
    return compared(values, stored, days, before, counts, tile)._replace(damage=damage)


def compared(
    values: np.ndarray,
    stored: np.ndarray,
    days: np.ndarray,
    before: Tiles,
    counts: np.ndarray,
    tile: int,
) -> Finding:
    """`counts` says how many of its steps each stored cell has taken in."""
    changed, revised = differs(values, stored), np.zeros(values.shape, bool)
    ends = np.r_[0, steps_of(days, before.edition.days) + 1][counts]
    for k in np.flatnonzero((changed & np.isfinite(stored)).any(axis=1)):
        known = np.isfinite(years.masked(stored[k], before.edition))  # a code is a gap too
        revised[k, : ends[k]] = (changed[k] & known)[: ends[k]]
    found = Finding(new=int((changed & ~revised).sum()))
    if not revised.any():
        return found
    k, step = np.argwhere(revised)[0].tolist()
    first = Revision(before.span(tile).start + k, days[step], stored[k, step], values[k, step])
    return found._replace(
        revised=int(revised.sum()), cells=int(revised.any(axis=1).sum()), first=first
    )
