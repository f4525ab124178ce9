"""How far each function is from the template, and how much of the variation is phase."""

import numpy as np
import xarray as xr

from .._geometry import root_slope
from .._posterior.centring import compose, inverses
from . import weighted

MEASURES = ("predictive", "amplitude", "phase")


def surprise(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """Distances are taken at the mean phase of each function's heaviest mode."""
    times, phases = posterior.time.values, modes.phase.values[:, 0]
    template = weighted.mean(posterior, "template_srvf").values
    # The template is warped, not the function, whose noise interpolation would smooth.
    back = inverses(phases)
    warped = compose(template, back, weighted.is_periodic(posterior)) * root_slope(back)
    residuals = posterior.observed_srvf.values - warped
    amplitude = np.sqrt(_time_mean(residuals**2) / np.trapezoid(template**2, times))
    cosine = np.sqrt(np.maximum(np.diff(phases), 0) * np.diff(times)).sum(axis=1)
    phase = np.arccos(np.minimum(cosine, 1))

    predictive = posterior.log_predictive.compute()
    each = predictive.values / posterior.get("cells", xr.ones_like(predictive)).values  # for gaps
    ranks = np.array([_ranks(values) for values in (-each, amplitude, phase)])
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


def _ranks(values: np.ndarray) -> np.ndarray:
    """1 for the highest, and NaN for NaN."""
    return np.where(np.isnan(values), np.nan, 1 + np.argsort(np.argsort(-values, kind="stable")))


def _time_mean(values: np.ndarray) -> np.ndarray:
    """Over the times that are not in a gap."""
    return np.trapezoid(np.nan_to_num(values)) / np.trapezoid(np.isfinite(values).astype(float))


def variation(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    shape, back = modes.registered.mean("function").values, inverses(modes.phase.values[:, 0])
    warped = modes.registered.copy(data=compose(shape, back, weighted.is_periodic(posterior)))
    total, amplitude, phase = (
        _time_mean(np.ma.masked_invalid(curves.values).var(axis=0).filled(np.nan))
        for curves in (posterior.observed, modes.registered, warped)
    )
    share = phase / (amplitude + phase) if phase else 0.0
    return xr.Dataset(
        {"total": total, "amplitude": amplitude, "phase": phase, "phase_share": share}
    )
