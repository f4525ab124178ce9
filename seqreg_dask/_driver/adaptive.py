"""The default update: a DP proposal, tempered where one step would be too far."""

from functools import partial

import numpy as np

from .._errors import SeqregError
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
_MOST_STEPS = 60


class _Update:
    """One function on its way in. Its knots stay with the driver until it has arrived."""

    def __init__(self, context: Context, population: Population) -> None:
        self.context, (self.marginal, self.blocks, tuning) = context, population
        steps = np.vstack([tuning.steps, np.exp(np.log(tuning.steps).mean(axis=0))])
        self.tuning = tuning._replace(steps=steps)
        self.newest = self.marginal.centre.astype(np.float32)
        self.power = self.log_predictive = self.sweeps = 0.0
        self.acceptance = np.nan
        self.attempts = 0
        self.ess: list[float] = []

    def advance(self) -> None:
        """Raise the new likelihood's exponent as far as the weights can bear."""
        log_weight, hurried = self.marginal.log_weight, len(self.ess) >= _MOST_STEPS
        end = min(1.0, 5 * self.power) if self.power and not hurried else 1.0
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            knots, gain = self._align(end)
            if not np.isfinite(log_weight + gain).any():
                raise SeqregError(
                    "no phase that was proposed is possible under the prior; lower min_slope"
                )
            reweighed, log_total = weights.reweigh(log_weight, gain)
            enough = weights.ess(reweighed) >= _LEAST_ESS * len(gain)
            enough |= weights.efficiency(log_weight, gain) >= _LEAST_EFFICIENCY
            if enough or hurried or attempt == _MOST_ATTEMPTS:
                break
            share = weights.affordable_share(log_weight, gain, _LEAST_EFFICIENCY + 0.05)
            end = self.power + max(share, 0.1) * (end - self.power)
        self.newest, self.power = knots, end
        self.marginal = self.marginal._replace(log_weight=reweighed)
        self.log_predictive += log_total
        self.ess.append(weights.ess(reweighed))

    def rejuvenate(self) -> None:
        """Resample, then perturb every part of every particle."""
        context, particles, step = self.context, self.context.settings.particles, len(self.ess)
        scheme = context.settings.options["resampling"]
        rng = context.rng("resample", step)
        ancestors = weights.ancestors(self.marginal.log_weight, particles, scheme, rng)
        calls = []
        for i, part in enumerate(context.shards):
            state = self._shard(ancestors[part]), self.tuning, self.power
            rng = context.rng("perturb", step, i)
            calls.append(
                partial(_perturb, context.target, context.srvfs.astype(np.float32), *state, rng)
            )
        shape, size = (len(context.srvfs) - 1, *self.newest.shape), context.shard_size
        inputs = shards.resampled(self.blocks, ancestors, size)
        block, reports = context.keeper.produce("perturb", calls, shape, size, inputs)

        context.keeper.release(self.blocks)
        self.marginal, self.blocks = renewed(reports), (block,)
        self.newest = collect(reports, "newest")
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

    def _align(self, end: float) -> tuple[np.ndarray, np.ndarray]:
        context, marginal = self.context, self.marginal
        bridge = Bridge(self.power, end, context.settings.options["candidates"])
        self.attempts += 1
        calls = []
        for i, part in enumerate(
            shards.slices(context.settings.particles, self.blocks[0].shard_size)
        ):
            state = self._shard(part), marginal.centre[:, part], marginal.log_weight[part]
            rng = context.rng("align", self.attempts, i)
            calls.append(
                partial(align_shard, context.target, context.srvfs[-1], *state, bridge, rng)
            )
        knots, gains = zip(*shards.run("align", calls), strict=True)
        return np.concatenate(knots, axis=1), np.concatenate(gains)

    def _shard(self, index: np.ndarray | slice) -> Shard:
        """Some particles, with the newest function's knots alone."""
        coefficients, sigma2 = self.marginal.coefficients[:, index], self.marginal.sigma2[index]
        return Shard(coefficients, sigma2, self.newest[None, :, index])


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update = _Update(context, population)
    while update.power < 1:
        update.advance()
        if update.power < 1 or update.ess[-1] < _RESAMPLE_BELOW * context.settings.particles:
            update.rejuvenate()
    return update.finish()


def _perturb(
    target: Target,
    srvfs: np.ndarray,
    shard: Shard,
    tuning: Tuning,
    power: float,
    rng: np.random.Generator,
    *older: np.ndarray,
) -> tuple[np.ndarray, Perturbed]:
    knots = np.concatenate([np.concatenate(older, axis=2), shard.knots])
    return perturb_shard(target, srvfs, shard._replace(knots=knots), tuning, power, rng)
