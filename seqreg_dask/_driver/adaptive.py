"""The default update: a DP proposal, tempered where one step would be too far."""

from functools import partial

import numpy as np

from .._steps.perturb import Perturbed, perturb_shard
from .._steps.redraw import Bridge, align_shard
from .._steps.sweep import Tuning, mean_tuning
from .._steps.target import Shard, Target
from . import shards, weights
from .state import Context, Diagnostics, Population, collect, renewed

_RESAMPLE_BELOW = 0.5  # of J
_LEAST_ESS = 0.3  # of J: a step that leaves this much is taken,
_LEAST_EFFICIENCY = 0.5  # and so is one that keeps this share of what there was
_MOST_ATTEMPTS = 6
_MOST_STEPS = 200
_UPHEAVAL = 1.5  # a rise in σ² by this factor calls for annealing,
_MOST_ANNEALED = 30  # while there are at most this many functions


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update, before = _Update(context, population), population.marginal
    calm = _UPHEAVAL * np.sum(np.exp(before.log_weight) * before.sigma2)
    while update.power < 1:
        update.advance()
        if update.power < 1 or update.ess[-1] < _RESAMPLE_BELOW * context.settings.particles:
            update.rejuvenate()
            if len(context.srvfs) <= _MOST_ANNEALED and update.marginal.sigma2.mean() > calm:
                update.anneal()
    return update.finish()


class _Update:
    """One function on its way in. Its knots stay with the driver until it has arrived."""

    def __init__(self, context: Context, population: Population) -> None:
        self.context, (self.marginal, self.blocks, tuning) = context, population
        steps = np.vstack([tuning.steps, np.exp(np.log(tuning.steps).mean(axis=0))])
        self.tuning = tuning._replace(steps=steps)
        self.newest = self.marginal.centre.astype(np.float32)
        self.powers = np.array([1.0, 0.0])  # of the old functions' likelihood, and the new one's
        self.log_likelihoods = np.empty((2, 0))  # of the same two, after a rejuvenation
        self.log_predictive = self.sweeps = 0.0
        self.acceptance = np.nan
        self.attempts = 0
        self.ess: list[float] = []

    @property
    def power(self) -> float:
        return float(self.powers[1])

    def advance(self) -> None:
        """Raise the new likelihood's exponent as far as the weights can bear."""
        log_weight, hurried = self.marginal.log_weight, len(self.ess) >= _MOST_STEPS
        end = min(1.0, 5 * self.power) if self.power and not hurried else 1.0
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            knots, gain = self._align(end)
            enough = weights.ess(weights.reweigh(log_weight, gain)[0]) >= _LEAST_ESS * len(gain)
            enough |= weights.efficiency(log_weight, gain) >= _LEAST_EFFICIENCY
            if enough or hurried or attempt == _MOST_ATTEMPTS:
                break
            share = weights.affordable_share(log_weight, gain, _LEAST_EFFICIENCY + 0.05)
            end = self.power + max(share, 0.1) * (end - self.power)
        self.newest, self.powers[1] = knots, end
        self._reweigh(gain)

    def anneal(self) -> None:
        """Soften every likelihood, then bring them all back together.

        A function that overturns the fit can favour a template that the old posterior all but
        excluded, beyond a barrier that no move crosses. A soft posterior has no such barriers.
        """
        model, functions = self.context.target.model, len(self.context.srvfs)
        softest = min(3 * model.n_basis / (functions * model.effective_points), 0.5)
        for goal in (softest, 1.0):
            while (self.powers != goal).any():
                gain = np.einsum("f,fp->p", goal - self.powers, self.log_likelihoods)
                share = weights.affordable_share(self.marginal.log_weight, gain, _LEAST_EFFICIENCY)
                share = share if len(self.ess) < _MOST_STEPS else 1.0
                self.powers = goal - (1 - share) * (goal - self.powers)
                self._reweigh(share * gain)
                self.rejuvenate()

    def rejuvenate(self) -> None:
        """Resample, then perturb every part of every particle."""
        context, step = self.context, len(self.ess)
        ancestors = context.resample(self.marginal.log_weight, step)
        common = context.target, context.srvfs.astype(np.float32), self.tuning, self.powers.copy()
        calls = [
            partial(_perturb, *common, self._shard(ancestors[part]), context.rng("perturb", step, i))
            for i, part in enumerate(context.shards)
        ]
        shape, size = (len(context.srvfs) - 1, *self.newest.shape), context.shard_size
        inputs = shards.resampled(self.blocks, ancestors, size)
        block, reports = context.keeper.produce("perturb", calls, shape, size, inputs)

        context.keeper.release(self.blocks)
        self.marginal, self.blocks = renewed(reports), (block,)
        self.newest = collect(reports, "newest")
        self.log_likelihoods = collect(reports, "log_likelihoods")
        self.tuning = mean_tuning([report.tuning for report in reports])
        self.sweeps += float(np.mean([report.sweeps for report in reports]))
        self.acceptance = float(np.mean([report.acceptance for report in reports]))

    def finish(self) -> tuple[Population, Diagnostics]:
        """Centre: record each particle's γ̄, now with the new phase in it."""
        centre = self.marginal.centre
        centre = centre + (self.newest - centre) / len(self.context.srvfs)
        block = self.context.keeper.keep(self.newest, self.blocks[0].shard_size)
        marginal = self.marginal._replace(centre=centre)
        figures = min(self.ess), self.log_predictive, len(self.ess), self.sweeps, self.acceptance
        return Population(marginal, (*self.blocks, block), self.tuning), Diagnostics(*figures)

    def _reweigh(self, gain: np.ndarray) -> None:
        log_weight, log_total = weights.reweigh(self.marginal.log_weight, gain)
        self.marginal = self.marginal._replace(log_weight=log_weight)
        self.log_predictive += log_total
        self.ess.append(weights.ess(log_weight))

    def _align(self, end: float) -> tuple[np.ndarray, np.ndarray]:
        context, marginal = self.context, self.marginal
        bridge = Bridge(self.power, end, context.settings.options["candidates"])
        self.attempts += 1
        calls, parts = [], shards.slices(context.settings.particles, self.blocks[0].shard_size)
        for i, part in enumerate(parts):
            state = self._shard(part), marginal.centre[:, part], marginal.log_weight[part]
            rng = context.rng("align", self.attempts, i)
            calls.append(partial(align_shard, context.target, context.srvfs[-1], *state, bridge, rng))
        knots, gains = zip(*shards.run("align", calls), strict=True)
        return np.concatenate(knots, axis=1), np.concatenate(gains)

    def _shard(self, index: np.ndarray | slice) -> Shard:
        """Some particles, with the newest function's knots alone."""
        coefficients, sigma2 = self.marginal.coefficients[:, index], self.marginal.sigma2[index]
        return Shard(coefficients, sigma2, self.newest[None, :, index])


def _perturb(
    target: Target,
    srvfs: np.ndarray,
    tuning: Tuning,
    powers: np.ndarray,
    shard: Shard,
    rng: np.random.Generator,
    *older: np.ndarray,
) -> tuple[np.ndarray, Perturbed]:
    knots = np.concatenate([np.concatenate(older, axis=2), shard.knots])
    return perturb_shard(target, srvfs, shard._replace(knots=knots), tuning, powers, rng)
