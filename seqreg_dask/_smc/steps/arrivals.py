"""Propose the phases of new functions, several in one task.

Until the particles are resampled, only their weights and γ̄ change. So a shard can go on to the
next function without hearing from the driver, which uses as many of the proposals as it can.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..._models.interface import Sampler
from ..._models.particles import Arrays, Bridge, Data, Earlier, Particles, Proposal
from .stream import Stream

_SPENT = 0.47  # a shard's ESS, as a share of it, by which the driver has most likely resampled


class Arrival(NamedTuple):
    """A function to propose a phase for."""

    function: Data
    functions: int  # how many there are with this one
    bridge: Bridge
    stream: Stream


def recentred(centre: Arrays, own: Arrays, count: int) -> Arrays:
    """The mean over `count` functions, from the last one and the mean of the others."""
    return {name: mean + (own[name] - mean) / count for name, mean in centre.items()}


def with_one_function(common: Arrays, own: Arrays) -> Particles:
    return Particles(common=common, own={name: values[None] for name, values in own.items()})


def align_shard(
    likelihood: Sampler,
    arrivals: Sequence[Arrival],
    particles: Particles,
    earlier: Earlier,
    log_weight: np.ndarray,
) -> list[Proposal]:
    """A proposal for the first arrival, and for the later ones while the weights last.

    The weights decide only when to stop, so no proposal depends on which task made it.
    """
    propose, proposals = likelihood.proposer(particles), list[Proposal]()
    for arrival in arrivals:
        try:
            proposal = propose(arrival.function, earlier, arrival.bridge, arrival.stream.start())
        except SeqregError:
            if proposals:
                break  # it fails again in its own update, after the earlier ones are committed
            raise
        proposals.append(proposal)
        if proposal.common:
            propose = likelihood.proposer(particles._replace(common=proposal.common))
        centre = recentred(earlier.centre, proposal.own, arrival.functions)
        earlier = Earlier(centre=centre, last=proposal.own)
        log_weight = log_weight + proposal.incremental_weight
        weight = np.exp(log_weight - max(log_weight.max(), -1e300))
        if weight.sum() ** 2 <= _SPENT * len(weight) * np.sum(weight**2):
            break
    return proposals
