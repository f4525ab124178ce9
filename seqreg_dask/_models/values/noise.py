"""Move the noise's parameters, by choosing among several settings at once.

The residuals are the dear part of the likelihood, and all settings share them. The settings are
drawn round a point that is drawn round the present one, by steps that are reversible under a
Student's distribution like the shard's own. So any of them could have been the present one, and
one is kept in proportion to its posterior density over that distribution's.
"""

import numpy as np

from ..candidates import pick
from .kernels.layout import LOG_MEMORY, LOG_SD, LOGIT_WHITE
from .state import State
from .target import Target

_SETTINGS = 5
_DOF = 10
_SHORT, _SHORT_SHARE = 0.15, 0.3
_FLOOR = 0.1  # over the number of cells: a variance below that of any parameter


def move_noise(
    target: Target, state: State, usual_stride: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the log likelihoods (n, P), and which particles moved."""
    size, particles = state.noise.shape
    step, present = target.model.step, state.noise.copy()
    present[LOG_SD] += _log_foresight(present, step)
    halves = np.split(present, 2, axis=1)
    # Each half has the other's distribution, as its own would favour where it is already.
    floor = _FLOOR / np.sum(target.power * target.data.count)
    means, roots = map(
        np.array, zip(*(_moments(half, floor) for half in halves[::-1]), strict=True)
    )
    scores = np.einsum("hab,hbp->ahp", np.linalg.inv(roots), np.array(halves) - means)
    scores = scores.reshape(size, particles)

    # Student's distribution is a Gaussian whose sd is drawn, here given the present setting.
    sd = np.sqrt((_DOF + np.sum(scores**2, axis=0)) / rng.chisquare(_DOF + size, particles))
    # Far out in a tail only a short step is accepted, so some particles take one.
    stride = usual_stride * np.where(rng.random(particles) < _SHORT_SHARE, _SHORT, 1)
    reach = sd * np.sqrt(stride * (2 - stride))
    middle = (1 - stride) * scores + reach * rng.standard_normal(scores.shape)
    tried = (1 - stride) * middle + reach * rng.standard_normal(
        (_SETTINGS, *scores.shape), np.float32
    )
    tried[0] = scores
    each = zip(means, roots, np.split(tried, 2, axis=2), strict=True)
    noises = np.concatenate(
        [mean + np.einsum("ab,sbp->sap", root, half) for mean, root, half in each], axis=2
    ).clip(-30, 30)
    noises[:, LOG_SD] -= _log_foresight(noises, step)
    noises[0] = state.noise

    log_likelihoods = target.log_likelihoods(state, noises)
    log_weights = target.total(log_likelihoods) + target.log_prior_of_noise(noises)
    log_weights += (_DOF + size) / 2 * np.log(_DOF + np.einsum("sap,sap->sp", tried, tried))
    chosen = pick(np.fmax(log_weights, -np.inf), rng)
    state.noise = np.take_along_axis(noises, chosen[None, None], axis=0)[0]
    return np.take_along_axis(log_likelihoods, chosen[None, None], axis=0)[0], chosen > 0


def precisions(target: Target, state: State) -> np.ndarray:
    """(P,): about what each particle's likelihood has its curvature in proportion to."""
    return np.exp(-2 * (state.noise[LOG_SD] + _log_foresight(state.noise, target.model.step)))


def _log_foresight(noise: np.ndarray, step: float) -> np.ndarray:
    """The log of the error of a forecast one step ahead, over the noise's sd, in the long run.

    The data fix that error far better than the sd, the memory or the white share. With its log in
    place of the log sd, a thin and bent ridge of the posterior is straight.
    """
    x = np.maximum(step * np.exp(-noise[..., LOG_MEMORY, :]), 1e-4)
    decay, remembering = np.exp(-x), 1 / (1 + np.exp(noise[..., LOGIT_WHITE, :]))
    neighbours = remembering * (1 - decay) ** 2 / (2 * (x - 1 + decay))  # their correlation
    # Each cell less `decay` times the one before is a moving average of two innovations.
    variance, covariance = 1 + decay**2 - 2 * decay * neighbours, neighbours - decay
    return np.log((variance + np.sqrt(np.maximum(variance**2 - 4 * covariance**2, 0))) / 2) / 2


def _moments(noise: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and a square root of the covariance."""
    mean = noise.mean(axis=1, keepdims=True)
    covariance = np.einsum("ap,bp->ab", noise - mean, noise - mean) / noise.shape[1]
    # Few particles show correlations that are not there.
    doubt = np.diag(covariance) * len(noise) / (4 * noise.shape[1])
    return mean, np.linalg.cholesky(covariance + np.diag(doubt + floor))
