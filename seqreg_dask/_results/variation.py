"""How much of the variation between functions is level, amplitude and timing."""

import xarray as xr

from .._core.axis import Axis
from .._core.levels import tilts
from .._posterior.origin import measured_of
from .._stats.fda.variation import variance_between, variances
from .._stats.template import filled
from . import weighted
from .figures import Figures


def variation(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    observed, phases = filled(posterior.observed.values), modes.phase.values[:, 0]
    periodic, total = weighted.is_periodic(posterior), variance_between(observed)
    if Axis.of(posterior).year_start:  # or warping a rising level would pass for timing
        observed = observed - tilts(observed, posterior["function"].values, measured_of(posterior))
    level, amplitude, phase = variances(observed, phases, periodic)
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
