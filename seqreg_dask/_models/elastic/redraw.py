"""Draw one function's phase from the lattice, by importance sampling within each particle."""

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.layout import aligned
from ..candidates import choose
from ..interface import Bridge
from .kernels.lattice import Lattice, draw, log_density
from .lattice import Template, build_lattice
from .slide import Slide
from .target import Shard, Target

_SLID = 0.75  # the share of candidates that follow their particle's own template time
_WIDENING = 0.95  # of the lattice's precision: a proposal should err on the wide side


class Guide:
    """A padded shard's mean template, from which its proposals are made."""

    def __init__(self, target: Target, shard: Shard) -> None:
        coefficients = shard.coefficients.mean(axis=1)
        self.template, self.slide = Template(target, coefficients), Slide(target, coefficients)
        self.precision = target.eta * float(np.mean(1 / shard.sigma2))


def redraw(
    target: Target,
    srvf: np.ndarray,
    shard: Shard,
    centre: np.ndarray,
    guide: Guide,
    bridge: Bridge,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New knots (K + 1, P) for one function, and each particle's log weight increment.

    The padded `shard` holds this function's knots alone, and `centre` is the mean of the others'.
    """
    power = float(np.sqrt(bridge.start * bridge.end) or bridge.end)
    lattice = build_lattice(target, srvf, guide.template, guide.precision * power * _WIDENING)
    shift = guide.slide.between(centre.mean(axis=1), centre)
    knots = _draw(lattice, guide.slide, shift, bridge.candidates, rng)
    if bridge.start:
        knots[0] = shard.knots[0]

    log_ratio = target.log_prior(knots) - _log_density(lattice, guide.slide, shift, knots)
    srvfs = np.broadcast_to(srvf, (len(knots), len(srvf)))
    log_likelihood = target.log_likelihood(srvfs, shard._replace(knots=knots))
    chosen, log_total = choose(log_ratio, log_likelihood, bridge, rng)
    return knots[chosen, :, np.arange(len(chosen))].T, log_total


def _draw(
    lattice: Lattice, slide: Slide, shift: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    plain = aligned(count, len(shift) + 2, shift.shape[1])
    draw(lattice, lane_streams(rng), plain)
    follows = rng.random((count, 1, shift.shape[1]), np.float32) < _SLID
    return np.where(follows, slide.apply(plain, shift)[0], plain)


def _log_density(
    lattice: Lattice, slide: Slide, shift: np.ndarray, knots: np.ndarray
) -> np.ndarray:
    """Of the mixture that `_draw` draws from."""
    plain, followed = aligned(2, len(knots), knots.shape[2])
    log_density(lattice, knots, plain)
    back, log_jacobian = slide.apply(knots, -shift)
    log_density(lattice, back, followed)
    followed += log_jacobian.astype(np.float32)
    top = np.maximum(plain, followed)
    return top + np.log((1 - _SLID) * np.exp(plain - top) + _SLID * np.exp(followed - top))
