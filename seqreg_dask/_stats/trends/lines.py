"""The slope of dates on the years or on covariates, its variance, and its interval.

Slopes go through each function's own estimate. Those scatter by the functions' real differences
and by their own errors together, so the residuals hold both.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import tails
from .scatter import linked, scatter_variance

FEWEST_DATES = 3
UNSURE = 2.0  # times the scatter's variance: a date with more error counts for less
_ROUNDS = 6  # in which the scatter is found again without the dates that count for less
_LEAST_REAL = 0.25  # of the variance of the estimates


class Dates(NamedTuple):
    """One event's own estimates, (n,) each."""

    place: np.ndarray  # of the function, in its sequence
    value: np.ndarray  # NaN where there is none
    sd: np.ndarray

    @property
    def kept(self) -> np.ndarray:
        """The numbers of the functions that have one, in the order of their places."""
        order = np.argsort(self.place, kind="stable")
        return order[np.isfinite(self.value + self.sd)[order]]

    @property
    def known(self) -> "Dates":
        return Dates(*(np.asarray(part, float)[self.kept] for part in self))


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


def regress(terms: np.ndarray, dates: Dates) -> Line:
    """(T,): least squares on an intercept and the `terms` (n, T), with autoregressive scatter.

    It is NaN if there are too few dates, or the terms cannot be told apart.
    """
    slope, variance = regress_with_mean(terms, dates)
    return Line(slope[1:], variance[1:])


def regress_with_mean(terms: np.ndarray, dates: Dates) -> Line:
    """(1 + T,): as `regress`, after the height at the terms' mean."""
    terms, dates = terms[dates.kept], dates.known
    design = np.c_[np.ones(len(terms)), terms - terms.sum(axis=0) / max(len(terms), 1)]
    if len(design) <= design.shape[1] or np.linalg.matrix_rank(design) < design.shape[1]:
        return Line(*np.full((2, design.shape[1]), np.nan))
    roots = root_weights(design, dates)
    design, values = design * roots[:, None], dates.value * roots
    variance = scatter_variance(values, design, linked(dates.place))
    return Line(np.linalg.lstsq(design, values)[0], variance)


def root_weights(design: np.ndarray, dates: Dates) -> np.ndarray:
    """(n,): 1, but for a date whose own error is well beyond the scatter of all of them.

    Such a year lacks its season, or is all but flat, and its estimate can be anywhere.
    """
    roots, usual = np.ones(len(design)), np.median(dates.sd) ** 2
    for _ in range(_ROUNDS if dates.sd.max() ** 2 > UNSURE * usual else 0):
        weighted, values = design * roots[:, None], dates.value * roots
        left = values - weighted @ np.linalg.lstsq(weighted, values)[0]
        limit = UNSURE * max(left @ left / (len(left) - design.shape[1]), usual, 1e-300)
        before, roots = roots, np.sqrt(limit / np.maximum(dates.sd**2, limit))
        if np.array_equal(before, roots):
            break
    return roots


def real_variance(total: Any, errors: float) -> np.ndarray:
    """Of real dates, from that of their estimates. A difference near 0 is too unsure to use."""
    return np.maximum(total - errors, _LEAST_REAL * total)


def student(line: Line, freedom: Any, level: float, length: float) -> tuple[np.ndarray, np.ndarray]:
    """Half of the width of Student's interval, and the p-value, on an axis of this length."""
    from scipy.special import stdtr, stdtrit

    sd = np.sqrt(line.variance)
    # The margin keeps rounding from giving a trend to times that are all one.
    score = abs(line.slope) / (sd + 1e-12 * abs(length))
    return sd * stdtrit(freedom, tails(level)[1]), 2 * stdtr(freedom, -score)
