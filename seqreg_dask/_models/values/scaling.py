"""Choose the scale on which the values are modelled."""

from typing import NamedTuple

import numpy as np

from ..._core.bounds import NONE, Bounds, limits_of, sides_of, span
from ..._core.curves import Curves
from ..._core.errors import SeqregError
from ..._core.transform import Transform, choose_transform, knee_of
from ..model import Model
from .bins import bin_means

_FLASHY = 1.5  # the skewness of the values' square roots, from which they need a logarithm
_LEAST_FLOOR = 0.01


class Scaling(NamedTuple):
    """The fields of the `FullModel` that say how values are transformed and standardised."""

    transform: Transform
    centre: float
    unit: float
    limits: Bounds = NONE
    floor: float = 0.0


def choose_scaling(given: Model, curves: Curves, bins: int) -> Scaling:
    samples, (lower, upper) = curves.measured, given.bounds or curves.bounds
    if lower is upper is None:
        scale = Transform(given.transform or choose_transform(samples), knee_of(samples.value))
        values = scale.forward(samples.value)
        return Scaling(scale, centre=float(np.nanmean(values)), unit=float(np.nanstd(values)))
    means = np.concatenate(bin_means(samples, bins)).clip(*span((lower, upper)))
    if not np.ptp(means):
        raise SeqregError(
            f"the initial functions have no values between the bounds {lower} and {upper}; check "
            "their units"
        )
    limits = limits_of(means, (lower, upper))
    knee = knee_of(means - (upper if lower is None else lower))
    scale = Transform(given.transform or _bounded_transform(means, limits), knee, (lower, upper))
    values, sides = scale.forward(means), sides_of(means, limits)
    # The more of the cycle that a bound hides, the wider it swings than the values do.
    hidden = max(np.mean(sides == 1), np.mean(sides == -1))
    unit = float(values.std() / np.sqrt(1 - hidden))
    floor = _noise_floor(values / unit)
    return Scaling(scale, centre=float(values.mean()), unit=unit, limits=limits, floor=floor)


def _bounded_transform(bins: np.ndarray, limits: Bounds) -> str:
    """The square root, unless there is only a lower bound and floods dwarf the other values.

    It evens out the noise of rain and of counts. It also undoes the rounding of a corner, as in the
    mean of a month that is partly at a bound.
    """
    lower, upper = limits
    if lower is None or upper is not None:
        return "sqrt"
    roots = np.sqrt(bins[sides_of(bins, limits) == 0] - lower)
    skewed = roots.size and np.mean((roots - roots.mean()) ** 3) > _FLASHY * roots.std() ** 3
    return "log" if skewed else "sqrt"


def _noise_floor(values: np.ndarray) -> float:
    """Rounding's share of the noise of these standardised values. Ties must not look exact."""
    steps = np.diff(np.unique(values.round(6)))
    return max(float(np.median(steps)) / np.sqrt(12), _LEAST_FLOOR)
