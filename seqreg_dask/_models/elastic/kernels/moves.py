"""Moves of the phases: one knot at a time, and all phases together."""

import numpy as np

from ...._kernels.elementary import at_least, log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    broadcast,
    convert,
    greatest,
    least,
    load,
    store,
    where,
)
from .layout import Fit, Trace, Warps
from .residuals import add_squares, evaluate, fill_squares, root_slope, set_end_roots


@inner
def _propose(left: Lanes, knot: Lanes, right: Lanes, step: float, streams: np.ndarray) -> Lanes:
    """Multiply the ratio of the knot's two increments by a factor, or by its reciprocal."""
    # Sizes stay away from zero, since a tiny step costs as much as a useful one. One step in 16
    # is long, for particles far out in a tail.
    draw = uniform(streams) - 0.5
    size = step * (0.6 + 1.6 * where(draw > 0, draw, 0 - draw))
    factor = 1 + where(uniform(streams) < 1 / 16, 5 * size, size)
    before = (knot - left) * where(draw > 0, factor, 1.0)
    after = (right - knot) * where(draw > 0, 1.0, factor)
    return left + (right - left) * before / (before + after)


@inner
def _invert_near(
    knots: tuple[Lanes, Lanes, Lanes], times: np.ndarray, spans: float, old: Trace, new: Trace
) -> tuple[int, int, Lanes]:
    """Redo u and √u′ on the two segments between three knots.

    Returns the range of points whose residual changes, and their old sum of squares.
    """
    steps = len(old.root) - 1
    scale = np.float32(steps / spans)
    left, knot, right = knots[0] * steps, knots[1] * steps, knots[2] * steps
    time = broadcast(times, 1)
    rise, next_rise = (time - times[0]) / (knot - left), (times[2] - time) / (right - knot)
    start, stop = int(least(left)), min(int(greatest(right)) + 2, steps + 1)

    # u runs one point ahead of √u′, whose slow square root then hides the rest of the loop.
    behind, here = load(old.inverse, start), load(old.inverse, start + 1)
    at, total = convert(start, np.float32), convert(0, np.float32)
    for m in range(start, stop):
        at += 1
        u = time + (at - knot) * where(at < knot, rise, next_rise)
        ahead = where((at >= left) & (at < right), u, load(old.inverse, m + 2))
        store(new.inverse, m + 1, here)
        store(new.root, m, root_slope(behind, ahead, scale))
        total += load(old.square, m)
        behind, here = here, ahead
    set_end_roots(new, start, stop, scale)
    return start, stop, total


@kernel
def move_knots(
    fits: tuple[Fit, Fit],
    knots: np.ndarray,
    warps: Warps,
    steps: np.ndarray,
    streams: np.ndarray,
    traces: tuple[Trace, Trace],
    accepted: np.ndarray,
) -> None:
    """One Metropolis-Hastings step for every interior knot, in place.

    `steps` (n, K - 1) are the proposal scales, and `accepted` (n, K - 1, WIDTH) counts successes.
    The second of the `fits` has any further channels, with their precisions over the first's.
    """
    (fit, others), (old, new) = fits, traces
    for p in range(0, knots.shape[2], WIDTH):
        for i in range(len(knots)):
            own = knots[i]
            half_precision = 0.5 * load(fit.precision, p) * fit.power[i]
            evaluate(fit, i, own, p, warps, old)
            add_squares(others, i, p, old, np.int64(0), len(old.root))
            for k in range(1, len(own) - 1):
                left, knot, right = load(own, (k - 1, p)), load(own, (k, p)), load(own, (k + 1, p))
                moved = _propose(left, knot, right, steps[i, k - 1], streams)
                allowed = (moved - left >= warps.floor[k - 1]) & (right - moved >= warps.floor[k])
                moved = where(allowed, moved, knot)

                times, spans = warps.partition[k - 1 : k + 2], warps.partition[-1]
                start, stop, gain = _invert_near((left, moved, right), times, spans, old, new)
                gain -= fill_squares(fit, i, p, new, start, stop)
                gain -= add_squares(others, i, p, new, start, stop)

                # The walk is in log(d_k / d_k+1), whose Jacobian cancels the prior's -1.
                log_ratio = gain * half_precision
                log_ratio += warps.concentration[k - 1] * log((moved - left) / (knot - left))
                log_ratio += warps.concentration[k] * log((right - moved) / (right - knot))
                take = allowed & (log(uniform(streams)) < log_ratio)
                if not any_lane(take):
                    continue
                store(own, (k, p), where(take, moved, knot))
                count = load(accepted, (i, k - 1))
                store(accepted, (i, k - 1), where(take, count + 1, count))
                for m in range(start, stop):
                    store(old.square, m, where(take, load(new.square, m), load(old.square, m)))
                    u = where(take, load(new.inverse, m + 1), load(old.inverse, m + 1))
                    store(old.inverse, m + 1, u)


@kernel
def slide(knots: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """Move the odd knots of every phase, then the even ones, then the odd ones again.

    A knot moves by `gains` (2, K - 1, P) times the increments before and after it.
    """
    ends = knots.shape[1]
    for i in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            for k in range(ends):
                store(out, (i, k, p), load(knots, (i, k, p)))
            for first in (1, 2, 1):
                for k in range(first, ends - 1, 2):
                    knot = load(out, (i, k, p))
                    before = load(gains, (0, k - 1, p)) * (knot - load(out, (i, k - 1, p)))
                    after = load(gains, (1, k - 1, p)) * (load(out, (i, k + 1, p)) - knot)
                    store(out, (i, k, p), knot + (before + after))


@kernel
def screen(knots: np.ndarray, warps: Warps, log_prior: np.ndarray) -> None:
    """log_prior (n, P): the prior of each phase, up to its constant.

    A phase outside the prior's support gets -inf and is replaced by the identity, so that other
    kernels can safely evaluate it.
    """
    for i in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            total = convert(0, np.float32)
            for k in range(len(warps.floor)):
                increment = load(knots, (i, k + 1, p)) - load(knots, (i, k, p))
                term = (warps.concentration[k] - 1) * log(at_least(increment, warps.floor[k]))
                total += where(increment >= warps.floor[k], term, -np.inf)
            store(log_prior, (i, p), total)
            for k in range(1, len(warps.floor)):
                identity = warps.partition[k] / warps.partition[-1]
                store(knots, (i, k, p), where(total > -np.inf, load(knots, (i, k, p)), identity))
