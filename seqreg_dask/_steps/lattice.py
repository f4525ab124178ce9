"""The dynamic-programming proposal: a function's phase posterior, given one template.

Given the template, the residual sum splits over segments, so the knots form a Markov chain. It
is solved on a lattice by sum-product. The first pass has even cells, and a likelihood softened
so that no mode falls between them. Each later pass puts its cells where the last found mass.
"""

import numpy as np

from .._geometry import grid
from .._kernels.lattice import CELLS, Lattice, Nodes, edge_costs
from .._kernels.layout import aligned
from .target import Target, require_scale

_TABLE = grid(8192)
_EVEN = grid(CELLS + 1)
_REFINEMENT = 16  # by how much a pass may raise the precision: its cells are about 4 times finer
_MOST_PASSES = 5
_DEFENCE = 1e-3  # the chance that a knot ignores the chain, which leaves no region without density
_NEGLIGIBLE = 60  # nats below the best


class Template:
    """One template, tabulated for any number of lattices."""

    def __init__(self, target: Target, coefficients: np.ndarray) -> None:
        self.table = target.template(coefficients, _TABLE).astype(np.float32)
        # The residual sum that one knot's rounding to an even cell adds, on average.
        slope = np.diff(self.table.astype(float)) * len(_TABLE)
        share = target.points / (len(target.partition) - 1)
        self.rounding = float(np.mean(slope**2)) * share / (12 * CELLS**2)


def build_lattice(
    target: Target, srvf: np.ndarray, template: Template, precision: float
) -> Lattice:
    """The proposal for the phase of `srvf`, whose errors have this precision (η / σ²)."""
    ends, steps = len(target.partition), target.points - 1
    edges = np.tile(_EVEN, (ends - 2, 1))
    slopes = np.zeros((2, ends, CELLS), np.float32)
    segments = (target.partition * steps).astype(np.float32), target.warps.floor * steps
    srvf = np.array(srvf, np.float32)
    # How many nats a knot's rounding to an even cell would cost, in the likelihood and the prior.
    prior_rounding = target.model.kappa / np.diff(target.partition).min() / (6 * CELLS**2)
    rounding = np.maximum([precision * template.rounding, prior_rounding], 1)
    excess = np.log(rounding.max()) / np.log(_REFINEMENT)
    passes = int(np.clip(np.ceil(excess + 0.5), 1, _MOST_PASSES - 1)) + 1
    for done in range(passes):
        middles, widths = _cells(edges)
        softening, prior_softening = (rounding ** (done / (passes - 1) - 1)).tolist()
        log_prior = _log_prior(target, middles, widths, prior_softening)
        costs = aligned(ends - 1, CELLS, CELLS)
        wanted = log_prior > log_prior.max(axis=(1, 2), keepdims=True) - 10 * _NEGLIGIBLE
        nodes = Nodes(middles * np.float32(steps), slopes[0], slopes[1])
        edge_costs(srvf, template.table, segments, nodes, wanted.astype(np.float32), costs)

        require_scale(float(costs.max()) * precision < 1e25)
        potentials = log_prior - costs * np.float32(precision * softening / 2)
        transitions = _above_the_floor(target, middles, potentials)
        if done < passes - 1:
            edges, slopes = _refine(target, edges, middles, transitions)

    chances = (1 - _DEFENCE) * transitions[:-1] + _DEFENCE / CELLS
    cumulative = np.cumsum(chances, axis=2)
    log_density = np.log(chances / widths[1:-1, None, :])
    return Lattice(edges.astype(np.float32), cumulative, log_density)


def _cells(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middles and widths (K + 1, CELLS) of all knots' cells; the ends are points."""
    edges = edges.astype(np.float32)
    middles, widths = np.zeros((2, len(edges) + 2, CELLS), np.float32)
    middles[1:-1], middles[-1] = (edges[:, 1:] + edges[:, :-1]) / 2, 1
    widths[1:-1] = np.diff(edges)
    return middles, widths


def _log_prior(target: Target, middles: np.ndarray, widths: np.ndarray, power: float) -> np.ndarray:
    """(K, CELLS, CELLS): roughly the prior mass of an edge, and very low where it has none."""
    floor, alpha = target.warps.floor[:, None, None], target.warps.concentration[:, None, None]
    room = middles[1:, None, :] - middles[:-1, :, None] - floor
    blur = (widths[1:, None, :] + widths[:-1, :, None]) / 2
    allowed = np.minimum(room / (2 * blur) + 0.5, 1)  # squared, about the part above the floor
    increment = floor + np.maximum(room, np.maximum(room + blur, blur / 8) / 4)
    # The tilt sums to a constant along any true path. It stops one that doubles back, through
    # wide cells, from gaining by the length that it adds.
    tilt = max(target.model.kappa - len(alpha), 0) * increment
    log_prior = power * ((alpha - 1) * np.log(increment) - tilt) + 2 * np.log(
        np.maximum(allowed, 1e-9)
    )
    log_prior[:-1] += np.log(widths[1:-1, None, :])
    log_prior[allowed <= 0] = -1e30
    log_prior[0, 1:] = log_prior[-1, :, 1:] = -1e30  # each end has one cell
    return log_prior


def _above_the_floor(target: Target, middles: np.ndarray, potentials: np.ndarray) -> np.ndarray:
    """`_transitions`, kept from edges whose draws would mostly be impossible.

    Where the likelihood presses a segment against the floor, it favours the pairs of cells that
    lie furthest below it. Most of the mass then goes to a chain with no such edges.
    """
    below = middles[1:, None, :] - middles[:-1, :, None] < target.warps.floor[:, None, None]
    transitions, mass, expected = _transitions(potentials.copy()), np.eye(CELLS)[0], 0.0
    for table, mask in zip(transitions, below, strict=True):
        joint = mass[:, None] * table
        mass, expected = joint.sum(axis=0), expected + joint.sum(where=mask)
    if expected < 0.5:
        return transitions
    potentials[below] = -1e30
    return 0.8 * _transitions(potentials) + 0.2 * transitions


def _transitions(potentials: np.ndarray) -> np.ndarray:
    """The backward pass, in place: P(next cell | this cell) from the edges' log potentials."""
    ahead = np.zeros(CELLS, np.float32)
    for table in potentials[::-1]:
        table += ahead
        best = table.max(axis=1, keepdims=True)
        np.exp(np.maximum(table - best, -_NEGLIGIBLE), out=table)
        total = table.sum(axis=1, keepdims=True)
        table /= total
        ahead = (best + np.log(total))[:, 0]
        ahead -= ahead.max()
    return potentials


def _refine(
    target: Target, edges: np.ndarray, middles: np.ndarray, transitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next pass's edges, and the likely slopes on each side of a knot in each new cell."""
    lengths = np.diff(target.partition)
    refined = np.empty_like(edges)
    slopes = np.zeros((2, *middles.shape), np.float32)
    mass = np.eye(CELLS)[0]
    for k in range(1, len(middles) - 1):
        joint = mass[:, None] * transitions[k - 1]
        mass = joint.sum(axis=0)
        previous = np.einsum("ab,a->b", joint, middles[k - 1]) / mass
        following = np.einsum("ab,b->a", transitions[k], middles[k + 1])

        # Cells are best spread as the cube root of the density. Neighbours share, in case the
        # peak lies between two cells, and the floor keeps some cells everywhere.
        width = np.diff(edges[k - 1])
        density = np.convolve(mass, [0.15, 0.7, 0.15], "same") / width
        share = width * np.cbrt(density)
        share = np.cumsum(0.88 * share / share.sum() + 0.12 * width)
        refined[k - 1] = np.interp(_EVEN, np.append(0, share / share[-1]), edges[k - 1])

        new = (refined[k - 1, 1:] + refined[k - 1, :-1]) / 2
        for side, gap in enumerate((middles[k] - previous, following - middles[k])):
            gap = np.maximum(np.interp(new, middles[k], gap), 2 / target.points)
            slopes[side, k] = lengths[k - 1 + side] / gap
    return refined, slopes
