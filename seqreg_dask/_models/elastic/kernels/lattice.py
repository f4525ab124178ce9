"""Kernels of the lattice proposal: its edge costs, its draws and its density.

Each interior knot has `SLOTS` slots of its own, of unequal widths, which cover [0, 1].
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, at_most, ceiling, uniform
from ...._kernels.jit import kernel
from ...._kernels.lanes import (
    WIDTH,
    any_lane,
    broadcast,
    convert,
    gather,
    greatest,
    load,
    sqrt,
    store,
    where,
)

SLOTS = 64  # a power of two, and a multiple of WIDTH


class Nodes(NamedTuple):
    """Where the costs are evaluated. Each array is (K + 1, SLOTS) float32, in grid steps."""

    position: np.ndarray  # the middle of each slot; all 0 for the first knot, M - 1 for the last
    slope_before: np.ndarray  # the likely u′ before a knot in that slot, or 0 if not yet known
    slope_after: np.ndarray


class Lattice(NamedTuple):
    """A Markov chain over slots. The first knot's previous slot is 0. All float32."""

    edges: np.ndarray  # (K - 1, SLOTS + 1)
    cumulative: np.ndarray  # (K - 1, SLOTS, SLOTS) P(slot ≤ b | previous slot a)
    log_density: np.ndarray  # (K - 1, SLOTS, SLOTS) of a point in slot b


@kernel
def edge_costs(
    srvf: np.ndarray,
    template: np.ndarray,
    segments: tuple[np.ndarray, np.ndarray],
    nodes: Nodes,
    wanted: np.ndarray,
    out: np.ndarray,
) -> None:
    """out (K, SLOTS, SLOTS): the residual sum over segment k, from slot a to slot b.

    `template` is a fine table of the SRVF, `segments` the partition and the least increments in
    grid steps, and an edge may be skipped unless `wanted` is positive. Here the lanes run over b.
    A point beside a knot has its u′ from two segments; taking the other's slope from `nodes` keeps
    the chain Markov.
    """
    times, floor = segments
    steps = len(srvf) - 1
    fineness = np.float32((len(template) - 1) / steps)
    for k in range(len(out)):
        closing = np.float32(1 if k == len(out) - 1 else 0)  # the last segment owns its end
        for a in range(SLOTS):
            left, before = nodes.position[k, a], nodes.slope_before[k, a]
            for b in range(0, SLOTS, WIDTH):
                needed = load(wanted, (k, a, b)) > 0
                if not any_lane(needed):
                    continue
                # An edge below the floor is costed at it, or it would skip template for free.
                right = at_least(load(nodes.position, (k + 1, b)), left + floor[k])
                right = where(needed, right, left)
                slope = (times[k + 1] - times[k]) / at_least(right - left, 1e-3)
                after = load(nodes.slope_after, (k + 1, b))
                bend_left = (before - slope) * (0.5 if before > 0 else 0.0)
                bend_right = where(after > 0, (after - slope) * 0.5, 0.0)
                # Only the first point and the last are beside a knot.
                first, last = np.float32(np.ceil(left)), ceiling(right) - 1
                root = slope + bend_left * (left + 1 - first)
                root = sqrt(at_least(root + bend_right * at_least(first + 1 - right, 0.0), 0.0))
                last_root = sqrt(at_least(slope + bend_right * (last + 1 - right), 0.0))
                plain_root, stop = sqrt(slope), right + closing
                origin, stride = times[k] * fineness + np.float32(0.5), slope * fineness
                total, at, highest = convert(0, np.float32), first, times[k + 1] * fineness
                for m in range(int(first), min(int(greatest(right)), steps) + 1):
                    place = at_most(origin + (at - left) * stride, highest + np.float32(0.5))
                    value = gather(template, 0, convert(place, np.int32))
                    error = where(stop > at, broadcast(srvf, m) - value * root, 0.0)
                    total += error * error
                    at += np.float32(1)
                    root = where(last > at, plain_root, last_root)
                store(out, (k, a, b), total)


@kernel
def draw(lattice: Lattice, streams: np.ndarray, knots: np.ndarray) -> None:
    """Fill `knots` (R, K + 1, P) with paths, uniform inside each slot."""
    for r in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            store(knots, (r, 0, p), 0.0)
            store(knots, (r, knots.shape[1] - 1, p), 1.0)
            slot = convert(0, np.int32)
            for k in range(len(lattice.edges)):
                level = uniform(streams)
                slot, half = slot * SLOTS, SLOTS // 2
                while half:  # a binary search along the previous slot's row
                    below = gather(lattice.cumulative, k, slot + (half - 1)) <= level
                    slot = where(below, slot + half, slot)
                    half //= 2
                slot &= SLOTS - 1
                low, high = gather(lattice.edges, k, slot), gather(lattice.edges, (k, 1), slot)
                store(knots, (r, k + 1, p), low + (high - low) * uniform(streams))


@kernel
def log_density(lattice: Lattice, knots: np.ndarray, out: np.ndarray) -> None:
    """out (R, P): the log density of each path in `knots` (R, K + 1, P)."""
    for r in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            total, previous = convert(0, np.float32), convert(0, np.int32)
            for k in range(len(lattice.edges)):
                knot, slot = load(knots, (r, k + 1, p)), convert(0, np.int32)
                for b in range(1, SLOTS):  # counting is quicker here than searching
                    slot = where(knot >= lattice.edges[k, b], slot + 1, slot)
                term = gather(lattice.log_density, k, previous * SLOTS + slot)
                total += where((knot >= 0) & (knot <= 1), term, -np.inf)
                previous = slot
            store(out, (r, p), total)
