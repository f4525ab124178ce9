"""How much of the variation between functions is level, amplitude and timing."""

import numpy as np

from ..phases import compose, inverses


def _time_mean(values: np.ndarray) -> np.ndarray:
    return np.trapezoid(values) / (values.shape[-1] - 1)


def variance_between(functions: np.ndarray) -> float:
    return float(_time_mean(functions.var(axis=0)))


def variances(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> tuple[float, ...]:
    """The variances of the registered functions' levels, of the rest, and of the warped mean."""
    registered = compose(functions, phases, periodic)
    levels = _time_mean(registered)
    warped = compose(registered.mean(axis=0), inverses(phases), periodic)
    return levels.var(), variance_between(registered - levels[:, None]), variance_between(warped)
