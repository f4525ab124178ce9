"""How far each function is from the template, and which are far enough to stand out."""

from statistics import NormalDist

import numpy as np

from ..._core.geometry import grid, root_slope
from ..._core.outliers import outlier_limit
from ..phases import compose, inverses, read_at

_SLIGHT = 0.02  # a distance that sets no function apart, however alike the rest are


def ranks_of(values: np.ndarray) -> np.ndarray:
    """1 for the highest, and NaN for NaN."""
    return np.where(np.isnan(values), np.nan, 1 + np.argsort(np.argsort(-values, kind="stable")))


def _time_mean(values: np.ndarray) -> np.ndarray:
    """Over the times that are not in a gap."""
    return np.trapezoid(np.nan_to_num(values)) / np.trapezoid(np.isfinite(values).astype(float))


def distances(
    srvfs: np.ndarray, template: np.ndarray, phases: np.ndarray, periodic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) each: the elastic distances in amplitude, over the template's norm, and in phase."""
    # The template is warped, not the function, whose noise interpolation would smooth.
    times, back = grid(len(template)), inverses(phases)
    residuals = srvfs - read_at(template, back, periodic) * root_slope(back)
    amplitude = np.sqrt(_time_mean(residuals**2) / np.trapezoid(template**2, times))
    cosine = np.sqrt(np.maximum(np.diff(phases), 0) * np.diff(times)).sum(axis=1)
    # A shift has no angle. It counts about as a smooth warp with that mean delay would.
    return amplitude, np.hypot(np.arccos(np.minimum(cosine, 1)), np.sqrt(3) * phases[:, 0])


def misfits(
    functions: np.ndarray, shape: np.ndarray, phases: np.ndarray, periodic: bool
) -> np.ndarray:
    """(n,): what the warped template misses at the best level and scale, over its own sd.

    Noise swamps the slopes long before it does the values.
    """
    warped = np.where(np.isnan(functions), np.nan, compose(shape, inverses(phases), periodic))
    values, fits = (x - _time_mean(x)[:, None] for x in (functions, warped))
    scales = (_time_mean(values * fits) / np.maximum(_time_mean(fits**2), 1e-300)).clip(0)
    return np.sqrt(_time_mean((values - scales[:, None] * fits) ** 2)) / (shape.std() or 1)


def outlier_limits(kinds: np.ndarray) -> np.ndarray:
    """For each kind of distance (kinds, n), that which sets a function apart from these.

    It allows for how many there are. Cube roots of squared distances are nearly Gaussian.
    """
    roots = kinds ** (2 / 3)
    middles = np.median(roots, axis=1)
    reach = [outlier_limit(row, len(kinds)) for row in roots - middles[:, None]]
    return np.maximum(middles + reach, _SLIGHT ** (2 / 3)) ** 1.5


_CHANCE = 0.025  # that any function with the usual timing is called early, or that one is late
_LEAST_DELAY = 1e-3  # of the axis


def beyond_chance(delays: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """(n,): -1 if early, 1 if late, or 0, allowing for how many functions there are."""
    needed = NormalDist().inv_cdf(1 - _CHANCE / len(delays)) * sd
    return np.where(abs(delays) > np.maximum(needed, _LEAST_DELAY), np.sign(delays), 0)
