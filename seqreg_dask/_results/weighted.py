"""Weighted moments, quantiles and draws. Weights are normalised again, so selections work too."""

import numpy as np
import xarray as xr

from .._core.checks import one_of, tails
from .._core.errors import SeqregError
from .._stats.phases import compose
from .._stats.weighted import STATISTICS, positions_at, statistics

CHUNK = 2**22  # numbers in a chunk that holds every particle


def weights(posterior: xr.Dataset) -> xr.DataArray:
    if "weight" not in posterior or "particle" not in posterior.dims:
        raise SeqregError("this Dataset has no weighted particles; use a whole posterior")
    return posterior.weight / posterior.weight.sum()


def require(posterior: xr.Dataset, *names: str) -> None:
    """Refuse a selection that has lost what an answer is made from."""
    weights(posterior)
    if missing := [name for name in names if name not in posterior]:
        raise SeqregError(f"this Dataset has no {missing[0]}; use a whole posterior")
    if "function" not in posterior.dims:
        raise SeqregError("this Dataset has no function dimension; select with a list of labels")
    if "time" not in posterior.dims or posterior.time[0] != 0 or posterior.time[-1] != 1:
        raise SeqregError("this Dataset has only part of the time axis; select from the answer")


def variable(posterior: xr.Dataset, name: str) -> xr.DataArray:
    """A variable's value in each particle. For "registered" that is f ∘ γ with its own phase."""
    weights(posterior)
    names = [str(key) for key, values in posterior.items() if "particle" in values.dims]
    if one_of("the variable", name, [*names, "registered"]) != "registered":
        return posterior[name]
    require(posterior.expand_dims("function") if "function" not in posterior.dims else posterior)
    registered = xr.apply_ufunc(
        compose,
        posterior.observed,
        posterior.phase,
        kwargs={"periodic": is_periodic(posterior)},
        input_core_dims=[["time"], ["time"]],
        output_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    registered = registered.transpose("particle", ...).rename(name)
    return registered.assign_attrs(posterior.observed.attrs, long_name="registered function")


def is_periodic(posterior: xr.Dataset) -> bool:
    return bool(posterior.attrs.get("periodic"))


def average(values: xr.DataArray, weight: xr.DataArray) -> xr.DataArray:
    return (values * weight).sum("particle", skipna=False).rename(values.name)


def mean(posterior: xr.Dataset, name: str) -> xr.DataArray:
    values = variable(posterior, name)
    return average(values, weights(posterior)).assign_attrs(values.attrs)


def variance(posterior: xr.Dataset, name: str) -> xr.DataArray:
    # Taking moments about one particle needs a single pass, and nothing large cancels.
    values, weight = variable(posterior, name), weights(posterior)
    departures = values - values.isel(particle=0, drop=True)
    spread = average(departures**2, weight) - average(departures, weight) ** 2
    return spread.clip(min=0).drop_attrs(deep=False)


def describe(
    values: xr.DataArray, weight: xr.DataArray, level: float, median: bool = False
) -> xr.Dataset:
    """The `STATISTICS` over particles, lazily. The estimate is the mean, or the median."""
    parts = xr.apply_ufunc(
        statistics,
        gathered(values),
        gathered(weight),
        kwargs={"ends": tails(level), "median": median},
        input_core_dims=[["particle"], ["particle"]],
        output_core_dims=[[]] * len(STATISTICS),
        dask="parallelized",
        output_dtypes=[float] * len(STATISTICS),
        keep_attrs="override",
    )
    return xr.Dataset(dict(zip(STATISTICS, parts, strict=True)), attrs={"level": level})


def gathered(values: xr.DataArray, whole: tuple[str, ...] = ()) -> xr.DataArray:
    """Rechunk, so that a chunk has every particle, and as little else as that needs."""
    if values.chunks is None:
        return values
    sizes = {dim: values.sizes[dim] for dim in ("particle", *whole)}
    for dim in reversed(values.dims):
        room = max(CHUNK // int(np.prod(list(sizes.values()))), 1)
        sizes.setdefault(str(dim), min(values.sizes[dim], room))
    return values.chunk(sizes)


def ancestors(posterior: xr.Dataset, count: int, offset: float = 0.5) -> np.ndarray:
    """The positions of `count` equally weighted draws, in order, by systematic resampling."""
    return positions_at(weights(posterior).values, (np.arange(count) + offset) / count)


def thinned(posterior: xr.Dataset, most: int) -> xr.Dataset:
    """The same posterior in at most this many particles, still weighted."""
    weights(posterior)
    if posterior.sizes["particle"] <= most:
        return posterior
    chosen, copies = np.unique(ancestors(posterior, most), return_counts=True)
    return posterior.isel(particle=chosen).assign(weight=("particle", copies / most))


def with_templates_loaded(posterior: xr.Dataset) -> xr.Dataset:
    """Load the templates, for several answers that would each evaluate them again."""
    require(posterior, "template", "mean_increment")
    if posterior.template.size > CHUNK:
        return posterior
    names = "weight", "template", "fitted_template", "template_srvf", "phase_mean", "registered"
    return posterior.assign(posterior[[name for name in names if name in posterior]].compute())
