"""One function's residuals, and the derivatives of its cells' means.

The mean of the template μ over a cell is the rise of its antiderivative between the cell's ends,
over the template time between them. Neighbouring cells share an end, so each costs one evaluation.
"""

import math

import numpy as np

from ...._kernels.elementary import at_least, at_most, cos_sin, exp, exp_signed, floor
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, broadcast, convert, load, store, where
from .layout import END, LEVEL, SCALE, SHIFT, START, VALUE, WARP, Fit, Scratch, Table

_TIME, _AREA, _HEIGHT, _TIMING = range(4)  # rows of an edge; then come the basis functions' areas
_FROM, _LENGTH, _RECIPROCAL = range(3)  # of a segment


@inner
def _contrast_scale(m: int) -> np.float32:
    """Helmert's contrast m sets the first m + 1 segments against the next."""
    return np.float32(1 / math.sqrt((m + 1) * (m + 2)))


@inner
def _set_warp(latents: np.ndarray, i: int, p: int, warp: np.ndarray) -> Lanes:
    """Returns how far the knots lie, on average, beyond γ(0)."""
    segments, later = warp.shape[1], convert(0, np.float32)
    top = convert(-1e30, np.float32)
    for k in range(segments - 1, -1, -1):
        own = convert(0, np.float32)
        if k:
            own = load(latents, (i, WARP + k - 1, p)) * _contrast_scale(k - 1)
        logit = later - own * k
        store(warp, (_LENGTH, k), logit)
        later, top = later + own, at_least(logit, top)
    total = convert(0, np.float32)
    for k in range(segments):
        length = exp(at_least(load(warp, (_LENGTH, k)) - top, -12))
        store(warp, (_LENGTH, k), length)
        total += length
    start, starts = convert(0, np.float32), convert(0, np.float32)
    for k in range(segments):
        length = load(warp, (_LENGTH, k)) / total
        store(warp, (_FROM, k), start)
        store(warp, (_LENGTH, k), length)
        store(warp, (_RECIPROCAL, k), 1 / length)
        start, starts = start + length, starts + start
    return starts * (1 / segments)


@inner
def _set_time(
    elapsed: Lanes, mean_start: Lanes, side: int, sloped: bool, scratch: Scratch
) -> Lanes:
    """u = γ⁻¹ at this time since γ(0) and, if `sloped`, its derivatives by the shift and warp."""
    warp, edges, segments = scratch.warp, scratch.edges, scratch.warp.shape[1]
    turns, share = floor(elapsed), np.float32(1 / segments)
    within = elapsed - turns
    passed, pace, earlier = convert(0, np.float32), convert(0, np.float32), convert(0, np.float32)
    for k in range(segments):
        into, reciprocal = within - load(warp, (_FROM, k)), load(warp, (_RECIPROCAL, k))
        part = at_most(at_least(into * reciprocal, 0), 1)
        passed, pace = passed + part, where(into >= 0, reciprocal, pace)
        if sloped:
            # The derivative of γ(u) by this segment's log increment, with the shift held.
            pull = part - (segments - 1 - k) * share - (within - mean_start)
            pull *= load(warp, (_LENGTH, k))
            if k:
                store(edges, (side, _TIMING + k), (earlier - pull * k) * _contrast_scale(k - 1))
            earlier += pull
    if sloped:
        pace *= -share
        store(edges, (side, _TIMING), pace)
        for k in range(1, segments):
            store(edges, (side, _TIMING + k), pace * load(edges, (side, _TIMING + k)))
    time = turns + passed * share
    store(edges, (side, _TIME), time)
    return time


@inner
def _set_template(time: Lanes, fit: Fit, p: int, side: int, basis: bool, scratch: Scratch) -> None:
    """The template less its constant, its antiderivative and, if asked, each basis function's."""
    edges, first = scratch.edges, _TIMING + scratch.warp.shape[1]
    turn_cos, turn_sin = cos_sin(time * fit.frequency)
    cosine, sine = turn_cos, turn_sin
    height, area = convert(0, np.float32), convert(0, np.float32)
    for h in range(1, len(fit.coefficients) // 2 + 1):
        a, b = load(fit.coefficients, (2 * h - 1, p)), load(fit.coefficients, (2 * h, p))
        radian = np.float32(1) / np.float32(2 * np.pi * fit.frequency * h)
        height += a * cosine + b * sine
        area += (a * sine - b * cosine) * radian
        if basis:
            store(edges, (side, first + 2 * h - 1), sine * radian)
            store(edges, (side, first + 2 * h), cosine * -radian)
        cosine, sine = cosine * turn_cos - sine * turn_sin, sine * turn_cos + cosine * turn_sin
    store(edges, (side, _HEIGHT), height)
    store(edges, (side, _AREA), area)


@inner
def trace(
    table: Table,
    i: int,
    fit: Fit,
    p: int,
    place: tuple[np.ndarray, int, int],
    columns: int,
    scratch: Scratch,
) -> None:
    """Fill the residuals of function i in particles p, and at least `columns` of the design.

    `place` is an array of latent values, and the function and particle at which they are in it.
    """
    latents, row, lane = place
    cells, edges, design = table.cells, scratch.edges, scratch.design
    segments = scratch.warp.shape[1]
    tilt_row, sloped, basis = segments + 2, columns > 0, columns > segments + 3
    level = load(latents, (row, LEVEL, lane)) + load(fit.coefficients, (0, p))
    scale, tilt = (
        exp_signed(load(latents, (row, SCALE, lane))),
        load(latents, (row, tilt_row, lane)),
    )
    mean_start = _set_warp(latents, row, lane, scratch.warp)
    origin = load(latents, (row, SHIFT, lane)) - mean_start + (segments - 1) / (2 * segments)
    end = 0
    for m in range(table.counts[i]):
        joined = m > 0 and cells[i, m, START] == cells[i, m - 1, END]
        for which in range(END if joined else START, END + 1):
            end = 1 - end
            elapsed = broadcast(cells, (i, m, which)) - origin
            time = _set_time(elapsed, mean_start, end, sloped, scratch)
            _set_template(time, fit, p, end, basis, scratch)
        start, middle = 1 - end, (cells[i, m, START] + cells[i, m, END] - 1) / 2
        rate = 1 / (load(edges, (end, _TIME)) - load(edges, (start, _TIME)))
        mean = (load(edges, (end, _AREA)) - load(edges, (start, _AREA))) * rate
        value = broadcast(cells, (i, m, VALUE))
        store(scratch.residual, m, value - level - scale * mean - tilt * middle)
        if not sloped:
            continue
        rate *= scale
        store(design, (m, LEVEL), 1)
        store(design, (m, SCALE), scale * mean)
        store(design, (m, tilt_row), middle)
        by_end = (load(edges, (end, _HEIGHT)) - mean) * rate
        by_start = (mean - load(edges, (start, _HEIGHT))) * rate
        for k in range(segments):
            slope = by_end * load(edges, (end, _TIMING + k))
            store(design, (m, SHIFT + k), slope + by_start * load(edges, (start, _TIMING + k)))
        if basis:
            store(design, (m, tilt_row + 1), 1)
            for b in range(_TIMING + segments + 1, edges.shape[1]):
                store(design, (m, b), (load(edges, (end, b)) - load(edges, (start, b))) * rate)
