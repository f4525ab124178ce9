"""A bin at a bound, whose innovation is only known to be beyond some limit.

Such a bin has Student's probability of that, and the filter goes on from the mean innovation
there. Each step is still a proper distribution given the earlier bins, so their product is the
exact likelihood of a model, and no particle has to hold the hidden values.
"""

import numpy as np

from ...._kernels.elementary import at_least, at_most, exp, log
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, convert, where

# Student's tail beyond x is its density, times 1 + x²/dof, times a ratio like Mills's. That ratio
# over u = 1 / (1 + 0.4 x) is this polynomial in u (rows) and 1/dof (columns), within 0.03%. It was
# fitted by least squares, for all x from 0 and all degrees of freedom from 4.
_RATIO = np.array(
    [
        [0.399999, 0.000054, 0.000837],
        [0.400057, -0.007821, -0.086417],
        [0.336337, 0.294680, 1.201277],
        [0.196334, -1.051893, -7.292007],
        [0.134753, 5.428531, 13.102212],
        [-0.331728, -6.661048, -8.315558],
        [0.117536, 2.312850, 1.407311],
    ],
    np.float32,
)
_FURTHEST = 1e4  # innovation, so that its square is safe in float32


@inner
def log_normaliser(dof: Lanes) -> Lanes:
    """The log of Student's constant, by Stirling's series: within 4e-6 from 4 degrees up."""
    x = 1 / dof
    z = x * x
    return x * (-1 / 4 + z * (1 / 24 + z * (-1 / 20 + z * (17 / 112)))) - 0.9189385332046727


@inner
def below(limit: Lanes, dof: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Student's log probability of being under this limit, its mean there, and their slopes."""
    limit, over_dof = at_most(at_least(limit, -_FURTHEST), _FURTHEST), 1 / dof
    lower, base = limit < 0, 1 + limit * limit * over_dof
    u, ratio = 1 / (1 + 0.4 * where(lower, 0 - limit, limit)), convert(0, np.float32)
    for k in range(len(_RATIO) - 1, -1, -1):
        ratio = (ratio + (over_dof * (over_dof * _RATIO[k, 2] + _RATIO[k, 1]) + _RATIO[k, 0])) * u
    log_density = log_normaliser(dof) - (dof + 1) * 0.5 * log(base)
    density = exp(at_least(log_density, -40))
    factor = where(lower, base * ratio, 1 - density * (base * ratio))
    hazard = where(lower, 1, density) / factor
    mean = hazard * (base * (dof / (1 - dof)))
    return where(lower, log_density, 0) + log(factor), mean, hazard, hazard * (limit - mean)
