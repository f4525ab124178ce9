"""Candidates for one function's latent values: from Student's distribution at each mode, and
from the prior."""

import math
from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, exp, log, normal, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, load, sqrt, store, where
from .layout import Prior, System
from .newton import back_substitute

DOF = 16  # even, so that its chi-square is a sum of exponentials


class Mixture(NamedTuple):
    centres: np.ndarray  # (modes, D, P)
    factors: np.ndarray  # (modes, D, D, P) lower Cholesky factors of the precisions
    shares: np.ndarray  # (modes, P); the prior has the rest


@inner
def _draw(
    mixture: Mixture,
    prior: Prior,
    r: int,
    p: int,
    streams: np.ndarray,
    work: System,
    out: np.ndarray,
) -> None:
    size, product = len(prior.precision), convert(1, np.float32)
    for _ in range(DOF // 2):
        product *= uniform(streams)
    widening = sqrt(-DOF / 2 / log(at_least(product, 1e-37)))
    for a in range(size):
        draw = normal(streams)
        store(work.gradient, a, draw * widening)
        store(
            out, (r, a, p), load(prior.mean, (r, a, p)) + draw / sqrt(load(prior.precision, (a, p)))
        )
    left = uniform(streams)
    for mode in range(len(mixture.shares)):
        share = load(mixture.shares, (mode, p))
        chosen, left = (left >= 0) & (left < share), left - share
        for a in range(size):
            store(work.step, a, load(work.gradient, a))
            for b in range(a + 1):
                store(work.hessian, (a, b), load(mixture.factors, (mode, a, b, p)))
        back_substitute(work)
        for a in range(size):
            drawn = load(mixture.centres, (mode, a, p)) + load(work.step, a)
            store(out, (r, a, p), where(chosen, drawn, load(out, (r, a, p))))


@inner
def _log_sum(a: Lanes, b: Lanes) -> Lanes:
    return at_least(a, b) + log(1 + exp(at_least(where(a < b, a - b, b - a), -40)))


@inner
def _log_ratio(mixture: Mixture, prior: Prior, r: int, p: int, latents: np.ndarray) -> Lanes:
    """The log of the prior's density over the mixture's."""
    size, rest = len(prior.precision), convert(1, np.float32)
    log_prior = convert(-size / 2 * math.log(2 * np.pi), np.float32)
    for a in range(size):
        departure = load(latents, (r, a, p)) - load(prior.mean, (r, a, p))
        precision = load(prior.precision, (a, p))
        log_prior += 0.5 * (log(precision) - precision * departure * departure)
    constant = (
        math.lgamma((DOF + size) / 2) - math.lgamma(DOF / 2) - size / 2 * math.log(np.pi * DOF)
    )
    total = convert(-1e30, np.float32)
    for mode in range(len(mixture.shares)):
        share, squares = load(mixture.shares, (mode, p)), convert(0, np.float32)
        height, rest = log(at_least(share, 1e-37)) + constant, rest - share
        for b in range(size):
            score = convert(0, np.float32)
            for a in range(b, size):
                departure = load(latents, (r, a, p)) - load(mixture.centres, (mode, a, p))
                score += load(mixture.factors, (mode, a, b, p)) * departure
            squares += score * score
            height += log(load(mixture.factors, (mode, b, b, p)))
        total = _log_sum(total, height - (DOF + size) / 2 * log(1 + squares * (1 / DOF)))
    return 0 - _log_sum(total - log_prior, log(rest))


@kernel
def draw_candidates(
    mixture: Mixture,
    prior: Prior,
    kept: int,
    streams: np.ndarray,
    work: System,
    latents: np.ndarray,
    log_ratio: np.ndarray,
) -> None:
    """Replace all but the first `kept` of `latents` (R, D + 1, P), and weigh them all (R, P)."""
    for p in range(0, latents.shape[2], WIDTH):
        for r in range(len(latents)):
            if r >= kept:
                _draw(mixture, prior, r, p, streams, work, latents)
            store(log_ratio, (r, p), _log_ratio(mixture, prior, r, p, latents))
