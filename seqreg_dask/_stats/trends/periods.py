"""An event's usual time and its trend in one period, and the difference between two periods."""

from typing import NamedTuple

import numpy as np

from .lines import Dates, Line, regress_with_mean


class Period(NamedTuple):
    """Each array is (2, ...): of the usual time, and of the trend."""

    estimate: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray


def period_of(dates: Dates, usual: float, usual_sd: float) -> Period:
    """`dates` count from `usual`. Its sd is the template's error, or 0 if that cancels.

    The residuals hold the years' own errors, which the template's error holds too. The larger of
    the two counts.
    """
    mean, slope = np.transpose(regress_with_mean(dates.place[:, None], dates))
    count = len(dates.kept)
    shared = np.median(dates.known.sd) ** 2 / count if count else 0
    return Period(
        estimate=np.array([usual + mean[0], slope[0]]),
        variance=np.array([mean[1] + max(usual_sd**2 - shared, 0), slope[1]]),
        freedom=np.full(2, max(count - 2, 1)),
    )


def difference(one: Period, other: Period, cycle: np.ndarray) -> tuple[Line, np.ndarray]:
    """With Welch's freedom. Usual times differ the short way round a `cycle`, unless that is 0."""
    gap = one.estimate - other.estimate
    gap[0] -= cycle * np.round(gap[0] / np.where(cycle > 0, cycle, np.inf))
    variance = one.variance + other.variance
    parts = one.variance**2 / one.freedom + other.variance**2 / other.freedom
    return Line(gap, variance), np.maximum(variance**2 / np.maximum(parts, 1e-300), 1)
