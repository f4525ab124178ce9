"""The template's principal directions, and its history."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from .._core.checks import one_of, positive, tails, whole
from .._core.errors import SeqregError
from .._core.geometry import from_srvf
from .._posterior.chunks import TEMPLATES, Reader
from .._posterior.dataset import of_channel
from .._smc import records
from .._stats.phases import compose, inverses
from .._stats.template import draws, filled
from .._stats.weighted import STATISTICS
from .._store.arrays import StoredArray
from .._store.store import Store
from . import weighted
from .selection import with_its_template


def principal_directions(posterior: xr.Dataset, count: int, scale: float) -> xr.Dataset:
    posterior = with_its_template(with_its_template(posterior, "template_srvf"), "fitted_template")
    srvfs, scale = weighted.variable(posterior, "template_srvf"), positive("scale", scale)
    count = whole("count", count, 1, srvfs.sizes["time"])
    mean = weighted.mean(posterior, "template_srvf").compute()
    departures = srvfs - mean
    other = departures.drop_vars(departures.coords).rename(time="other")
    covariance = xr.dot(weighted.weights(posterior) * departures, other, dim="particle").values
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :count].T
    vectors = vectors * np.sign(vectors[np.arange(count), np.abs(vectors).argmax(axis=1)])[:, None]

    sides, step = np.array([-scale, 0, scale]), float(mean.time[1])
    moves = sides[:, None] * (np.sqrt(values[:count, None]) * vectors)[:, None]
    start = float(
        weighted.mean(
            posterior, "fitted_template" if "fitted_template" in posterior else "template"
        )[0]
    )
    variables = {
        "variance": ("component", values[:count] * step),
        "share": ("component", values[:count] / values.sum()),
        "direction": (("component", "time"), vectors / np.sqrt(step)),
        "template": (("component", "sd", "time"), from_srvf(mean.values + moves, start)),
    }
    return xr.Dataset(variables, {**mean.coords, "component": 1 + np.arange(count), "sd": sides})


def has_history(posterior: xr.Dataset) -> bool:
    return "store" in posterior.attrs and posterior.attrs["method"] != "mcmc"


def history(posterior: xr.Dataset, name: str, level: float) -> xr.Dataset:
    """Lazy, with a task for each update."""
    one_of("the variable", name, ("template", *TEMPLATES))
    weighted.require(posterior, "template")
    if not has_history(posterior):
        raise SeqregError(
            "this posterior has no history; register with a store, and a method other than mcmc"
        )
    store = Store(posterior.attrs["store"])
    run = records.load(store)
    arrays = records.history_of(store, store.require_manifest())
    names = run.curves.channel_names
    channel = names.index(posterior.attrs["data_channel"]) if names else 0
    labels, values = run.curves.labels, run.curves.channels[channel].tamed.functions
    kept = np.isin(labels, posterior["function"].values)
    counts = np.array([n for n in arrays if n <= len(labels) and kept[n - 1]], int)
    if not counts.size:
        raise SeqregError("these functions are all in the initial batch; select later ones too")
    shape = {"chunks": (1, len(STATISTICS), values.shape[1]), "meta": np.empty((0, 0, 0))}
    ends = tails(level)
    if name == "template":  # old phases are not kept, so today's stand in for them
        whole_run = of_channel(run, channel, store)
        tamed = run.curves.channels[channel].taming(whole_run.registered.data)
        known = da.stack([tamed, whole_run.phase_mean.data]).rechunk(-1)
        band = partial(
            _band_of_first,
            periodic=run.likelihood.periodic,
            ordered=run.curves.are_ordered,
            ends=ends,
        )
        bands = da.blockwise(
            *(band, "usm", da.from_array(counts, 1), "u", known, "wim"),
            new_axes={"s": len(STATISTICS)},
            concatenate=True,
            meta=shape["meta"],
        )
    else:
        updates = np.empty(len(counts), object)
        for k, n in enumerate(counts):
            updates[k] = arrays[n], values[:n]
        reader = Reader(
            likelihood=run.likelihood.parts[channel],
            own=run.population.layout,
            marginal=run.history_layout,
            channel=channel,
        )
        band = partial(_stored_band, reader=reader, index=TEMPLATES.index(name), ends=ends)
        bands = da.from_array(updates, 1, name=False).map_blocks(band, new_axis=(1, 2), **shape)
    variables = {
        statistic: (("function", "time"), bands[:, k], posterior[name].attrs)
        for k, statistic in enumerate(STATISTICS)
    }
    coordinates = {"function": labels[counts - 1], "taken_in": ("function", counts)}
    return xr.Dataset(variables, {**coordinates, **posterior.time.coords}, {"level": level})


def _band_of_first(
    counts: np.ndarray, known: np.ndarray, periodic: bool, ordered: bool, ends: tuple[float, float]
) -> np.ndarray:
    registered, phases = known[:, : counts[0]]
    back = inverses(phases.mean(axis=0, keepdims=True))[0]
    at_their_timing = compose(filled(registered), back, periodic)
    return _band(draws(at_their_timing, np.arange(records.HISTORY_DRAWS), ordered), ends)


def _stored_band(
    updates: np.ndarray, reader: Reader, index: int, ends: tuple[float, float]
) -> np.ndarray:
    array: StoredArray
    array, observed = updates[0]
    return _band(reader.templates(array.read().T.astype(float), observed)[index], ends)


def _band(templates: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.vstack([templates.mean(0), templates.std(0), np.quantile(templates, ends, 0)])[None]
