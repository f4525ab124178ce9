"""The update of the paper's Algorithm 1."""

from functools import partial
from typing import cast

import numpy as np

from .._models.capabilities import FollowsThePaper
from . import shards
from .state import Context, Diagnostics, Population
from .steps.perturb import perturb_shard_as_the_paper
from .update import Step, Update


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update, options = Update(context, population), context.settings.options
    steps = cast(FollowsThePaper, context.likelihood).paper_steps()
    bridges = options["annealing"] + 1

    def call(attempt: int, shard: int, part: slice) -> shards.Call:
        function, rng = context.data[-1:], context.rng("align", attempt, shard)
        return partial(steps.initialise, function, update.shard(part), 1 / bridges, options, rng)

    def step(power: float, spread: np.ndarray, shard: int) -> Step:
        posterior = update.posterior(np.array([1, power]))
        return partial(perturb_shard_as_the_paper, posterior, spread, options)

    proposal = update.propose(call)
    update.newest, incremental_weight = proposal.own, proposal.incremental_weight
    for done in range(1, bridges + 1):
        update.temper(incremental_weight)
        now = update.marginal
        spread = steps.spread(now.common, now.log_weight, before=population.marginal.common)
        update.perturb(partial(step, done / bridges, spread), resample=update.depleted)
        incremental_weight = update.log_likelihoods[1] / bridges
    return update.finish()
