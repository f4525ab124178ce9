"""A run as the store's arrays and manifest, and back. docs/store.md describes the format."""

import hashlib
from bisect import bisect
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from .._core.curves import Column, Covariates, Curves, Samples, of_channels
from .._core.errors import SeqregError
from .._core.layout import Layout
from .._models.interface import Sampler, sampler_class
from .._models.model import Model
from .._models.particles import Arrays, Marginal, take
from .._store.arrays import StoredArray
from .._store.store import Manifest, Store, entry
from . import weights
from .shards import Block, stored_array
from .state import Diagnostics, Population, Run, Settings

HISTORY_DRAWS = 256
_TUNING, _SAMPLE = "tuning/", "sample/"


def commit(store: Store, run: Run, rng: np.random.Generator) -> None:
    count, population = len(run.curves), run.population
    functions = _columns(run.curves)
    for k, other in enumerate(run.curves.others, 1):
        functions |= {f"channel{k}/{name}": values for name, values in _columns(other).items()}
    if covariates := run.curves.covariates:
        functions["covariates"] = covariates.values
    state, rows, columns = packed_state(run, functions)
    tables = {
        "marginal": (("row", "particle"), rows),
        "functions": (("function", "column"), columns),
    }
    arrays = {name: _write(store, f"{name}/{count}", *table) for name, table in tables.items()}
    write_history(store, run, rng)
    manifest = {
        "settings": run.settings._asdict(),
        "given_model": asdict(run.given),
        "curves": _describe(run.curves),
        **{name: entry(array) for name, array in arrays.items()},
        "knots": [entry(block.stored) for block in population.blocks if block.stored],
        "history": _history_suffixes(store, count),
        "history_from": run.history_from,
        **state,
        "versions": _versions(),
    }
    store.commit(manifest, {array.name for array in arrays_of(store, manifest)})


def write_history(store: Store, run: Run, rng: np.random.Generator) -> None:
    """This update's draws. They count once a commit names them."""
    if run.settings.method != "mcmc":
        count, marginal = len(run.curves), run.population.marginal
        draws = weights.ancestors(marginal.log_weight, HISTORY_DRAWS, "systematic", rng)
        table = run.history_layout.pack(take(marginal.arrays(), draws), axis=0).astype(np.float32)
        name = f"history/{count}{_history_suffixes(store, count)[-1][1]}"
        _write(store, name, ("row", "draw"), table)


def start_afresh(store: Store) -> None:
    """The next commit's history is all this writer's."""
    store.committed = {"history": [[0, _suffix(store)]]}


def packed_state(run: Run, columns: Arrays) -> tuple[dict[str, Any], np.ndarray, np.ndarray]:
    """What JSON can hold, the marginal's table, and the functions' table with these `columns`."""
    marginal, tuning = run.population.marginal.arrays(), run.population.tuning
    functions = columns | run.diagnostics
    functions |= {_TUNING + name: scale for name, scale in tuning.items() if scale.ndim}
    layouts = {
        "marginal": Layout.of(marginal, axis=0),
        "functions": Layout.of(functions, axis=1),
        "knots": run.population.layout,
        "history": run.history_layout,
    }
    state = {
        "model": run.likelihood.model,
        "layouts": {name: layout.places for name, layout in layouts.items()},
        "tuning": {name: float(scale) for name, scale in tuning.items() if not scale.ndim},
        "warnings": run.warnings,
        "convergence": {k: v for k, v in run.convergence.items() if np.isfinite(v)},
    }
    return (
        state,
        layouts["marginal"].pack(marginal, axis=0),
        layouts["functions"].pack(functions, axis=1),
    )


def restored(
    state: dict[str, Any],
    tables: tuple[np.ndarray, np.ndarray],
    blocks: tuple[Block, ...],
    asked: tuple[Settings, Model],
    curves: Curves,
) -> Run:
    """The opposite of `packed_state`. A cell of an earlier format lacks some of the state."""
    layouts = {name: Layout(places) for name, places in state["layouts"].items()}
    marginal = Marginal.of(layouts["marginal"].unpack(tables[0], axis=0))
    functions = {k: v.copy() for k, v in layouts["functions"].unpack(tables[1], axis=1).items()}
    tuning = _under(_TUNING, functions) | {k: np.array(v) for k, v in state["tuning"].items()}
    return Run(
        *asked,
        likelihood=likelihood_from(state["model"], curves.values.shape[1]),
        curves=curves,
        diagnostics={name: functions[name] for name in Diagnostics._fields},
        population=Population(marginal, blocks=blocks, layout=layouts["knots"], tuning=tuning),
        history_layout=layouts.get("history") or history_layout(marginal),
        history_from=state.get("history_from", 0),
        warnings=tuple(state.get("warnings", ())),
        convergence=state.get("convergence", {}),
    )


def _history_suffixes(store: Store, count: int) -> list[list[Any]]:
    """Each writer's first count, and the suffix of the names that it gave from there on."""
    earlier, own = (store.committed or {}).get("history", []), _suffix(store)
    return earlier if earlier and earlier[-1][1] == own else [*earlier, [count, own]]


def _suffix(store: Store) -> str:
    return f"-{store.token[:8]}"


def _columns(curves: Curves) -> Arrays:
    """One channel's columns of the functions' table."""
    samples = vars(curves.samples) if curves.samples else {}
    return {"values": curves.values} | {_SAMPLE + name: rows for name, rows in samples.items()}


def history_layout(marginal: Marginal) -> Layout:
    """The draws are equally weighted."""
    return Layout.of({k: v for k, v in marginal.arrays().items() if k != "log_weight"}, axis=0)


def arrays_of(store: Store, manifest: Manifest) -> list[StoredArray]:
    """Every array that a manifest needs."""
    entries = [manifest["marginal"], manifest["functions"], *manifest["knots"]]
    return [*map(store.open_array, entries), *history_of(store, manifest).values()]


def history_of(store: Store, manifest: Manifest) -> dict[int, StoredArray]:
    """Draws of the marginal, by the number of functions that had been taken in."""
    if manifest["settings"]["method"] == "mcmc":
        return {}
    shape = Layout(manifest["layouts"]["history"]).length, HISTORY_DRAWS
    first = max(manifest["settings"]["initial"], manifest.get("history_from", 0))
    counts = range(first, manifest["functions"]["shape"][0] + 1)
    firsts, suffixes = zip(*manifest["history"], strict=True)
    common = {"shape": shape, "chunks": shape, "dtype": "float32"}
    return {
        n: store.open_array({"name": f"history/{n}{suffixes[bisect(firsts, n) - 1]}"} | common)
        for n in counts
    }


def likelihood_from(model: dict[str, Any], points: int) -> Sampler:
    return sampler_class(model["likelihood"], channels="channels" in model)(model, points)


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
    rows, columns = (store.open_array(manifest[name]).read() for name in ("marginal", "functions"))
    functions = Layout(manifest["layouts"]["functions"]).unpack(columns, axis=1)
    curves = _curves(manifest["curves"], {k: v.copy() for k, v in functions.items()})
    knots = [store.open_array(block) for block in manifest["knots"]]
    blocks = tuple(Block(stored_array(array), array) for array in knots)
    asked = Settings(**manifest["settings"]), Model(**manifest["given_model"])
    run = restored(manifest, (rows, columns), blocks, asked, curves)
    shape = sum(run.likelihood.rows.values()), rows.shape[1]
    if sum(a.shape[0] for a in knots) != len(curves) or any(a.shape[1:] != shape for a in knots):
        raise store.damaged()
    return run


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def _write(store: Store, name: str, dimensions: tuple[str, str], values: np.ndarray) -> StoredArray:
    """A table, in chunks of at most 32 MB."""
    rows, columns = values.shape
    sizes = (rows, rows), (columns, min(columns, max(2**22 // rows, 1)))
    return store.create(name, dict(zip(dimensions, sizes, strict=True)), str(values.dtype), values)


def checksum(curves: Curves) -> str:
    arrays = (values for one in curves.channels for values in _columns(one).values())
    parts = (np.nan_to_num(values).astype("<f8").tobytes() for values in arrays)
    return hashlib.sha256(b"".join(parts)).hexdigest()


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
        "covariates": [c._asdict() for c in curves.covariates.columns] if curves.covariates else [],
        "template": _template(curves),
        "channels": [{"attrs": one.attrs, "template": _template(one)} for one in curves.others],
    }


def _template(curves: Curves) -> list[float] | None:
    return None if curves.template is None else curves.template.tolist()


def _curves(record: dict[str, Any], functions: Arrays) -> Curves:
    others = [
        _channel(record | own | {"covariates": ()}, _under(f"channel{k}/", functions))
        for k, own in enumerate(record.get("channels", ()), 1)
    ]
    return of_channels([_channel(record, functions), *others])


def _channel(record: dict[str, Any], functions: Arrays) -> Curves:
    samples = _under(_SAMPLE, functions)
    columns = tuple(Column(**column) for column in record.get("covariates", ()))
    return Curves(
        values=functions["values"],
        are_srvfs=record["srvf"],
        labels=_decode(record["labels"]),
        extras={name: _decode(encoded) for name, encoded in record["coordinates"].items()},
        axis=None if record["axis"] is None else np.array(record["axis"]),
        axis_attrs=record["axis_attrs"],
        attrs=record["attrs"],
        samples=Samples(**samples) if samples else None,
        covariates=Covariates(columns, functions["covariates"]) if columns else None,
        template=np.array(record["template"]) if record.get("template") else None,
    )


def _encode(values: np.ndarray) -> dict[str, Any]:
    """Dates and floats go as text, since JSON has neither dates nor NaN."""
    items = values.astype(str) if values.dtype.kind in "Mf" else values
    return {"dtype": str(values.dtype), "values": items.tolist()}


def _decode(encoded: dict[str, Any]) -> np.ndarray:
    return np.array(encoded["values"], encoded["dtype"])


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in ("seqreg_dask", "numpy", "numba", "dask", "zarr")}
