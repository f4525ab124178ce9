"""Fresh looks: hold the particles against chains that know nothing of them.

Resampling cannot bring back a mode that has died out, and a few sweeps cannot follow a posterior
that moves fast. Chains that start afresh, from places that differ in kind, show both faults, and
can take the particles' place.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._models.agreement import gap
from .._models.particles import take
from .shards import Call
from .state import Context, Population, Run
from .steps.chains import ROUNDS, Group
from .steps.judge import judge_fresh_chains, judge_particles
from .weights import ancestors

DRAWS = 256  # of the particles, by which they are judged
_ROUNDS = ROUNDS, range(3, 6)  # of the chains in a first look, and in a second
_FEW = 8  # functions, whose sweeps are so cheap that unsettled chains get a second look too
_HARD = 4  # tempering steps: an update that takes this many may have overturned the fit
_POORER = 15.0  # nats below the particles, at which chains have plainly missed the best mode


class Look(NamedTuple):
    """The gaps are multiples of what is allowed."""

    chains: float  # between the fresh chains themselves
    particles: float  # between those and the particles
    misfits: np.ndarray  # (n,) the functions that the model cannot fit
    better: Group | None  # the chains, if they have settled and the particles are wrong


def has_doubled(context: Context) -> bool:
    return math.log2(len(context.data) / context.settings.initial).is_integer()


def is_stale(run: Run, growth: float) -> bool:
    """Whether the functions have grown by this factor since the last verdict, or one was hard."""
    checked = int(run.convergence.get("checked_functions", 0))
    hard = run.diagnostics["tempering_steps"][checked:] >= _HARD
    return len(run.curves) >= growth * checked or bool(hard.any())


def look(context: Context, population: Population) -> Look:
    """Compare the particles with fresh chains. A fault must show again, against longer ones."""
    first = _look(context, population, attempt=0)
    can_wait = len(context.data) <= _FEW and not len(context.upcoming)
    again = can_wait if first.chains > 1 else first.particles > 1
    return _look(context, population, 1) if again else first


def _look(context: Context, population: Population, attempt: int) -> Look:
    likelihood, data, marginal = context.likelihood, context.data, population.marginal
    chosen = ancestors(marginal.log_weight, DRAWS, "systematic", context.rng("check", attempt, 1))
    common, rng = take(marginal.common, chosen), context.rng("check", attempt)
    calls: list[Call] = [
        partial(judge_particles, likelihood, data, population.layout, common),
        partial(judge_fresh_chains, likelihood, data, _ROUNDS[attempt], rng),
    ]
    graph, sources = context.runner.resampled(population.blocks, chosen, DRAWS)
    held, fresh = context.runner.run("check", calls, (graph, [*sources, []]))

    # Few particles differ from the posterior by chance alone.
    apart = gap(held.sketch, fresh.sketch) / max(math.sqrt(DRAWS / len(marginal.log_weight)), 1)
    sound = fresh.gap <= 1 and fresh.group.log_posterior.mean() > held.log_posterior - _POORER
    return Look(
        chains=fresh.gap,
        particles=apart,
        misfits=held.misfits,
        better=fresh.group if sound and apart > 1 else None,
    )
