"""One function's residuals.

The mean of the template μ over a bin is the rise of its antiderivative between the bin's edges,
over the template time between them. Each stage is a loop of its own: the bodies are then short
enough for the processor to work on several edges at once.
"""

import numpy as np

from ...._kernels.elementary import at_least, at_most, cos_sin, exp, exp_signed, nearest
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, broadcast, convert, load, store
from . import layout as at
from .layout import Fit, Scratch, Table


@inner
def set_series(fit: Fit, p: int, series: np.ndarray) -> None:
    for h in range(1, len(fit.coefficients) // 2 + 1):
        cosine, sine = load(fit.coefficients, (2 * h - 1, p)), load(fit.coefficients, (2 * h, p))
        radian = 1 / (2 * np.pi * fit.frequency * h)
        store(series, (at.HEIGHTS, 2 * h - 1), cosine)
        store(series, (at.HEIGHTS, 2 * h), sine)
        store(series, (at.AREAS, 2 * h - 1), sine * -radian)
        store(series, (at.AREAS, 2 * h), cosine * radian)


@inner
def sum_series(which: int, into: int, count: int, scratch: Scratch) -> None:
    """Sum the Fourier series at each edge, less its constant, by Clenshaw's recurrence."""
    series, edges = scratch.series, scratch.edges
    for e in range(count):
        cosine, zero = load(edges, (e, at.EDGE_COSINE)), convert(0, np.float32)
        twice, a, a_before, b, b_before = cosine + cosine, zero, zero, zero, zero
        for h in range(series.shape[1] // 2, 0, -1):
            a, a_before = twice * a + (load(series, (which, 2 * h - 1)) - a_before), a
            b, b_before = twice * b + (load(series, (which, 2 * h)) - b_before), b
        store(edges, (e, into), a * cosine - a_before + b * load(edges, (e, at.EDGE_SINE)))


@inner
def passed(within: Lanes, k: int, warp: np.ndarray) -> Lanes:
    """How many of segment k's lengths lie between its start and this time since γ(0)."""
    return within * load(warp, (at.RECIPROCAL, k)) + load(warp, (at.OFFSET, k))


@inner
def _set_warp(latents: np.ndarray, i: int, p: int, fit: Fit, scratch: Scratch) -> None:
    warp, segments, centred = scratch.warp, scratch.warp.shape[1], fit.centred
    top = convert(-1e30, np.float32)
    for k in range(segments):
        logit = convert(0, np.float32)
        for m in range(segments - 1):
            logit += load(latents, (i, at.STRETCH + m, p)) * broadcast(fit.contrasts, (m, k))
        store(warp, (at.LENGTH, k), logit)
        top = at_least(logit, top)
    total = convert(0, np.float32)
    for k in range(segments):
        length = exp(at_least(load(warp, (at.LENGTH, k)) - top, -12))
        store(warp, (at.LENGTH, k), length)
        total += length
    start, starts, share = convert(0, np.float32), convert(0, np.float32), 1 / total
    for k in range(segments):
        length = load(warp, (at.LENGTH, k)) * share
        reciprocal = 1 / length
        store(warp, (at.OFFSET, k), (0 - start) * reciprocal)
        store(warp, (at.LENGTH, k), length)
        store(warp, (at.RECIPROCAL, k), reciprocal)
        start, starts = start + length, starts + start
    mean_start, even = starts * (centred / segments), centred * (segments - 1) / (2 * segments)
    store(scratch.own, at.MEAN_START, mean_start)
    store(scratch.own, at.ORIGIN, load(latents, (i, at.SHIFT, p)) - mean_start + even)


@inner
def trace(
    table: Table, i: int, fit: Fit, p: int, place: tuple[np.ndarray, int, int], scratch: Scratch
) -> None:
    """Fill the edges and the residuals of function i in particles p, whose series are set.

    `place` is an array of latent values, and the function and particle at which they are in it.
    """
    (latents, row, lane), edges, bins = place, scratch.edges, scratch.bins
    segments, count = scratch.warp.shape[1], table.ends[i, table.counts[i] - 1] + 1
    _set_warp(latents, row, lane, fit, scratch)
    origin, share = load(scratch.own, at.ORIGIN), np.float32(1 / segments)
    for e in range(count):
        elapsed = broadcast(table.edges, (i, e)) - origin
        turns = nearest(elapsed - 0.5)
        within, total = elapsed - turns, convert(0, np.float32)
        for k in range(segments):
            total += at_most(at_least(passed(within, k, scratch.warp), 0), 1)
        store(edges, (e, at.WITHIN), within)
        store(edges, (e, at.TIME), turns + total * share)
    frequency = np.float32(fit.frequency)
    for e in range(count):
        cosine, sine = cos_sin(load(edges, (e, at.TIME)) * frequency)
        store(edges, (e, at.EDGE_COSINE), cosine)
        store(edges, (e, at.EDGE_SINE), sine)
    sum_series(at.AREAS, at.AREA, count, scratch)

    level = load(latents, (row, at.LEVEL, lane)) + load(fit.coefficients, (0, p))
    scale = exp_signed(load(latents, (row, at.SCALE, lane)))
    tilt = load(latents, (row, segments + 2, lane))
    store(scratch.own, at.FACTOR, scale)
    for m in range(table.counts[i]):
        e = table.ends[i, m]
        rate = 1 / (load(edges, (e, at.TIME)) - load(edges, (e - 1, at.TIME)))
        mean = (load(edges, (e, at.AREA)) - load(edges, (e - 1, at.AREA))) * rate
        line = level + tilt * (broadcast(table.bins, (i, m, at.MIDDLE)) - 0.5)
        store(bins, (m, at.RATE), rate)
        store(bins, (m, at.MEAN), mean)
        store(bins, (m, at.RESIDUAL), broadcast(table.bins, (i, m, at.VALUE)) - line - scale * mean)
    for m in range(table.counts[i] if fit.follows else 0):
        e = table.ends[i, m]
        middle = (load(edges, (e, at.TIME)) + load(edges, (e - 1, at.TIME))) * 0.5
        cosine, sine = cos_sin(middle * fit.follows)
        store(bins, (m, at.PHASE_COSINE), cosine)
        store(bins, (m, at.PHASE_SINE), sine)
