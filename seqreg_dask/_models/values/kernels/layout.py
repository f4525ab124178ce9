"""The arrays that the kernels share. All are float32, but for counts and indices.

There are n functions of up to C cells, K segments, B basis functions and P particles. A function
has D = K + 2 latent values: its level, log scale and shift, and K - 1 contrasts of its log
increments. One more row holds its tilt, which is the level's rise from its start to its end.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.lanes import WIDTH
from ...._kernels.layout import aligned

LEVEL, SCALE, SHIFT, WARP = range(4)  # rows of the latent values

# Rows of the noise's parameters, each on the whole real line.
LOG_SD, SEASON, LOG_MEMORY, LOGIT_WHITE, LOG_DOF, NOISE_ROWS = 0, 1, 5, 6, 7, 8
LEAST_DOF = 3.0  # the degrees of freedom are this plus exp(LOG_DOF)

START, END, VALUE, COSINE, SINE = range(5)  # of a cell; the last two are of its middle


class Table(NamedTuple):
    """The functions. A cell is a value, and the period of which it is the mean."""

    cells: np.ndarray  # (n, C, 5)
    counts: np.ndarray  # (n,) of cells
    pattern: np.ndarray  # (n,) equal for functions whose cells have the same periods
    order: np.ndarray  # (n,) which brings equal patterns together
    power: np.ndarray  # (n,) the tempering exponent


class Fit(NamedTuple):
    """What the functions have in common, in each particle."""

    coefficients: np.ndarray  # (B, P) a constant, then the cosine and sine of each harmonic
    noise: np.ndarray  # (S, NOISE_ROWS, P) one or more settings of the noise
    frequency: float  # of the first harmonic, in cycles over the axis


class Prior(NamedTuple):
    """Of the latent values, which are independent and Gaussian."""

    mean: np.ndarray  # (n, D, P)
    precision: np.ndarray  # (D, P)


class System(NamedTuple):
    """Scratch for a Newton step of `WIDTH` particles."""

    gradient: np.ndarray  # (size, WIDTH)
    hessian: np.ndarray  # (size, size, WIDTH) minus the second derivatives, lower triangle
    step: np.ndarray  # (size, WIDTH)


class Scratch(NamedTuple):
    """For one function and `WIDTH` particles. Columns are the D + 1 rows, then the B."""

    warp: np.ndarray  # (3, K, WIDTH) each segment's start, length and 1 / length
    edges: np.ndarray  # (2, 3 + K + B, WIDTH) what is known at the two ends of a cell
    residual: np.ndarray  # (C, WIDTH)
    design: np.ndarray  # (C, columns, WIDTH) the derivatives of each cell's mean
    filters: np.ndarray  # (S, C + 1, 4, WIDTH) the Kalman filter of each setting of the noise
    memory: np.ndarray  # (columns, WIDTH) that filter's state
    trial: np.ndarray  # (1, D + 1, WIDTH) latent values


def new_system(size: int) -> System:
    return System(aligned(size, WIDTH), aligned(size, size, WIDTH), aligned(size, WIDTH))


def new_scratch(cells: int, segments: int, size: int, settings: int) -> Scratch:
    columns = segments + 3 + size
    return Scratch(
        warp=aligned(3, segments, WIDTH),
        edges=aligned(2, 3 + segments + size, WIDTH),
        residual=aligned(cells, WIDTH),
        design=aligned(cells, columns, WIDTH),
        filters=aligned(settings, cells + 1, 4, WIDTH),
        memory=aligned(columns, WIDTH),
        trial=aligned(1, segments + 3, WIDTH),
    )
