"""The sums over all functions from which the coefficients' conditional is built.

On a span the template is a cubic in v, the distance from the span's middle. So the normal
equations need only sums of powers of v.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.jit import inner
from ...._kernels.lanes import WIDTH, Lanes, convert, load, store, where
from ...._kernels.layout import aligned
from .layout import Fit, Warps, new_window
from .pieces import Piece, piece_of, piece_sums
from .residuals import span_cubic
from .segments import Phase, Segment, locate, spans_of

_RUN = 16  # functions that are summed in float32, before the slower sum in float64


class Moments(NamedTuple):
    """Scratch for `WIDTH` particles."""

    totals: np.ndarray  # (S, 11, WIDTH) Σ u′ vʲ for j < 7, then Σ residual √u′ vʲ for j < 4
    recent: np.ndarray  # the same in float32, over the last few functions
    window: np.ndarray


def new_moments(spans: int, points: int) -> Moments:
    shape = spans, 11, WIDTH
    return Moments(
        totals=aligned(*shape, dtype=np.float64), recent=aligned(*shape), window=new_window(points)
    )


@inner
def _power_sums(segment: Segment, piece: Piece) -> tuple[Lanes, ...]:
    """Σ u′ vʲ for j < 7, with no loop.

    But for the segment's first and last points, u′ is constant and v is evenly spaced. So its odd
    moments about the mean are zero, and its even ones are known.
    """
    count = piece.stop - piece.start
    last = segment.stop - 1 - piece.start
    one = convert(1, np.float32)
    has_first = where((piece.start <= segment.first) & (count > 0), one, 0.0)
    has_last = where((last < count) & (last >= has_first), one, 0.0)
    n = count - has_first - has_last
    step = where(n > 1, segment.slope, 0.0)  # a steep segment's powers would overflow
    mean = where(n > 0, piece.offset + (has_first + (n - 1) * 0.5) * segment.slope, 0.0)
    gap, length, square = step * step, step * step * (n * n), mean * mean
    second = (length - gap) * (1 / 12)
    fourth = second * (length * (3 / 20) - gap * (7 / 20))
    sixth = second * (length * (length * (3 / 112) - gap * (18 / 112)) + gap * gap * (31 / 112))
    even = segment.root * segment.root * n
    odd = even * mean

    v = where(has_first > 0, piece.offset, 0.0)
    u = where(has_last > 0, piece.offset + last * segment.slope, 0.0)
    v0, u0 = segment.first_root * has_first, segment.last_root * has_last
    v1, u1 = v0 * v, u0 * u
    v2, u2 = v1 * v, u1 * u
    v3, u3 = v2 * v, u2 * u
    return (
        even + v0 * v0 + u0 * u0,
        odd + v0 * v1 + u0 * u1,
        even * (square + second) + v1 * v1 + u1 * u1,
        odd * (square + 3 * second) + v1 * v2 + u1 * u2,
        even * (square * (square + 6 * second) + fourth) + v2 * v2 + u2 * u2,
        odd * (square * (square + 10 * second) + 5 * fourth) + v2 * v3 + u2 * u3,
        even * (square * (square * (square + 15 * second) + 15 * fourth) + sixth)
        + v3 * v3
        + u3 * u3,
    )


@inner
def _add_moments(
    fit: Fit,
    at: tuple[int, int, int],
    segment: Segment,
    warps: Warps,
    scratch: Moments,
) -> Lanes:
    """Add those `at` function i, segment k and block p. Returns their sum of squares."""
    (i, k, p), window, recent = at, scratch.window, scratch.recent
    start, squares = segment.first, convert(0, np.float32)
    first_span, stop_span = spans_of(fit.spans, warps, k)
    for span in range(first_span, stop_span):
        piece = piece_of(segment, start, fit.spans[span], warps, k)
        sums = piece_sums(fit.srvfs[i], span_cubic(fit, span, p), segment, piece, window)
        squares += sums.squares
        power = fit.power[i]
        for moment, total in enumerate(
            (*_power_sums(segment, piece), sums.g0, sums.g1, sums.g2, sums.g3)
        ):
            store(recent, (span, moment), load(recent, (span, moment)) + total * power)
        start = piece.stop
    return squares


@inner
def sum_moments(fit: Fit, knots: np.ndarray, p: int, warps: Warps, scratch: Moments) -> Lanes:
    """Fill in the moments over all functions, and return the sum of squares."""
    moments, recent = scratch.totals, scratch.recent
    moments[:] = 0
    squares = convert(0, np.float64)
    for k in range(len(warps.floor)):  # outermost, so that its few spans stay in the cache
        first_span, stop_span = spans_of(fit.spans, warps, k)
        for i in range(len(knots)):
            segment = locate(Phase(knots[i], p), warps, k)
            own = _add_moments(fit, (i, k, p), segment, warps, scratch)
            squares += convert(own, np.float64) * fit.power[i]
            if i % _RUN == _RUN - 1 or i == len(knots) - 1:
                for span in range(first_span, stop_span):
                    for j in range(moments.shape[1]):
                        part = convert(load(recent, (span, j)), np.float64)
                        store(moments, (span, j), load(moments, (span, j)) + part)
                        store(recent, (span, j), 0.0)
    return squares
