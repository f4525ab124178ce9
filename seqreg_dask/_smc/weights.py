"""All the arithmetic of importance weights, which are held as normalised logarithms."""

import numpy as np

from .._core.errors import SeqregError


def even(count: int) -> np.ndarray:
    return np.full(count, -np.log(count))


def log_sum(log_values: np.ndarray) -> float:
    top = log_values.max()
    return float(top + np.log(np.exp(log_values - top).sum()))


def reweigh(log_weight: np.ndarray, incremental_weight: np.ndarray) -> tuple[np.ndarray, float]:
    """The new normalised weights, and the log of the normalising constant. Weights are logs."""
    if not np.isfinite(log_weight + incremental_weight).any():
        raise SeqregError("no phase that was proposed is possible under the prior; lower min_slope")
    log_total = log_sum(log_weight + incremental_weight)
    return log_weight + incremental_weight - log_total, log_total


def ess(log_weight: np.ndarray) -> float:
    return float(1 / np.exp(2 * log_weight).sum())


def efficiency(log_weight: np.ndarray, incremental_weight: np.ndarray) -> float:
    """The conditional ESS over J: the share of the ESS that this reweighting alone keeps."""
    return float(
        np.exp(
            2 * log_sum(log_weight + incremental_weight)
            - log_sum(log_weight + 2 * incremental_weight)
        )
    )


def affordable_share(
    log_weight: np.ndarray, incremental_weight: np.ndarray, wanted: float
) -> float:
    """The share of `incremental_weight`, from 1/1000 to 1, whose efficiency is `wanted`."""
    low, high = 1e-3, 1.0
    if efficiency(log_weight, incremental_weight) >= wanted:
        return high
    for _ in range(8):
        middle = (low * high) ** 0.5
        low, high = (
            (middle, high)
            if efficiency(log_weight, middle * incremental_weight) > wanted
            else (low, middle)
        )
    return low


def ancestors(
    log_weight: np.ndarray, count: int, scheme: str, rng: np.random.Generator
) -> np.ndarray:
    """Resampled indices, in order, so that a new shard draws on few of the old ones."""
    if scheme == "systematic":
        levels = (np.arange(count) + rng.random()) / count
    else:
        levels = np.sort(rng.random(count))
    cumulative = np.cumsum(np.exp(log_weight))
    return np.searchsorted(cumulative[:-1], levels * cumulative[-1], side="right")
