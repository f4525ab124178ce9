"""Residuals of a function against each particle's warped template.

No lane looks anything up. The particles of a block have similar warps, so a loop over segments
(or spans) visits the grid points that any lane has there, and a mask picks the lanes.
"""

import numpy as np

from .elementary import at_least
from .jit import inner, kernel
from .lanes import WIDTH, Lanes, any_lane, convert, greatest, least, load, sqrt, store, where
from .layout import Fit, Trace, Warps


@inner
def set_ghosts(inverse: np.ndarray) -> None:
    """Extend u linearly, which turns the one-sided differences at its ends into central ones."""
    last = len(inverse) - 2
    store(inverse, 0, 2 * load(inverse, 1) - load(inverse, 2))
    store(inverse, last + 1, 2 * load(inverse, last) - load(inverse, last - 1))


@inner
def invert(knots: np.ndarray, p: int, partition: np.ndarray, inverse: np.ndarray) -> None:
    """Fill `inverse` for the block of particles that starts at p; `knots` is (K + 1, P)."""
    steps = len(inverse) - 3
    for k in range(len(partition) - 1):
        left, right = load(knots, (k, p)) * steps, load(knots, (k + 1, p)) * steps
        slope = (partition[k + 1] - partition[k]) / (right - left)
        at = convert(int(least(left)), np.float32)
        for m in range(int(least(left)), int(greatest(right)) + 1):
            # A lane that is past this segment is overwritten by a later one.
            u = partition[k] + (at - left) * slope
            store(inverse, m + 1, where(at >= left, u, load(inverse, m + 1)))
            at += 1
    store(inverse, steps + 1, partition[-1])
    set_ghosts(inverse)


@inner
def fill_residuals(
    srvf: np.ndarray, cubics: np.ndarray, p: int, trace: Trace, start: int, stop: int
) -> Lanes:
    """Fill the trace's roots and residuals on a range of points, and sum their squares."""
    inverse, root, residual = trace
    first = start
    lowest = max(int(least(load(inverse, start + 1))), 0)
    for span in range(min(lowest, len(cubics) - 1), len(cubics)):
        c0, c1 = load(cubics, (span, 0, p)), load(cubics, (span, 1, p))
        c2, c3 = load(cubics, (span, 2, p)), load(cubics, (span, 3, p))
        end = np.float32(0.5 if span < len(cubics) - 1 else np.inf)
        while first < stop and not any_lane(load(inverse, first + 1) >= span):
            first += 1
        if first == stop:
            break
        for m in range(first, stop):
            v = load(inverse, m + 1) - (span + 0.5)
            if not any_lane(v < end):
                break
            value = c0 + v * (c1 + v * (c2 + v * c3))
            store(residual, m, where(v >= -0.5, value, load(residual, m)))

    scale = np.float32((len(srvf) - 1) / (2 * len(cubics)))
    total = convert(0, np.float32)
    for m in range(start, stop):
        weight = sqrt(at_least((load(inverse, m + 2) - load(inverse, m)) * scale, 0.0))
        error = srvf[m] - load(residual, m) * weight
        store(root, m, weight)
        store(residual, m, error)
        total += error * error
    return total


@inner
def evaluate(
    srvf: np.ndarray, knots: np.ndarray, cubics: np.ndarray, p: int, warps: Warps, trace: Trace
) -> Lanes:
    """Fill the whole trace, and return the residual sum of squares."""
    invert(knots, p, warps.partition, trace.inverse)
    return fill_residuals(srvf, cubics, p, trace, np.int64(0), len(srvf))


@kernel
def sum_squares(fit: Fit, knots: np.ndarray, warps: Warps, trace: Trace, out: np.ndarray) -> None:
    """out (n, P): the residual sum of squares of each function. The knots must increase."""
    for p in range(0, knots.shape[2], WIDTH):
        for i in range(len(knots)):
            store(out, (i, p), evaluate(fit.srvfs[i], knots[i], fit.cubics, p, warps, trace))
