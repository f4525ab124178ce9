"""How functions depart from the warped template: by weather, and by errors of measurement.

A departure that neighbouring values share is part of the function's own curve. One that they do
not share counts as error. The two are told apart by the variogram: half the mean squared
difference between departures, by how far apart they are.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid

_LAGS = np.array([1, 2, 3, 4, 6, 9, 14, 20, 30, 45])  # in values
_FARTHEST = 0.35  # of the axis
_SEASON = grid(49)
_LEAST_WIDTH = 0.02  # of the axis, over which the departures' size is averaged
_LEAST_SIZE = 0.02  # of their usual size
_JITTER = 1e-6


class Residuals(NamedTuple):
    """One function's residuals, at its values."""

    time: np.ndarray
    template_time: np.ndarray
    value: np.ndarray


class Departures(NamedTuple):
    sizes: np.ndarray  # their sd through the template's time. The variances are in its square.
    shared: float  # the variance of the curve's own part,
    memory: float  # how far that reaches,
    smooth: bool  # and whether it has a slope
    error: float  # the variance of the rest

    def size(self, template_times: np.ndarray) -> np.ndarray:
        return np.interp(template_times, _SEASON, self.sizes)

    def covariance(self, times: np.ndarray) -> np.ndarray:
        correlation = _correlation(times[:, None] - times, self.memory, self.smooth)
        return self.shared * (correlation + _JITTER * np.eye(len(times)))


def _correlation(lags: np.ndarray, memory: float, smooth: bool) -> np.ndarray:
    """Matérn's, of order 1/2 or 3/2."""
    distances = abs(lags) / memory
    return (1 + smooth * distances) * np.exp(-distances)


def learn(residuals: list[Residuals], width: float, least: float) -> Departures:
    """`width` is that of a value's period, and `least` a size that counts as none."""
    from scipy.optimize import nnls

    step = float(np.median(np.concatenate([np.diff(each.time) for each in residuals])))
    sizes = np.maximum(_sizes(residuals, max(step / 2, _LEAST_WIDTH)), least)
    scores = [each.value / np.interp(each.template_time, _SEASON, sizes) for each in residuals]
    lags = step * _LAGS[: max(np.sum(step * _LAGS < _FARTHEST), 2)]
    variogram = np.array([_semivariance(residuals, scores, lag, step) for lag in lags])
    lags = lags[np.isfinite(variogram)]
    variogram = np.maximum(variogram[np.isfinite(variogram)], _JITTER)
    importance = 1 / (variogram * np.sqrt(1 + np.arange(len(lags))))

    within = width * (grid(7) - 0.5) * 6 / 7
    offsets, fits = np.subtract.outer(within, within).ravel(), []
    # Means over long periods cannot show how rough the curve is within them.
    for memory, smooth in product(np.geomspace(0.7 * step, 0.5, 24), {True, bool(width)}):
        means = _correlation(np.r_[0, lags][:, None] + offsets, memory, smooth).mean(axis=1)
        design = np.c_[means[0] - means[1:], np.ones(len(lags))]
        (shared, error), misfit = nnls(design * importance[:, None], variogram * importance)
        fits.append(
            (
                misfit,
                Departures(
                    sizes=sizes,
                    shared=max(shared, _JITTER),
                    memory=memory,
                    smooth=smooth,
                    error=error,
                ),
            )
        )
    return min(fits, key=lambda fit: fit[0])[1]


def _sizes(residuals: list[Residuals], width: float) -> np.ndarray:
    times = np.concatenate([each.template_time for each in residuals])
    squares = np.concatenate([each.value for each in residuals]) ** 2
    bins = np.rint(np.clip(times, 0, 1) * (len(_SEASON) - 1)).astype(int)
    near = np.exp(-0.5 * (np.subtract.outer(_SEASON, _SEASON) / width) ** 2)
    sums, counts = (near @ np.bincount(bins, each, len(_SEASON)) for each in (squares, None))
    usual = squares.mean()  # which counts as one more value, for a season that has few
    return np.sqrt(np.maximum((sums + usual) / (counts + 1), _LEAST_SIZE**2 * usual))


def _semivariance(
    residuals: list[Residuals], scores: list[np.ndarray], lag: float, step: float
) -> float:
    differences = []
    for each, score in zip(residuals, scores, strict=True):
        later = np.searchsorted(each.time, each.time + lag - step / 2).clip(max=len(score) - 1)
        apart = abs(each.time[later] - each.time - lag) <= step / 2
        differences.append((score[later] - score)[apart])
    pooled = np.concatenate(differences)
    return float(np.mean(pooled**2) / 2) if pooled.size else np.nan
