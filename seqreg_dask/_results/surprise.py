"""How far each function is from the template."""

import numpy as np
import xarray as xr

from .._core.geometry import root_slope
from .._core.outliers import outlier_limit
from .._stats.phases import compose, inverses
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
    # A shift has no angle. It counts about as a smooth warp with that mean delay would.
    phase = np.hypot(np.arccos(np.minimum(cosine, 1)), np.sqrt(3) * phases[:, 0])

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


def outstanding(table: xr.Dataset, names: list[str]) -> np.ndarray:
    """(n,): the functions that one of these distances sets apart, allowing for how many there are.

    Cube roots of squared distances are nearly Gaussian.
    """
    found = np.zeros(table.sizes["function"], bool)
    for name in names:
        excess = table[name].values ** (2 / 3)
        excess = excess - np.median(excess)
        found |= excess > outlier_limit(excess, len(names))
    return found
