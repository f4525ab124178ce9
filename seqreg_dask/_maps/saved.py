"""Cells' posteriors as a tile's arrays, and back as runs or as ordinary posteriors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from .._core.curves import Curves
from .._core.errors import SeqregError
from .._core.layout import Layout
from .._io.intake.curves import as_curves
from .._io.intake.partial_year import with_unfinished
from .._models.particles import Arrays
from .._posterior.dataset import to_dataset
from .._smc import records
from .._smc.shards import Block
from .._smc.state import Run
from . import packing
from .cell import extend, given_model, own_arrays, settings_of, start
from .packing import RANGE
from .plan import Recipe

FAILURE = "failure"  # the only key in the record of a cell whose fit failed, for the message
_BY_ROW, _BY_YEAR = ("marginal", "marginal" + RANGE), ("knots", "knots" + RANGE, "functions")


class Saved(NamedTuple):
    record: dict[str, Any]  # which JSON can hold
    tables: Arrays  # none if the map keeps no posteriors

    @classmethod
    def of(cls, run: Run) -> "Saved":
        state, marginal, functions = records.packed_state(run, {})
        if np.isnan(marginal).any() or not np.isfinite(own_arrays(run)).all():
            raise SeqregError("its particles are not finite")
        del state["layouts"]["history"]  # which a cell has none of
        record = {
            "year_start": run.curves.axis_attrs["year_start"],
            "labels": run.curves.labels.tolist(),
            "initial": run.settings.initial,
            "seed": run.settings.seed,
        }
        tables = {"marginal": marginal, "knots": own_arrays(run), "functions": functions}
        return cls(record | state, tables).packed()

    def packed(self) -> "Saved":
        if not self.tables or "knots" + RANGE in self.tables:
            return self
        tables = packing.pack(self._layouts, self.tables["marginal"], self.tables["knots"])
        return self._replace(tables=self.tables | tables)

    def without_posterior(self) -> "Saved":
        return Saved({key: self.record[key] for key in ("year_start", "labels", "warnings")}, {})

    def run(self, curves: Curves, recipe: Recipe) -> Run:
        """`curves` are the years that it has taken in. Their seed gives the same fit again."""
        if not self.tables:
            fresh = Saved.of(extend(start(curves, recipe), curves))
            return Saved(fresh.record | self.record, fresh.tables).run(curves, recipe)
        asked = settings_of(recipe, self.record["initial"], self.record["seed"]), given_model()
        marginal, knots = packing.unpack(self._layouts, self.tables)
        tables = marginal, self.tables["functions"]
        return records.restored(self.record, tables, (Block(knots),), asked, curves)

    @property
    def _layouts(self) -> dict[str, Layout]:
        return {name: Layout(places) for name, places in self.record["layouts"].items()}


def joined(cells: list[Saved | str | None]) -> tuple[list[Any], Arrays]:
    """Each cell's record, and their tables one below the other. A text says why a fit failed."""
    each = [cell.packed().tables for cell in cells if isinstance(cell, Saved)]
    tables = {name: np.concatenate([one[name] for one in each]) for name in (each or [{}])[0]}
    return [{FAILURE: c} if isinstance(c, str) else c and c.record for c in cells], tables


def split(cells: list[Any], tables: Arrays) -> Iterator[Saved | None]:
    row = year = 0
    for record in cells:
        if record is None or FAILURE in record:
            yield None
        elif "layouts" not in record:
            yield Saved(record, {})
        else:
            rows = slice(row, row := row + Layout(record["layouts"]["marginal"]).length)
            years = slice(year, year := year + len(record["labels"]))
            spans = dict.fromkeys(_BY_ROW, rows) | dict.fromkeys(_BY_YEAR, years)
            yield Saved(record, {k: tables[k][span] for k, span in spans.items() if k in tables})


def as_posterior(run: Run, observations: xr.DataArray) -> xr.Dataset:
    """An ordinary lazy posterior, with the curves that `register` would draw."""
    curves = as_curves(observations, are_srvfs=False, keep_gaps=True)
    curves = with_unfinished(curves[np.isin(curves.labels, run.curves.labels)], observations, None)
    block = Block(da.from_array(own_arrays(run), -1, name=False))
    return to_dataset(
        replace(run, curves=curves, population=run.population._replace(blocks=(block,)))
    )
