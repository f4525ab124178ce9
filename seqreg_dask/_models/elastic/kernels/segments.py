"""Which of a function's points lie in a segment of each particle's phase, and u′ there.

u = γ⁻¹ takes a point to template time. Segments and spans are fixed in template time, so every
lane can walk through them in step, each with its own run of points. The cost then does not depend
on how far apart the particles' phases are. u′ is a central difference, so it is the segment's own
slope at all its points but the first and the last.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, at_most, ceiling
from ...._kernels.jit import inner
from ...._kernels.lanes import (
    Lanes,
    any_lane,
    convert,
    load,
    sqrt,
)
from .layout import END, LOOKUP, Warps


class Phase(NamedTuple):
    """One function's, in the block of particles that starts at p."""

    knots: np.ndarray  # (K + 1, P)
    p: int


class Segment(NamedTuple):
    """Places are in grid steps."""

    left: Lanes  # where it starts
    first: Lanes  # its first point
    stop: Lanes  # the point after its last
    slope: Lanes  # of u, in spans a step
    pace: Lanes  # the reciprocal of that
    root: Lanes  # √u′
    first_root: Lanes
    last_root: Lanes


@inner
def rise(phase: Phase, warps: Warps, k: int, low: Lanes, high: Lanes) -> Lanes:
    """u(high) - u(low), for times from 0 to 1 that are most likely near segment k."""
    knots, p = phase
    while k > 0 and any_lane(low < load(knots, (k, p))):
        k -= 1
    total = convert(0, np.float32)
    while True:
        left, right = load(knots, (k, p)), load(knots, (k + 1, p))
        overlap = at_least(at_most(high, right) - at_least(low, left), 0.0)
        total += overlap / (right - left) * (warps.partition[k + 1] - warps.partition[k])
        k += 1
        if k == len(warps.floor) or not any_lane(high > right):
            return total


@inner
def root_at(phase: Phase, warps: Warps, k: int, point: Lanes) -> Lanes:
    """√u′ at a point near segment k. The differences at the two ends are one-sided."""
    step = np.float32(1 / warps.steps)
    low, high = at_least((point - 1) * step, 0.0), at_most((point + 1) * step, 1.0)
    return sqrt(rise(phase, warps, k, low, high) / ((high - low) * warps.partition[-1]))


@inner
def _extent(phase: Phase, warps: Warps, k: int) -> tuple[Lanes, Lanes]:
    """Segment k's width in grid steps, and the slope of u on it."""
    width = (load(phase.knots, (k + 1, phase.p)) - load(phase.knots, (k, phase.p))) * warps.steps
    return width, (warps.partition[k + 1] - warps.partition[k]) / width


@inner
def locate(phase: Phase, warps: Warps, k: int) -> Segment:
    (knots, p), final = phase, len(warps.floor) - 1
    left, right = load(knots, (k, p)) * warps.steps, load(knots, (k + 1, p)) * warps.steps
    first, stop = ceiling(left), ceiling(right) + np.float32(k == final)  # which owns the end
    width, slope = _extent(phase, warps, k)
    width_before, before = _extent(phase, warps, max(k - 1, 0))
    width_after, after = _extent(phase, warps, min(k + 1, final))
    scale = np.float32(warps.steps) / warps.partition[-1]
    if any_lane(at_most(at_most(width_before, width_after), width) < 2):
        first_root, last_root = root_at(phase, warps, k, first), root_at(phase, warps, k, stop - 1)
    else:  # each difference reaches only the next segment
        first_root = sqrt((slope + (before - slope) * (left + 1 - first) * 0.5) * scale)
        last_root = sqrt((slope + (after - slope) * (stop - right) * 0.5) * scale)
    return Segment(
        left=left,
        first=first,
        stop=stop,
        slope=slope,
        pace=1 / slope,
        root=sqrt(slope * scale),
        first_root=first_root,
        last_root=last_root,
    )


@inner
def span_at(spans: np.ndarray, time: float) -> int:
    span = int(spans[min(max(int(time), 0), len(spans) - 1), LOOKUP])
    while spans[span, END] <= time:
        span += 1
    return span


@inner
def spans_of(spans: np.ndarray, warps: Warps, k: int) -> tuple[int, int]:
    """The range of those that segment k meets."""
    first = last = span_at(spans, warps.partition[k])
    while spans[last, END] < warps.partition[k + 1]:
        last += 1
    return first, last + 1
