"""Build the Dataset. Nothing here reads a phase."""

import json
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from .._curves import AXIS
from .._driver.state import Diagnostics, Run
from .._geometry import from_srvf, grid, with_ends
from .._store.store import Store
from . import centring
from .variables import VARIABLES, attributes

_CHUNK = 2**22  # numbers in a chunk that is computed on demand


def to_dataset(run: Run, store: Store | None = None) -> xr.Dataset:
    curves, units = run.curves, run.curves.attrs.get("units", "")
    values = _particles(run) | {"observed": curves.functions, "observed_srvf": curves.srvfs}
    values |= dict(zip(Diagnostics._fields, run.diagnostics.T, strict=True))
    variables = {
        name: (variable.dims, values[name], attributes(name, units))
        for name, variable in VARIABLES.items()
    }
    return xr.Dataset(variables, _coordinates(run), _attributes(run, store))


def _particles(run: Run) -> dict[str, Any]:
    model, marginal, functions = run.model, run.population.marginal, run.curves.functions
    partition, points = np.array(model.partition), functions.shape[1]
    size = min(run.population.blocks[0].shard_size, max(_CHUNK // (points * model.n_knots), 16))
    knots = _knots(run, size)
    weight = np.exp(marginal.log_weight)
    weight, sigma2, coefficient, centre = (
        da.from_array(values, (knots.chunks[0], -1)[: values.ndim], name=False)
        for values in (
            weight / weight.sum(),
            marginal.sigma2,
            marginal.coefficients.T,
            with_ends(marginal.centre.T),
        )
    )
    on_grid: dict[str, Any] = {"new_axes": {"m": points}, "concatenate": True, "dtype": float}
    template = partial(centring.template_srvfs, model=model, points=points)
    srvf = _map(template, "pm", coefficient, "pb", centre, "pk", **on_grid)

    phases = partial(centring.phases, partition=partition, points=points)
    narrow = knots.rechunk({1: _split(knots.chunks[1], max(_CHUNK // (size * points), 1))})
    sums = _map(
        partial(centring.phase_sum, partition=partition, points=points),
        *("pim", knots, "pik", centre, "pk", weight, "p"),
        adjust_chunks={"p": 1},
        **on_grid,
    )
    mean_phase = sums.sum(axis=0)
    observed = da.from_array(functions, (knots.chunks[1], -1), name=False)
    return {
        "weight": weight,
        "coefficient": coefficient,
        "increment": da.map_blocks(
            np.diff, knots, chunks=(*knots.chunks[:2], (len(partition) - 1,)), meta=knots._meta
        ),
        "mean_increment": da.diff(centre, axis=1),
        "sigma2": sigma2,
        "template_srvf": srvf,
        "template": srvf.map_blocks(from_srvf, functions[:, 0].mean(), meta=srvf._meta),
        "phase": _map(phases, "pim", narrow, "pik", centre, "pk", **on_grid),
        "phase_mean": mean_phase,
        "registered": _map(centring.register, "im", observed, "im", mean_phase, "im", dtype=float),
    }


def _map(function: Any, index: str, *arguments: Any, dtype: type, **options: Any) -> da.Array:
    meta: np.ndarray = np.empty((0,) * len(index), dtype)
    return da.blockwise(function, index, *arguments, meta=meta, **options)


def _knots(run: Run, size: int) -> da.Array:
    """(particle, function, K + 1) in float64, from the blocks' (function, K - 1, particle)."""
    knots = da.concatenate([block.array for block in run.population.blocks])
    # Blocks of one function are merged, to keep the number of tasks down.
    most = max(_CHUNK // (size * run.model.n_knots), 1)
    knots = knots.rechunk(
        {0: _merge(_split(knots.chunks[0], most), most), 2: _split(knots.chunks[2], size)}
    )
    knots = knots.transpose(2, 0, 1)
    chunks = (*knots.chunks[:2], (run.model.n_knots,))
    return knots.map_blocks(centring.widen, chunks=chunks, meta=np.empty((0, 0, 0)))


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
    curves, model = run.curves, run.model
    coordinates: dict[str, Any] = {
        name: ("function", values)
        for name, values in curves.extras.items()
        if name not in (*VARIABLES, "particle", "time", "basis", "segment", AXIS)
    }
    times = grid(curves.values.shape[1])
    axis = times if curves.axis is None else curves.axis
    return coordinates | {
        "particle": np.arange(run.settings.particles),
        "function": ("function", curves.labels, {"long_name": "function"}),
        "time": ("time", times, {"long_name": "time, from 0 to 1", "units": "1"}),
        AXIS: ("time", axis, {"long_name": "time", "units": "1"} | curves.axis_attrs),
        "basis": np.arange(model.n_basis),
        "segment": np.arange(model.n_knots - 1),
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
        "model": json.dumps(run.model._asdict()),
        "srvf": int(run.curves.are_srvfs),
        "warnings": "\n".join(run.warnings),
        **run.convergence,
        **source,
        **({"store": store.location} if store else {}),
    }
