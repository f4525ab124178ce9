"""MCMC on a batch of functions. A lane is a chain, and a task runs a group of chains."""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from ..._models.agreement import creep, gap, rhat, shows_warps, sketch
from ..._models.capabilities import FollowsThePaper, IsChecked
from ..._models.interface import Sampler, Sweeper
from ..._models.mixing import burn_in
from ..._models.particles import CHAINS, Arrays, Data, Particles, Tuning, join, mean_over_functions

ROUNDS = range(4)  # in which new chains may settle
_MOST_ROUNDS = 16
_BURN_IN, _THINNING, _DRAWS = 16, 5, 8  # sweeps, sweeps a draw and draws a chain, in a first round
_CREEPING = 4.5  # standard errors: chains that move one way so clearly have further to go
_STUCK = 2**0.5  # an R-hat: beyond it, the chains differ by more than each one moves
_MANY = 30  # functions
_HALVES = 1.5  # the gap allowed between halves of the draws, each of which is nearer to the whole


class Group(NamedTuple):
    """Chains that started from one alignment, after their warm-up."""

    chains: Particles
    tuning: Tuning
    log_posterior: np.ndarray  # (draws, chains) late in the warm-up


def warm_up(
    likelihood: Sampler, data: Data, quantile: float, sweeps: int, rng: np.random.Generator
) -> Group:
    """Start a group from the function at that `quantile` of oddness, and burn it in."""
    sweeper = likelihood.start_chains(data, quantile, CHAINS, rng)
    for done, power in enumerate(np.geomspace(likelihood.softest, 1, sweeps // 2)):
        sweeper.power[:] = power
        sweeper.sweep()
        if done == sweeps // 4:
            sweeper.jump(range(len(data)))
    sweeper.power[:] = 1
    if isinstance(likelihood, IsChecked):
        settled(likelihood, sweeper, CHAINS, ROUNDS)
        sweeper.adapting = True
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
    likelihood: Sampler, data: Data, group: Group, plan: Plan, rng: np.random.Generator
) -> tuple[Arrays, Sampled]:
    """Fill a shard with the chains' draws: particle p is draw p // chains of chain p % chains."""

    def centre(sweeper: Sweeper) -> None:
        if plan.centring:
            cast(FollowsThePaper, likelihood).paper_steps().project(sweeper)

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


class Settled(NamedTuple):
    draws: Particles
    gap: float  # between the kinds of start, early and late draws, or the chains: 1 is allowed


def settled(
    likelihood: Sampler, sweeper: Sweeper, chains: int, rounds: range, size: int = 0
) -> Settled:
    """Draw from new chains, for twice as long in each round, until they have forgotten their start.

    There are at least `size` draws.
    """
    each, before = max(_DRAWS, -(-size // chains)), None
    for longer in (2**done for done in rounds):
        sweeps = _BURN_IN * longer
        burn_in(sweeper, sweeps // 2 if longer == 1 else sweeps, sweeps)
        drawn = draws(sweeper, chains, Plan(each * chains, _THINNING * longer, centring=False))
        knots = likelihood.centred_knots(drawn)
        kinds = gap(sketch(knots[..., ::2]), sketch(knots[..., 1::2]))
        times = gap(*map(sketch, np.array_split(knots, 2, axis=2)))
        stuck = rhat(knots, chains) / _STUCK  # in modes of their own, which all kinds may share
        still = max(kinds, times, stuck) <= 1 and creep(drawn.common, chains) < _CREEPING
        # Many clear warps hold the rest back, so that it can creep unseen within one round.
        last, before = before, sketch(knots)
        if len(knots) >= _MANY and shows_warps(before):
            still = still and last is not None and gap(last, before) <= 1
        if still:
            break
    return Settled(draws=drawn, gap=max(kinds / _HALVES, times / _HALVES, stuck))
