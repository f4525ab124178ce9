"""The posterior of new functions under a fit that does not change."""

import json
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from .._core.checks import checked_seed
from .._core.curves import Curves
from .._core.errors import SeqregError
from .._core.layout import Layout
from .._io.intake.covariates import covariates_for
from .._io.intake.curves import as_curves_like
from .._io.intake.extension import like_the_stored
from .._models.model import Model
from .._models.particles import Marginal, mean_over_functions
from .._posterior.channels import each_channel
from .._posterior.dataset import to_dataset
from .._posterior.origin import traits_of
from .._posterior.variables import FITTED, OF_THE_FIT, PREDICTED
from .._smc.shards import Block
from .._smc.state import Diagnostics, Population, Run, Settings
from .._stats.checks.surprise import outlier_limits
from .._stats.fda.components import KINDS, USUAL_COUNT, basis_of, most_components
from .._words.warnings import warn_of_outsized
from . import features, weighted
from .modes import modes
from .restored import Restored, restored
from .selection import is_selection
from .surprise import distances_of

_MOVES = 2
_DRAWS = 100  # from which a new function is scored
_FEWEST = 3  # functions, from which a fit has components
_DATA = "observed", "measured", "measured_time", "measured_width"
_DRAWN_FROM = "weight", "increment", "mean_increment", "phase_start", "mean_phase_start", "observed"
_OF_THE_NEW = "notes", "left_out", "inputs"  # of the attributes
_OF_THE_RUN = "store", "unfinished", "chains_a_shard", "shard_size"  # which a prediction lacks


def predict(posterior: xr.Dataset, new: Any, covariates: Any, seed: int) -> xr.Dataset:
    seed, fit = checked_seed(seed), restored(posterior)
    if is_selection(posterior):
        raise SeqregError(
            "these functions were selected or predicted, and the fit has learnt from others; use "
            "the whole run, or register these functions alone"
        )
    takes_samples = traits_of(posterior).takes_samples
    new = [new] if isinstance(new, np.ndarray) and new.ndim == 1 else new
    curves = as_curves_like(new, fit.curves, takes_samples)
    curves = like_the_stored(fit.curves, curves, takes_samples)
    curves = replace(curves, covariates=covariates_for(fit.curves[:0], curves.labels, covariates))
    warn_of_outsized(curves)
    found = to_dataset(_run(posterior, fit, curves, seed))

    own = [name for name in found if "function" in found[name].dims]
    attrs = {k: v for k, v in posterior.attrs.items() if k not in (*_OF_THE_NEW, *_OF_THE_RUN)}
    attrs |= {k: found.attrs[k] for k in _OF_THE_NEW if k in found.attrs}
    found = found[own].assign_coords(particle=posterior.particle.values)
    found = found.assign(posterior.drop_dims(["function", "sample"], errors="ignore").data_vars)
    found.attrs = attrs | {FITTED: len(fit.curves), PREDICTED: len(curves)}
    each = list(map(_from_the_fit, each_channel(posterior), each_channel(found)))
    if len(each) == 1:
        return found.assign(each[0].data_vars)
    return found.assign(xr.concat(each, "channel", "all", "minimal", "override").data_vars)


def _run(posterior: xr.Dataset, fit: Restored, curves: Curves, seed: int) -> Run:
    """The new functions' own arrays in the fit's particles, which keep their weights and centre."""
    own, log_density = fit.drawn(curves, _MOVES, (seed,))
    weight, layout = weighted.weights(posterior).values, Layout.of_sizes(fit.likelihood.rows)
    log_weight = np.log(np.maximum(weight, 1e-300))
    marginal = Marginal(fit.centres.common, mean_over_functions(fit.centres.own), log_weight)
    block = Block(da.from_array(layout.pack(own, axis=1), name=False))
    diagnostics = {name: np.full(len(curves), np.nan) for name in Diagnostics._fields}
    diagnostics["log_predictive"] = np.logaddexp.reduce(log_weight + log_density, axis=1)
    return Run(
        settings=Settings(posterior.attrs["method"], len(weight), len(curves), seed, options={}),
        given=Model(**json.loads(posterior.attrs.get("given_model", "{}"))),
        likelihood=fit.likelihood,
        curves=curves,
        diagnostics=diagnostics,
        population=Population(marginal, (block,), layout, tuning={}),
        history_layout=layout,
    )


def _from_the_fit(fit: xr.Dataset, new: xr.Dataset) -> xr.Dataset:
    """What one channel's new functions are held against: its data, outliers and components."""
    data = fit[[name for name in _DATA if name in fit]].reset_coords(drop=True)
    data = data.drop_vars("sample", errors="ignore")
    data = data.rename({k: f"{OF_THE_FIT}{k}" for k in {*data, *data.dims} - {"time"}})
    limits = outlier_limits(distances_of(fit, modes(fit)))
    attrs = {"long_name": "distance that sets a function apart from the fit's", "units": "1"}
    data["outlier_limit"] = "measure", limits, attrs
    return data.assign(_scores(fit, new)) if fit.sizes["function"] >= _FEWEST else data


def _scores(fit: xr.Dataset, new: xr.Dataset) -> dict[str, xr.DataArray]:
    fitted = features.draws_of(fit, _FEWEST, "principal components need")
    count = min(most_components(fitted), USUAL_COUNT)
    bases = [basis_of(fitted, kind, count) for kind in KINDS]
    usual, each = fitted.registered.mean(axis=(0, 1)), []
    few = new.isel(particle=weighted.ancestors(new, _DRAWS))
    few = few[[name for name in _DRAWN_FROM if name in new]].compute()
    for i in range(new.sizes["function"]):
        draws = features.as_they_are(few.isel(function=[i]), srvf=False)
        # A gap is given the fit's mean shape, at the function's own level.
        level = np.nanmean(draws.registered - usual)
        draws = draws._replace(
            registered=np.where(np.isnan(draws.registered), usual + level, draws.registered)
        )
        each.append([basis.scores(draws)[:, 0, :count] for basis in bases])
    coords = {"kind": np.array(KINDS, object), "component": 1 + np.arange(count)}
    dims, words = ("function", *coords), "score on the fit's component"
    return {
        name: xr.DataArray(values, coords, dims, attrs={"long_name": text, "units": "1"})
        for name, values, text in (
            ("score", np.mean(each, axis=2), words),
            ("score_sd", np.std(each, axis=2), f"sd of the {words}"),
        )
    }
