"""The values model with every value chosen, and the scales of its fixed priors."""

from typing import NamedTuple

import numpy as np

from .kernels.layout import LEVEL, SCALE, SHIFT, WARP

# The four kinds of latent value, each with one spread, and their rows. The last row is the tilt.
KINDS = {
    "level": slice(LEVEL, SCALE),
    "scale": slice(SCALE, SHIFT),
    "shift": slice(SHIFT, WARP),
    "warp": slice(WARP, -1),
}

# Levels are in units of the data's sd, and shifts in lengths of the axis.
SPREAD_SCALES = {"level": 1.0, "scale": 0.5, "shift": 0.08, "warp": 0.25}  # of half-normals

# The sds of the drifts: for a decade and, for the level, a decade squared. The warp's is in units
# of its own spread, so that a record with no warps gets no drift in them.
DRIFT_SDS = {"level": (5.0, 2.0), "scale": (0.2,), "shift": (0.03,), "warp": (0.5,)}
EFFECT_SDS = {"level": 1.0, "scale": 0.5, "shift": 0.08, "warp": 1.0}  # for a covariate's sd
DECADE = 10

# The kinds that are correlated with last year's. That correlation's prior density is 1 - ρ².
REMEMBERED = ("level", "scale", "shift")

# Gaussian priors of the noise's rows after the first: its season, memory, white share and tails.
NOISE_MEANS = np.array([0, 0, 0, 0, np.log(0.05), -1, 2.5])
NOISE_SDS = np.array([0.5, 0.5, 0.5, 0.5, 1.5, 2, 1.2])


class FullModel(NamedTuple):
    """Variances are in the units of the transformed values."""

    n_basis: int
    n_knots: int
    coefficient_variance: float | tuple[float, ...]
    noise_shape: float
    noise_scale: float
    transform: str
    # What follows is measured on the initial functions, and cannot be given.
    knee: float  # the value below which the logarithm gives way to a line
    centre: float  # the mean of the transformed values,
    unit: float  # and their sd
    period: float  # of the template, in lengths of the axis
    cells: int  # finer values are averaged into this many
    step: float  # the width of a usual cell, of which σ² is the noise
    origin: float | None  # the year from which drifts count; None if the functions are not years
    stepped: bool = False  # whether the level rises between years only, so that they have no tilt
    covariate_means: tuple[float, ...] = ()  # over the functions that the run was started with
    covariate_sds: tuple[float, ...] = ()
    fixed: tuple[float, ...] | None = None  # the standardised coefficients of the user's template
    # On an axis that is no cycle, the shift is the ends' delay and not the mean delay, so that the
    # ends can be found to stay where they are. And the noise at one end is not that at the other.
    open_ends: bool = False

    @property
    def effects(self) -> slice:
        """The covariates' place among the terms. Years have the decades before, and their square
        after."""
        first = int(self.origin is not None)
        return slice(first, first + len(self.covariate_sds))

    @property
    def terms(self) -> int:
        return self.effects.start + self.effects.stop

    def drift_sds(self, kind: str) -> np.ndarray:
        """One for each of the first terms: only the level has them all."""
        drifts = () if self.origin is None else DRIFT_SDS[kind]
        return np.array([*drifts[:1], *[EFFECT_SDS[kind]] * len(self.covariate_sds), *drifts[1:]])
