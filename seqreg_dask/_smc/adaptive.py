"""The default update: the model's proposal, tempered where one step would be too far."""

from functools import partial

import numpy as np

from .._models.capabilities import Anneals, IntegratesOut
from .._models.particles import Bridge, Earlier, take
from . import shards, weights
from .state import Context, Diagnostics, Population
from .steps.arrivals import Arrival, align_shard
from .steps.perturb import perturb_shard
from .update import Step, Update

_LEAST_ESS = 0.3  # of J: a step that leaves this much is taken,
_LEAST_EFFICIENCY = 0.5  # and so is one that keeps this share of what there was
_MOST_ATTEMPTS = 6
_MOST_STEPS = 200
_MOST_AHEAD = 24  # later functions in one task,
_AHEAD_BYTES = 2**25  # and about the most that the driver holds of their proposals
_MOST_CONDITIONAL_BYTES = 2**25  # as they pass through the driver and the store at each update
_LEAST_SHARE = 0.1  # of a step that was too long, which the next attempt takes
_AIMED_EFFICIENCY = 0.55  # a little over the least, so that the next attempt passes
_CANDIDATES, _FEWEST_CANDIDATES, _MOST_CANDIDATES = 1.25, 8, 64  # the first is times √n


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update, before, power = Update(context, population), population.marginal, 0.0
    while power < 1:
        power = _advance(update, power)
        if power < 1 or update.depleted:
            _rejuvenate(update, np.array([1, power]))
            if not isinstance(context.likelihood, Anneals):
                continue
            softest = context.likelihood.annealing(
                before.common, before.log_weight, update.marginal.common, len(context.data)
            )
            if softest is not None:
                power = _anneal(update, power, softest)
    return update.finish()


def _advance(update: Update, power: float) -> float:
    """Raise the new likelihood's exponent as far as the weights can bear."""
    log_weight, out_of_steps = update.marginal.log_weight, update.steps >= _MOST_STEPS
    end = min(1.0, 5 * power) if power and not out_of_steps else 1.0
    candidates = _candidates(update.context, len(update.context.data))
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        proposal = update.propose(
            partial(_align, update, Bridge(start=power, end=end, candidates=candidates))
        )
        incremental_weight = proposal.incremental_weight
        if attempt < _MOST_ATTEMPTS and not np.isfinite(log_weight + incremental_weight).any():
            end = power + _LEAST_SHARE * (end - power)
            continue
        ess = weights.ess(weights.reweigh(log_weight, incremental_weight)[0])
        enough = ess >= _LEAST_ESS * len(incremental_weight)
        enough |= weights.efficiency(log_weight, incremental_weight) >= _LEAST_EFFICIENCY
        if enough or out_of_steps or attempt == _MOST_ATTEMPTS:
            break
        share = weights.affordable_share(log_weight, incremental_weight, _AIMED_EFFICIENCY)
        end = power + max(share, _LEAST_SHARE) * (end - power)
    update.newest = proposal.own
    update.marginal = update.marginal._replace(common=proposal.common or update.marginal.common)
    update.temper(incremental_weight)
    return end


def _anneal(update: Update, power: float, softest: float) -> float:
    """Soften every likelihood, then bring them all back together.

    A function that overturns the fit can favour a template that the old posterior all but
    excluded, beyond a barrier that no move crosses. A soft posterior has no such barriers.
    """
    powers = np.array([1, power])
    for goal in (softest, 1.0):
        while (powers != goal).any():
            incremental_weight = np.einsum("f,fp->p", goal - powers, update.log_likelihoods)
            share = weights.affordable_share(
                update.marginal.log_weight, incremental_weight, _LEAST_EFFICIENCY
            )
            share = share if update.steps < _MOST_STEPS else 1.0
            powers = goal - (1 - share) * (goal - powers)
            update.temper(share * incremental_weight)
            _rejuvenate(update, powers)
    return 1.0


def _candidates(context: Context, functions: int) -> int:
    """R candidates cost in proportion to R, and their noise calls for sweeps worth n / R."""
    chosen = min(max(round(_CANDIDATES * functions**0.5), _FEWEST_CANDIDATES), _MOST_CANDIDATES)
    return int(context.settings.options["candidates"] or chosen)


def _conditionals_bytes(context: Context) -> int:
    """The size of the arrays that integrate the template out, or 0 if the run has none."""
    rows = (
        context.likelihood.conditional_rows if isinstance(context.likelihood, IntegratesOut) else 0
    )
    size = 8 * rows * context.settings.particles
    return size if size <= _MOST_CONDITIONAL_BYTES else 0


def _arrivals_ahead(update: Update, shard: int) -> list[Arrival]:
    """The first attempts of the updates that follow, which are all alike."""
    context = update.context
    held = sum(mean.nbytes for mean in update.marginal.centre.values())
    most = _AHEAD_BYTES // (held + _conditionals_bytes(context))
    arrivals = []
    for later in range(1, 1 + min(most, _MOST_AHEAD, len(context.upcoming))):
        functions = len(context.data) + later
        bridge = Bridge(start=0.0, end=1.0, candidates=_candidates(context, functions))
        stream = context.stream("align", 1, shard, later)
        arrivals.append(
            Arrival(
                function=context.upcoming[later - 1 : later],
                functions=functions,
                bridge=bridge,
                stream=stream,
            )
        )
    return arrivals


def _align(update: Update, bridge: Bridge, attempt: int, shard: int, part: slice) -> shards.Call:
    context, marginal = update.context, update.marginal
    stream = context.stream("align", attempt, shard)
    arrivals = [
        Arrival(
            function=context.data[-1:], functions=len(context.data), bridge=bridge, stream=stream
        )
    ]
    arrivals += _arrivals_ahead(update, shard) if attempt == 1 else []
    return partial(
        align_shard,
        context.likelihood,
        arrivals,
        particles=update.shard(part),
        earlier=Earlier(centre=take(marginal.centre, part), last=take(update.previous, part)),
        log_weight=marginal.log_weight[part],
    )


def _rejuvenate(update: Update, powers: np.ndarray) -> None:
    whole = bool((powers == 1).all())
    integrating = whole and _conditionals_bytes(update.context) > 0

    def step(shard: int) -> Step:
        arrivals = _arrivals_ahead(update, shard) if whole else []
        return partial(perturb_shard, update.posterior(powers), arrivals, integrating)

    update.perturb(step)
