"""Draws of each function's own curve, weather included, given its measured values.

A draw starts from one particle's warped template. Gaussian departures are added, which take it
through the values, to within their errors, and leave it free in gaps and between coarse values.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.curves import Samples
from ..._core.transform import Transform, choose_transform, knee_of
from . import departures
from .readings import Reading, level_and_scale, look_up, reading

_LEARNT_FROM = 200  # functions
_FEWEST = 5  # functions, from which the spread of levels and scales can be learnt
_ROUNDING = 1e-5  # of the data's sd
_DEFINITE = 1e-9


class OwnCurves:
    """The functions' own curves, from D draws of the knots, their mean and the template."""

    def __init__(
        self,
        samples: Samples,
        knots: tuple[np.ndarray, np.ndarray],
        shapes: np.ndarray,
        periodic: bool,
        fitted_to_means: bool,
    ) -> None:
        self._samples, (self._knots, self._centre), self._periodic = samples, knots, periodic
        scale = Transform(choose_transform(samples), knee_of(samples.value))
        self._forward, self._backward = scale.forward, scale.backward
        self._floor = 0.0 if np.nanmin(samples.value) >= 0 else -np.inf
        self._shapes = self._forward(
            np.maximum(shapes, min(np.nanmin(samples.value), shapes.mean()))
        )
        if width := reading(samples, 0).width:
            self._shapes = self._sharpened(width, fitted_to_means)
        self._learn()

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each function's times (G,), and its curves (D, G) there."""
        from scipy.linalg import cho_factor, cho_solve

        for i in range(self._knots.shape[1]):
            read, rng = reading(self._samples, i), np.random.default_rng(i)
            times, curves = self._warped(i, read, slice(None))
            swings = curves.mean(axis=0) - (curves @ read.weights.T).mean()
            size = self._departures.size(times.mean(axis=0))
            covariance = size[:, None] * self._departures.covariance(read.nodes) * size
            covariance += self._level_variance + self._scale_variance * np.outer(swings, swings)
            covariance += _DEFINITE * np.diag(covariance.diagonal())
            errors = np.sqrt(self._departures.error) * (read.weights @ size)

            # Matheron's rule: a draw from the prior, corrected by what its own values would miss.
            misses = self._forward(read.value) - self._read(curves, read)
            added = rng.standard_normal(curves.shape) @ np.linalg.cholesky(covariance).T
            misses -= added @ read.weights.T + errors * rng.standard_normal(misses.shape)
            crossed = read.weights @ covariance
            factor = cho_factor(crossed @ read.weights.T + np.diag(errors**2))
            curves += added + misses @ cho_solve(factor, crossed)
            yield read.nodes, np.maximum(self._backward(curves), self._floor)

    def _sharpened(self, width: float, fitted_to_means: bool) -> np.ndarray:
        """The templates, mended so that their means over long periods are the data's.

        A fit to the values took means of their logarithms, and any other took them for points.
        """
        from scipy.ndimage import uniform_filter1d

        size = round(width * self._shapes.shape[1] / 2 - 0.5) * 2 + 1
        means = partial(uniform_filter1d, size=size, mode="wrap" if self._periodic else "nearest")
        wanted = means(self._shapes) if fitted_to_means else self._shapes
        return self._shapes + wanted - self._forward(means(self._backward(self._shapes)))

    def _learn(self) -> None:
        """Each function has another particle, as their mean would fit too well."""
        count, residuals, lines = self._knots.shape[1], [], []
        chosen = np.unique(np.linspace(0, count - 1, min(count, _LEARNT_FROM)).astype(int))
        for k, i in enumerate(chosen):
            read, draw = reading(self._samples, i), k * len(self._knots) // len(chosen)
            times, curve = self._warped(i, read, slice(draw, draw + 1))
            fitted, value = self._read(curve, read)[0], self._forward(read.value)
            level, scale = level_and_scale(fitted, value)
            lines.append((level - fitted.mean(), scale - 1))
            left = value - level - scale * (fitted - fitted.mean())
            residuals.append(departures.Residuals(read.time, read.weights @ times[0], left))
        unit = np.nanstd(self._forward(self._samples.value)) or 1
        self._departures = departures.learn(residuals, read.width, _ROUNDING * unit)
        variances = np.mean(np.square(lines), axis=0) if count >= _FEWEST else (unit**2, 1)
        self._level_variance, self._scale_variance = map(float, variances)

    def _warped(self, i: int, read: Reading, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """The template's times that function i is at, and its values there: (D, G) each."""
        knots, centre = self._knots[draws, i], self._centre[draws]
        turns = np.floor(read.nodes - knots[:, :1])
        times = turns + [
            np.interp(read.nodes - turn, own, mean)
            for turn, own, mean in zip(turns, knots, centre, strict=True)
        ]
        return times, look_up(self._shapes[draws], times, self._periodic)

    def _read(self, curves: np.ndarray, read: Reading) -> np.ndarray:
        """A month's mean is of the values, and not of their logarithms."""
        return self._forward(self._backward(curves) @ read.weights.T)
