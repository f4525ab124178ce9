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
from .._models.interface import Marginal
from .._posterior.dataset import to_dataset
from .._smc import records
from .._smc.shards import Block
from .._smc.state import Diagnostics, Population, Run
from .cell import GIVEN, LIKELIHOOD, knots_of, settings_of
from .plan import Recipe

_TABLES = "marginal", "knots", "functions"


class Saved(NamedTuple):
    record: dict[str, Any]  # which JSON can hold
    marginal: np.ndarray
    knots: np.ndarray
    functions: np.ndarray

    @classmethod
    def of(cls, run: Run) -> "Saved":
        marginal, tuning = run.population.marginal.arrays(), run.population.tuning
        functions = run.diagnostics | {f"tuning/{k}": v for k, v in tuning.items() if v.ndim}
        layouts = {"marginal": Layout.of(marginal, axis=0), "knots": run.population.layout}
        layouts["functions"] = Layout.of(functions, axis=1)
        record = {
            "year_start": run.curves.axis_attrs["year_start"],
            "labels": run.curves.labels.tolist(),
            "model": run.likelihood.model,
            "initial": run.settings.initial,
            "seed": run.settings.seed,
            "convergence": run.convergence,
            "tuning": {name: float(scale) for name, scale in tuning.items() if not scale.ndim},
            "layouts": {name: layout.places for name, layout in layouts.items()},
        }
        return cls(
            record=record,
            marginal=layouts["marginal"].pack(marginal, axis=0),
            knots=knots_of(run),
            functions=layouts["functions"].pack(functions, axis=1),
        )

    @property
    def log_weight(self) -> np.ndarray:
        return Layout(self.record["layouts"]["marginal"]).unpack(self.marginal, axis=0)[
            "log_weight"
        ]

    def run(self, curves: Curves, recipe: Recipe) -> Run:
        """`curves` are the years that it has taken in."""
        record = self.record
        layouts = {name: Layout(places) for name, places in record["layouts"].items()}
        marginal = Marginal.of(layouts["marginal"].unpack(self.marginal, axis=0))
        functions = layouts["functions"].unpack(self.functions, axis=1)
        tuning = {
            k.removeprefix("tuning/"): v for k, v in functions.items() if k.startswith("tuning/")
        }
        tuning |= {name: np.array(scale) for name, scale in record["tuning"].items()}
        return Run(
            settings=settings_of(recipe, record["initial"], record["seed"]),
            given=GIVEN,
            likelihood=LIKELIHOOD(record["model"], curves.values.shape[1]),
            curves=curves,
            diagnostics={name: functions[name] for name in Diagnostics._fields},
            population=Population(
                marginal, blocks=(Block(self.knots),), layout=layouts["knots"], tuning=tuning
            ),
            history_layout=records.history_layout(marginal),
            convergence=record.get("convergence", {}),
        )


def packed(cells: list[Saved | None]) -> tuple[list[Any], dict[str, np.ndarray]]:
    """Each cell's record, and their tables one below the other."""
    fitted = [cell for cell in cells if cell]
    tables = {k: np.concatenate([getattr(cell, k) for cell in fitted]) for k in _TABLES if fitted}
    return [cell and cell.record for cell in cells], tables


def unpacked(cells: list[Any], tables: dict[str, np.ndarray]) -> Iterator[Saved | None]:
    row = year = 0
    for record in cells:
        if record is None:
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
    block = Block(da.from_array(knots_of(run), -1, name=False))
    return to_dataset(
        replace(run, curves=curves, population=run.population._replace(blocks=(block,)))
    )
