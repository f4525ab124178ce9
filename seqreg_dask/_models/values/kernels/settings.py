"""Draw several settings of the noise, and keep one. noise.py beside this folder says how."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, at_most, exp_signed, log, normal, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, lane_sum, load, sqrt, store, where
from .layout import LOG_DOF, LOG_MEMORY, LOG_SD, LOGIT_WHITE, MOST_LOG_DOF, NOISE_ROWS, System
from .newton import factorise, forward_substitute
from .noise import averaging

_DOF = 10  # even, like NOISE_ROWS, so that the chi-square is a sum of exponentials
_SHORT, _SHORT_SHARE = 0.15, 0.3
_WILDEST = 30


class Halves(NamedTuple):
    """The straightened noise in each half of a shard."""

    members: np.ndarray  # (2, P) each half's mean as weights
    means: np.ndarray  # (2, NOISE_ROWS)
    covariances: np.ndarray  # (2, NOISE_ROWS, NOISE_ROWS) lower triangles
    straight: np.ndarray  # (NOISE_ROWS, P)


class Settings(NamedTuple):
    """The first is the present one."""

    noises: np.ndarray  # (S, NOISE_ROWS, P)
    log_weights: np.ndarray  # (S, P) without the likelihood
    log_likelihoods: np.ndarray  # (S, n, P)


class NoisePrior(NamedTuple):
    shape: float  # of σ²'s inverse gamma
    scale: float
    means: np.ndarray  # of the other rows' Gaussians
    sds: np.ndarray


@inner
def _log_foresight(noise: np.ndarray, p: int, step: float) -> Lanes:
    """The log of the error of a forecast one step ahead, over the noise's sd, in the long run.

    The data fix that error far better than the sd, the memory or the white share. With its log in
    place of the log sd, a thin and bent ridge of the posterior is straight.
    """
    x = at_least(exp_signed(0 - load(noise, (LOG_MEMORY, p))) * step, 1e-4)
    decay, reach, variance = averaging(x)
    neighbours = reach * reach / (variance * (1 + exp_signed(load(noise, (LOGIT_WHITE, p)))))
    # Each bin less `decay` times the one before is a moving average of two innovations.
    variance, covariance = 1 + decay * (decay - 2 * neighbours), neighbours - decay
    root = sqrt(at_least(variance * variance - 4 * covariance * covariance, 0))
    return 0.5 * log(at_least(0.5 * (variance + root), 1e-12))


@kernel
def watch(noise: np.ndarray, step: float, weight: float, halves: Halves) -> None:
    """Straighten the noise, and give it this `weight` in the halves' running moments."""
    size, straight = noise.shape[1], halves.straight
    for p in range(0, size, WIDTH):
        for a in range(NOISE_ROWS):
            store(straight, (a, p), load(noise, (a, p)))
        store(straight, (LOG_SD, p), load(noise, (LOG_SD, p)) + _log_foresight(noise, p, step))
    for h in range(2 if weight else 0):
        for a in range(NOISE_ROWS):
            total = convert(0, np.float32)
            for p in range(0, size, WIDTH):
                total += load(straight, (a, p)) * load(halves.members, (h, p))
            halves.means[h, a] += weight * (lane_sum(total) - halves.means[h, a])
            for b in range(a + 1):
                total = convert(0, np.float32)
                for p in range(0, size, WIDTH):
                    first = (load(straight, (a, p)) - halves.means[h, a]) * load(
                        halves.members, (h, p)
                    )
                    total += first * (load(straight, (b, p)) - halves.means[h, b])
                halves.covariances[h, a, b] += weight * (
                    lane_sum(total) - halves.covariances[h, a, b]
                )


@inner
def _log_prior(prior: NoisePrior, noise: np.ndarray, p: int) -> Lanes:
    log_variance = 2 * load(noise, (LOG_SD, p))
    total = 0 - log_variance * prior.shape - exp_signed(0 - log_variance) * prior.scale
    for a in range(LOG_SD + 1, NOISE_ROWS):
        score = (load(noise, (a, p)) - prior.means[a - 1]) / prior.sds[a - 1]
        total -= 0.5 * score * score
    return where(load(noise, (LOG_DOF, p)) < MOST_LOG_DOF, total, -1e30)


@kernel
def draw_settings(
    halves: Halves,
    widening: tuple[float, float],
    prior: NoisePrior,
    step: float,
    usual_step_size: float,
    streams: np.ndarray,
    system: System,
    out: Settings,
) -> None:
    """All but the first. Each variance is multiplied by the first `widening`, plus the second."""
    root, middle, tried = system.hessian, system.gradient, system.step
    for p in range(0, out.noises.shape[2], WIDTH):
        first = load(halves.members, (0, p)) > 0  # which has the second half's distribution
        for a in range(NOISE_ROWS):
            mean = where(first, broadcast(halves.means, (1, a)), halves.means[0, a])
            store(middle, a, load(halves.straight, (a, p)) - mean)
            for b in range(a + 1):
                entry = where(
                    first, broadcast(halves.covariances, (1, a, b)), halves.covariances[0, a, b]
                )
                store(root, (a, b), entry * widening[0] + widening[1] if a == b else entry)
        factorise(root)
        forward_substitute(system)

        # Student's distribution is a Gaussian whose sd is drawn, here given the present setting.
        squares, product = convert(_DOF, np.float32), convert(1, np.float32)
        for a in range(NOISE_ROWS):
            squares += load(middle, a) * load(middle, a)
        for _ in range((_DOF + NOISE_ROWS) // 2):
            product *= uniform(streams)
        # Far out in a tail only a short step is accepted, so some particles take one.
        step_size = (
            where(uniform(streams) < _SHORT_SHARE, convert(_SHORT, np.float32), 1) * usual_step_size
        )
        reach = sqrt(squares * step_size * (2 - step_size) / (-2 * log(at_least(product, 1e-37))))
        for s in range(len(out.noises)):
            noise = out.noises[s]
            if s == 0:
                for a in range(NOISE_ROWS):
                    store(middle, a, (1 - step_size) * load(middle, a) + reach * normal(streams))
            else:
                squares = convert(_DOF, np.float32)
                for a in range(NOISE_ROWS):
                    score = (1 - step_size) * load(middle, a) + reach * normal(streams)
                    store(tried, a, score)
                    squares += score * score
                    value = where(first, broadcast(halves.means, (1, a)), halves.means[0, a])
                    for b in range(a + 1):
                        value += load(root, (a, b)) * load(tried, b)
                    store(noise, (a, p), at_most(at_least(value, -_WILDEST), _WILDEST))
                store(noise, (LOG_SD, p), load(noise, (LOG_SD, p)) - _log_foresight(noise, p, step))
            weight = _log_prior(prior, noise, p) + log(squares) * ((_DOF + NOISE_ROWS) / 2)
            store(out.log_weights, (s, p), weight)


@kernel
def keep_setting(
    settings: Settings, power: np.ndarray, step: float, streams: np.ndarray, precision: np.ndarray
) -> float:
    """Put one in the first place, by Gumbel's trick. Returns the share of particles that moved.

    `precision` (P,) gets about what the likelihood's curvature is in proportion to.
    """
    noises, likelihoods, moved = settings.noises, settings.log_likelihoods, 0.0
    for p in range(0, len(precision), WIDTH):
        best, changed = convert(-np.inf, np.float32), convert(0, np.float32)
        for s in range(len(noises)):
            weight = load(settings.log_weights, (s, p)) - log(
                at_least(0 - log(uniform(streams)), 1e-9)
            )
            for i in range(len(power)):
                weight += (load(likelihoods, (s, i, p)) - load(likelihoods, (0, i, p))) * power[i]
            store(settings.log_weights, (s, p), weight)
        for s in range(len(noises)):
            better = load(settings.log_weights, (s, p)) > best
            best = where(better, load(settings.log_weights, (s, p)), best)
            if s:
                changed = where(better, 1, changed)
                for a in range(NOISE_ROWS):
                    store(
                        noises,
                        (0, a, p),
                        where(better, load(noises, (s, a, p)), load(noises, (0, a, p))),
                    )
                for i in range(len(power)):
                    old = load(likelihoods, (0, i, p))
                    store(likelihoods, (0, i, p), where(better, load(likelihoods, (s, i, p)), old))
        moved += lane_sum(changed)
        log_error = load(noises, (0, LOG_SD, p)) + _log_foresight(noises[0], p, step)
        store(precision, p, exp_signed(-2 * log_error))
    return moved / len(precision)
