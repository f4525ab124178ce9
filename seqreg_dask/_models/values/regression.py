"""Draw the drifts, the spreads and the memory given the latent values.

These moves are quick where the data fix each function well. Where they do not, the latent values
only repeat their prior, and `joint.py` has the moves that are quick.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from . import memory
from .kernels.layout import WARP
from .parameters import KINDS, LEAST_SPREAD, SPREAD_SCALES
from .state import State
from .target import Target


def move_spreads(target: Target, state: State, rng: np.random.Generator) -> None:
    """And the memory. A spread is proposed as if its prior were flat, and accepted by the real."""
    residuals = state.latents - target.expected(state.drifts)
    squares = np.einsum("idp,idp->dp", residuals, residuals).astype(float)
    if target.model.origin is not None:
        sums, links = (
            memory.sums_of_squares(residuals[:, :WARP], target.linked),
            target.linked.sum(),
        )
        found = memory.moved(sums, state.spreads[:WARP], state.memory[:WARP], links, rng)
        state.memory[:WARP], squares[:WARP] = found, np.sum(sums * memory.couplings(found), axis=0)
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
    """Gibbs steps. They are not for the level, whose drift is in the likelihood too."""
    for kind in kinds:
        _step_drifts(target, state, kind, 1.0, rng, recentring=False)


def recentred(
    target: Target, state: State, strides: Mapping[str, float], rng: np.random.Generator
) -> tuple[State, np.ndarray]:
    """New drifts, and the latent values with an amount (D + 1, P) added to all of them.

    The step is reversible under the priors of those two, so they are not in its acceptance.
    """
    proposed, added = replace(state, drifts=state.drifts.copy()), np.zeros(state.spreads.shape)
    for kind, stride in strides.items():
        added[KINDS[kind]] = _step_drifts(target, proposed, kind, stride, rng, recentring=True)
    proposed.latents = state.latents + added.astype(np.float32)
    proposed.latents[:, -1] = target.tilt(proposed.drifts)
    return proposed, added


def _step_drifts(
    target: Target,
    state: State,
    kind: str,
    stride: float,
    rng: np.random.Generator,
    recentring: bool,
) -> np.ndarray:
    """Towards the regression of one kind on its terms. Returns the amount to add to its values.

    It steps along each axis on which the drifts would be independent if there were no memory.
    `recentring` adds an intercept with a flat prior.
    """
    rows, sds = KINDS[kind], target.drift_sds[kind]
    spread, count = state.spreads[rows.start], len(sds)
    design = target.terms[:, :count] * sds
    middle = design.mean(axis=0) * recentring
    axes = np.linalg.eigh(np.einsum("it,iu->tu", design - middle, design - middle))[1]
    design, middle = np.einsum("it,ta->ia", design - middle, axes), middle @ axes
    places = np.einsum("ta,tdp->adp", axes / sds[:, None], state.drifts[:count, rows])
    if recentring:
        design = np.c_[design, np.ones(len(design))]
        places = np.concatenate([places, np.einsum("a,adp->dp", middle, places)[None]])

    forms = memory.three_forms(design, target.linked)[: 1 if kind == "warp" else 3]
    weights = memory.couplings(state.memory[rows.start])[: len(forms)] / spread**2
    gram = np.einsum("fab,fp->abp", np.einsum("fia,ib->fab", forms, design), weights)
    products = np.einsum("fia,idp->fadp", forms.astype(np.float32), state.latents[:, rows])
    products = np.einsum("fadp,fp->adp", products, weights)
    ridge = spread**-2 if kind == "warp" else 1
    for a in range(len(places))[:: rng.choice([-1, 1])]:  # either order, so that it is reversible
        others = np.einsum("bp,bdp->dp", gram[a], places) - gram[a, a] * places[a]
        precision = gram[a, a] + ridge * (a < count)
        mean = (products[a] - others) / precision
        places[a] = _towards(places[a], mean, precision**-0.5, stride, rng)
    state.drifts[:count, rows] = np.einsum("ta,adp->tdp", axes * sds[:, None], places[:count])
    return np.einsum("a,adp->dp", np.r_[middle, [-1] * recentring], places)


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
