"""The values model with every value chosen, and the scales of its fixed priors."""

from typing import NamedTuple

import numpy as np

from ..._core.bounds import NONE, Bounds
from ..._core.transform import Transform
from .kernels.layout import LEVEL, SCALE, SHIFT, STRETCH, WARP
from .shapes import contrasts

# The five kinds of latent value, each with one spread, and their rows. The last row is the tilt.
KINDS = {
    "level": slice(LEVEL, SCALE),
    "scale": slice(SCALE, SHIFT),
    "shift": slice(SHIFT, STRETCH),
    "stretch": slice(STRETCH, WARP),
    "warp": slice(WARP, -1),
}
CONTRASTS = slice(STRETCH, -1)  # the rows that give the log increments

# Of half-normals. Levels are in units of the data's sd, and shifts in lengths of the axis.
SPREAD_SCALES = {"level": 1.0, "scale": 0.5, "shift": 0.08, "stretch": 0.25, "warp": 0.25}
# For years, that of the warp's spread s is also times (1 + s²/this²)⁻², and this much moves a date
# by about a day. Under a wide prior, weather would pass for a warp. The long tail gives way to a
# record that does show warps. This is the sd of a covariate's effect on a year's warp, too.
SLIGHT_WARP = 0.04

# The sds of the drifts. The level's are for a decade and a decade squared. The others' are for the
# line's height in the middle year, and for a decade. A stretch of 0.1 moves a cosine's rise and its
# fall by 4 days each. Then the sds of the effects, for a covariate's sd.
DRIFT_SDS = {
    "level": (5.0, 2.0),
    "scale": (0.05, 0.2),
    "shift": (0.005, 0.03),
    "stretch": (0.05, 0.1),
    "warp": (0.025, 0.02),
}
EFFECT_SDS = {"level": 1.0, "scale": 0.5, "shift": 0.08, "stretch": 0.25, "warp": 0.1}
DECADE = 10

# The terms on which the latent values of years are regressed. The covariates come between.
INTERCEPT, SLOPE, LEVEL_SLOPE, CURVATURE = 0, 1, -2, -1

# The kinds that are correlated with last year's. That correlation's prior density is 1 - ρ².
REMEMBERED = ("level", "scale", "shift")

# Gaussian priors of the noise's rows after the first: its season, memory, white share and tails,
# and its memory's season.
NOISE_MEANS = np.array([0, 0, 0, 0, np.log(0.05), -1, 2.5, 0, 0])
NOISE_SDS = np.array([0.5, 0.5, 0.5, 0.5, 1.5, 2, 1.2, 0.5, 0.5])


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
    cells: int  # the most bins in a function, under its stored name
    step: float  # the width of a usual bin, of which σ² is the noise
    origin: float | None  # the year from which drifts count; None if the functions are not years
    stepped: bool = False  # whether the level rises between years only, so that they have no tilt
    covariate_means: tuple[float, ...] = ()  # over the functions that the run was started with
    covariate_sds: tuple[float, ...] = ()
    fixed: tuple[float, ...] | None = None  # the standardised coefficients of the user's template
    # On an axis that is no cycle, the shift is the ends' delay and not the mean delay, so that the
    # ends can be found to stay where they are. And the noise at one end is not that at the other.
    open_ends: bool = False
    # The functions' mean height in each segment. A stretch lengthens the high ones, and shortens
    # the low ones. Stores of formats 2 and 3 have none.
    heights: tuple[float, ...] = ()
    bounds: Bounds = NONE  # which can be given, unlike its neighbours here
    limits: Bounds = NONE  # up to which a bin counts as at each bound
    floor: float = 0.0  # the least error of a forecast one bin ahead, standardised
    # The mean of the decades since the origin, over the functions at hand, and so not stored. The
    # lines pass near zero there. Otherwise a trend could give all the years a mean warp, and would
    # be drawn towards whichever one suits the template.
    middle: float = 0.0

    @property
    def is_bounded(self) -> bool:
        return any(bound is not None for bound in self.bounds)

    @property
    def scale(self) -> Transform:
        return Transform(self.transform, self.knee, self.bounds, self.limits)

    def standardised(self, values: np.ndarray) -> np.ndarray:
        return (self.scale.forward(values) - self.centre) / self.unit

    @property
    def contrasts(self) -> np.ndarray:
        return contrasts(self.n_knots - 1, tuple(self.heights))

    @property
    def effects(self) -> slice:
        """The covariates' place among the terms."""
        first = 0 if self.origin is None else 2
        return slice(first, first + len(self.covariate_sds))

    @property
    def terms(self) -> int:
        return self.effects.start + self.effects.stop

    @property
    def slightness(self) -> float:
        """The reciprocal of the square of `SLIGHT_WARP`, or 0 where that does not apply."""
        return 0.0 if self.origin is None else SLIGHT_WARP**-2

    def log_prior_of_spread(self, kind: str, spread: np.ndarray) -> np.ndarray:
        slight = 2 * np.log1p(spread**2 * self.slightness) if kind == "warp" else 0
        return -((spread / SPREAD_SCALES[kind]) ** 2) / 2 - slight

    def drift_sds(self, kind: str) -> np.ndarray:
        """One for each term, and 0 for those that this kind does not have."""
        sds = np.zeros(self.terms)
        sds[self.effects] = SLIGHT_WARP if kind == "warp" and self.slightness else EFFECT_SDS[kind]
        if self.origin is not None:
            sds[[LEVEL_SLOPE, CURVATURE] if kind == "level" else [INTERCEPT, SLOPE]] = DRIFT_SDS[
                kind
            ]
        return sds
