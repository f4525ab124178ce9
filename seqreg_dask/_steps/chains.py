"""MCMC on a batch of functions. A lane is a chain, and a task runs a group of chains."""

from typing import NamedTuple

import numpy as np

from .._kernels.layout import pad
from .projection import centred, project, supported
from .sweep import Sweeper, Tuning
from .target import Shard, Target, join, log_posterior

CHAINS = 64  # in a group
_SOFTEST = 0.2
_MOST_ROUNDS = 16


class Group(NamedTuple):
    """Chains that started from one alignment, after their warm-up."""

    chains: Shard
    tuning: Tuning
    log_posterior: np.ndarray  # (draws, chains) late in the warm-up


def warm_up(
    target: Target, srvfs: np.ndarray, reference: int, sweeps: int, rng: np.random.Generator
) -> Group:
    """Start a group from the alignment of every function to one of them, and burn it in."""
    sweeper = start_chains(target, srvfs, reference, rng)
    # Template time slides to its place far more freely under a softened likelihood.
    for done, power in enumerate(np.geomspace(_SOFTEST, 1, sweeps // 2)):
        sweeper.power[:] = power
        sweeper.sweep()
        if done == sweeps // 4:
            sweeper.jump(range(len(srvfs)))
    sweeper.power[:] = 1
    level = -np.inf
    for done in range(_MOST_ROUNDS):  # goes on while the chains are still climbing
        if done % 2 == 0:
            sweeper.jump(range(len(srvfs)))
        trace = np.array([_advance(sweeper, 4) for _ in range(sweeps // 16)])
        level, before = trace.mean(), level
        if level < before + 1 + trace.std(axis=0).mean() / 16:
            break
    return Group(sweeper.shard.trimmed(CHAINS), sweeper.tuning, trace)


def _advance(sweeper: Sweeper, sweeps: int) -> np.ndarray:
    for _ in range(sweeps):
        sweeper.sweep()
    return log_posterior(sweeper.target, sweeper.srvfs, sweeper.shard)


def start_chains(
    target: Target, srvfs: np.ndarray, reference: int, rng: np.random.Generator
) -> Sweeper:
    """Alternate DP alignment and averaging, as for a Karcher mean."""
    model, identity = target.model, target.partition[1:-1, None].astype(np.float32)
    knots = np.broadcast_to(identity, (len(srvfs), len(identity), CHAINS))
    spread = (model.noise_scale + np.mean((srvfs - srvfs.mean(axis=0)) ** 2)) / 2
    shard = Shard(np.zeros((model.n_basis, CHAINS)), np.full(CHAINS, spread), knots).padded()
    tuning = Tuning(np.full(knots.shape[:2], 0.2), 1.0)

    # The first template is the reference's, smoothed by the basis.
    alone = Shard(shard.coefficients, shard.sigma2 / len(srvfs), pad(shard.knots[:1]))
    Sweeper(target, srvfs[[reference]], alone, tuning, rng).move_template(joint_moves=0)

    sweeper = Sweeper(target, srvfs, shard, tuning, rng)
    for _ in range(2):
        sweeper.jump(range(len(srvfs)), fresh=True)
        shard.knots[:] = supported(target, centred(target, shard.knots))
        sweeper.move_template(joint_moves=0)
    return sweeper


class Plan(NamedTuple):
    size: int  # the number of draws
    thinning: int  # sweeps a draw
    centring: bool  # whether to project the state after each sweep, as the paper does


class Sampled(NamedTuple):
    """What the driver learns of a new shard."""

    coefficients: np.ndarray  # (B, P)
    sigma2: np.ndarray  # (P,)
    centre: np.ndarray  # (K - 1, P)


def sample_shard(
    target: Target,
    srvfs: np.ndarray,
    chains: Shard,
    tuning: Tuning,
    plan: Plan,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Sampled]:
    """Fill a shard with the chains' draws: particle p is draw p // chains of chain p % chains."""
    count = len(chains.sigma2)
    sweeper = Sweeper(target, srvfs, chains.padded(), tuning, rng)
    for _ in range(5 * plan.thinning):  # parts the chains that are copies of one another
        sweeper.sweep()
        _centre(sweeper, plan)
    sweeper.adapting = False
    draws = []
    for _ in range(-(-plan.size // count)):
        for _ in range(plan.thinning):
            sweeper.sweep()
            _centre(sweeper, plan)
        draws.append(sweeper.shard.trimmed(count).take(np.arange(count)))

    # A lattice is too dear to build for every draw, so all the draws share one round of jumps.
    sweeper = Sweeper(target, srvfs, join(draws).take(np.arange(plan.size)).padded(), tuning, rng)
    sweeper.jump(range(len(srvfs)))
    sweeper.move_template(joint_moves=0)
    _centre(sweeper, plan)
    coefficients, sigma2, knots = sweeper.shard.trimmed(plan.size)
    return knots, Sampled(coefficients, sigma2, knots.mean(axis=0, dtype=float))


def _centre(sweeper: Sweeper, plan: Plan) -> None:
    if plan.centring:
        project(sweeper.target, sweeper.shard)
        sweeper.move_noise()
