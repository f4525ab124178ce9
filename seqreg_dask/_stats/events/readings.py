"""The linear map from a function's curve to its measured values, which are points or means."""

from typing import NamedTuple

import numpy as np

from ..._core.curves import Samples
from ..._core.geometry import grid

_NODES = 147  # of a curve, where its values are too few or too wide to be its nodes
_WIDE = 1 / 40  # of the axis: a value for a longer period is a mean, and any other a point
_MOST_VALUES = 800  # more are averaged, as the work grows with the cube


class Reading(NamedTuple):
    nodes: np.ndarray  # (G,) the times at which the curve is known, from 0 to 1
    weights: np.ndarray  # (S, G): each value is this mean of the curve
    time: np.ndarray  # (S,)
    value: np.ndarray  # (S,)
    width: float  # of a usual value's period, or 0 for points


def reading(samples: Samples, function: int, most: int | None = None) -> Reading:
    """Points are averaged, if there are more than the `most`."""
    known = np.isfinite(samples.value[function])
    time, width, value = (x[function, known] for x in (samples.time, samples.width, samples.value))
    even = grid(_NODES)
    if np.median(width) > _WIDE:
        beyond = abs(even - time[:, None]) - width[:, None] / 2
        weights = np.clip(0.5 - beyond / even[1], 0, 1) * np.where(even % 1 == 0, 0.5, 1)
        weights /= weights.sum(axis=1, keepdims=True)
        return Reading(
            nodes=even, weights=weights, time=time, value=value, width=float(np.median(width))
        )
    firsts = np.arange(0, len(time), -(-len(time) // (most or _MOST_VALUES)))
    counts = np.diff(firsts, append=len(time))
    time, value = (np.add.reduceat(x, firsts) / counts for x in (time, value))
    distances = abs(even[:, None] - time).min(axis=1)
    nodes = np.union1d(time, even[distances > 0.75 * even[1]])
    return Reading(
        nodes=nodes,
        weights=(nodes == time[:, None]).astype(float),
        time=time,
        value=value,
        width=0.0,
    )


def look_up(curves: np.ndarray, times: np.ndarray, periodic: bool) -> np.ndarray:
    """Each row of `curves` (D, M) at its own row of `times` (D, T)."""
    last = curves.shape[1] - 1
    places = last * (times % 1 if periodic else np.clip(times, 0, 1))
    left = np.minimum(places.astype(int), last - 1)
    before, after = (np.take_along_axis(curves, left + k, axis=1) for k in (0, 1))
    return before + (places - left) * (after - before)


def level_and_scale(fitted: np.ndarray, value: np.ndarray) -> tuple[float, float]:
    """The values' mean, and the least-squares scale of the fit's swings round it."""
    swings = fitted - fitted.mean()
    return float(value.mean()), float(swings @ value / (swings @ swings or 1))


def through_means(steps: Samples, values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Smooth curves at the `nodes`, whose means over the steps are the values (D, S)."""
    from scipy.interpolate import CubicSpline

    edges = np.r_[0, (steps.time[0, 1:] - steps.width[0, 1:] / 2).clip(steps.time[0, :-1]), 1]
    sums = np.pad(np.cumsum(values * np.diff(edges), axis=1), ((0, 0), (1, 0)))
    return CubicSpline(edges, sums, axis=1)(nodes, 1).clip(min=0 if values.min() >= 0 else None)
