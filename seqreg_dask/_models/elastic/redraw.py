"""Draw one function's phase from the lattice, by importance sampling within each particle."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.layout import unfilled
from ..._kernels.select import overwrite
from ..candidates import choose
from ..particles import Bridge
from .kernels.lattice import Lattice, draw, log_density
from .lattice import Match, Template, build_lattice
from .slide import Slide
from .target import Channel

_SLID = 0.75  # the share of candidates that follow their particle's own template time
_WIDENING = 0.95  # of the lattice's precision: a proposal should err on the wide side


class Guide:
    """A padded shard's mean templates, from which its proposals are made."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.templates = [
            Template.of(c.target, c.shard.coefficients.mean(axis=1)) for c in channels
        ]
        self.precisions = [c.target.eta * float(np.mean(1 / c.shard.sigma2)) for c in channels]
        self.slide = Slide(channels[0].target, channels[0].shard.coefficients.mean(axis=1))


def redraw(
    channels: Sequence[Channel],
    centre: np.ndarray,
    guide: Guide,
    bridge: Bridge,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New knots (K + 1, P) for one function, and each particle's log weight increment.

    The padded `channels` hold this function alone, and `centre` is the mean of the others' knots.
    """
    target, power = channels[0].target, float(np.sqrt(bridge.start * bridge.end) or bridge.end)
    matches = [
        Match(srvf=channel.srvfs[0], template=template, precision=precision * power * _WIDENING)
        for channel, template, precision in zip(
            channels, guide.templates, guide.precisions, strict=True
        )
    ]
    lattice = build_lattice(target, matches)
    shift = guide.slide.between(centre.mean(axis=1), centre).astype(np.float32) * (
        not target.model.fixed
    )
    knots = _draw(lattice, guide.slide, shift, bridge.candidates, rng)
    if bridge.start:
        knots[0] = channels[0].shard.knots[0]

    log_ratio = target.log_prior(knots) - _log_density(lattice, guide.slide, shift, knots)
    log_likelihood = np.zeros(log_ratio.shape)
    for own, srvfs, shard in channels:
        log_likelihood += own.log_likelihood(
            srvfs.repeat(len(knots), 0), shard._replace(knots=knots)
        )
    chosen, log_total = choose(log_ratio, log_likelihood, bridge, rng)
    return knots[chosen, :, np.arange(len(chosen))].T, log_total


def _draw(
    lattice: Lattice, slide: Slide, shift: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    plain = unfilled(count, len(shift) + 2, shift.shape[1])
    draw(lattice, lane_streams(rng), plain)
    follows = rng.random((count, shift.shape[1]), np.float32) < _SLID
    slid = slide.apply(plain, shift)[0]
    for candidate in range(count):
        overwrite(plain[candidate], slid[candidate], follows[candidate])
    return plain


def _log_density(
    lattice: Lattice, slide: Slide, shift: np.ndarray, knots: np.ndarray
) -> np.ndarray:
    """The log density of the mixture that `_draw` draws from."""
    plain, followed = unfilled(2, len(knots), knots.shape[2])
    log_density(lattice, knots, plain)
    back, log_jacobian = slide.apply(knots, -shift)
    log_density(lattice, back, followed)
    followed += log_jacobian
    top = np.maximum(plain, followed)
    return top + np.log((1 - _SLID) * np.exp(plain - top) + _SLID * np.exp(followed - top))
