"""The slope of dates on the years or on covariates, its variance, and its interval.

A model with no drifts gets `through_estimates`. One with drifts draws its estimates towards a line,
so they scatter less than the functions do, and it gets `through_draws`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import tails
from .scatter import linked, scatter_variance

FEWEST_DATES = 3
_CLEAR_MEMORY = 2.33  # standard errors of a correlation: chance gives more once in a hundred


class Line(NamedTuple):
    slope: np.ndarray
    variance: np.ndarray


def least_squares(places: np.ndarray, values: np.ndarray) -> tuple[Line, np.ndarray]:
    """The least-squares line through each column (n, E), without NaN, and the residuals."""
    known = np.isfinite(values)
    size = np.where(known.sum(axis=0) >= FEWEST_DATES, known.sum(axis=0), np.nan)
    x, y = (
        np.where(known, v - np.where(known, v, 0).sum(axis=0) / size, 0)
        for v in (places[:, None], values)
    )
    squares = np.where(np.isnan(size), np.nan, np.sum(x**2, axis=0))
    slope = np.sum(x * y, axis=0) / squares
    residuals = y - slope * x
    return Line(slope, np.sum(residuals**2, axis=0) / (size - 2) / squares), residuals


def through_estimates(places: np.ndarray, estimates: np.ndarray) -> Line:
    """Least squares, with a larger variance if neighbours clearly go together, as heartbeats do.

    The estimates scatter by the functions' real differences and by their own errors together, so
    the residuals hold both. Adding the posterior's spread would count the errors twice.
    """
    line, residuals = least_squares(places, estimates)
    squares = np.sum(residuals**2, axis=0)
    memory = np.sum(residuals[1:] * residuals[:-1], axis=0) / np.where(squares > 0, squares, np.nan)
    clear = memory * np.sqrt(np.isfinite(estimates).sum(axis=0)) > _CLEAR_MEMORY
    return line._replace(variance=line.variance * np.where(clear, (1 + memory) / (1 - memory), 1))


class Regression:
    """A regression on an intercept and `terms` (n, T), over the `counted` functions."""

    def __init__(self, terms: np.ndarray, labels: np.ndarray, counted: np.ndarray) -> None:
        design = np.c_[np.ones(len(terms)), terms - terms.mean(axis=0)]
        self._design, self._counted, self._links = design[counted], counted, linked(labels[counted])
        self._sound = counted.sum() > np.linalg.matrix_rank(self._design) == design.shape[1]
        # (T, n): it takes times to slopes, and is NaN if the terms cannot be told apart.
        self.solver = np.linalg.pinv(design * counted[:, None])[1:] * (1 if self._sound else np.nan)

    def through_draws(self, slopes: np.ndarray, weight: np.ndarray, draws: np.ndarray) -> Line:
        """The slopes' mean and variance, from each particle's (T, P) and draws of times (n, D).

        The variance is that between the particles, plus what the functions' scatter gives.
        """
        mean = slopes @ weight
        variance = (slopes - mean[:, None]) ** 2 @ weight
        if self._sound:
            variance += scatter_variance(draws[self._counted], self._design, self._links)[1:]
        return Line(mean, variance)


def student(line: Line, freedom: Any, level: float, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Half of the width of Student's interval, and the p-value, on an axis of this length."""
    from scipy.special import stdtr, stdtrit

    sd = np.sqrt(line.variance)
    # The margin keeps rounding from giving a trend to times that are all one.
    score = abs(line.slope) / (sd + 1e-12 * abs(length))
    return sd * stdtrit(freedom, tails(level)[1]), 2 * stdtr(freedom, -score)
