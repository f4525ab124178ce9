"""Restore a shard's diversity after resampling."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from .._errors import SeqregError
from .arrivals import Arrival, Proposal, align_shard, recentred
from .sweep import Sweeper, Tuning
from .target import Shard, Target

_MEMORY = 0.6  # sweep until the state's correlation with where it started is below this
_MOST_SWEEPS = 4
_BUDGET = 150  # sweeps times functions: with few functions more sweeps are needed, and cheap
_JUMPS = 8
_WATCHED = 320  # the most particles on which the correlation is measured


class Perturbed(NamedTuple):
    """What the driver learns of a perturbed shard."""

    coefficients: np.ndarray  # (B, P)
    sigma2: np.ndarray  # (P,)
    centre: np.ndarray  # (K - 1, P) the mean of the knots that stay in the shard
    newest: np.ndarray  # (K - 1, P) the last function's knots, which do not
    log_likelihoods: np.ndarray  # (2, P) of the other functions, and of the last
    gain: np.ndarray  # (P,) log weight increments, which only the paper's centring has
    tuning: Tuning
    sweeps: int
    acceptance: float  # of the phase moves
    ahead: Sequence[Proposal] = ()  # for the next functions

    @staticmethod
    def of(
        sweeper: Sweeper, size: int, sweeps: int, acceptance: float, gain: np.ndarray
    ) -> tuple[np.ndarray, "Perturbed"]:
        """The knots that stay in the shard, and the report."""
        coefficients, sigma2, knots = sweeper.shard.trimmed(size)
        state = coefficients, sigma2, knots[:-1].mean(axis=0, dtype=float), knots[-1].copy()
        weighing = sweeper.log_likelihoods()[:, :size], gain[:size]
        return knots[:-1], Perturbed(*state, *weighing, sweeper.tuning, sweeps, acceptance)


def perturb_shard(
    target: Target,
    srvfs: np.ndarray,
    tuning: Tuning,
    powers: np.ndarray,
    arrivals: Sequence[Arrival],
    shard: Shard,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Perturbed]:
    """Returns the knots of all functions but the last, and the rest of the new state.

    `powers` are the exponents of the other functions' likelihood and of the last one's. The
    `arrivals` that follow it are aligned here too, which saves a round of tasks.
    """
    size = len(shard.sigma2)
    sweeper = Sweeper(target, srvfs, shard.padded(), tuning, rng)
    sweeper.power[:-1], sweeper.power[-1] = powers
    watched = sweeper.shard.knots[:, 1:-1, : size : -(-size // _WATCHED)]
    start = watched.copy()

    sweeps, stale_phases = 0, True
    while sweeps < max(_MOST_SWEEPS, _BUDGET // len(srvfs)):
        if stale_phases:
            sweeper.move_phases()
        if sweeps == 1:
            sweeper.jump(_slowest(_correlation(start, watched).max(axis=1), rng))
        sweeper.move_template(joint_moves=1 if stale_phases else 2)
        sweeps += 1
        # Annealing is there to forget the old modes, which takes every sweep that it can have.
        stale_phases = sweeps < 2 or powers[0] < 1 or _correlation(start, watched).mean() > _MEMORY
        stale_centre = _correlation(start.mean(axis=0), watched.mean(axis=0)).max() > _MEMORY
        if not stale_phases and not stale_centre:
            break

    knots, report = Perturbed.of(sweeper, size, sweeps, sweeper.local_rate, np.zeros(size))
    return knots, report._replace(ahead=_ahead(target, arrivals, report, len(srvfs)))


def _ahead(
    target: Target, arrivals: Sequence[Arrival], report: Perturbed, functions: int
) -> list[Proposal]:
    if arrivals:
        shard = Shard(report.coefficients, report.sigma2, report.newest[None])
        centre = recentred(report.centre, report.newest, functions)
        with suppress(SeqregError):  # it fails again in its own update
            return align_shard(target, arrivals, shard, centre, np.zeros(len(shard.sigma2)))
    return []


def _correlation(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Over the particles. It is 1 where either has no spread."""
    before, after = (x - x[..., :1] for x in (before, after))  # float32 then has digits to spare
    before, after = (x - x.mean(axis=-1, keepdims=True) for x in (before, after))
    inner = partial(np.einsum, "...p,...p->...")
    scale = np.sqrt(inner(before, before) * inner(after, after))
    return np.divide(inner(before, after), scale, np.ones_like(scale), where=scale > 0)


def _slowest(memory: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The functions to jump: those that local moves mix worst, which have several modes, and
    some at random, in case a mode has gained mass since it died out."""
    order = np.argsort(-memory, kind="stable")
    return np.append(order[: _JUMPS // 2], rng.permutation(order[_JUMPS // 2 :])[: _JUMPS // 2])
