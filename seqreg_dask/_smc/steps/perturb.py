"""Move a shard's particles after resampling, and report to the driver."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from ..._core.errors import SeqregError
from ..._models.capabilities import FollowsThePaper, IntegratesOut
from ..._models.interface import Sampler, Sweeper
from ..._models.particles import (
    Arrays,
    Data,
    Earlier,
    Particles,
    Proposal,
    Tuning,
    mean_over_functions,
)
from .arrivals import Arrival, align_shard, recentred, with_one_function


class Posterior(NamedTuple):
    """The distribution that the moves leave invariant, and their scales."""

    likelihood: Sampler
    data: Data
    powers: np.ndarray  # the exponents of the older functions' likelihood, and of the last one's
    tuning: Tuning

    def sweeper(self, particles: Particles, rng: np.random.Generator) -> Sweeper:
        sweeper = self.likelihood.sweeper(self.data, particles, self.tuning, rng)
        sweeper.power[:-1], sweeper.power[-1] = self.powers
        return sweeper


class Perturbed(NamedTuple):
    """What the driver learns of a perturbed shard."""

    common: Arrays
    centre: Arrays  # the mean over the functions that stay in the shard
    newest: Arrays  # of the last function, which does not
    log_likelihoods: np.ndarray  # (2, P) of the other functions, and of the last
    incremental_weight: np.ndarray  # (P,) logs, which only the paper's centring has
    tuning: Tuning
    sweeps: int
    acceptance: float  # of the phase moves
    ahead: Sequence[Proposal] = ()  # for the next functions
    previous: Arrays | None = None  # of the last function but one, if the newest is still tempered


def perturb_shard(
    posterior: Posterior,
    arrivals: Sequence[Arrival],
    integrating: bool,
    particles: Particles,
    rng: np.random.Generator,
) -> tuple[Arrays, Perturbed]:
    """Returns the own arrays of all functions but the last, and the rest of the new state.

    The `arrivals` that follow the last function are aligned here too, which saves a round of tasks.
    If `integrating`, their weights and those of later ones have the template integrated out.
    """
    likelihood = posterior.likelihood
    size = particles.size
    sweeper = posterior.sweeper(particles, rng)
    sweeps = likelihood.rejuvenate(sweeper, size)
    older, report = _outcome(sweeper, sweeps, sweeper.local_rate, incremental_weight=np.zeros(size))
    if likelihood.looks_back and posterior.powers[1] < 1:
        report = report._replace(previous={name: rows[-1].copy() for name, rows in older.items()})
    if integrating:
        conditionals = cast(IntegratesOut, likelihood).conditionals(sweeper, size)
        report = report._replace(common=report.common | conditionals)
    if arrivals:
        last = with_one_function(report.common, report.newest)
        centre = recentred(report.centre, report.newest, len(posterior.data))
        earlier = Earlier(centre=centre, last=report.newest)
        with suppress(SeqregError):  # it fails again in its own update
            ahead = align_shard(likelihood, arrivals, last, earlier, np.zeros(size))
            report = report._replace(ahead=ahead)
    return older, report


def perturb_shard_as_the_paper(
    posterior: Posterior,
    spread: np.ndarray,
    options: Mapping[str, Any],
    particles: Particles,
    rng: np.random.Generator,
) -> tuple[Arrays, Perturbed]:
    sweeper = posterior.sweeper(particles, rng)
    acceptance, incremental_weight = (
        cast(FollowsThePaper, posterior.likelihood).paper_steps().move(sweeper, spread, options)
    )
    return _outcome(sweeper, options["steps"], acceptance, incremental_weight[: particles.size])


def _outcome(
    sweeper: Sweeper, sweeps: int, acceptance: float, incremental_weight: np.ndarray
) -> tuple[Arrays, Perturbed]:
    moved = sweeper.particles(len(incremental_weight))
    older = {name: values[:-1] for name, values in moved.own.items()}
    return older, Perturbed(
        common=moved.common,
        centre=mean_over_functions(older),
        newest={name: values[-1].copy() for name, values in moved.own.items()},
        log_likelihoods=sweeper.log_likelihoods()[:, : len(incremental_weight)],
        incremental_weight=incremental_weight,
        tuning=sweeper.tuning,
        sweeps=sweeps,
        acceptance=acceptance,
    )
