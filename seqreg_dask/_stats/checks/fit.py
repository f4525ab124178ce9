"""How well a curve follows a function's values, and where all functions miss it alike."""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid
from ..events.readings import Reading, level_and_scale
from ..trends.lines import least_squares

PARTS = 24  # of the axis
_BIASED = 0.1  # of the template's range
_YEARS = 20  # the fewest in which a change of shape is sought
_BEYOND_CHANCE = 3.5  # standard errors


class Fitted(NamedTuple):
    curve: np.ndarray  # (M,)
    misses: np.ndarray  # (PARTS,) the mean residual in each, or NaN
    explained: float  # the share of the values' variance


def fit_one(read: Reading, curve: np.ndarray) -> Fitted:
    """The curve at the function's own level and scale, by least squares."""
    seen = read.weights @ np.interp(read.nodes, grid(len(curve)), curve)
    level, scale = level_and_scale(seen, read.value)
    left = read.value - level - max(scale, 0) * (seen - seen.mean())
    parts = np.minimum(read.time * PARTS, PARTS - 1).astype(int)
    counts = np.bincount(parts, minlength=PARTS)
    return Fitted(
        curve=level + max(scale, 0) * (curve - seen.mean()),
        misses=np.bincount(parts, left, PARTS) / np.where(counts, counts, np.nan),
        explained=1 - left.var() / read.value.var() if read.value.var() else 0.0,
    )


def worst_bias(misses: np.ndarray) -> tuple[int, float] | None:
    """The part in which `misses` (n, parts) have the largest clear mean, and that mean."""
    error = np.nanstd(misses, axis=0, ddof=1) / np.sqrt(np.isfinite(misses).sum(axis=0))
    return _worst(np.nanmean(misses, axis=0), error)


def worst_change(misses: np.ndarray) -> tuple[int, float] | None:
    """The part whose misses change most from the first year to the last, if beyond chance."""
    change, variance = least_squares(np.linspace(-0.5, 0.5, len(misses)), misses)[0]
    enough = np.isfinite(misses).sum(axis=0) >= _YEARS
    return _worst(np.where(enough, change, 0), np.sqrt(variance))


def _worst(sizes: np.ndarray, errors: np.ndarray) -> tuple[int, float] | None:
    clear = np.where(abs(sizes) > np.maximum(_BIASED, _BEYOND_CHANCE * errors), sizes, 0)
    return (part := int(abs(clear).argmax()), float(clear[part])) if clear.any() else None
