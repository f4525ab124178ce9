"""Each function's own estimate of its delays, which is not drawn towards the other functions.

Estimates come as draws (D, n, ...), whose mean is the estimate and whose sd is its error.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .phases import centring_weights, mean_delay_weights

PARTICLES = 16  # are enough for the evidence, as they differ only in the template and the noise
_FREE = 0.25**2  # a variance, in the axis's length squared, that leaves a delay to the values
_LEAST_OWN = 0.1  # the share of an estimate that is taken to come from the values, at least


class Evidence(NamedTuple):
    """A Gaussian log likelihood, pull · d - d · precision · d / 2, in each of P particles.

    d has the delays of a function's first K knots, less those of the mean phase.
    """

    pull: np.ndarray  # (P, n, K)
    precision: np.ndarray  # (P, n, K, K)
    scatter: np.ndarray  # (P, K, K) the covariance of d between the functions
    warps: (
        np.ndarray
    )  # (P, n, K) the d that the drifts and covariates of the warps alone would give


class Unpooled(NamedTuple):
    """The estimate of d, and the covariance of its error."""

    mean: np.ndarray  # (n, K)
    covariance: np.ndarray  # (n, K, K)

    def of(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, E) each: the delays that are these sums (K + 1, E) over the knots, and their sds."""
        weights = _joined(weights)
        variances = np.einsum("ae,iab,be->ie", weights, self.covariance, weights)
        return self.mean @ weights, np.sqrt(variances.clip(0))

    def draws(self, weights: np.ndarray, size: int) -> np.ndarray:
        """(size, n, E), with exactly those means and covariances."""
        variances, axes = np.linalg.eigh(self.covariance)
        roots = (axes * np.sqrt(variances.clip(0))[:, None]).mT @ _joined(weights)
        scores, rng = _scores(size, self.mean.shape[1]), np.random.default_rng(0)
        errors = [rng.permutation(scores) @ root for root in roots]
        return self.mean @ _joined(weights) + np.stack(errors, axis=1)


def unpooled(evidence: Evidence, local: bool) -> Unpooled:
    """The posterior of d under a prior that leaves its mean free, and so the shift.

    A `local` one also frees its first harmonic, so that a point of the cycle can move alone. The
    finer warps keep the scatter that the record shows, as a few values cannot tell them apart.

    For the shift, the warps are taken round their own drifts. Otherwise a winter that comes ever
    later would count only as much as winter's values are free of noise.
    """
    count = evidence.pull.shape[2]
    angles = 2 * np.pi * np.arange(count) / count
    prior = evidence.scatter[:, None] + _FREE * (1 + local * np.cos(angles[:, None] - angles))
    return _under(evidence, prior, start=evidence.warps[..., None] * (not local))


def exchangeable(evidence: Evidence, departures: np.ndarray) -> Unpooled:
    """The posterior of d under one prior for all, as if there were no covariates and no drift.

    That prior has the covariance of the posterior's own draws (P, n, K) of d.
    """
    prior = np.einsum("pia,pib->ab", departures, departures) / np.prod(departures.shape[:2])
    return _under(evidence, prior[None, None], start=np.zeros((*departures.shape, 1)))


def _under(evidence: Evidence, prior: np.ndarray, start: np.ndarray) -> Unpooled:
    """Given a Gaussian prior's covariance (P, 1, K, K) and mean (P, n, K, 1)."""
    covariance = np.linalg.solve(np.eye(prior.shape[-1]) + prior @ evidence.precision, prior)
    means = (start + covariance @ (evidence.pull[..., None] - evidence.precision @ start))[..., 0]
    apart = means - means.mean(axis=0)
    between = np.einsum("pia,pib->iab", apart, apart) / len(means)
    return Unpooled(mean=means.mean(axis=0), covariance=covariance.mean(axis=0) + between)


def weights_of(centre: np.ndarray, partition: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """(K + 1, E): of the delays at these times (P, E) of the template, or of the mean delay."""
    if times is None:
        return mean_delay_weights(centre).mean(axis=0)[:, None]
    return centring_weights(centre, partition, times).mean(axis=0)


def without_the_prior(draws: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Divide the posterior of delays (D, n, E) by a Gaussian prior round 0, of `variance` (E,)."""
    own = np.clip(1 - draws.var(axis=0) / np.maximum(variance, 1e-300), _LEAST_OWN, 1)
    return draws.mean(axis=0) / own + (draws - draws.mean(axis=0)) / np.sqrt(own)


def _joined(weights: np.ndarray) -> np.ndarray:
    """The last knot has the first one's delay."""
    return np.vstack([weights[:1] + weights[-1:], weights[1:-1]])


@lru_cache(maxsize=4)
def _scores(size: int, count: int) -> np.ndarray:
    scores = np.random.default_rng(0).standard_normal((size, count))
    return np.linalg.qr(scores - scores.mean(axis=0))[0] * np.sqrt(size)
