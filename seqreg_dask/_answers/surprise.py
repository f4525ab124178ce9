"""How far each function is from the template, and how much of the variation is phase."""

import numpy as np
import xarray as xr

from .._geometry import root_slope
from .._posterior.centring import register
from . import weighted

MEASURES = ("predictive", "amplitude", "phase")


def surprise(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """Distances are taken at the mean phase of each function's heaviest mode."""
    times, phases = posterior.time.values, modes.phase.values[:, 0]
    template = weighted.mean(posterior, "template_srvf").values
    # The template is warped, not the function, whose noise interpolation would smooth.
    inverses = _inverses(phases, times)
    residuals = posterior.observed_srvf.values - np.interp(inverses, times, template) * root_slope(
        inverses
    )
    amplitude = np.sqrt(np.trapezoid(residuals**2, times) / np.trapezoid(template**2, times))
    cosine = np.sqrt(np.maximum(np.diff(phases), 0) * np.diff(times)).sum(axis=1)
    phase = np.arccos(np.minimum(cosine, 1))

    predictive = posterior.log_predictive.compute()
    ranks = np.array([_ranks(values) for values in (-predictive.values, amplitude, phase)])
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


def _inverses(phases: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.array([np.interp(times, phase, times) for phase in phases])


def variation(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    times, registered = posterior.time.values, modes.registered.values
    shape = np.broadcast_to(registered.mean(axis=0), registered.shape)
    warped = register(shape, _inverses(modes.phase.values[:, 0], times))
    total, amplitude, phase = (
        np.trapezoid(curves.var(axis=0), times)
        for curves in (posterior.observed.values, registered, warped)
    )
    share = phase / (amplitude + phase) if phase else 0.0
    return xr.Dataset(
        {"total": total, "amplitude": amplitude, "phase": phase, "phase_share": share}
    )
