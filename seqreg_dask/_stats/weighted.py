"""Moments and quantiles of weighted particles, and equally weighted draws from them."""

import numpy as np

STATISTICS = ("estimate", "sd", "lower", "upper")
GOLDEN = 0.618  # its multiples spread evenly


def statistics(
    values: np.ndarray, weight: np.ndarray, ends: tuple[float, float], median: bool
) -> tuple[np.ndarray, ...]:
    """The `STATISTICS` along the last axis. The estimate is the median, or else the mean."""
    values, weight = np.ascontiguousarray(values), weight.ravel()
    centre = values @ weight
    sd = np.sqrt((values - centre[..., None]) ** 2 @ weight)
    order = np.argsort(values, axis=-1)
    mass = np.cumsum(weight[order], axis=-1)

    def quantile(probability: float) -> np.ndarray:
        place = (mass[..., :-1] < probability).sum(axis=-1, keepdims=True)
        return np.take_along_axis(values, np.take_along_axis(order, place, -1), -1)[..., 0]

    return quantile(0.5) if median else centre, sd, quantile(ends[0]), quantile(ends[1])


def positions_at(weight: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The particles at these levels, from 0 to 1, of the cumulative weight."""
    return np.searchsorted(np.cumsum(weight)[:-1], levels, side="right")


def spread_out(weight: np.ndarray, count: int) -> np.ndarray:
    """A few equally weighted draws, at uneven levels: even ones would keep to a few chains."""
    return positions_at(weight, (np.arange(count) + np.arange(count) * GOLDEN % 1) / count)
