"""The years that the model cannot fit, or fits only as far unlike the rest."""

import numpy as np

from ..._core.outliers import outlier_limit
from .kernels.layout import LEVEL, SCALE, VALUE
from .state import State
from .target import Target

FEWEST = 8  # years, among which one can be seen to stand out
_TESTS = 5  # of a year: its level and its scale either way, and its errors
_TRUSTED = 0.8  # the share of the years, nearest to the drift, through which it is drawn again
# A year must also be out by an amount that matters:
_LEVEL = 1.5  # sds of the template, which is about half of its range
_SCALE = np.log(1.5)
_SURPRISE = 1.5  # nats a value, as with errors that are two to three times the usual size


def misfits(target: Target, state: State) -> np.ndarray:
    """(n,): whether a year's level, scale, errors or ends set it apart, as other units would."""
    target.set_tilts(state)
    latents = state.latents.mean(axis=2, dtype=float)
    surprise = -target.log_likelihoods(state).mean(axis=1, dtype=float) / target.data.count
    surprise *= not target.model.is_bounded  # whose probabilities do not compare with densities
    size = np.sqrt(np.mean(np.sum(state.coefficients[1:] ** 2, axis=0)) / 2)
    size *= np.exp(np.median(latents[:, SCALE]))

    level, scale, surprise = (
        _departures(values, target.terms[:, target.model.effects.start :])
        for values in (latents[:, LEVEL], latents[:, SCALE], np.nan_to_num(surprise))
    )
    return (
        (abs(level) > max(outlier_limit(level, _TESTS), _LEVEL * size))
        | (abs(scale) > max(outlier_limit(scale, _TESTS), _SCALE))
        | (surprise > max(outlier_limit(surprise, _TESTS), _SURPRISE))
        | ((abs(level) > size) & _steps_out(target, np.sign(level), size))
    )


def _steps_out(target: Target, way: np.ndarray, size: float) -> np.ndarray:
    """Whether a year leaps this `way` at its start and back at its end, where it has a neighbour.

    A dry year in larger units can have the level of a very wet one, but no weather comes so.
    """
    values, linked = target.data.bins[..., VALUE], target.linked
    if not linked.any():
        return np.zeros(len(way), bool)
    steps = values[1:, 0] - values[np.arange(len(values)), target.data.count - 1][:-1]
    steps = np.where(linked, steps - np.median(steps[linked]), np.nan)
    leaps = way * np.array([np.r_[np.nan, steps], np.r_[-steps, np.nan]])
    return np.fmin(*leaps) > max(outlier_limit(steps, _TESTS), size)


def _departures(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Residuals of a regression that an odd year does not pull, even at the record's end."""
    design, left = np.c_[np.ones(len(terms)), terms], values - np.median(values)
    for _ in range(2 if len(design) > 3 * design.shape[1] else 0):
        near = abs(left) <= np.quantile(abs(left), _TRUSTED)
        left = values - design @ np.linalg.lstsq(design[near], values[near])[0]
    return left
