"""One function on its way into the population: what the sequential methods share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._models.particles import Arrays, Particles, Proposal, join, mean_tuning, take
from . import shards, weights
from .state import Context, Diagnostics, Population, collect, renewed
from .steps import tasks
from .steps.arrivals import recentred, with_one_function
from .steps.perturb import Perturbed, Posterior

RESAMPLE_BELOW = 0.5  # of J

Step = Callable[[Particles, np.random.Generator], tuple[Arrays, Perturbed]]


class Update:
    """The new function's own arrays stay with the driver until it has arrived."""

    def __init__(self, context: Context, population: Population) -> None:
        self.context, self.marginal, self.blocks = context, population.marginal, population.blocks
        self._layout, self._ahead = population.layout, population.ahead
        self.tuning = {name: _with_one_more(scale) for name, scale in population.tuning.items()}
        self.newest = {name: mean.astype(np.float32) for name, mean in self.marginal.centre.items()}
        self.previous = _last_function(context, population) if context.likelihood.looks_back else {}
        self.log_likelihoods = np.empty((2, 0))  # of the old functions and the new, once perturbed
        self.log_predictive = self.sweeps = 0.0
        self.acceptance = self.lowest_ess = np.nan
        self.steps = self._proposals = 0

    @property
    def depleted(self) -> bool:
        log_weight = self.marginal.log_weight
        return weights.ess(log_weight) < RESAMPLE_BELOW * len(log_weight)

    def propose(self, call: Callable[[int, int, slice], shards.Call]) -> Proposal:
        """The new function's own arrays and log weight increments. The particles are not changed.

        `call` is given the attempt's number, and a shard's number and particles. A shard may also
        return proposals for later functions, and the first attempt at each then needs no task.
        """
        self._proposals += 1
        if self._proposals > 1 or not self._ahead:
            parts = shards.slices(self.context.settings.particles, self.blocks[0].shard_size)
            calls = [call(self._proposals, i, part) for i, part in enumerate(parts)]
            self._ahead = _joined(self.context.runner.run("align", calls))
        proposal, self._ahead = self._ahead[0], self._ahead[1:]
        return proposal

    def temper(self, incremental_weight: np.ndarray) -> None:
        """Move on to the next target, whose density is exp(incremental_weight) times this one's."""
        self.log_predictive += self._reweigh(incremental_weight)
        self.steps += 1

    def perturb(self, step: Callable[[int], Step], resample: bool = True) -> None:
        """Resample if asked, then have shard i move every part of its particles by `step(i)`."""
        context, log_weight = self.context, self.marginal.log_weight
        chosen = (
            context.resample(log_weight, self.steps) if resample else np.arange(len(log_weight))
        )
        calls = [
            partial(
                tasks.joined,
                step(i),
                self._layout,
                self.shard(chosen[part]),
                context.rng("perturb", self.steps, i),
            )
            for i, part in enumerate(context.shards)
        ]
        shape, size = (len(context.data) - 1, self._layout.length, len(chosen)), context.shard_size
        inputs = context.runner.resampled(self.blocks, chosen, size)
        block, reports = context.runner.produce("perturb", calls, shape, size, inputs)

        context.runner.release(self.blocks)
        self.marginal, self.blocks = renewed(reports), (block,)
        self._ahead = _joined([report.ahead for report in reports])
        if not resample:
            self.marginal = self.marginal._replace(log_weight=log_weight)
        if (incremental_weight := collect(reports, "incremental_weight")).any():
            self._reweigh(incremental_weight)
        self.newest = join([report.newest for report in reports])
        self.previous = join([report.previous or {} for report in reports])
        self.log_likelihoods = collect(reports, "log_likelihoods")
        self.tuning = mean_tuning([report.tuning for report in reports])
        self.sweeps += float(np.mean([report.sweeps for report in reports]))
        self.acceptance = float(np.mean([report.acceptance for report in reports]))

    def finish(self) -> tuple[Population, Diagnostics]:
        """Centre: record each particle's mean over the functions, now with the new one in it."""
        centre = recentred(self.marginal.centre, self.newest, len(self.context.data))
        table = self._layout.pack(self.newest, axis=0)
        population = Population(
            marginal=self.marginal._replace(centre=centre),
            blocks=(*self.blocks, self.context.runner.keep(table, self.blocks[0].shard_size)),
            layout=self._layout,
            tuning=self.tuning,
            ahead=self._ahead,
            last=self.newest,
        )
        return population, Diagnostics(
            ess=self.lowest_ess,
            log_predictive=self.log_predictive,
            tempering_steps=self.steps,
            sweeps=self.sweeps,
            acceptance=self.acceptance,
        )

    def shard(self, index: np.ndarray | slice) -> Particles:
        """Some particles, with the newest function alone."""
        return with_one_function(take(self.marginal.common, index), take(self.newest, index))

    def posterior(self, powers: np.ndarray) -> Posterior:
        """`powers` are the exponents of the old functions' likelihood, and of the new one's."""
        likelihood, data = self.context.likelihood, self.context.data
        return Posterior(likelihood=likelihood, data=data, powers=powers, tuning=self.tuning)

    def _reweigh(self, incremental_weight: np.ndarray) -> float:
        log_weight, log_total = weights.reweigh(self.marginal.log_weight, incremental_weight)
        self.marginal = self.marginal._replace(log_weight=log_weight)
        self.lowest_ess = np.fmin(self.lowest_ess, weights.ess(log_weight))
        return log_total


def _last_function(context: Context, population: Population) -> Arrays:
    if population.last:
        return population.last
    with context.runner.cluster.computing():
        return population.layout.unpack(population.blocks[-1].array[-1].compute(), axis=0)


def _with_one_more(scale: np.ndarray) -> np.ndarray:
    """A new function's proposal scales start from the others' mean."""
    return (
        np.concatenate([scale, np.exp(np.log(scale).mean(axis=0))[None]]) if scale.ndim else scale
    )


def _joined(by_shard: list[Sequence[Proposal]]) -> tuple[Proposal, ...]:
    """Shards stop at different functions, and only those that all of them reached count."""
    by_function = zip(*by_shard, strict=False)
    return tuple(
        Proposal(
            own=join([p.own for p in each]),
            incremental_weight=collect(each, "incremental_weight"),
            common=join([p.common or {} for p in each]),
        )
        for each in by_function
    )
