"""The update of the paper's Algorithm 1."""

from functools import partial

import numpy as np

from .._steps.paper import initialise, perturb_shard
from . import shards
from .state import Context, Diagnostics, Marginal, Population
from .update import Streams, Update


def take_in(context: Context, population: Population) -> tuple[Population, Diagnostics]:
    update, options = Update(context, population), context.settings.options
    target, srvfs, bridges = context.target, context.srvfs, options["annealing"] + 1

    def call(part: slice, streams: Streams) -> shards.Call:
        proposal = options["kappa_ini"], 1 / bridges, streams(0).start()
        return partial(initialise, target, srvfs[-1], update.shard(part), *proposal)

    update.newest, gain = update.propose(call)
    for done in range(1, bridges + 1):
        update.temper(gain)
        move = update.tuning, done / bridges, _spread(update.marginal, population.marginal), options
        update.perturb(partial(perturb_shard, target, srvfs, *move), resample=update.depleted)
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
