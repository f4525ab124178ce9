"""The update of the paper's Algorithm 1."""

from functools import partial

import numpy as np

from .._steps.paper import initialise, perturb_shard
from . import shards
from .state import Context, Diagnostics, Marginal, Population
from .update import Step, Update


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update, options = Update(context, population), context.settings.options
    target, srvfs, bridges = context.target, context.srvfs, options["annealing"] + 1

    def call(attempt: int, shard: int, part: slice) -> shards.Call:
        proposal = options["kappa_ini"], 1 / bridges, context.rng("align", attempt, shard)
        return partial(initialise, target, srvfs[-1], update.shard(part), *proposal)

    def step(power: float, spread: np.ndarray, shard: int) -> Step:
        return partial(perturb_shard, target, srvfs, update.tuning, power, spread, options)

    update.newest, gain = update.propose(call)
    for done in range(1, bridges + 1):
        update.temper(gain)
        spread = _spread(update.marginal, population.marginal)
        update.perturb(partial(step, done / bridges, spread), resample=update.depleted)
        gain = update.log_likelihoods[1] / bridges
    return update.finish()


def _spread(marginal: Marginal, before: Marginal) -> np.ndarray:
    """A square root of Σ̂_c, the centred weighted covariance of the coefficients.

    When a few particles hold all the weight it is singular, and the walk could never leave their
    span. A twentieth of the variances that the particles had before the update prevents that.
    """
    weight = np.exp(marginal.log_weight)
    departures = marginal.coefficients - np.sum(marginal.coefficients * weight, 1, keepdims=True)
    covariance = np.einsum("ap,bp->ab", departures * weight, departures)
    floor = before.coefficients.var(axis=1) / 20 + 1e-12 * np.mean(marginal.coefficients**2)
    return np.linalg.cholesky(covariance + np.diag(floor))
