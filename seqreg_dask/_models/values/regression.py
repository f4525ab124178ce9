"""Draw the drifts and the spreads given the latent values.

These moves are quick where the data fix each function well. Where they do not, the latent values
only repeat their prior, and `joint.py` has the moves that are quick.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from .parameters import KINDS, LEAST_SPREAD, SPREAD_SCALES
from .state import State
from .target import Target


def move_spreads(target: Target, state: State, rng: np.random.Generator) -> None:
    """Each is proposed as if its prior were flat, and accepted by the half-normal."""
    residuals = state.latents - target.expected(state.drifts)
    squares = np.einsum("idp,idp->dp", residuals, residuals).astype(float)
    for kind, rows in KINDS.items():
        total, count = squares[rows].sum(axis=0), len(residuals) * len(squares[rows])
        if kind == "warp":  # whose drifts' prior has the same spread
            sds = target.drift_sds[kind][:, None, None]
            scores = state.drifts[: len(sds), rows] / sds
            total, count = total + np.sum(scores**2, axis=(0, 1)), count + scores[..., 0].size
        scale, old = SPREAD_SCALES[kind], state.spreads[rows.start]
        new = np.sqrt(total / rng.chisquare(count - 1, len(total)))
        taken = (new**2 - old**2) / (2 * scale**2) < rng.standard_exponential(len(total))
        state.spreads[rows] = np.where(taken & (new > LEAST_SPREAD * scale), new, old)


def draw_drifts(
    target: Target, state: State, kinds: Iterable[str], rng: np.random.Generator
) -> None:
    """The Gibbs step. It is not for the level, whose drift is in the likelihood too."""
    for kind in kinds:
        _step_drifts(target, state, kind, target.terms, 1.0, rng)


def recentred(
    target: Target, state: State, strides: Mapping[str, float], rng: np.random.Generator
) -> tuple[State, np.ndarray]:
    """New drifts, and the latent values with an amount (D + 1, P) added to all of them.

    The step is reversible under the priors of those two, so they are not in its acceptance.
    """
    proposed, added = replace(state, drifts=state.drifts.copy()), np.zeros(state.spreads.shape)
    middle, means = target.terms.mean(axis=0), state.means
    for kind, stride in strides.items():
        rows = KINDS[kind]
        _step_drifts(target, proposed, kind, target.terms - middle, stride, rng)
        old, new = (np.einsum("t,tdp->dp", middle, s.drifts[:, rows]) for s in (state, proposed))
        sd = state.spreads[rows] / np.sqrt(len(state.latents))
        added[rows] = _towards(means[rows] - old, 0, sd, stride, rng) + new - means[rows]
    proposed.latents = state.latents + added.astype(np.float32)
    proposed.latents[:, -1] = target.tilt(proposed.drifts)
    return proposed, added


def _step_drifts(
    target: Target,
    state: State,
    kind: str,
    terms: np.ndarray,
    stride: float,
    rng: np.random.Generator,
) -> None:
    """Towards the regression of one kind on `terms`, along the axes on which it is independent."""
    rows, sds = KINDS[kind], target.drift_sds[kind]
    if not len(sds):
        return
    spread, design = state.spreads[rows.start], terms[:, : len(sds)] * sds
    prior = target.drift_prior(kind, spread)
    ratio = prior[0] / sds[0] / spread
    strengths, axes = np.linalg.eigh(np.einsum("it,iu->tu", design, design))
    variance = 1 / (1 + np.maximum(strengths, 0)[:, None, None] * ratio**2)
    products = (
        np.einsum("it,idp->tdp", design.astype(np.float32), state.latents[:, rows]) * ratio / spread
    )
    mean = variance * np.einsum("ta,tdp->adp", axes, products)
    old = np.einsum("ta,tdp->adp", axes, state.drifts[: len(sds), rows] / prior)
    new = _towards(old, mean, np.sqrt(variance), stride, rng)
    state.drifts[: len(sds), rows] = prior * np.einsum("ta,adp->tdp", axes, new)


def _towards(
    old: np.ndarray,
    mean: np.ndarray | float,
    sd: np.ndarray,
    stride: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """A step that is reversible under this Gaussian. With a stride of 1 it is a fresh draw."""
    reach = np.sqrt(stride * (2 - stride))
    return old + stride * (mean - old) + reach * sd * rng.standard_normal(old.shape)
