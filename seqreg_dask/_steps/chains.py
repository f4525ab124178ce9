"""MCMC on a batch of functions. A lane is a chain, and a task runs a group of chains."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._models.interface import (
    CHAINS,
    Arrays,
    Data,
    Likelihood,
    Particles,
    Sweeper,
    Tuning,
    join,
    mean_over_functions,
)

_MOST_ROUNDS = 16


class Group(NamedTuple):
    """Chains that started from one alignment, after their warm-up."""

    chains: Particles
    tuning: Tuning
    log_posterior: np.ndarray  # (draws, chains) late in the warm-up


def warm_up(
    likelihood: Likelihood, data: Data, quantile: float, sweeps: int, rng: np.random.Generator
) -> Group:
    """Start a group from the function at that `quantile` of oddness, and burn it in."""
    sweeper = likelihood.start_chains(data, quantile, CHAINS, rng)
    for done, power in enumerate(np.geomspace(likelihood.softest, 1, sweeps // 2)):
        sweeper.power[:] = power
        sweeper.sweep()
        if done == sweeps // 4:
            sweeper.jump(range(len(data)))
    sweeper.power[:] = 1
    level = -np.inf
    for done in range(_MOST_ROUNDS):  # goes on while the chains are still climbing
        if done % 2 == 0:
            sweeper.jump(range(len(data)))
        trace = np.array([_advance(sweeper, 4) for _ in range(sweeps // 16)])
        level, before = trace.mean(), level
        if level < before + 1 + trace.std(axis=0).mean() / 16:
            break
    return Group(chains=sweeper.particles(CHAINS), tuning=sweeper.tuning, log_posterior=trace)


def _advance(sweeper: Sweeper, sweeps: int) -> np.ndarray:
    for _ in range(sweeps):
        sweeper.sweep()
    return sweeper.log_posterior()


class Plan(NamedTuple):
    size: int  # the number of draws
    thinning: int  # sweeps a draw
    centring: bool  # whether to project the state after each sweep, as the paper does


class Sampled(NamedTuple):
    """What the driver learns of a new shard."""

    common: Arrays
    centre: Arrays


def sample_shard(
    likelihood: Likelihood, data: Data, group: Group, plan: Plan, rng: np.random.Generator
) -> tuple[Arrays, Sampled]:
    """Fill a shard with the chains' draws: particle p is draw p // chains of chain p % chains."""

    def centre(sweeper: Sweeper) -> None:
        if plan.centring:
            likelihood.paper_steps().project(sweeper)

    count, sweeper = group.chains.size, likelihood.sweeper(data, group.chains, group.tuning, rng)
    for _ in range(5 * plan.thinning):  # parts the chains that are copies of one another
        sweeper.sweep()
        centre(sweeper)
    drawn = draws(sweeper, count, plan, centre)

    # A search for modes is too dear to make for every draw, so they share one round of jumps.
    sweeper = likelihood.sweeper(data, drawn, group.tuning, rng)
    sweeper.jump(range(len(data)))
    sweeper.settle()
    centre(sweeper)
    final = sweeper.particles(plan.size)
    return final.own, Sampled(common=final.common, centre=mean_over_functions(final.own))


def draws(
    sweeper: Sweeper, chains: int, plan: Plan, after_sweep: Callable[[Sweeper], None] | None = None
) -> Particles:
    """The tuning stays as it is from here on."""
    sweeper.adapting, each = False, []
    for _ in range(-(-plan.size // chains)):
        for _ in range(plan.thinning):
            sweeper.sweep()
            if after_sweep:
                after_sweep(sweeper)
        each.append(sweeper.particles(chains))
    drawn = Particles(common=join([d.common for d in each]), own=join([d.own for d in each]))
    return drawn.take(slice(plan.size))
