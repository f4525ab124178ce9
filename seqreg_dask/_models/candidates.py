"""Keep one of several candidate phases in each particle, and weigh the particle by them all."""

from itertools import pairwise

import numpy as np

from .particles import Bridge


def choose(
    log_ratio: np.ndarray, log_likelihood: np.ndarray, bridge: Bridge, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each particle's chosen candidate, and its log weight increment.

    The arguments are (candidates, P), and `log_ratio` is of the prior to the proposal. A candidate
    is kept in proportion to its weight. If the particle has a phase already, that must be one of
    the candidates: so with equal exponents this is an exact MCMC move that can change mode, and
    with unequal ones the increment is nearly free of the phase.
    """
    cumulative, log_total = _accumulate(log_ratio + bridge.end * log_likelihood)
    chosen = _draw(cumulative, rng)
    if bridge.start:
        log_total -= np.maximum(_accumulate(log_ratio + bridge.start * log_likelihood)[1], -1e300)
    else:
        log_total -= np.log(bridge.candidates)
    return chosen, log_total


def _draw(cumulative: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return (cumulative < rng.random(cumulative.shape[1]) * cumulative[-1]).sum(axis=0)


def _accumulate(log_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Running sums over the candidates, rescaled, and the log of the true total."""
    top = log_weights.max(axis=0)  # -inf if no candidate is possible
    relative = np.maximum(log_weights - np.maximum(top, -1e300), -80)
    cumulative = np.exp(relative, dtype=np.float32)
    for earlier, later in pairwise(cumulative):  # several times as quick as np.cumsum
        later += earlier
    return cumulative, top + np.log(cumulative[-1])
