"""Draws of a function between its values, and within the periods that they are means over.

A draw is one particle's warped template plus its weather, corrected by Matheron's rule so that it
gives the measured values exactly.
"""

import numpy as np

from ..._core.bounds import span
from ..._core.curves import Samples
from ..._core.geometry import grid, invert_turning
from ..capabilities import Pattern
from .forecast import averaging, means_at
from .kernels.layout import LEAST_DOF, LOG_DOF, LOG_MEMORY, LOGIT_WHITE, MEMORY_SEASON
from .noise import noise_scales
from .parameters import FullModel
from .shapes import waves
from .state import State

# Noise that has no memory from one long period to the next is weather that passes within them.
# The periods cannot show how fast, so it is taken to last as long as a passing storm does.
_PASSING = 3 / 365
# Nor can they show how rough the days are. Each draw's weather within them has its own factor,
# whose log has this mean and sd.
_ROUGHNESS = -0.25, 1.0
_CORRECTIONS = 5  # at most, as a mean of values is not that of their transforms
_ROUNDING = 1e-9  # of a mean
_CLOSE = 1e-6  # of the data's sd


def between(
    model: FullModel,
    state: State,
    own: tuple[np.ndarray, np.ndarray],
    pattern: Pattern,
    rng: np.random.Generator,
) -> np.ndarray:
    """(P, G) in the data's units. `own` has the function's latent values and its knots."""
    nodes, rows = pattern.nodes, state.noise.astype(float)
    points = Samples(time=nodes[None], width=np.zeros((1, len(nodes))), value=nodes[None])
    times = invert_turning(own[1], grid(model.n_knots), nodes) if model.is_bounded else nodes
    dof = LEAST_DOF + np.exp(rows[LOG_DOF, :, None])
    sizes = noise_scales(model, rows, times) * np.sqrt(dof / (dof - 2))
    white = 1 / (1 + np.exp(-rows[LOGIT_WHITE, :, None]))
    rates = np.exp(-rows[LOG_MEMORY] - waves(3, nodes).T @ rows[MEMORY_SEASON:]).T
    yearly = model.origin is not None
    fast = np.full((len(rates), 1), 1 / _PASSING if yearly else 1e9)

    hidden, covariance = means_at(model, state, *own, points).astype(float), 0
    roughness = rng.lognormal(*_ROUGHNESS, white.shape) ** ((pattern.owner >= 0) & yearly)
    for share, rate in ((1 - white, rates), (white, fast)):
        sds = sizes * np.sqrt(share)
        if rate is rates or yearly:
            sds /= np.sqrt(averaging(rate * model.step)[2])
        else:  # in functions that are not years it is error, which only the measured values have
            sds *= pattern.owner >= 0
        hidden += roughness * sds * _ornstein_uhlenbeck(nodes, rate, rng)
        clock, usual = np.cumsum(np.median(rate, 0) * np.diff(nodes, prepend=0)), np.median(sds, 0)
        covariance += np.outer(usual, usual) * np.exp(-abs(clock[:, None] - clock))
    return _through(model, model.centre + model.unit * hidden, np.asarray(covariance), pattern)


def _ornstein_uhlenbeck(
    nodes: np.ndarray, rates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(P, G), with a variance of 1."""
    kept = np.exp(-rates.T * np.diff(nodes, prepend=-np.inf)[:, None])
    draws = np.sqrt(1 - kept**2) * rng.standard_normal(kept.shape)
    for k in range(1, len(nodes)):
        draws[k] += kept[k] * draws[k - 1]
    return draws.T


def _through(
    model: FullModel, hidden: np.ndarray, covariance: np.ndarray, pattern: Pattern
) -> np.ndarray:
    """Correct the transformed curves (P, G), until their means are the measured values."""
    scale, value, (lower, upper) = model.scale, pattern.value, span(model.bounds)
    if pattern.least >= 0 or scale.name != "none":
        # A transform is undone alike on both sides of zero, so troughs would be as deep as floods.
        lower = max(lower, min(2 * pattern.least, 0))
    reading = pattern.owner[:, None] == np.arange(len(value))
    reading = reading / reading.sum(axis=0)
    gain = np.linalg.solve(reading.T @ covariance @ reading, reading.T @ covariance)
    wanted = scale.forward(value)

    def undone(hidden: np.ndarray) -> np.ndarray:
        return np.maximum(scale.backward(hidden), lower)

    for _ in range(_CORRECTIONS):
        means = undone(hidden) @ reading
        # A period that is wholly beyond a bound must come back to it before its mean moves.
        stuck = np.minimum(means - lower, upper - means) <= _ROUNDING * abs(means)
        stuck &= (lower < value) & (value < upper)
        read = np.where(stuck, hidden @ reading, scale.forward(means))
        if abs(change := wanted - read).max() < _CLOSE * model.unit:
            break
        hidden += change @ gain
    curves, seen = undone(hidden), pattern.owner >= 0
    means = curves @ reading
    # What is left over is mended by scaling about a bound or, with none, by a step.
    bound = np.where((means > value) | np.isinf(upper), lower, upper)
    scalable = abs(means - bound) > _ROUNDING * abs(bound)
    factor = np.divide(value - bound, means - bound, np.ones_like(means), where=scalable)
    of = pattern.owner[seen]
    curves[:, seen] = value[of] + factor[:, of] * (curves[:, seen] - means[:, of])
    at_a_bound = seen & np.isin(value, (lower, upper))[pattern.owner]
    curves[:, at_a_bound] = value[pattern.owner[at_a_bound]]
    return curves.clip(lower, upper)
