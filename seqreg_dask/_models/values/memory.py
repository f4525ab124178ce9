"""How a year's latent values go with last year's.

A row's departures r from its drifts are a stationary autoregression with sd s and correlation ρ,
which starts afresh wherever two functions are not linked. Their precision matrix is
(I + u N + v M) / s², where M marks the linked pairs and N counts each function's links.
"""

from collections.abc import Sequence

import numpy as np

from .kernels.layout import Prior


def couplings(memory: np.ndarray) -> np.ndarray:
    """1, u and v, along a new first axis."""
    return np.array([1 - memory**2, memory**2, -memory]) / (1 - memory**2)


def three_forms(values: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """The values (n, ...) multiplied by I, N and M. `linked` (n - 1,) is of each pair."""
    links = linked.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1))
    forms = np.zeros((3, *values.shape), values.dtype)
    forms[0] = values
    for ours, theirs in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        forms[1, ours] += links * values[ours]
        forms[2, ours] += links * values[theirs]
    return forms


def sums_of_squares(departures: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """(3, rows, P): rᵀ r, rᵀ N r and rᵀ M r."""
    links, squares = linked.astype(np.float32), np.square(departures)
    weights = np.array([np.ones(len(squares)), np.r_[0, links] + np.r_[links, 0]], np.float32)
    crossed = np.einsum("i,idp,idp->dp", links, departures[1:], departures[:-1])
    return np.array([*np.einsum("fi,idp->fdp", weights, squares), 2 * crossed], float)


def log_density(sums: np.ndarray, spread: np.ndarray, memory: np.ndarray, links: int) -> np.ndarray:
    """The log density of each row's departures and its ρ, without the terms in s alone."""
    squares = np.sum(sums * couplings(memory), axis=0) / spread**2
    return (1 - links / 2) * np.log1p(-(memory**2)) - squares / 2


def given_neighbours(alone: Prior, memory: np.ndarray, departures: Sequence[np.ndarray]) -> Prior:
    """One function's prior, given the `departures` (D + 1, P) of those that it is linked to."""
    _, own, crossed = couplings(memory)
    weight = 1 + len(departures) * own
    mean = alone.mean - crossed * sum(departures) / weight
    return Prior(
        mean=np.array(mean, np.float32, order="C"),
        precision=np.array(alone.precision * weight[:-1], np.float32, order="C"),
    )
