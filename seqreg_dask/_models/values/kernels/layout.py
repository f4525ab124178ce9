"""The arrays that the kernels share. All are float32, but for counts and indices.

There are n functions of up to C bins, K segments, B basis functions and P particles. A function
has D = K + 2 latent values: its level, log scale and shift, and K - 1 contrasts of its log
increments, of which the first is its stretch. One more row holds its tilt, which is the level's
rise from its start to its end.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.lanes import WIDTH
from ...._kernels.layout import aligned

LEVEL, SCALE, SHIFT, STRETCH, WARP = range(5)  # rows of the latent values

# Rows of the noise's parameters, each on the whole real line.
LOG_SD, SEASON, LOG_MEMORY, LOGIT_WHITE, LOG_DOF, MEMORY_SEASON, NOISE_ROWS = 0, 1, 5, 6, 7, 8, 10
LEAST_DOF = 4.0  # the degrees of freedom are this plus exp(LOG_DOF)
MOST_LOG_DOF = 7.0  # far beyond this, float32 rounds 1 + e²/dof to 1, and any residual fits
LEAST_SPREAD = 1e-4  # of a spread's prior scale: float32 would lose the latent values below it
MOST_MEMORY = 0.99

# Of a bin. The cosine and the sine are of its place in the noise's season. The side is 1 if the
# true value is at most this one, -1 if it is at least this one, and 0 if it is this one.
MIDDLE, VALUE, COSINE, SINE, SIDE = range(5)

# Rows of the scratch arrays. A pull is the derivative of some result by the thing named.
HEIGHTS, AREAS = range(2)  # of the series
OFFSET, LENGTH, RECIPROCAL, SEGMENT_PULL = range(4)  # of a segment; the first is -start / length
FACTOR, ORIGIN, MEAN_START = range(3)  # of the function: its scale, γ(0), and its knots beyond that
WITHIN, TIME, EDGE_COSINE, EDGE_SINE, AREA, HEIGHT, TIME_PULL, AREA_PULL = range(8)  # of an edge
RESIDUAL, MEAN, RATE, INNOVATION, MEAN_PULL = range(5)  # of a bin
SCORE, CARRY = 5, 6  # of one that is at a bound
# If the noise follows the phase: the bin's place in the noise's season, the reciprocal of the
# noise's size there, and the slope of its log by the template's time.
PHASE_COSINE, PHASE_SINE, OVER_SIZE, SWING, BIN_ROWS = range(7, 12)


class Table(NamedTuple):
    """The functions. A bin is a value, and the period of which it is the mean."""

    bins: np.ndarray  # (n, C, 5)
    edges: np.ndarray  # (n, E) the times at which bins start and end; neighbours share one
    ends: np.ndarray  # (n, C) the edge at which each bin ends. It starts at the one before.
    counts: np.ndarray  # (n,) of bins
    pattern: np.ndarray  # (n,) equal for functions whose bins have the same periods
    order: np.ndarray  # (n,) which brings equal patterns together
    power: np.ndarray  # (n,) the tempering exponent


class Fit(NamedTuple):
    """What the functions have in common, in each particle."""

    coefficients: np.ndarray  # (B, P) a constant, then the cosine and sine of each harmonic
    noise: np.ndarray  # (S, NOISE_ROWS, P) one or more settings of the noise
    frequency: float  # of the first harmonic, in cycles over the axis
    step: float  # the width of a usual bin
    floor: float  # the least error of a forecast one bin ahead
    follows: float  # turns of the noise's season along the template, or 0 if it keeps to the axis
    contrasts: np.ndarray  # (K - 1, K) from the latent values to the log increments
    centred: float  # 1 if the shift is the mean delay, and 0 if it is γ(0)


class Unknowns(NamedTuple):
    """The arrays of a `State`."""

    coefficients: np.ndarray
    noise: np.ndarray
    spreads: np.ndarray
    memory: np.ndarray
    drifts: np.ndarray
    latents: np.ndarray


class Design(NamedTuple):
    """The fixed parts of the prior. The latent values are regressed on T terms."""

    terms: np.ndarray  # (n, T)
    tilts: np.ndarray  # (n, T) by which the level's drifts are multiplied in the tilt
    joined: np.ndarray  # (n + 1,) 1 where functions i - 1 and i are linked, and else 0
    drift_sds: np.ndarray  # (T, D), and 0 where there is no drift
    spread_scales: np.ndarray  # (5,) of each kind, from LEVEL to WARP
    slightness: float  # as in the `FullModel`
    precision: np.ndarray  # (B,) of the coefficients
    frequency: float


class Prior(NamedTuple):
    """The prior of each function's latent values, which are independent and Gaussian."""

    mean: np.ndarray  # (n, D + 1, P)
    precision: np.ndarray  # (D, P)


class Links(NamedTuple):
    """Between the years' latent values, as in memory.py."""

    joined: np.ndarray  # as in the `Design`
    couplings: np.ndarray  # (3, WARP, P)
    given: Prior  # scratch, for one function and `WIDTH` particles


class System(NamedTuple):
    """Scratch for a Newton step of `WIDTH` particles."""

    gradient: np.ndarray  # (size, WIDTH)
    hessian: np.ndarray  # (size, size, WIDTH) minus the second derivatives, lower triangle
    step: np.ndarray  # (size, WIDTH)


class Scratch(NamedTuple):
    """Scratch for one function and `WIDTH` particles. Columns: the D + 1 rows, then the B."""

    series: np.ndarray  # (2, B, WIDTH) coefficients of the template and of its antiderivative
    warp: np.ndarray  # (4, K, WIDTH) of each segment
    own: np.ndarray  # (3, WIDTH) of the function as a whole
    edges: np.ndarray  # (E, 8, WIDTH) of each edge
    bins: np.ndarray  # (C, BIN_ROWS, WIDTH) of each bin
    filters: np.ndarray  # (S, C + 2, 4, WIDTH) the Kalman filter of each setting of the noise
    row: np.ndarray  # (columns, WIDTH) derivatives
    memory: np.ndarray  # (columns, WIDTH) the filter's state for each of them
    trial: np.ndarray  # (1, D + 1, WIDTH) latent values


def new_system(size: int) -> System:
    return System(aligned(size, WIDTH), aligned(size, size, WIDTH), aligned(size, WIDTH))


def new_scratch(table: Table, segments: int, size: int, settings: int) -> Scratch:
    bins, columns = table.bins.shape[1], segments + 3 + size
    return Scratch(
        series=aligned(2, size, WIDTH),
        warp=aligned(4, segments, WIDTH),
        own=aligned(3, WIDTH),
        edges=aligned(table.edges.shape[1], 8, WIDTH),
        bins=aligned(bins, BIN_ROWS, WIDTH),
        filters=aligned(settings, bins + 2, 4, WIDTH),
        row=aligned(columns, WIDTH),
        memory=aligned(columns, WIDTH),
        trial=aligned(1, segments + 3, WIDTH),
    )
