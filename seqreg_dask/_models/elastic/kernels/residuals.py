"""Residuals of a function against each particle's warped template.

No lane looks anything up. The particles of a block have similar warps, so a loop over segments
(or spans) visits the grid points that any lane has there, and a mask picks the lanes.
"""

import numpy as np

from ...._kernels.elementary import at_least
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import (
    WIDTH,
    Lanes,
    all_lanes,
    any_lane,
    broadcast,
    convert,
    greatest,
    least,
    load,
    sqrt,
    store,
    where,
)
from .layout import BEGIN, END, LOOKUP, MIDDLE, Fit, Trace, Warps


@inner
def root_slope(behind: Lanes, ahead: Lanes, scale: float) -> Lanes:
    """√u′ from u at the two neighbouring points; `scale` is the grid steps in a span."""
    return sqrt(at_least((ahead - behind) * (0.5 * scale), 0.0))


@inner
def set_end_roots(trace: Trace, start: int, stop: int, scale: float) -> None:
    """The differences at the two ends are one-sided. An end outside the range is left alone."""
    inverse, root, _ = trace
    if start == 0:
        store(root, 0, root_slope(load(inverse, 1), load(inverse, 2), 2 * scale))
    if stop == len(root):
        store(root, stop - 1, root_slope(load(inverse, stop - 1), load(inverse, stop), 2 * scale))


@inner
def invert(knots: np.ndarray, p: int, partition: np.ndarray, trace: Trace) -> None:
    """Fill in u and √u′ for the block of particles that starts at p; `knots` is (K + 1, P)."""
    inverse, root, _ = trace
    steps = len(root) - 1
    scale = np.float32(steps / partition[-1])
    for k in range(len(partition) - 1):
        left, right = load(knots, (k, p)) * steps, load(knots, (k + 1, p)) * steps
        time = broadcast(partition, k)
        slope = (broadcast(partition, k + 1) - time) / (right - left)
        weight, start = sqrt(slope * scale), int(least(left))
        at = convert(start, np.float32)
        for m in range(start, int(greatest(right)) + 1):
            # A lane that is past this segment is overwritten by a later one.
            store(
                inverse, m + 1, where(at >= left, time + (at - left) * slope, load(inverse, m + 1))
            )
            store(root, m, where(at >= left, weight, load(root, m)))
            at += 1
    store(inverse, steps + 1, partition[-1])

    # Square roots are slow, and only the two points beside a knot need one of their own.
    stop = 0
    for k in range(1, len(partition) - 1):
        knot = load(knots, (k, p)) * steps
        start, stop = max(int(least(knot)), stop), min(int(greatest(knot)) + 2, steps + 1)
        for m in range(start, stop):
            store(root, m, root_slope(load(inverse, m), load(inverse, m + 2), scale))
        set_end_roots(trace, start, stop, scale)


@inner
def span_cubic(fit: Fit, span: int, p: int) -> tuple[Lanes, ...]:
    """A span's four coefficients, and its two edges and middle."""
    cubics, spans = fit.cubics, fit.spans
    c0, c1 = load(cubics, (span, 0, p)), load(cubics, (span, 1, p))
    c2, c3 = load(cubics, (span, 2, p)), load(cubics, (span, 3, p))
    begin, end = broadcast(spans, (span, BEGIN)), broadcast(spans, (span, END))
    return c0, c1, c2, c3, begin, broadcast(spans, (span, MIDDLE)), end


@inner
def _squares(
    fit: Fit, at: tuple[int, int], trace: Trace, points: tuple[int, int], weight: Lanes, add: bool
) -> Lanes:
    (i, p), (start, stop), (inverse, root, square) = at, points, trace
    srvf, total, spans = fit.srvfs[i], convert(0, np.float32), len(fit.spans)
    span = int(fit.spans[min(max(int(least(load(inverse, start + 1))), 0), spans - 1), LOOKUP])
    while start < stop and span < spans:
        c0, c1, c2, c3, begin, middle, end = span_cubic(fit, span, p)
        m = start
        while m < stop:
            u = load(inverse, m + 1)
            if not any_lane(u < end):
                break
            start += all_lanes(u < end)  # no later span has this point
            v, inside = u - middle, (u < end) & (u >= begin)
            error = broadcast(srvf, m) - (c0 + v * (c1 + v * (c2 + v * c3))) * load(root, m)
            term = error * error * weight if add else error * error
            total = where(inside, total + term, total)
            store(
                square, m, where(inside, load(square, m) + term if add else term, load(square, m))
            )
            m += 1
        span += 1
    return total


@inner
def fill_squares(fit: Fit, i: int, p: int, trace: Trace, start: int, stop: int) -> Lanes:
    """From the trace's u and √u′, fill in its squares on a range of points, and sum them."""
    return _squares(fit, (i, p), trace, (start, stop), convert(1, np.float32), False)


@inner
def add_squares(others: Fit, i: int, p: int, trace: Trace, start: int, stop: int) -> Lanes:
    """Add those of further channels, each times its precision, and return the sum of them.

    All but the `power` of these have a first axis of channels.
    """
    total = convert(0, np.float32)
    for c in range(len(others.srvfs)):
        fit = Fit(others.srvfs[c], others.power, others.cubics[c], others.power, others.spans[c])
        total += _squares(fit, (i, p), trace, (start, stop), load(others.precision, (c, p)), True)
    return total


@inner
def evaluate(fit: Fit, i: int, knots: np.ndarray, p: int, warps: Warps, trace: Trace) -> Lanes:
    """Fill the whole trace, and return the residual sum of squares."""
    invert(knots, p, warps.partition, trace)
    return fill_squares(fit, i, p, trace, np.int64(0), len(trace.root))


@kernel
def sum_squares(fit: Fit, knots: np.ndarray, warps: Warps, trace: Trace, out: np.ndarray) -> None:
    """out (n, P): the residual sum of squares of each function. The knots must increase."""
    for p in range(0, knots.shape[2], WIDTH):
        for i in range(len(knots)):
            store(out, (i, p), evaluate(fit, i, knots[i], p, warps, trace))


@kernel
def to_cubics(
    first: np.ndarray, basis: np.ndarray, coefficients: np.ndarray, out: np.ndarray
) -> None:
    """out (S, 4, P): the templates with `coefficients` (B, P), given a `Basis`'s first arrays."""
    for span in range(len(out)):
        for power in range(4):
            for p in range(0, out.shape[2], WIDTH):
                total = convert(0, np.float64)
                for b in range(basis.shape[1]):
                    total += basis[span, b, power] * load(coefficients, (first[span] + b, p))
                store(out, (span, power, p), convert(total, np.float32))
