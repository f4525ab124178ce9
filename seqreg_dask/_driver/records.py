"""A run as the store's arrays and manifest, and back. docs/store.md describes the format."""

import hashlib
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from .._curves import Curves
from .._errors import SeqregError
from .._model import FullModel, Model
from .._steps.sweep import Tuning
from .._store.arrays import StoredArray
from .._store.store import Manifest, Store, entry
from . import weights
from .shards import Block, stored_array
from .state import Diagnostics, Marginal, Population, Run, Settings

HISTORY_DRAWS = 256


def commit(store: Store, run: Run, rng: np.random.Generator) -> None:
    count, population = len(run.curves), run.population
    marginal = np.vstack(population.marginal)
    functions = np.hstack([run.curves.values, run.diagnostics, population.tuning.steps])
    draws = weights.ancestors(population.marginal.log_weight, HISTORY_DRAWS, "systematic", rng)
    arrays = {
        "marginal": _write(store, f"marginal/{count}-", ("row", "particle"), marginal),
        "functions": _write(store, f"functions/{count}-", ("function", "column"), functions),
    }
    if run.settings.method != "mcmc":
        _write(store, f"history/{count}", ("row", "draw"), marginal[:-1, draws].astype(np.float32))
    manifest = {
        "settings": run.settings._asdict(),
        "given_model": asdict(run.given),
        "model": run.model._asdict(),
        "curves": _describe(run.curves),
        **{name: entry(array) for name, array in arrays.items()},
        "knots": [entry(block.stored) for block in population.blocks if block.stored],
        "joint_scale": population.tuning.joint,
        "warnings": run.warnings,
        "convergence": {k: v for k, v in run.convergence.items() if np.isfinite(v)},
        "versions": _versions(),
    }
    store.commit(manifest, {array.name for array in arrays_of(store, manifest)})


def arrays_of(store: Store, manifest: Manifest) -> list[StoredArray]:
    """Every array that a manifest needs."""
    entries = [manifest["marginal"], manifest["functions"], *manifest["knots"]]
    return [*map(store.open_array, entries), *history_of(store, manifest).values()]


def history_of(store: Store, manifest: Manifest) -> dict[int, StoredArray]:
    """The draws of (c, σ², γ̄), by the number of functions that had been taken in."""
    if manifest["settings"]["method"] == "mcmc":
        return {}
    shape = manifest["marginal"]["shape"][0] - 1, HISTORY_DRAWS
    counts = range(manifest["settings"]["initial"], manifest["functions"]["shape"][0] + 1)
    return {n: StoredArray(store.location, f"history/{n}", shape, shape, "float32") for n in counts}


def load(store: Store) -> Run:
    """The last commit. Phases stay in the store."""
    while True:
        manifest = store.require_manifest()
        try:
            return _load(store, manifest)
        except SeqregError:
            if store.manifest() == manifest:  # else a writer has just replaced these arrays
                raise
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise store.damaged() from error


def _load(store: Store, manifest: Manifest) -> Run:
    fields: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in manifest["model"].items()
    }
    model = FullModel(**fields)
    rows = store.open_array(manifest["marginal"]).read()
    size = model.n_basis
    marginal = Marginal(rows[:size], rows[size], rows[size + 1 : -1], rows[-1])
    columns = store.open_array(manifest["functions"]).read()
    cuts = np.cumsum([manifest["curves"]["points"], len(Diagnostics._fields)])
    values, diagnostics, steps = map(np.ascontiguousarray, np.split(columns, cuts, axis=1))
    knots = [store.open_array(block) for block in manifest["knots"]]
    if sum(array.shape[0] for array in knots) != len(values) or any(
        array.shape[1:] != marginal.centre.shape for array in knots
    ):
        raise store.damaged()
    blocks = tuple(Block(stored_array(array), array) for array in knots)
    return Run(
        Settings(**manifest["settings"]),
        Model(**manifest["given_model"]),
        model,
        _curves(manifest["curves"], values),
        diagnostics,
        Population(marginal, blocks, Tuning(steps, manifest["joint_scale"])),
        tuple(manifest["warnings"]),
        manifest["convergence"],
    )


def _write(store: Store, name: str, dimensions: tuple[str, str], values: np.ndarray) -> StoredArray:
    """A table, in chunks of at most 32 MB."""
    rows, columns = values.shape
    sizes = (rows, rows), (columns, min(columns, max(2**22 // rows, 1)))
    return store.create(name, dict(zip(dimensions, sizes, strict=True)), str(values.dtype), values)


def checksum(curves: Curves) -> str:
    return hashlib.sha256(curves.values.astype("<f8").tobytes()).hexdigest()


def _describe(curves: Curves) -> dict[str, Any]:
    return {
        "sha256": checksum(curves),
        "points": curves.values.shape[1],
        "srvf": curves.are_srvfs,
        "labels": _encode(curves.labels),
        "coordinates": {name: _encode(values) for name, values in curves.extras.items()},
        "axis": None if curves.axis is None else curves.axis.tolist(),
        "axis_attrs": curves.axis_attrs,
        "attrs": curves.attrs,
    }


def _curves(record: dict[str, Any], values: np.ndarray) -> Curves:
    extras = {name: _decode(encoded) for name, encoded in record["coordinates"].items()}
    axis = None if record["axis"] is None else np.array(record["axis"])
    described = _decode(record["labels"]), extras, axis, record["axis_attrs"], record["attrs"]
    return Curves(values, record["srvf"], *described)


def _encode(values: np.ndarray) -> dict[str, Any]:
    """Dates and floats go as text, since JSON has neither dates nor NaN."""
    items = values.astype(str) if values.dtype.kind in "Mf" else values
    return {"dtype": str(values.dtype), "values": items.tolist()}


def _decode(encoded: dict[str, Any]) -> np.ndarray:
    return np.array(encoded["values"], encoded["dtype"])


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("seqreg_dask", "numpy", "numba", "dask", "zarr")}
