"""The dynamic-programming proposal: a function's phase posterior, given one template.

Given the template, the residual sum splits over segments, so the knots form a Markov chain. It
is solved on a lattice by sum-product. The first pass has even slots, and a likelihood softened
so that no mode falls between them. Each later pass puts its slots where the last found mass.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid
from ..._kernels.layout import unfilled
from .kernels.chain import IMPOSSIBLE, NEGLIGIBLE, Marginals, backward, edge_priors, forward
from .kernels.lattice import SLOTS, Lattice, Nodes, edge_costs
from .kernels.slots import likely_slopes, spread_slots, tabulate
from .target import Target, require_scale

TABLE = grid(8192)
_EVEN = grid(SLOTS + 1)
_REFINEMENT = 16  # by how much a pass may raise the precision: its slots are about 4 times finer
_MOST_PASSES = 5
_REACH = 3.0  # prior sds, within which most of the first slots lie if the peaks are narrow
_CAUTIOUS = 0.8  # the weight of the chain that avoids the floor, where the other presses on it
_BLUR = 0.7  # of a slot's width


class Template:
    """One template, tabulated for any number of lattices."""

    def __init__(self, table: np.ndarray) -> None:
        self.table = table.astype(np.float32)
        self.roughness = float(np.mean(np.diff(self.table.astype(float)) ** 2)) * len(table) ** 2
        self.blurred = cache(lambda width: Template(blurred(table, width)))

    @classmethod
    def of(cls, target: Target, coefficients: np.ndarray) -> "Template":
        return cls(target.template(coefficients, TABLE))


class Match(NamedTuple):
    """One channel of a function, its template, and the precision (η / σ²) of its errors."""

    srvf: np.ndarray
    template: Template
    precision: float


class _Pass(NamedTuple):
    matches: Sequence[Match]
    softening: float  # the exponent of the likelihood,
    prior_softening: float  # and of the prior


def blurred(srvf: np.ndarray, width: float) -> np.ndarray:
    """The SRVF of the function smoothed by a Gaussian, whose sd is this share of the axis."""
    from scipy.ndimage import gaussian_filter1d

    slope = gaussian_filter1d(srvf * abs(srvf), width * srvf.shape[-1], mode="nearest")
    return np.sign(slope) * np.sqrt(abs(slope))


def build_lattice(target: Target, matches: Sequence[Match]) -> Lattice:
    """The proposal for a function's phase."""
    ends, narrow = len(target.partition), target.model.narrow
    edges, passes = (_narrow_passes if narrow else _even_passes)(target, matches)
    slopes = np.zeros((2, ends, SLOTS), np.float32)
    potentials, wanted, costs = unfilled(3, ends - 1, SLOTS, SLOTS)
    for done, (seen, softening, prior_softening) in enumerate(passes):
        middles, widths = _slots(edges)
        edge_priors(middles, widths, target.warps, prior_softening, potentials)
        hopeless = potentials.max(axis=(1, 2), keepdims=True) - (2 if narrow else 10) * NEGLIGIBLE
        np.subtract(potentials, hopeless, out=wanted)
        for srvf, template, precision in seen:
            steps = len(srvf) - 1
            segments = (target.partition * steps).astype(np.float32), target.warps.floor * steps
            nodes = Nodes(
                position=middles * np.float32(steps), slope_before=slopes[0], slope_after=slopes[1]
            )
            costs[:] = 0
            edge_costs(np.array(srvf, np.float32), template.table, segments, nodes, wanted, costs)
            require_scale(float(costs.max()) * precision < 1e25)
            costs *= np.float32(precision * softening / 2)
            potentials -= costs
        if narrow:  # or an edge that was not costed would win
            potentials[wanted <= 0] = IMPOSSIBLE
        transitions, marginals = _solve(target, middles, potentials)
        if done < len(passes) - 1:
            edges, slopes = _refine(target, edges, middles, marginals)

    cumulative, log_density = unfilled(2, ends - 2, SLOTS, SLOTS)
    lattice = Lattice(
        edges=edges.astype(np.float32), cumulative=cumulative, log_density=log_density
    )
    tabulate(transitions, widths, lattice)
    return lattice


def _rounding(target: Target, matches: Sequence[Match], slot: float) -> np.ndarray:
    """How many nats a knot's rounding to a slot would cost, in the likelihood and the prior."""
    curvature = sum(m.precision * m.template.roughness * len(m.srvf) for m in matches)
    costs = curvature / len(target.lengths) / 12, target.model.kappa / target.lengths.min() / 6
    return np.maximum(np.multiply(costs, slot**2), 1)


def _softened(matches: Sequence[Match], exponents: np.ndarray) -> _Pass:
    """The exponents are in the order of `_rounding`'s costs."""
    likelihood, prior = exponents.tolist()
    return _Pass(matches=matches, softening=likelihood, prior_softening=prior)


def _even_passes(target: Target, matches: Sequence[Match]) -> tuple[np.ndarray, list[_Pass]]:
    """The first slots' edges, and what each pass solves."""
    rounding = _rounding(target, matches, 1 / SLOTS)
    excess = np.log(rounding.max()) / np.log(_REFINEMENT)
    last = int(np.clip(np.ceil(excess + 0.5), 1, _MOST_PASSES - 1))
    passes = [_softened(matches, rounding ** (k / last - 1)) for k in range(last + 1)]
    return np.tile(_EVEN, (len(target.partition) - 2, 1)), passes


def _narrow_passes(target: Target, matches: Sequence[Match]) -> tuple[np.ndarray, list[_Pass]]:
    """No softening shows a peak that no slot hits. So the first passes see blurred curves."""
    knots, times = target.partition[1:-1, None], grid(target.points)
    reach = _REACH * np.sqrt(knots * (1 - knots) / (target.model.kappa + 1))
    low, high = np.arctan(-knots / reach), np.arctan((1 - knots) / reach)
    edges = knots + reach * np.tan(low + (high - low) * _EVEN)
    edges[:, 0], edges[:, -1] = 0, 1

    slot, passes = float(np.max(reach * (high - low))) / SLOTS, []
    while slot > times[1] / 2:
        few = grid(min(int(2 / slot), target.points))
        seen = [
            Match(
                srvf=np.interp(few, times, blurred(srvf, _BLUR * slot)),
                template=template.blurred(_BLUR * slot),
                precision=precision * target.points / len(few),
            )
            for srvf, template, precision in matches
        ]
        passes.append(_softened(seen, 1 / _rounding(target, seen, slot)))
        slot /= np.sqrt(_REFINEMENT)
    if (softening := 1 / _rounding(target, matches, slot)[0]) < 1 / _REFINEMENT:
        passes.append(_Pass(matches=matches, softening=np.sqrt(softening), prior_softening=1.0))
    return edges, [*passes, _Pass(matches=matches, softening=1.0, prior_softening=1.0)]


def _slots(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middles and widths (K + 1, SLOTS) of all knots' slots; the ends are points."""
    edges = edges.astype(np.float32)
    middles, widths = np.zeros((2, len(edges) + 2, SLOTS), np.float32)
    middles[1:-1], middles[-1] = (edges[:, 1:] + edges[:, :-1]) / 2, 1
    widths[1:-1] = np.diff(edges)
    return middles, widths


def _solve(
    target: Target, middles: np.ndarray, potentials: np.ndarray
) -> tuple[np.ndarray, Marginals]:
    """The chain's transitions, kept from edges whose draws would mostly be impossible.

    Where the likelihood presses a segment against the floor, it favours the pairs of slots that
    lie furthest below it. Most of the mass then goes to a chain with no such edges.
    """

    def transitions_of(potentials: np.ndarray) -> np.ndarray:
        out = np.empty_like(potentials)
        backward(potentials, np.zeros_like(middles), out)
        return out

    def marginals_of(transitions: np.ndarray) -> tuple[Marginals, float]:
        out = Marginals(*np.zeros((3, *middles.shape)))
        return out, forward(transitions, middles, target.warps.floor, out)

    transitions = transitions_of(potentials)
    marginals, expected_below = marginals_of(transitions)
    if expected_below < 0.5:
        return transitions, marginals
    below = middles[1:, None, :] - middles[:-1, :, None] < target.warps.floor[:, None, None]
    cautious = transitions_of(np.where(below, IMPOSSIBLE, potentials))
    transitions = _CAUTIOUS * cautious + (1 - _CAUTIOUS) * transitions
    return transitions, marginals_of(transitions)[0]


def _refine(
    target: Target, edges: np.ndarray, middles: np.ndarray, marginals: Marginals
) -> tuple[np.ndarray, np.ndarray]:
    """The next pass's edges, and the likely slopes on each side of a knot in each new slot."""
    refined, slopes = np.empty_like(edges), np.zeros((2, *middles.shape), np.float32)
    spread_slots(edges, marginals.mass, np.empty(SLOTS + 1), refined)
    likely_slopes(refined, middles, marginals, target.lengths, 2 / target.points, slopes)
    return refined, slopes
