"""How well the warped template follows the data."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.bounds import NONE
from .._core.levels import tilts
from .._posterior.origin import measured_of, traits_of, transform_of
from .._stats.checks.fit import PARTS, fit_one
from .._stats.checks.signal import timing_explains_little
from .._stats.events.readings import reading
from .._stats.phases import compose, inverses
from .._stats.template import filled
from . import weighted
from .events import mean_shape

_SPELLS = 48  # means, on which a bounded model is judged: no model can say which days are wet


def fit(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """Each function gets its own level and scale, on the scale that the model was fitted on."""
    samples, times, axis = measured_of(posterior), posterior.time.values, Axis.of(posterior)
    chosen = transform_of(posterior)
    if bounded := chosen.bounds != NONE:  # such a template is the mean of the values as they are
        chosen = chosen._replace(name="none", limits=NONE)
    shape = chosen.forward(mean_shape(posterior))
    warped = compose(shape, inverses(modes.phase.values[:, 0]), weighted.is_periodic(posterior))
    tilt = np.zeros(len(times))
    if posterior.attrs.get("drifts"):  # such a model's template leaves it out
        curves = chosen.forward(filled(posterior.observed.values))
        tilt = tilts(curves, posterior["function"].values, samples)
    each = [reading(samples, i, _SPELLS if bounded else None) for i in range(len(warped))]
    each = [
        one._replace(value=chosen.forward(one.value) - np.interp(one.time, times, tilt))
        for one in each
    ]
    curves, misses, explained = map(np.array, zip(*map(fit_one, each, warped), strict=True))
    fitted = chosen.backward(curves + tilt)
    fitted = fitted.clip(0) if np.nanmin(samples.value) >= 0 else fitted
    variables = {
        "explained": ("function", explained),
        "explained_without_timing": ("function", [fit_one(one, shape).explained for one in each]),
        "fitted": (("function", "time"), fitted, posterior.observed.attrs),
        "miss": (("function", "part"), misses / (np.ptp(shape) or 1)),
    }
    middles = axis.at((np.arange(PARTS) + 0.5) / PARTS)
    return xr.Dataset(variables, {**posterior.observed.coords, "part": middles})


def follows_noise(posterior: xr.Dataset, table: xr.Dataset) -> bool:
    """A model that does not learn how much timing varies gives timing to noise too."""
    shares = table.explained.values, table.explained_without_timing.values
    return not traits_of(posterior).learns_spread and timing_explains_little(*shares)
