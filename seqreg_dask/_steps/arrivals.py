"""Propose the phases of new functions, several in one task.

Until the particles are resampled, only their weights and γ̄ change. So a shard can go on to the
next function without hearing from the driver, which uses as many of the proposals as it can.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._errors import SeqregError
from .._geometry import with_ends
from .._kernels.layout import pad
from .redraw import Bridge, Guide, redraw
from .stream import Stream
from .target import Shard, Target

_SPENT = 0.47  # a shard's ESS, as a share of it, by which the driver has most likely resampled


class Proposal(NamedTuple):
    knots: np.ndarray  # (K - 1, P) float32
    gain: np.ndarray  # (P,) log weight increments


class Arrival(NamedTuple):
    """A function to propose a phase for."""

    srvf: np.ndarray
    functions: int  # how many there are with this one
    bridge: Bridge
    stream: Stream


def recentred(centre: np.ndarray, knots: np.ndarray, count: int) -> np.ndarray:
    """The mean of `count` phases, from the last one and the mean of the others."""
    return centre + (knots - centre) / count


def align_shard(
    target: Target,
    arrivals: Sequence[Arrival],
    shard: Shard,
    centre: np.ndarray,
    log_weight: np.ndarray,
) -> list[Proposal]:
    """A proposal for the first arrival, and for the later ones while the weights last.

    The weights decide only when to stop, so no proposal depends on which task made it.
    """
    size, shard = len(log_weight), shard.padded()
    guide, proposals = Guide(target, shard), list[Proposal]()
    for srvf, count, bridge, stream in arrivals:
        rng = stream.start()
        try:
            knots, gain = redraw(target, srvf, shard, pad(with_ends(centre, 0)), guide, bridge, rng)
        except SeqregError:
            if proposals:
                break  # it fails again in its own update, after the earlier ones are committed
            raise
        proposals.append(Proposal(knots[1:-1, :size], gain[:size]))
        centre, log_weight = recentred(centre, proposals[-1].knots, count), log_weight + gain[:size]
        weight = np.exp(log_weight - max(log_weight.max(), -1e300))
        if weight.sum() ** 2 <= _SPENT * size * np.sum(weight**2):
            break
    return proposals
