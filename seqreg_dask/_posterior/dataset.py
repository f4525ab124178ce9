"""Build the Dataset. Nothing here reads a phase."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from .._core.curves import AXIS, BEAT_EXTRAS, Curves
from .._core.geometry import from_srvf, grid
from .._core.layout import Layout
from .._core.transform import stabiliser
from .._models.channels import marginal_of_channel
from .._smc.batch import chains_a_shard
from .._smc.state import Run
from .._stats import phases as centring
from .._stats import template
from .._stats.checks.signal import CHANCE_IN_A_RUN, why_undatable
from .._stats.reasons import Reason, Why
from .._store.store import Store
from .._words.reasons import why_no_run
from .._words.warnings import Diagnosis, diagnosis_of, outsized
from . import channels, chunks
from .origin import describe_model
from .variables import FITTED, VARIABLES, attributes

_CHUNK = 2**22  # numbers in a chunk that is computed on demand
_AS_NAMED = "notes", "left_out", "read_options", "inputs", "unfinished"  # of the data's attributes
_NEAR = 0.045  # of the axis: one missing month is bridged


def to_dataset(run: Run, store: Store | None = None) -> xr.Dataset:
    each = [of_channel(run, k, store) for k in range(len(run.likelihood.parts))]
    if len(each) == 1:
        return each[0]
    variables = VARIABLES | run.likelihood.parts[0].variables
    shared = [name for name, variable in variables.items() if variable.shared]
    return channels.joined(dict(zip(run.curves.channel_names, each, strict=True)), shared)


def of_channel(whole: Run, channel: int, store: Store | None) -> xr.Dataset:
    curves, likelihood = whole.curves.channels[channel], whole.likelihood.parts[channel]
    run, units = replace(whole, curves=curves, likelihood=likelihood), curves.attrs.get("units", "")
    data = _data(curves, run.takes_samples)
    values = _particles(run, channel, data["observed"]) | data | run.diagnostics
    values |= run.likelihood.parts[0].describe_data(curves)
    variables = {
        name: (variable.dims, values[name], attributes(variable, units))
        for name, variable in (VARIABLES | run.likelihood.parts[0].variables).items()
        if name in values
    }
    reason = _why_undatable(run, data["observed"])
    if not reason and whole.has_collapsed:
        reason = Reason(Why.NOISE_COLLAPSED)
    attrs = {"undatable": why_no_run(reason)} | _attributes(run, store)
    dataset = xr.Dataset(variables, _coordinates(run), attrs)
    counted = {d: np.arange(dataset.sizes[d]) for d in dataset.dims if d not in dataset.coords}
    return dataset.assign_coords(counted)


def _why_undatable(run: Run, observed: np.ndarray) -> Reason | None:
    if run.curves.are_years and not run.curves.are_srvfs:
        measured, labels = run.curves.measured, run.curves.labels
        return why_undatable(observed, labels, measured, stabiliser(measured), CHANCE_IN_A_RUN)
    return Reason(Why.NO_SHAPE) if Diagnosis.NO_SHAPE in map(diagnosis_of, run.warnings) else None


def _data(curves: Curves, keep_gaps: bool) -> dict[str, np.ndarray]:
    """The data's variables. With `keep_gaps`, curves are blank where no sample is near."""
    data = {"observed": curves.functions, "observed_srvf": curves.srvfs}
    if curves.covariates:
        data["covariate_value"] = curves.covariates.values
    if (samples := curves.samples) is None:
        return data
    if keep_gaps:
        times, near = grid(curves.values.shape[1]), []
        for time, width, value in zip(samples.time, samples.width, samples.value, strict=True):
            known = np.isfinite(value)
            if curves.are_years or width[known].all():
                near.append(
                    (abs(times[:, None] - time[known]) - width[known] / 2).min(axis=1) < _NEAR
                )
            else:  # visits are sparse, and the curve through them is all that there is to show
                near.append(abs(times - times.clip(*time[known][[0, -1]])) < times[1])
        data |= {name: np.where(near, data[name], np.nan) for name in ("observed", "observed_srvf")}
    return data | {
        "measured": samples.value,
        "measured_time": samples.time,
        "measured_width": samples.width,
    }


def _particles(run: Run, channel: int, observed: np.ndarray) -> dict[str, Any]:
    likelihood = run.likelihood.parts[0]
    functions = run.curves.tamed.functions
    fixed = run.curves.template
    marginal = likelihood.centred_on(marginal_of_channel(run.population.marginal, channel))
    partition, points = likelihood.partition, functions.shape[1]
    size = min(run.population.blocks[0].shard_size, max(_CHUNK // (points * len(partition)), 16))
    own = _own(run, size)

    def lazy(values: np.ndarray) -> da.Array:
        return da.from_array(values.T, (own.chunks[2], -1)[: values.ndim], name=False)

    arrays, weight = marginal.arrays(), np.exp(marginal.log_weight)
    reader = chunks.Reader(likelihood, run.population.layout, Layout.of(arrays, axis=0), channel)
    table = lazy(reader.marginal.pack(arrays, axis=0))
    weight, centre = lazy(weight / weight.sum()), lazy(likelihood.knots(marginal.centre))
    knots = _map(reader.knots, "pik", own, "irp", new_axes={"k": len(partition)})
    both = partial(reader.templates, observed=functions)
    templates = _map(both, "wpm", table, "pr", new_axes={"w": len(chunks.TEMPLATES), "m": points})

    phases = partial(centring.phases, partition=partition, points=points)
    narrow = knots.rechunk({1: _split(knots.chunks[1], max(_CHUNK // (size * points), 1))})
    sums = _map(
        partial(centring.delay_sum, partition=partition, points=points),
        *("pim", knots, "pik", centre, "pk", weight, "p"),
        adjust_chunks={"p": 1},
        new_axes={"m": points},
    )
    mean_phase = sums.sum(axis=0) + grid(points)
    shown = da.from_array(observed, (knots.chunks[1], -1), name=False)
    compose = partial(centring.compose, periodic=likelihood.periodic)
    registered = _map(compose, "im", shown, "im", mean_phase, "im")
    numbers = lazy(np.arange(len(marginal.log_weight)))
    if fixed is None:
        tamed = run.curves.taming(registered)
        draws = partial(template.draws, ordered=run.curves.are_ordered)
        mean = _map(draws, "pm", tamed.rechunk(-1), "im", numbers, "p")
    else:
        mean = da.zeros_like(weight)[:, None] + (
            from_srvf(fixed) if run.curves.are_srvfs else fixed
        )
    return {
        **{k: lazy(v) for k, v in likelihood.describe(marginal.common, marginal.centre).items()},
        **{
            name: _map(partial(reader.of_functions, name), "pi", own, "irp", table, "ps")
            for name, variable in likelihood.variables.items()
            if variable.dims == ("particle", "function")
        },
        **{name: templates[k] for k, name in enumerate(chunks.TEMPLATES)},
        "weight": weight,
        "increment": da.map_blocks(
            np.diff, knots, chunks=(*knots.chunks[:2], (len(partition) - 1,)), meta=knots._meta
        ),
        "mean_increment": da.diff(centre, axis=1),
        "phase": _map(phases, "pim", narrow, "pik", centre, "pk", new_axes={"m": points}),
        "phase_mean": mean_phase,
        "registered": registered,
        "template": mean,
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
    curves, variables = run.curves, VARIABLES | run.likelihood.parts[0].variables
    taken = {AXIS, *variables, *(dim for variable in variables.values() for dim in variable.dims)}
    coordinates: dict[str, Any] = {
        name: ("function", values, BEAT_EXTRAS.get(name, {}))
        for name, values in curves.extras.items()
        if name not in taken
    }
    if curves.covariates:
        coordinates["covariate"] = np.array([c.name for c in curves.covariates.columns], object)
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
    source: dict[str, Any] = {
        key if key in _AS_NAMED else f"data_{key}": value for key, value in run.curves.attrs.items()
    }
    if covariates := run.curves.covariates:
        source["covariates"] = json.dumps([column._asdict() for column in covariates.columns])
    if np.isnan(run.diagnostics["ess"]).all():  # so the particles are still the batch's draws
        shard_size = run.population.blocks[0].shard_size
        source |= {"chains_a_shard": chains_a_shard(run.settings), "shard_size": shard_size}
    return {
        **run.settings._asdict(),
        "options": json.dumps(run.settings.options),
        **describe_model(run.likelihood.parts[0], run.given),
        **({"fixed_template": 1} if run.likelihood.is_fixed else {}),
        FITTED: len(run.curves),
        "srvf": int(run.curves.are_srvfs),
        "warnings": "\n".join([*run.warnings, *outsized(run.curves)]),
        **run.convergence,
        **source,
        **({"store": store.location} if store else {}),
    }
