"""One task: fit or update each cell of a tile, date it, and write the tile."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._core.messages import one_line
from .._core.transform import stabiliser
from .._io.records import About
from .._smc.diagnostics import with_misfits
from .._smc.state import Run
from .._stats.checks.signal import CHANCE_IN_A_MAP, why_undatable
from .._stats.reasons import Status, Why
from .._store.arrays import StoredArray
from . import cell, saved, years
from .intake import Input, joined
from .plan import OF_SEASON, OF_YEAR, SEASONS, Edition, Recipe
from .saved import Saved
from .store import MapStore, Tiles
from .timing import Dating

Arrays = dict[str, np.ndarray]


def fit_tile(edition_name: str, staged: StoredArray, tile: int, inside: np.ndarray) -> np.ndarray:
    """Returns whether any of its cells has each year.

    All else comes from the store, as Dask keeps each worker's last thousand tasks in memory.
    """
    store = MapStore(staged.location)
    manifest = store.require_manifest()
    tiles, before = store.tiles(manifest, "pending"), store.tiles(manifest, "current")
    if tiles is None or tiles.edition.name != edition_name:
        raise store.taken_over()
    return _fit(
        tiles, before, Input(tile=tile, values=staged.read_chunk((0, tile)).T.copy(), inside=inside)
    )


def _fit(tiles: Tiles, before: Tiles | None, given: Input) -> np.ndarray:
    edition, values = tiles.edition, given.values
    earlier: Iterable[Saved | None] = [None] * len(values)
    if before:
        records, tables = before.read(given.tile)
        values = joined(given, before, tables["values"])
        earlier = saved.unpacked(records, tables)

    layout, kept = edition.layout(tiles.recipe), []
    table = np.full((len(values), layout.length), np.nan, np.float32)
    for row, series, old, inside in zip(table, values, earlier, given.inside, strict=True):
        answers = layout.unpack(row[:, None], axis=0)
        for name in ("doubtful", "years", "steps_taken", "has_year", "misfit", "left_out"):
            answers[name][:] = 0
        answers[OF_SEASON + "left_out"][:] = 0
        status, run = Status.OUTSIDE_THE_BOX, None
        if inside:
            status, run = _Cell(edition, tiles.recipe, answers).fit(series, old)
        if status != Status.DATED:
            answers["event_status"][:] = answers[OF_SEASON + "event_status"][:] = status
        answers["status"][:] = status
        kept.append(Saved.of(run) if isinstance(run, Run) else run)
    layout.unpack(table, axis=1)["checksum"][:] = given.checksum
    records, tables = saved.packed(kept)
    tiles.write(given.tile, records, tables | {"values": values})
    tiles.answers.write(tiles.span(given.tile).start, table.T)
    return layout.unpack(table, axis=1)["has_year"].max(axis=0) > 0


class _Cell(NamedTuple):
    edition: Edition
    recipe: Recipe
    answers: Arrays  # views (rows, 1) of the tile's table, which are filled in

    def fit(self, series: np.ndarray, old: Saved | None) -> tuple[Status, Run | str | None]:
        """Values that cannot be fitted must not stop the map, so they give a message."""
        if not np.isfinite(series).any():
            return Status.NO_DATA, None
        values = years.masked(series, self.edition)
        if not (known := values[np.isfinite(values)]).size:
            return Status.NO_DATA, None
        if not np.ptp(known):
            return Status.CONSTANT, None
        fresh_start = years.year_start_of(values, self.edition)
        cut = years.years_of(values, self.edition, old.record["year_start"] if old else fresh_start)
        self.answers["years"][:] = len(cut.curves) if cut else 0
        if not cut or len(cut.curves) < cell.kind().enough_functions:
            return Status.TOO_FEW_YEARS, None
        try:
            with np.errstate(all="ignore"):
                return self._fit(values, cut, old, fresh_start)
        except (SeqregError, np.linalg.LinAlgError, ArithmeticError) as error:
            return Status.FIT_FAILED, one_line(error)

    def _fit(
        self, values: np.ndarray, cut: years.Years, old: Saved | None, fresh_start: int
    ) -> tuple[Status, Run | None]:
        curves, answers, stabilise = cut.curves, self.answers, stabiliser(cut.curves.measured)
        undatable = why_undatable(
            curves.values, curves.labels, curves.measured, stabilise, CHANCE_IN_A_MAP
        )
        too_few = undatable and undatable.why == Why.TOO_FEW_OFF_A_BOUND
        cause = Status.TOO_FEW_OFF_A_BOUND if too_few else Status.NO_SEASON
        start = curves.axis_attrs["year_start"]
        had = old.record["labels"] if old else []
        kept = old and curves.labels[: len(had)].tolist() == had
        run = old.run(curves[: len(had)], self.recipe) if old and kept else None
        if not run or run.likelihood.is_outdated or run.needs_a_new_model(curves):
            if undatable:
                return cause, None
            run = cell.start(curves, self.recipe)
        run = cell.extend(run, curves)
        if not np.isfinite(cell.own_arrays(run)).all():
            raise SeqregError("its particles are not finite")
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
            return status, run
        answers["doubtful"][:] = run.convergence["checked_gap"] > 1
        answers["seasons"][:] = len(dating.seasons) or 1
        answers["main_peak"][:] = dating.main_peak
        answers["misfit"][places, 0] = misfits = cell.misfits(run)
        for prefix, names in (("", self.recipe.events), (OF_SEASON, SEASONS)):
            for k, event in enumerate(dating.answers(names, posterior)):
                for name, value in event.items():
                    at = k * len(answers["has_year"]) + places if name in OF_YEAR else k
                    answers[prefix + name][at] = np.reshape(value, (-1, 1))
        return status, with_misfits(run, misfits)
