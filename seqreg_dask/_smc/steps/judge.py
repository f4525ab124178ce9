"""The two tasks of a fresh look. Of its draws, each sends the driver only a sketch."""

from typing import NamedTuple

import numpy as np

from ..._core.layout import Layout
from ..._models.agreement import Sketch, sketch
from ..._models.capabilities import IsChecked
from ..._models.interface import Sampler
from ..._models.particles import CHAINS, Arrays, Data, Particles
from .chains import Group, settled


class Held(NamedTuple):
    sketch: Sketch
    log_posterior: float
    misfits: np.ndarray  # (n,) the functions that the model cannot fit


class Fresh(NamedTuple):
    sketch: Sketch
    gap: float  # that is left between the chains
    group: Group


def judge_particles(
    likelihood: Sampler, data: Data, layout: Layout, common: Arrays, *picked: np.ndarray
) -> Held:
    """The particles' own arrays are `picked` from each shard."""
    particles = Particles(common=common, own=layout.unpack(np.concatenate(picked, axis=2), axis=1))
    few = particles.take(slice(None, None, particles.size // CHAINS))
    sweeper = likelihood.sweeper(data, few, {}, np.random.default_rng(0))
    return Held(
        sketch=sketch(likelihood.centred_knots(particles)),
        log_posterior=float(sweeper.log_posterior().mean()),
        misfits=misfits_in(likelihood, data, particles),
    )


def judge_fresh_chains(
    likelihood: Sampler, data: Data, rounds: range, rng: np.random.Generator
) -> Fresh:
    sweeper = likelihood.start_chains(data, 0, CHAINS, rng)
    chains = settled(likelihood, sweeper, CHAINS, rounds)
    group = Group(
        chains=sweeper.particles(CHAINS),
        tuning=sweeper.tuning,
        log_posterior=sweeper.log_posterior()[None],
    )
    return Fresh(sketch=sketch(likelihood.centred_knots(chains.draws)), gap=chains.gap, group=group)


def misfits_in(likelihood: Sampler, data: Data, particles: Particles) -> np.ndarray:
    return (
        likelihood.misfits(data, particles)
        if isinstance(likelihood, IsChecked)
        else np.zeros(len(data), bool)
    )
