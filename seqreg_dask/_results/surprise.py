"""How far each function is from the template."""

import numpy as np
import xarray as xr

from .._posterior.origin import data_of_fit, taming_of, transform_of
from .._stats.checks.surprise import distances, misfits, outlier_limits, ranks_of
from . import weighted
from .events import mean_shape

MEASURES = ("predictive", "amplitude", "phase")


def distances_of(posterior: xr.Dataset, modes: xr.Dataset) -> np.ndarray:
    """(3, n): in amplitude, in phase and in the values, at each function's likeliest phase."""
    template, phases = weighted.mean(posterior, "template_srvf").values, modes.phase.values[:, 0]
    periodic = weighted.is_periodic(posterior)
    stabilise = transform_of(data_of_fit(posterior)).forward
    values = stabilise(posterior.observed.values), stabilise(mean_shape(posterior))
    elastic = distances(posterior.observed_srvf.values, template, phases, periodic)
    return np.array([*elastic, misfits(*values, phases, periodic)])


def surprise(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """A prediction's outliers are those that would stand out among its fit's functions."""
    amplitude, phase, _ = each = distances_of(posterior, modes)
    limits = (
        posterior.outlier_limit.values if "outlier_limit" in posterior else outlier_limits(each)
    )
    outlier = (each > limits[:, None]).any(axis=0) | (taming_of(posterior).excess > 1)
    predictive = posterior.log_predictive.compute()
    foreseen = (
        predictive.values / posterior.get("cells", xr.ones_like(predictive)).values
    )  # for gaps
    ranks = np.array([ranks_of(values) for values in (-foreseen, amplitude, phase)])
    order = np.lexsort([*np.sort(ranks, axis=0)[::-1], ~outlier])  # then by the best ranks
    table = xr.Dataset(
        {
            "log_predictive": predictive,
            "amplitude_distance": ("function", amplitude, {"units": "1"}),
            "phase_distance": ("function", phase, {"units": "radian"}),
            **{
                f"{name}_rank": ("function", row) for name, row in zip(MEASURES, ranks, strict=True)
            },
        }
    )
    ranked = {"rank": 1 + np.arange(len(order)), "outlier": outlier[order]}
    return table.isel(function=order).assign({k: ("function", v) for k, v in ranked.items()})
