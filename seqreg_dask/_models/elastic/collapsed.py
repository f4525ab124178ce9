"""Weigh a new function with the template's coefficients integrated out.

A weight that depends on the particle's own draw of c varies with that draw, and most of all when
there are many coefficients. Given the phases and σ², c is Gaussian. So each particle carries that
Gaussian, its phase is proposed under the mean, and Bayes's rule updates the Gaussian exactly.
"""

import numpy as np

from ..._kernels.layout import pad
from ..particles import Arrays
from .kernels.conjugate import Conditional, condition, new_system
from .kernels.moments import new_moments
from .target import Channel, Target

MEAN, FACTOR = "conditional/mean", "conditional/factor"  # (B, P), and the band (B W, P)
NO_FACTOR = np.empty((0, 0, 0))


def rows_of(target: Target) -> int:
    """How many numbers the Gaussian adds to a particle."""
    return 0 if target.model.fixed else target.model.n_basis * (1 + target.basis.cubics.shape[1])


def gaussian_of(channel: Channel, size: int) -> Arrays:
    """That of c given all the channel's functions."""
    mean, factor, _ = _conditioned(channel, NO_FACTOR, np.zeros(channel.shard.coefficients.shape))
    return _named(mean, factor, size)


def with_one_more(
    channel: Channel, common: Arrays, rng: np.random.Generator
) -> tuple[Arrays, np.ndarray]:
    """The new `common`, and the log of the function's marginal likelihood over that at the mean.

    The channel has the one function, and the mean as its coefficients.
    """
    shape, size = channel.shard.coefficients.shape, len(common["sigma2"])
    earlier = pad(common[FACTOR]).reshape(shape[0], -1, shape[1])
    mean, factor, log_ratio = _conditioned(channel, earlier, np.zeros(shape))
    drawn = _conditioned(channel, earlier, rng.standard_normal(shape))[0]
    prior = np.sqrt(channel.target.basis.prior_precision)[:, None]
    log_ratio += np.log(earlier[:, 0] / prior).sum(axis=0)
    return common | _named(mean, factor, size) | {"coefficient": drawn[:, :size]}, log_ratio[:size]


def _conditioned(
    channel: Channel, earlier: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The draw of c, the band of its precision's factor, and the log evidence."""
    (target, srvfs, shard), out = channel, Conditional.like(normals)
    scratch = new_moments(len(target.spans), target.points), new_system(target.basis)
    factor = np.empty((len(normals), target.basis.cubics.shape[1], normals.shape[1]))
    condition(
        *(target.fit(srvfs, shard), shard.knots, target.warps, target.basis),
        *(shard.coefficients, normals, scratch, out, (earlier, factor)),
    )
    return out.coefficients, factor, out.log_evidence


def _named(mean: np.ndarray, factor: np.ndarray, size: int) -> Arrays:
    return {MEAN: mean[:, :size], FACTOR: factor.reshape(-1, mean.shape[1])[:, :size]}
