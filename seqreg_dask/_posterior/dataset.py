"""Build the Dataset. Nothing here reads a phase."""

import json
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from .._curves import AXIS
from .._driver.state import Run
from .._geometry import grid
from .._layout import Layout
from .._store.store import Store
from . import centring, chunks
from .variables import VARIABLES, attributes

_CHUNK = 2**22  # numbers in a chunk that is computed on demand


def to_dataset(run: Run, store: Store | None = None) -> xr.Dataset:
    curves, units = run.curves, run.curves.attrs.get("units", "")
    values = _particles(run) | {"observed": curves.functions, "observed_srvf": curves.srvfs}
    values |= run.diagnostics
    variables = {
        name: (variable.dims, values[name], attributes(variable, units))
        for name, variable in (VARIABLES | run.likelihood.variables).items()
    }
    dataset = xr.Dataset(variables, _coordinates(run), _attributes(run, store))
    counted = {d: np.arange(dataset.sizes[d]) for d in dataset.dims if d not in dataset.coords}
    return dataset.assign_coords(counted)


def _particles(run: Run) -> dict[str, Any]:
    likelihood, marginal, functions = run.likelihood, run.population.marginal, run.curves.functions
    partition, points = likelihood.partition, functions.shape[1]
    size = min(run.population.blocks[0].shard_size, max(_CHUNK // (points * len(partition)), 16))
    own = _own(run, size)

    def lazy(values: np.ndarray) -> da.Array:
        return da.from_array(values.T, (own.chunks[2], -1)[: values.ndim], name=False)

    arrays, weight = marginal.arrays(), np.exp(marginal.log_weight)
    reader = chunks.Reader(likelihood, run.population.layout, Layout.of(arrays, axis=0))
    table = lazy(reader.marginal.pack(arrays, axis=0))
    weight, centre = lazy(weight / weight.sum()), lazy(likelihood.knots(marginal.centre))
    knots = _map(reader.knots, "pik", own, "irp", new_axes={"k": len(partition)})
    both = partial(reader.templates, observed=functions)
    templates = _map(both, "wpm", table, "pr", new_axes={"w": len(chunks.TEMPLATES), "m": points})

    phases = partial(centring.phases, partition=partition, points=points)
    narrow = knots.rechunk({1: _split(knots.chunks[1], max(_CHUNK // (size * points), 1))})
    sums = _map(
        partial(centring.phase_sum, partition=partition, points=points),
        *("pim", knots, "pik", centre, "pk", weight, "p"),
        adjust_chunks={"p": 1},
        new_axes={"m": points},
    )
    mean_phase = sums.sum(axis=0)
    observed = da.from_array(functions, (knots.chunks[1], -1), name=False)
    return {
        **{k: lazy(v) for k, v in likelihood.describe(marginal.common, marginal.centre).items()},
        **{
            name: _map(partial(reader.of_functions, name), "pi", own, "irp", table, "ps")
            for name, variable in likelihood.variables.items()
            if "function" in variable.dims
        },
        **{name: templates[k] for k, name in enumerate(chunks.TEMPLATES)},
        "weight": weight,
        "increment": da.map_blocks(
            np.diff, knots, chunks=(*knots.chunks[:2], (len(partition) - 1,)), meta=knots._meta
        ),
        "mean_increment": da.diff(centre, axis=1),
        "phase": _map(phases, "pim", narrow, "pik", centre, "pk", new_axes={"m": points}),
        "phase_mean": mean_phase,
        "registered": _map(centring.register, "im", observed, "im", mean_phase, "im"),
    }


def _map(function: Any, index: str, *arguments: Any, **options: Any) -> da.Array:
    meta = np.empty((0,) * len(index))
    return da.blockwise(function, index, *arguments, meta=meta, concatenate=True, **options)


def _own(run: Run, size: int) -> da.Array:
    """All blocks as one array (function, row, particle)."""
    own = da.concatenate([block.array for block in run.population.blocks])
    # Blocks of one function are merged, to keep the number of tasks down.
    most = max(_CHUNK // (size * (own.shape[1] + 2)), 1)
    return own.rechunk(
        {0: _merge(_split(own.chunks[0], most), most), 2: _split(own.chunks[2], size)}
    )


def _split(chunks: tuple[int, ...], most: int) -> tuple[int, ...]:
    return tuple(min(most, chunk - start) for chunk in chunks for start in range(0, chunk, most))


def _merge(chunks: tuple[int, ...], most: int) -> tuple[int, ...]:
    merged = [0]
    for chunk in chunks:
        if merged[-1] + chunk > most:
            merged.append(0)
        merged[-1] += chunk
    return tuple(merged)


def _coordinates(run: Run) -> dict[str, Any]:
    curves, variables = run.curves, VARIABLES | run.likelihood.variables
    taken = {AXIS, *variables, *(dim for variable in variables.values() for dim in variable.dims)}
    coordinates: dict[str, Any] = {
        name: ("function", values) for name, values in curves.extras.items() if name not in taken
    }
    times = grid(curves.values.shape[1])
    axis = times if curves.axis is None else curves.axis
    return coordinates | {
        "particle": np.arange(run.settings.particles),
        "function": ("function", curves.labels, {"long_name": "function"}),
        "time": ("time", times, {"long_name": "time, from 0 to 1", "units": "1"}),
        AXIS: ("time", axis, {"long_name": "time", "units": "1"} | curves.axis_attrs),
    }


def _attributes(run: Run, store: Store | None) -> dict[str, Any]:
    """All are text or numbers, which NetCDF can hold."""
    source = {
        key if key in ("notes", "left_out", "read_options", "inputs") else f"data_{key}": value
        for key, value in run.curves.attrs.items()
    }
    return {
        **run.settings._asdict(),
        "options": json.dumps(run.settings.options),
        "model": json.dumps(run.likelihood.model),
        "srvf": int(run.curves.are_srvfs),
        "warnings": "\n".join(run.warnings),
        **run.convergence,
        **source,
        **({"store": store.location} if store else {}),
    }
