"""One function on its way into the population: what the sequential methods share."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .. import _tasks as tasks
from .._steps.arrivals import Proposal, recentred
from .._steps.perturb import Perturbed
from .._steps.sweep import mean_tuning
from .._steps.target import Shard
from . import shards, weights
from .state import Context, Diagnostics, Population, collect, renewed

RESAMPLE_BELOW = 0.5  # of J

Step = Callable[[Shard, np.random.Generator], tuple[np.ndarray, Perturbed]]


class Update:
    """The new function's knots stay with the driver until it has arrived."""

    def __init__(self, context: Context, population: Population) -> None:
        self.context, (self.marginal, self.blocks, tuning, self._ahead) = context, population
        steps = np.vstack([tuning.steps, np.exp(np.log(tuning.steps).mean(axis=0))])
        self.tuning = tuning._replace(steps=steps)
        self.newest = self.marginal.centre.astype(np.float32)
        self.log_likelihoods = np.empty((2, 0))  # of the old functions and the new, once perturbed
        self.log_predictive = self.sweeps = 0.0
        self.acceptance = self.lowest_ess = np.nan
        self.steps = self._proposals = 0

    @property
    def depleted(self) -> bool:
        log_weight = self.marginal.log_weight
        return weights.ess(log_weight) < RESAMPLE_BELOW * len(log_weight)

    def propose(self, call: Callable[[int, int, slice], shards.Call]) -> Proposal:
        """The new function's knots and log weight increments. The particles are not changed.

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

    def temper(self, gain: np.ndarray) -> None:
        """Move on to the next target, whose density is exp(gain) times this one's."""
        self.log_predictive += self._reweigh(gain)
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
                self.shard(chosen[part]),
                context.rng("perturb", self.steps, i),
            )
            for i, part in enumerate(context.shards)
        ]
        shape, size = (len(context.srvfs) - 1, *self.newest.shape), context.shard_size
        inputs = shards.resampled(self.blocks, chosen, size)
        block, reports = context.runner.produce("perturb", calls, shape, size, inputs)

        context.runner.release(self.blocks)
        self.marginal, self.blocks = renewed(reports), (block,)
        self._ahead = _joined([report.ahead for report in reports])
        if not resample:
            self.marginal = self.marginal._replace(log_weight=log_weight)
        if (gain := collect(reports, "gain")).any():
            self._reweigh(gain)
        self.newest = collect(reports, "newest")
        self.log_likelihoods = collect(reports, "log_likelihoods")
        self.tuning = mean_tuning([report.tuning for report in reports])
        self.sweeps += float(np.mean([report.sweeps for report in reports]))
        self.acceptance = float(np.mean([report.acceptance for report in reports]))

    def finish(self) -> tuple[Population, Diagnostics]:
        """Centre: record each particle's γ̄, now with the new phase in it."""
        centre = recentred(self.marginal.centre, self.newest, len(self.context.srvfs))
        block = self.context.runner.keep(self.newest, self.blocks[0].shard_size)
        marginal = self.marginal._replace(centre=centre)
        figures = self.lowest_ess, self.log_predictive, self.steps, self.sweeps, self.acceptance
        population = Population(marginal, (*self.blocks, block), self.tuning, self._ahead)
        return population, Diagnostics(*figures)

    def shard(self, index: np.ndarray | slice) -> Shard:
        """Some particles, with the newest function's knots alone."""
        coefficients, sigma2 = self.marginal.coefficients[:, index], self.marginal.sigma2[index]
        return Shard(coefficients, sigma2, self.newest[None, :, index])

    def _reweigh(self, gain: np.ndarray) -> float:
        log_weight, log_total = weights.reweigh(self.marginal.log_weight, gain)
        self.marginal = self.marginal._replace(log_weight=log_weight)
        self.lowest_ess = np.fmin(self.lowest_ess, weights.ess(log_weight))
        return log_total


def _joined(by_shard: list[Sequence[Proposal]]) -> tuple[Proposal, ...]:
    """Shards stop at different functions, and only those that all of them reached count."""
    by_function = zip(*by_shard, strict=False)
    return tuple(Proposal(collect(each, "knots"), collect(each, "gain")) for each in by_function)
