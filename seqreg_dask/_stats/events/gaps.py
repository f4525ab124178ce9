"""Draws of the days that a daily record lacks.

A draw is the year's own fitted curve, plus the residuals that another year had at that point of
its season. Those hold real floods, storms and dry days, which a model of five-day means does not.
"""

from collections.abc import Callable

import numpy as np

from ..._core.transform import Transform

_SLACK = np.arange(-10, 11)  # days by which a borrowed stretch may be out of step
_FEWEST = 20  # stretches to choose among
_FRAGMENT = 5  # days
_LIKE = 10  # fragments on each side, in the order of their means, that count as alike

# For a year's number and some draws: the template's time on each day, and its value. (D, G) each.
Warped = Callable[[int, slice], tuple[np.ndarray, np.ndarray]]


class Gaps:
    """`years` have a value or NaN for each day. `warped` gives transformed values."""

    def __init__(self, years: list[np.ndarray], warped: Warped, draws: int, scale: Transform):
        self._years, self._warped, self._scale = years, warped, scale
        self._times, residuals = [], []
        for i, values in enumerate(years):  # each has another draw, as their mean fits too well
            times, fitted = self._fitted(i, slice(k := i * draws // len(years), k + 1))
            self._times.append(times[0])
            residuals.append(scale.forward(values) - fitted[0])
        self._starts = np.cumsum([0, *map(len, years)])
        joined = np.concatenate(residuals)
        known = np.isfinite(joined)
        self._seen = np.r_[0, np.cumsum(known)]
        self._residuals = np.interp(np.arange(len(joined)), np.flatnonzero(known), joined[known])
        self._correlation = _autocorrelation(joined)
        self._levels = np.unique(np.concatenate(years)[known])

    def filled(self, i: int, rng: np.random.Generator) -> np.ndarray:
        """(D, G). Each drawn value is one that the record has, so bounds and rounding hold."""
        values, (times, curves) = self._years[i], self._fitted(i, slice(None))
        own, missing = self._scale.forward(values) - curves, np.isnan(values)
        for first, stop in np.flatnonzero(np.diff(missing, prepend=0, append=0)).reshape(-1, 2):
            inside, middle = np.arange(first, stop), (first + stop) // 2
            edges = np.array([day for day in (first - 1, stop) if 0 <= day < len(values)])
            days = np.r_[inside, edges]
            offsets = self._offsets(times[:, middle].mean(), middle, days.min(), days.max())
            borrowed = self._residuals[rng.choice(offsets, (len(curves), 1)) + days]
            # Kriging joins the borrowed stretch to the measured days on both sides.
            weights = np.linalg.lstsq(
                self._correlation[abs(edges[:, None] - edges)],
                self._correlation[abs(edges[:, None] - inside)],
            )[0]
            misses = own[:, edges] - borrowed[:, len(inside) :]
            curves[:, inside] += borrowed[:, : len(inside)] + misses @ weights
        drawn = self._scale.backward(curves[:, missing])
        curves[:] = values
        halves = (self._levels[1:] + self._levels[:-1]) / 2
        curves[:, missing] = self._levels[np.searchsorted(halves, drawn)]
        return curves

    def _fitted(self, i: int, draws: slice) -> tuple[np.ndarray, np.ndarray]:
        """`warped`, with the level and the scale that fit the year's values by least squares."""
        times, curves = self._warped(i, draws)
        known = np.isfinite(self._years[i])
        values = self._scale.forward(self._years[i][known])
        swings = curves - curves[:, known].mean(axis=1, keepdims=True)
        squares = np.sum(swings[:, known] ** 2, axis=1)
        # A year that lacks its season says little of its scale, which then stays near 1.
        ridge = 0.01 * np.sum(swings**2, axis=1) + 1e-300
        scales = (swings[:, known] @ values + ridge) / (squares + ridge)
        return times, values.mean() + scales[:, None] * swings

    def _offsets(self, time: float, day: int, first: int, last: int) -> np.ndarray:
        """From a year's days to the fullest stretches of the record at that template time."""
        days = [np.searchsorted(times, time) for times in self._times]
        offsets = np.ravel((self._starts[:-1] + days - day)[:, None] + _SLACK)
        offsets = offsets.clip(-first, len(self._residuals) - 1 - last)
        seen = self._seen[offsets + last + 1] - self._seen[offsets + first]
        return offsets[seen >= np.sort(seen)[-_FEWEST]]


def _autocorrelation(series: np.ndarray) -> np.ndarray:
    """At each lag of up to a year, over the pairs of values that are there."""
    rows = np.array([np.nan_to_num(series - np.nanmean(series)), np.isfinite(series)])
    size = len(series) + 368
    sums, pairs = np.fft.irfft(abs(np.fft.rfft(rows, size)) ** 2, size)[:, :368]
    covariance = sums / np.maximum(pairs, 1)
    return np.clip(covariance / (covariance[0] or 1), 0, 1)


def in_fragments(smooth: np.ndarray, stored: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Days (D, G) with the five-day means of `smooth`, spread as like means were in `stored`.

    This is the method of fragments. The values are above a bound of zero, or at it.
    """
    pool = np.lib.stride_tricks.sliding_window_view(stored.ravel(), _FRAGMENT)
    pool = pool[pool.sum(axis=1) > 0]  # which NaN is not
    if not len(pool):
        return smooth
    pool = pool[np.argsort(pool.mean(axis=1))]
    sizes, whole = pool.mean(axis=1), smooth.shape[1] // _FRAGMENT * _FRAGMENT
    means = smooth[:, :whole].reshape(len(smooth), -1, _FRAGMENT).mean(axis=2)
    like = np.searchsorted(sizes, means) + rng.integers(-_LIKE, _LIKE, means.shape)
    like = like.clip(0, len(pool) - 1)
    days = pool[like] * (means / sizes[like])[..., None]
    return np.c_[days.reshape(len(smooth), -1), smooth[:, whole:]]
