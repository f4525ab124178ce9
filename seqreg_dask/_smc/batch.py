"""Fit a batch of functions by parallel MCMC chains."""

from functools import partial

import numpy as np

from .._core.layout import Layout
from .._models.interface import Sampler
from .._models.particles import CHAINS, Particles, mean_tuning
from . import shards
from .state import Context, Population, Settings, renewed
from .steps import tasks
from .steps.chains import Group, Plan, sample_shard, warm_up

_GROUPS = 4
_HOPELESS = 6.0  # nats of mean log posterior below the best group
_DISAGREE = 1.15  # nested R-hat; groups that agree give 1 + 1 / (2 CHAINS)


def fit_batch(context: Context) -> tuple[Population, np.ndarray]:
    """The population, and a mask of the functions on whose phase the chains disagree."""
    likelihood, data, options = context.likelihood, context.data, context.settings.options
    calls: list[shards.Call] = [
        partial(
            warm_up, likelihood, data, i / _GROUPS, options["burn_in"], context.rng("warm-up", 0, i)
        )
        for i in range(_GROUPS)
    ]
    started = context.runner.run("warm_up", calls)
    groups = _survivors(started)
    # A mode that only one start reached may well not be the best.
    compared = [group.chains for group in (groups if len(groups) > 1 else started)]
    return drawn_from(context, groups), nested_rhat(likelihood, compared) > _DISAGREE


def drawn_from(context: Context, groups: list[Group]) -> Population:
    """Equally weighted particles, from chains that have warmed up."""
    likelihood, data, options = context.likelihood, context.data, context.settings.options
    layout, calls = Layout.of_sizes(likelihood.rows), list[shards.Call]()
    for i, part in enumerate(context.shards):
        # A shard's chains come from one group, so that its mean template is sharp.
        group = groups[i * len(groups) // len(context.shards)]
        group = group._replace(chains=group.chains.take(slice(chains_a_shard(context.settings))))
        plan = Plan(
            size=part.stop - part.start,
            thinning=options["thinning"],
            centring=options.get("centring", False),
        )
        rng = context.rng("sample", 0, i)
        calls.append(
            partial(tasks.packed, sample_shard, layout, likelihood, data, group, plan, rng)
        )
    particles = context.settings.particles
    shape = len(data), layout.length, particles
    block, reports = context.runner.produce("sample", calls, shape, context.shard_size)

    tuning = mean_tuning([group.tuning for group in groups])
    return Population(marginal=renewed(reports), blocks=(block,), layout=layout, tuning=tuning)


def chains_a_shard(settings: Settings) -> int:
    """R-hat needs long chains. Where it is not wanted, many short ones are quicker."""
    return CHAINS // 4 if settings.method == "mcmc" else CHAINS


def _survivors(groups: list[Group]) -> list[Group]:
    """Drop what is stuck in a far poorer mode: whole groups, and single chains within a group."""
    levels = np.array([np.median(group.log_posterior.mean(axis=0)) for group in groups])
    kept = []
    for index in np.argsort(-levels, kind="stable"):
        if levels[index] < levels.max() - _HOPELESS:
            break
        trace = groups[index].log_posterior
        sound = trace.mean(axis=0) >= levels[index] - _HOPELESS - 3 * np.median(trace.std(axis=0))
        chains = groups[index].chains.take(np.resize(np.flatnonzero(sound), CHAINS))
        kept.append(groups[index]._replace(chains=chains))
    return kept


def nested_rhat(likelihood: Sampler, groups: list[Particles]) -> np.ndarray:
    """For each function, the worst over its centred knots of √(1 + between / within groups)."""
    knots = np.stack([likelihood.centred_knots(group) for group in groups])
    between, within = knots.mean(axis=-1).var(axis=0, ddof=1), knots.var(axis=-1).mean(axis=0)
    return np.sqrt(1 + between / (within + 1e-14)).max(axis=1)
