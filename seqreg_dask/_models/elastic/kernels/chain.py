"""Sum-product on the lattice's Markov chain. Lanes run over the slots b of the next knot.

`middles` and `widths` (K + 1, SLOTS) describe each knot's slots; the two ends are points. Tables
(K, SLOTS, SLOTS) hold a value for each segment's edge from slot a to slot b.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, at_most, exp, log
from ...._kernels.jit import kernel
from ...._kernels.lanes import WIDTH, convert, greatest, lane_sum, load, store, where
from .lattice import SLOTS
from .layout import Warps

IMPOSSIBLE = -1e30
NEGLIGIBLE = 60  # nats below the best


class Marginals(NamedTuple):
    """The marginal distribution of each knot's slots. Each array is (K + 1, SLOTS) float64."""

    mass: np.ndarray
    previous: np.ndarray  # the expected knot before it
    following: np.ndarray  # and after it


@kernel
def edge_priors(
    middles: np.ndarray, widths: np.ndarray, warps: Warps, power: float, out: np.ndarray
) -> None:
    """Roughly the log prior mass of each edge, with the prior's density raised to `power`."""
    last = len(out) - 1
    # The tilt sums to a constant along any true path. It stops one that doubles back, through
    # wide slots, from gaining by the length that it adds.
    tilt = max(warps.concentration.sum() - len(out), 0.0)
    out[:] = IMPOSSIBLE
    for k in range(len(out)):
        for a in range(SLOTS if k else 1):
            for b in range(0, SLOTS if k < last else 1, WIDTH):
                width = load(widths, (k + 1, b))
                room = load(middles, (k + 1, b)) - middles[k, a] - warps.floor[k]
                blur = (width + widths[k, a]) * 0.5
                allowed = at_most(room / (2 * blur) + 0.5, 1.0)  # squared, the part above the floor
                increment = warps.floor[k] + at_least(room, at_least(room + blur, blur / 8) / 4)
                density = (warps.concentration[k] - 1) * log(increment) - tilt * increment
                total = power * density + 2 * log(at_least(allowed, 1e-9))
                if k < last:
                    total += log(width)
                store(out, (k, a, b), where(allowed > 0, total, IMPOSSIBLE))
    out[last, :, 1:] = IMPOSSIBLE


@kernel
def backward(potentials: np.ndarray, ahead: np.ndarray, out: np.ndarray) -> None:
    """P(next slot | this slot), from the edges' log potentials. `ahead` (K + 1, SLOTS) is zeros."""
    for k in range(len(out) - 1, -1, -1):
        for a in range(SLOTS):
            tops, totals = convert(-np.inf, np.float32), convert(0, np.float32)
            for b in range(0, SLOTS, WIDTH):
                store(out, (k, a, b), load(potentials, (k, a, b)) + load(ahead, (k + 1, b)))
                tops = at_least(load(out, (k, a, b)), tops)
            best = greatest(tops)
            for b in range(0, SLOTS, WIDTH):
                store(out, (k, a, b), exp(at_least(load(out, (k, a, b)) - best, -NEGLIGIBLE)))
                totals += load(out, (k, a, b))
            total = lane_sum(totals)
            for b in range(0, SLOTS, WIDTH):
                store(out, (k, a, b), load(out, (k, a, b)) * (1 / total))
            ahead[k, a] = best + np.log(total)
        top = np.float32(-np.inf)
        for a in range(SLOTS):
            top = max(top, ahead[k, a])
        for a in range(SLOTS):
            ahead[k, a] -= top


@kernel
def forward(
    transitions: np.ndarray, middles: np.ndarray, floor: np.ndarray, out: Marginals
) -> float:
    """Fill in `out`, which is zeros. Returns the expected number of edges below the floor."""
    mass, previous, following = out
    mass[0, 0], below = 1, convert(0, np.float64)
    for k in range(len(transitions)):
        for a in range(SLOTS):
            expected = convert(0, np.float32)
            for b in range(0, SLOTS, WIDTH):
                chance, middle = load(transitions, (k, a, b)), load(middles, (k + 1, b))
                joint = convert(chance, np.float64) * mass[k, a]
                store(mass, (k + 1, b), load(mass, (k + 1, b)) + joint)
                store(previous, (k + 1, b), load(previous, (k + 1, b)) + joint * middles[k, a])
                below += where(middle - middles[k, a] < floor[k], joint, 0.0)
                expected += chance * middle
            following[k, a] = lane_sum(expected)
        for b in range(0, SLOTS, WIDTH):
            store(previous, (k + 1, b), load(previous, (k + 1, b)) / load(mass, (k + 1, b)))
    return lane_sum(below)
