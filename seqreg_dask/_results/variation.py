"""How much of the variation between functions is level, amplitude and timing."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.levels import tilts
from .._posterior.origin import measured_of
from .._stats.phases import compose, inverses
from .._stats.template import filled
from . import weighted
from .figures import Figures


def variation(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    observed, phases = filled(posterior.observed.values), modes.phase.values[:, 0]
    periodic, total = weighted.is_periodic(posterior), _variance(observed)
    if Axis.of(posterior).year_start:  # or warping a rising level would pass for timing
        observed = observed - tilts(observed, posterior["function"].values, measured_of(posterior))
    registered = compose(observed, phases, periodic)
    levels = _time_mean(registered)
    warped = compose(registered.mean(axis=0), inverses(phases), periodic)
    level, amplitude, phase = (
        levels.var(),
        _variance(registered - levels[:, None]),
        _variance(warped),
    )
    rest = amplitude + phase
    return Figures(
        {
            "total": total,
            "level": level,
            "amplitude": amplitude,
            "phase": phase,
            "level_share": level / (level + rest) if level else 0.0,
            "amplitude_share": amplitude / rest if amplitude else 0.0,
            "phase_share": phase / rest if phase else 0.0,
        }
    )


def _time_mean(values: np.ndarray) -> np.ndarray:
    return np.trapezoid(values) / (values.shape[-1] - 1)


def _variance(functions: np.ndarray) -> float:
    return float(_time_mean(functions.var(axis=0)))
