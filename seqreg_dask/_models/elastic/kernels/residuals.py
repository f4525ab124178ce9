"""Residuals of a function against each particle's warped template."""

import numpy as np

from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, greatest, least, load, store, where
from .layout import BEGIN, MIDDLE, Fit, Warps
from .pieces import Cubic, cubic_at, piece_of, piece_sums
from .segments import Phase, Segment, locate, span_at, spans_of


@inner
def span_cubic(fit: Fit, span: int, p: int) -> Cubic:
    c0, c1 = load(fit.cubics, (span, 0, p)), load(fit.cubics, (span, 1, p))
    return c0, c1, load(fit.cubics, (span, 2, p)), load(fit.cubics, (span, 3, p))


@inner
def template_at(fit: Fit, p: int, u: Lanes) -> Lanes:
    value, latest = convert(0, np.float32), greatest(u)
    for span in range(
        span_at(fit.spans, min(least(u), np.float32(len(fit.spans)))), len(fit.spans)
    ):
        if fit.spans[span, BEGIN] > latest:
            break
        own = cubic_at(span_cubic(fit, span, p), u - fit.spans[span, MIDDLE])
        value = where(u >= fit.spans[span, BEGIN], own, value)
    return value


@inner
def segment_squares(
    fit: Fit, at: tuple[int, int, int], segment: Segment, warps: Warps, window: np.ndarray
) -> Lanes:
    """The residual sum `at` function i, segment k and the block that starts at p."""
    (i, k, p), start, total = at, segment.first, convert(0, np.float32)
    first_span, stop_span = spans_of(fit.spans, warps, k)
    for span in range(first_span, stop_span):
        piece = piece_of(segment, start, fit.spans[span], warps, k)
        total += piece_sums(fit.srvfs[i], span_cubic(fit, span, p), segment, piece, window).squares
        start = piece.stop
    return total


@inner
def function_squares(
    fit: Fit, i: int, p: int, phase: Phase, warps: Warps, window: np.ndarray
) -> Lanes:
    total = convert(0, np.float32)
    for k in range(len(warps.floor)):
        total += segment_squares(fit, (i, k, p), locate(phase, warps, k), warps, window)
    return total


@kernel
def sum_squares(
    fit: Fit, knots: np.ndarray, warps: Warps, window: np.ndarray, out: np.ndarray
) -> None:
    """out (n, P): the residual sum of squares of each function. The knots must increase."""
    for p in range(0, knots.shape[2], WIDTH):
        for i in range(len(knots)):
            store(out, (i, p), function_squares(fit, i, p, Phase(knots[i], p), warps, window))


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
