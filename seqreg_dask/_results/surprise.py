"""How far each function is from the template."""

import numpy as np
import xarray as xr

from .._stats.checks.surprise import distances, ranks_of
from . import weighted

MEASURES = ("predictive", "amplitude", "phase")


def surprise(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """Distances are taken at the mean phase of each function's heaviest mode."""
    template = weighted.mean(posterior, "template_srvf").values
    periodic = weighted.is_periodic(posterior)
    amplitude, phase = distances(
        posterior.observed_srvf.values, template, modes.phase.values[:, 0], periodic
    )
    predictive = posterior.log_predictive.compute()
    each = predictive.values / posterior.get("cells", xr.ones_like(predictive)).values  # for gaps
    ranks = np.array([ranks_of(values) for values in (-each, amplitude, phase)])
    order = np.lexsort(np.sort(ranks, axis=0)[::-1])  # by the best rank, then by the next best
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
    return table.isel(function=order).assign(rank=("function", 1 + np.arange(len(order))))
