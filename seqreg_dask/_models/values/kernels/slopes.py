"""Derivatives of a traced function, by the chain rule taken backwards."""

import numpy as np

from ...._kernels.elementary import at_least, at_most
from ...._kernels.jit import inner
from ...._kernels.lanes import Lanes, broadcast, convert, load, store, where
from . import layout as at
from .layout import Fit, Scratch, System, Table
from .noise import dof_of, innovation, next_state, over_size, pull_on_means
from .trace import passed, sum_series


@inner
def _pull_on_edges(table: Table, i: int, first: int, stop: int, scratch: Scratch) -> None:
    """Also the row's level, scale and tilt, and the template's constant."""
    edges = scratch.edges
    bins = scratch.bins
    row = scratch.row
    tilt_row = scratch.warp.shape[1] + 2
    for e in range(table.ends[i, first] - 1, table.ends[i, stop - 1] + 1):
        store(edges, (e, at.TIME_PULL), 0)
        store(edges, (e, at.AREA_PULL), 0)
    scale, zero = load(scratch.own, at.FACTOR), convert(0, np.float32)
    by_level, by_scale, by_tilt = zero, zero, zero
    for m in range(first, stop):
        pull, mean, e = load(bins, (m, at.MEAN_PULL)), load(bins, (m, at.MEAN)), table.ends[i, m]
        by_level, by_scale = by_level + pull, by_scale + pull * mean
        by_tilt += pull * (broadcast(table.bins, (i, m, at.MIDDLE)) - 0.5)
        pull *= scale * load(bins, (m, at.RATE))
        earlier = load(edges, (e - 1, at.TIME_PULL)) + pull * (
            mean - load(edges, (e - 1, at.HEIGHT))
        )
        store(edges, (e - 1, at.TIME_PULL), earlier)
        store(edges, (e - 1, at.AREA_PULL), load(edges, (e - 1, at.AREA_PULL)) - pull)
        store(edges, (e, at.TIME_PULL), pull * (load(edges, (e, at.HEIGHT)) - mean))
        store(edges, (e, at.AREA_PULL), pull)
    store(row, at.LEVEL, by_level)
    store(row, at.SCALE, by_scale * scale)
    store(row, tilt_row, by_tilt)
    store(row, tilt_row + 1, by_level)


@inner
def _pull_on_timing(first: int, stop: int, fit: Fit, scratch: Scratch) -> None:
    """Add these edges' gradient by the knots. Where γ rises by 1, γ⁻¹ falls by 1 / γ′."""
    warp, edges, segments = scratch.warp, scratch.edges, scratch.warp.shape[1]
    for k in range(segments):
        store(warp, (at.SEGMENT_PULL, k), 0)
    total, moment, share = convert(0, np.float32), convert(0, np.float32), np.float32(1 / segments)
    for e in range(first, stop):
        within, pace = load(edges, (e, at.WITHIN)), load(warp, (at.RECIPROCAL, 0))
        for k in range(1, segments):
            pace = where(passed(within, k, warp) >= 0, load(warp, (at.RECIPROCAL, k)), pace)
        pull = load(edges, (e, at.TIME_PULL)) * pace * -share
        total, moment = total + pull, moment + pull * within
        for k in range(segments):
            part = at_most(at_least(passed(within, k, warp), 0), 1)
            store(warp, (at.SEGMENT_PULL, k), load(warp, (at.SEGMENT_PULL, k)) + pull * part)
    store(scratch.row, at.SHIFT, total)
    # A segment grows at the others' expense, and γ(0) moves so that the shift stays.
    moment -= total * load(scratch.own, at.MEAN_START)
    for k in range(segments):
        pull = load(warp, (at.SEGMENT_PULL, k)) - total * ((segments - 1 - k) * share * fit.centred)
        store(warp, (at.SEGMENT_PULL, k), (pull - moment) * load(warp, (at.LENGTH, k)))
    for m in range(segments - 1):
        pull = convert(0, np.float32)
        for k in range(segments):
            pull += load(warp, (at.SEGMENT_PULL, k)) * broadcast(fit.contrasts, (m, k))
        store(scratch.row, at.STRETCH + m, pull)


@inner
def _pull_on_harmonics(first: int, stop: int, frequency: float, scratch: Scratch) -> None:
    edges, row, constant = scratch.edges, scratch.row, scratch.warp.shape[1] + 3
    for b in range(constant + 1, len(row)):
        store(row, b, 0)
    for e in range(first, stop):
        pull, twice = load(edges, (e, at.AREA_PULL)), 2 * load(edges, (e, at.EDGE_COSINE))
        cosine, cosine_before = pull * load(edges, (e, at.EDGE_COSINE)), pull
        sine, sine_before = pull * load(edges, (e, at.EDGE_SINE)), convert(0, np.float32)
        for b in range(constant + 1, len(row), 2):  # a cosine's area is a sine, and the reverse
            store(row, b, load(row, b) + sine)
            store(row, b + 1, load(row, b + 1) - cosine)
            cosine, cosine_before = twice * cosine - cosine_before, cosine
            sine, sine_before = twice * sine - sine_before, sine
    for b in range(1, len(row) - constant):
        store(
            row,
            constant + b,
            load(row, constant + b) * (1 / (2 * np.pi * frequency * ((b + 1) // 2))),
        )


@inner
def _fill_row(
    table: Table, i: int, first: int, stop: int, fit: Fit, harmonics: bool, scratch: Scratch
) -> None:
    """The derivatives of the sum of these bins' means, once their edges have their pulls."""
    low, high = table.ends[i, first] - 1, table.ends[i, stop - 1] + 1
    _pull_on_timing(low, high, fit, scratch)
    if harmonics:
        _pull_on_harmonics(low, high, fit.frequency, scratch)


@inner
def fill_gradient(table: Table, i: int, fit: Fit, harmonics: bool, scratch: Scratch) -> None:
    """Put the tempered log likelihood's gradient in the row."""
    count = table.counts[i]
    sum_series(at.HEIGHTS, at.HEIGHT, table.ends[i, count - 1] + 1, scratch)
    pull_on_means(table, i, fit, scratch)
    _pull_on_edges(table, i, 0, count, scratch)
    bins, edges = scratch.bins, scratch.edges
    for m in range(count if fit.follows else 0):  # the noise's size moves with the bin's edges
        pull = load(bins, (m, at.MEAN_PULL)) * load(bins, (m, at.RESIDUAL))
        pull -= 0 if table.bins[i, m, at.SIDE] else table.power[i]
        pull *= 0.5 * load(bins, (m, at.SWING))
        for e in range(table.ends[i, m] - 1, table.ends[i, m] + 1):
            store(edges, (e, at.TIME_PULL), load(edges, (e, at.TIME_PULL)) + pull)
    _fill_row(table, i, 0, count, fit, harmonics, scratch)


@inner
def _add_swing(table: Table, i: int, m: int, pull: Lanes, scratch: Scratch, system: System) -> None:
    """What the noise's size says of the timing, roughly: as if it had no memory and no warp."""
    swing, shift = load(scratch.bins, (m, at.SWING)), (at.SHIFT, at.SHIFT)
    free = 0 if table.bins[i, m, at.SIDE] else table.power[i]
    slope = (free - pull * load(scratch.bins, (m, at.INNOVATION))) * swing
    store(system.gradient, at.SHIFT, load(system.gradient, at.SHIFT) + slope)
    store(system.hessian, shift, load(system.hessian, shift) + swing * swing * (2 * free))


@inner
def fill_system(table: Table, i: int, fit: Fit, scratch: Scratch, system: System) -> None:
    """Fill in the gradient and the curvature, in as many columns as the system has.

    The curvature is Gauss and Newton's. Each innovation is weighted as the gradient weighs it,
    times the share of that weight which is curvature on average under Student's distribution.
    A bin at a bound has that times its carry. `log_density` must have been called.
    """
    row, memory, filters, size = scratch.row, scratch.memory, scratch.filters, len(system.step)
    sum_series(at.HEIGHTS, at.HEIGHT, table.ends[i, table.counts[i] - 1] + 1, scratch)
    bins, dof = scratch.bins, dof_of(filters, 0)
    for a in range(size):
        store(memory, a, 0)
        store(system.gradient, a, 0)
        for b in range(a + 1):
            store(system.hessian, (a, b), 0)
    for m in range(table.counts[i]):
        store(bins, (m, at.MEAN_PULL), 1)
        _pull_on_edges(table, i, m, m + 1, scratch)
        _fill_row(table, i, m, m + 1, fit, size == len(row), scratch)
        surprise, side = load(bins, (m, at.INNOVATION)), table.bins[i, m, at.SIDE]
        if side:
            surprise = at_most(surprise * side, 0)
        weight = (dof + 1) * table.power[i] / (dof + surprise * surprise)
        pull = weight * surprise
        bend = weight * (dof + 1) / (dof + 3)
        carry = convert(1, np.float32)
        if side:
            pull, carry = load(bins, (m, at.SCORE)) * table.power[i], load(bins, (m, at.CARRY))
            bend *= carry
        if fit.follows:
            _add_swing(table, i, m, pull, scratch, system)
        for a in range(size):
            slope = innovation(
                over_size(load(row, a), m, fit, scratch), load(memory, a), filters, 0, m
            )
            store(row, a, slope)
            store(memory, a, next_state(load(memory, a), slope * carry, filters, 0, m))
            store(system.gradient, a, load(system.gradient, a) + pull * slope)
            slope *= bend
            for b in range(a + 1):
                store(system.hessian, (a, b), load(system.hessian, (a, b)) + slope * load(row, b))
