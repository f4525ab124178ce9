"""Which of several tests stand out. A p-value that is NaN is no test."""

import numpy as np


def holm(p_values: np.ndarray, rate: float) -> np.ndarray:
    """Which tests stand out, by Holm's method: any false claim has a chance of `rate` at most."""
    chances = p_values.ravel()
    order = np.argsort(chances)[: np.isfinite(chances).sum()]
    passes = chances[order] * np.arange(len(order), 0, -1) < rate
    return np.isin(np.arange(len(chances)), order[np.cumprod(passes) > 0]).reshape(p_values.shape)


def discoveries(p_values: np.ndarray, rate: float) -> np.ndarray:
    """Which tests stand out, with the false discovery rate held (Benjamini and Hochberg)."""
    from scipy.stats import false_discovery_control

    tested = np.isfinite(p_values)
    tested[tested] = false_discovery_control(p_values[tested]) <= rate
    return tested
