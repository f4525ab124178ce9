"""One task: fit or update each cell of a tile, date it, and write the tile."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core import calendars
from .._core.errors import SeqregError
from .._core.messages import one_line
from .._core.transform import stabiliser
from .._io.records import About
from .._smc.diagnostics import with_misfits
from .._stats.checks.signal import CHANCE_IN_A_MAP, why_undatable
from .._stats.reasons import Status, Why
from . import cell, saved, years
from .plan import OF_SEASON, OF_YEAR, SEASONS, Edition, Recipe
from .saved import Saved
from .staging import Staged, checksum
from .store import MapStore, Tiles
from .survey import differs, stored_values, years_if_done
from .timing import Dating
from .verify import tile_faults

Arrays = dict[str, np.ndarray]


def fit_tile(
    edition_name: str, given: Staged, tile: int, inside: np.ndarray, lost: bool
) -> np.ndarray:
    """Returns whether any of its cells has each year. If it is `lost`, it starts from the input.

    All else comes from the store, as Dask keeps each worker's last thousand tasks in memory.
    """
    store = MapStore(given.location)
    manifest = store.require_manifest()
    tiles, before = store.tiles(manifest, "pending"), store.tiles(manifest, "current")
    if tiles is None or tiles.edition.name != edition_name:
        raise store.taken_over()
    edition, values = tiles.edition, given.read(tiles.span(tile))
    mark, earlier = checksum(values), list[_Earlier | None]([None] * len(values))
    # Dask runs a task again if the worker that held its result has gone.
    if (done := years_if_done(tiles, tile, mark)) is not None:
        return done
    if before and tile < before.total and not lost:
        stored = stored_values(before, tile, edition.days, len(values))
        changed = differs(values, stored)
        values = np.where(changed, values, stored)
        found = _earlier(before, tile, edition, changed)
        earlier[: len(found)] = found

    layout, kept = edition.layout(tiles.recipe), []
    table = np.full((len(values), layout.length), np.nan, np.float32)
    for row, series, old, boxed in zip(table, values, earlier, inside, strict=True):
        answers = layout.unpack(row[:, None], axis=0)
        for name in ("doubtful", "years", "steps_taken", "has_year", "misfit", "left_out"):
            answers[name][:] = 0
        answers[OF_SEASON + "left_out"][:] = 0
        status, fitted = Status.OUTSIDE_THE_BOX, None
        if boxed:
            status, fitted = _Cell(edition, tiles.recipe, answers).fit(series, old)
        if status != Status.DATED:
            answers["event_status"][:] = answers[OF_SEASON + "event_status"][:] = status
        answers["status"][:] = status
        if isinstance(fitted, Saved) and not tiles.recipe.posteriors:
            fitted = fitted.without_posterior()
        kept.append(fitted)
    layout.unpack(table, axis=1)["checksum"][:] = mark
    records, tables = saved.joined(kept)
    tiles.write(tile, records, tables | {"values": values})
    tiles.answers.write(tiles.span(tile).start, table.T)
    return layout.unpack(table, axis=1)["has_year"].max(axis=0) > 0


class _Earlier(NamedTuple):
    """A cell in the edition before."""

    year_start: int
    saved: Saved | None  # if its particles still hold
    answers: Arrays | None  # if they have this edition's rows


def _earlier(
    before: Tiles, tile: int, edition: Edition, changed: np.ndarray
) -> list[_Earlier | None]:
    """Particles do not hold if they are damaged, or if a value in their years has `changed`."""
    if any(tile_faults(before, tile)):
        starts = (record and record.get("year_start") for record in before.read(tile, "values")[0])
        return [start and _Earlier(start, None, None) for start in starts]
    cells, answers = saved.split(*before.read(tile)), before.answers_of(tile)
    alike = before.edition.alone and np.array_equal(before.edition.labels, edition.labels)
    found: list[_Earlier | None] = []
    for k, old in enumerate(cells):
        if old is None:
            found.append(None)
            continue
        start, last = old.record["year_start"], old.record["labels"][-1]
        end = calendars.month_starts(
            np.array(12 * last + 12 - calendars.lead(start)), edition.calendar
        )
        holds = not (changed[k] & (edition.days < end)).any()
        own = {name: rows[..., k] for name, rows in answers.items()} if alike else None
        found.append(_Earlier(start, old if holds else None, own))
    return found


class _Cell(NamedTuple):
    edition: Edition
    recipe: Recipe
    answers: Arrays  # views (rows, 1) of the tile's table, which are filled in

    def fit(self, series: np.ndarray, old: _Earlier | None) -> tuple[Status, Saved | str | None]:
        """Values that cannot be fitted must not stop the map, so they give a message."""
        if not np.isfinite(series).any():
            return Status.NO_DATA, None
        values = years.masked(series, self.edition)
        if not (known := values[np.isfinite(values)]).size:
            return Status.NO_DATA, None
        if not np.ptp(known):
            return Status.CONSTANT, None
        fresh_start = years.year_start_of(values, self.edition)
        cut = years.years_of(values, self.edition, old.year_start if old else fresh_start)
        self.answers["years"][:] = len(cut.curves) if cut else 0
        if not cut or len(cut.curves) < cell.kind().enough_functions:
            return Status.TOO_FEW_YEARS, None
        kept = old.saved if old else None
        if old and kept and old.answers and kept.record["labels"] == cut.curves.labels.tolist():
            for name, rows in old.answers.items():  # none of its years is new or has changed
                self.answers[name][...] = np.reshape(rows, self.answers[name].shape)
            self.answers["steps_taken"][:] = cut.steps_taken
            self.answers["fresh_year_start"][:] = fresh_start
            return Status(int(old.answers["status"])), kept
        try:
            with np.errstate(all="ignore"):
                return self._fit(values, cut, kept, fresh_start)
        except (SeqregError, np.linalg.LinAlgError, ArithmeticError) as error:
            return Status.FIT_FAILED, one_line(error)

    def _fit(
        self, values: np.ndarray, cut: years.Years, old: Saved | None, fresh_start: int
    ) -> tuple[Status, Saved | None]:
        curves, answers, stabilise = cut.curves, self.answers, stabiliser(cut.curves.measured)
        undatable = why_undatable(
            curves.values, curves.labels, curves.measured, stabilise, CHANCE_IN_A_MAP
        )
        too_few = undatable and undatable.why == Why.TOO_FEW_OFF_A_BOUND
        cause = Status.TOO_FEW_OFF_A_BOUND if too_few else Status.NO_SEASON
        start = curves.axis_attrs["year_start"]
        had = old.record["labels"] if old else []
        kept = old and old.tables and curves.labels[: len(had)].tolist() == had
        run = old.run(curves[: len(had)], self.recipe) if old and kept else None
        if not run or run.likelihood.is_outdated or run.needs_a_new_model(curves):
            if undatable:
                return cause, None
            run = cell.start(curves, self.recipe)
        stored = Saved.of(cell.extend(run, curves))
        run = stored.run(curves, self.recipe)  # so the answers are those of the packed particles
        dating = Dating(run, self.recipe, stabilise)
        status = cause if undatable else dating.status
        if status == Status.DATED and run.has_collapsed:
            status = Status.NOISE_COLLAPSED

        def posterior() -> xr.Dataset:
            observations = years.observations_of(values, self.edition, start, About("value"))
            lazy = saved.as_posterior(run, observations).drop_vars("phase")
            return lazy.compute(scheduler="sync")

        places = curves.labels - self.edition.labels[0]
        answers["year_start"][:], answers["steps_taken"][:] = start, cut.steps_taken
        answers["has_year"][places] = 1
        answers["fresh_year_start"][:] = fresh_start
        if status != Status.DATED:
            return status, stored
        answers["doubtful"][:] = run.convergence["checked_gap"] > 1
        answers["seasons"][:] = len(dating.seasons) or 1
        answers["main_peak"][:] = dating.main_peak
        answers["misfit"][places, 0] = misfits = cell.misfits(run)
        for prefix, names in (("", self.recipe.events), (OF_SEASON, SEASONS)):
            for k, event in enumerate(dating.answers(names, posterior)):
                for name, value in event.items():
                    at = k * len(answers["has_year"]) + places if name in OF_YEAR else k
                    answers[prefix + name][at] = np.reshape(value, (-1, 1))
        warnings = with_misfits(run, misfits).warnings
        return status, stored._replace(record=stored.record | {"warnings": warnings})
