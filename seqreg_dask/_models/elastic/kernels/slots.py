"""Where the lattice's next slots go, and the tables of the finished proposal."""

import numpy as np

from ...._kernels.elementary import log
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, load, store
from .chain import Marginals
from .lattice import SLOTS, Lattice

SHARED_MASS = 0.15  # a slot's, with each neighbour, in case the peak lies between two slots
EVEN_SLOTS = 0.12  # the share of the slots that stay spread over the whole axis
EVENING = 2e-5  # moves the edges towards even ones, so that no slot is too narrow for float32
DEFENCE = 1e-3  # the chance that a knot ignores the chain, which leaves no region without density


@inner
def _bracket(x: float, xs: np.ndarray, j: int) -> tuple[int, float]:
    """The interval of `xs`, from the j-th on, that holds x, and how far along it x is."""
    while j < len(xs) - 2 and xs[j + 1] <= x:
        j += 1
    return j, min(max((x - xs[j]) / (xs[j + 1] - xs[j]), 0.0), 1.0)


@kernel
def spread_slots(edges: np.ndarray, mass: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    """out (K - 1, SLOTS + 1): edges whose density is about the cube root of each knot's.

    `mass` (K + 1, SLOTS) is that of the slots between `edges`. `levels` (SLOTS + 1,) is scratch.
    """
    for k in range(len(edges)):
        old, own, total = edges[k], mass[k + 1], 0.0
        for c in range(SLOTS):
            beside = (own[c - 1] if c else 0.0) + (own[c + 1] if c < SLOTS - 1 else 0.0)
            width = old[c + 1] - old[c]
            shared = (1 - 2 * SHARED_MASS) * own[c] + SHARED_MASS * beside
            levels[c + 1] = (shared * width * width) ** (1 / 3)
            total += levels[c + 1]
        levels[0] = 0
        for c in range(SLOTS):
            share = (1 - EVEN_SLOTS) * levels[c + 1] / total + EVEN_SLOTS * (old[c + 1] - old[c])
            levels[c + 1] = levels[c] + share
        j = np.int64(0)
        for c in range(SLOTS + 1):
            j, along = _bracket(c / SLOTS * levels[SLOTS], levels, j)
            edge = (1 - along) * old[j] + along * old[j + 1]
            out[k, c] = edge + EVENING * (c / SLOTS - edge)


@kernel
def likely_slopes(
    edges: np.ndarray,
    middles: np.ndarray,
    marginals: Marginals,
    lengths: np.ndarray,
    least_gap: float,
    out: np.ndarray,
) -> None:
    """out (2, K + 1, SLOTS): u′ before and after a knot in each slot of the new `edges`.

    It is read from the last pass, whose slots had these `middles`.
    """
    for k in range(1, len(middles) - 1):
        j, previous, following = np.int64(0), marginals.previous[k], marginals.following[k]
        for c in range(SLOTS):
            j, along = _bracket((edges[k - 1, c] + edges[k - 1, c + 1]) / 2, middles[k], j)
            knot = (1 - along) * middles[k, j] + along * middles[k, j + 1]
            before = knot - (1 - along) * previous[j] - along * previous[j + 1]
            after = (1 - along) * following[j] + along * following[j + 1] - knot
            out[0, k, c] = lengths[k - 1] / max(before, least_gap)
            out[1, k, c] = lengths[k] / max(after, least_gap)


@kernel
def tabulate(transitions: np.ndarray, widths: np.ndarray, out: Lattice) -> None:
    """Fill in all but the edges, from the chain's `transitions` and its slots' `widths`."""
    for k in range(len(out.cumulative)):
        for a in range(SLOTS):
            for b in range(0, SLOTS, WIDTH):
                chance = (1 - DEFENCE) * load(transitions, (k, a, b)) + DEFENCE / SLOTS
                store(out.cumulative, (k, a, b), chance)
                store(out.log_density, (k, a, b), log(chance / load(widths, (k + 1, b))))
        for b in range(1, SLOTS):  # across the rows, so that no sum waits for the last
            for a in range(SLOTS):
                out.cumulative[k, a, b] += out.cumulative[k, a, b - 1]
