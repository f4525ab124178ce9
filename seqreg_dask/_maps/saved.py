"""Cells' posteriors as a tile's arrays, and back as runs or as ordinary posteriors."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from .._core.curves import Curves
from .._core.layout import Layout
from .._io.intake.curves import as_curves
from .._io.intake.partial_year import with_unfinished
from .._posterior.dataset import to_dataset
from .._smc import records
from .._smc.shards import Block
from .._smc.state import Run
from .cell import given_model, own_arrays, settings_of
from .plan import Recipe

FAILURE = "failure"  # the only key in the record of a cell whose fit failed, for the message
_TABLES = "marginal", "knots", "functions"


class Saved(NamedTuple):
    record: dict[str, Any]  # which JSON can hold
    marginal: np.ndarray
    knots: np.ndarray
    functions: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "Saved":
        state, marginal, functions = records.packed_state(run, {})
        del state["layouts"]["history"]  # which a cell has none of
        record = {
            "year_start": run.curves.axis_attrs["year_start"],
            "labels": run.curves.labels.tolist(),
            "initial": run.settings.initial,
            "seed": run.settings.seed,
        }
        return cls(record | state, marginal=marginal, knots=own_arrays(run), functions=functions)

    @property
    def log_weight(self) -> np.ndarray:
        return Layout(self.record["layouts"]["marginal"]).unpack(self.marginal, axis=0)[
            "log_weight"
        ]

    def run(self, curves: Curves, recipe: Recipe) -> Run:
        """`curves` are the years that it has taken in."""
        asked = settings_of(recipe, self.record["initial"], self.record["seed"]), given_model()
        tables, blocks = (self.marginal, self.functions), (Block(self.knots),)
        return records.restored(self.record, tables, blocks, asked, curves)


def packed(cells: list[Saved | str | None]) -> tuple[list[Any], dict[str, np.ndarray]]:
    """Each cell's record, and their tables one below the other. A text says why a fit failed."""
    fitted = [cell for cell in cells if isinstance(cell, Saved)]
    tables = {k: np.concatenate([getattr(cell, k) for cell in fitted]) for k in _TABLES if fitted}
    return [{FAILURE: c} if isinstance(c, str) else c and c.record for c in cells], tables


def unpacked(cells: list[Any], tables: dict[str, np.ndarray]) -> Iterator[Saved | None]:
    row = year = 0
    for record in cells:
        if record is None or FAILURE in record:
            yield None
            continue
        rows = slice(row, row := row + Layout(record["layouts"]["marginal"]).length)
        years = slice(year, year := year + len(record["labels"]))
        yield Saved(
            record,
            marginal=tables["marginal"][rows],
            knots=tables["knots"][years],
            functions=tables["functions"][years],
        )


def as_posterior(run: Run, observations: xr.DataArray) -> xr.Dataset:
    """An ordinary lazy posterior, with the curves that `register` would draw."""
    curves = as_curves(observations, are_srvfs=False, keep_gaps=True)
    curves = with_unfinished(curves[np.isin(curves.labels, run.curves.labels)], observations, None)
    block = Block(da.from_array(own_arrays(run), -1, name=False))
    return to_dataset(
        replace(run, curves=curves, population=run.population._replace(blocks=(block,)))
    )
