"""The template in the data's own units: the mean of the registered functions.

A model's own template need not lie among them. The integral of an SRVF drifts, and a mean of
logarithms is too low. Each particle weighs the functions at random, as in the Bayesian bootstrap.
"""

import numpy as np

_BLOCK = 64  # particles that share a random stream, so that chunks do not matter
_RESTING = 1e-6  # of the range: values this near an end of it are at that end
_FEWEST_FOR_A_LINE = 5


def filled(functions: np.ndarray) -> np.ndarray:
    """(n, M), with the others' shape at the function's own level in each gap."""
    known = np.isfinite(functions)
    if known.all():
        return functions
    values, seen = np.nan_to_num(functions), known.any(axis=0)
    places, shape = np.arange(len(seen)), np.zeros(len(seen))
    for _ in range(8):
        levels = np.sum(known * (values - shape), axis=1) / known.sum(axis=1).clip(1)
        means = np.sum(known * (values - levels[:, None]), axis=0) / known.sum(axis=0).clip(1)
        shape = np.interp(places, places[seen], means[seen])
    low, high = np.nanmin(functions), np.nanmax(functions)
    guesses = np.clip(levels[:, None] + shape, low, high)
    for end in (low, high):  # even a wet year has no rain in a season when most have none
        resting = np.sum(abs(functions - end) <= _RESTING * (high - low), axis=0)
        guesses[:, resting > max(known.sum(axis=0).max() / 2, 1)] = end
    return np.where(known, functions, guesses)


def draws(registered: np.ndarray, particles: np.ndarray, ordered: bool) -> np.ndarray:
    """(P, M), for consecutive particles' numbers. `ordered` functions may drift."""
    functions = filled(registered)
    mean = functions.mean(axis=0)
    departures = functions - mean
    if ordered and len(functions) >= _FEWEST_FOR_A_LINE:
        departures -= _drift(departures)
    first, last = particles[[0, -1]] // _BLOCK
    blocks = [
        np.random.default_rng(block).standard_exponential((_BLOCK, len(functions)))
        for block in range(first, last + 1)
    ]
    weights = np.vstack(blocks)[particles - first * _BLOCK]
    means = mean + weights @ departures / weights.sum(axis=1, keepdims=True)
    return np.clip(means, functions.min(axis=0), functions.max(axis=0))


def _drift(departures: np.ndarray) -> np.ndarray:
    """Each time's line through the functions. A steady rise is no doubt about their mean."""
    order = np.arange(len(departures)) - (len(departures) - 1) / 2
    return np.outer(order, order @ departures / (order @ order))
