"""Principal components of the functions, with intervals by the Bayesian bootstrap."""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid
from ..phases import compose, inverses
from .features import Draws, amplitude, bootstrap_weights, centred, phase, principal_axes

SIDES = np.array([-2.0, 0.0, 2.0])  # sds
_DISTINCT = 0.8  # the cosine between a component and its likes in most draws


def departures_of(draws: Draws, kind: str) -> np.ndarray:
    """Jointly, amplitude and phase are scaled to vary equally."""
    parts = [amplitude] * (kind != "phase") + [phase] * (kind != "amplitude")
    each = [centred(part(draws)) for part in parts]
    return np.concatenate([x / (np.sqrt(np.sum(x**2)) or 1) for x in each], axis=2)


def _own_scores(projected: np.ndarray, turned: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(draw, function, component): in sds, along each draw's own components."""
    own = projected @ (turned * np.where(np.einsum("daa->da", turned) < 0, -1, 1)[:, None])
    return own / np.sqrt(np.maximum(np.einsum("di,dia->da", weights, own**2), 1e-300))[:, None]


def _effects(
    curves: np.ndarray, scores: np.ndarray, own: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How the curves go with one sd of each component: over all the draws, and in each.

    Only uncorrelated scores will do, or a slight component would take on a great one's effect.
    The common `scores` are so over all the draws, and a draw's `own` are so within it.
    """
    curves = centred(curves)
    overall = (scores.transpose(0, 2, 1) @ curves).mean(axis=0) / scores.shape[1]
    return overall, (weights[..., None] * own).transpose(0, 2, 1) @ curves


def curves_along(draws: Draws, change: np.ndarray, delay: np.ndarray, periodic: bool) -> np.ndarray:
    """(component, sd, time): the mean function, changed and delayed."""
    sides, times = SIDES[:, None], grid(change.shape[1])
    shapes = draws.registered.mean(axis=(0, 1)) + sides * change[:, None]
    warps = np.maximum.accumulate(times + sides * delay[:, None], axis=2)
    back = inverses(warps.reshape(-1, len(times))).reshape(warps.shape)
    return compose(shapes, back, periodic)


class Estimate(NamedTuple):
    best: np.ndarray
    draws: np.ndarray  # along the first axis


class Components(NamedTuple):
    share: Estimate  # (component,)
    distinct: np.ndarray
    score: Estimate  # (function, component)
    change: Estimate  # (component, time) of the values, with one sd
    delay: Estimate


def principal_components(draws: Draws, departures: np.ndarray, kind: str, count: int) -> Components:
    axes = principal_axes(departures, count + 2)
    sds = np.sqrt(np.maximum(axes.variances, 1e-300))[:count]
    projected = departures @ axes.directions.T
    scores = projected[..., :count] / sds

    # Each draw weighs the functions at random, so the intervals allow for their being a sample.
    weights = bootstrap_weights(scores.shape)
    projected -= np.einsum("di,dia->da", weights, projected)[:, None]
    covariances = np.einsum("di,dia,dib->dab", weights, projected, projected)
    totals = np.einsum("di,dif,dif->d", weights, departures, departures)
    shares = np.einsum("daa->da", covariances)[:, :count] / np.maximum(totals, 1e-300)[:, None]
    turned = np.linalg.eigh(covariances)[1][..., ::-1]
    alike = np.median(abs(np.einsum("daa->da", turned)), axis=0)[:count]

    own = _own_scores(projected, turned, weights)[..., :count]
    changes, moves = draws.registered * (kind != "phase"), draws.delays * (kind != "amplitude")
    leading = changes if kind == "amplitude" else moves
    sign = np.where(np.einsum("dia,di->a", scores, leading.mean(axis=2)) < 0, -1, 1)
    scores, own = scores * sign, own * sign
    return Components(
        share=Estimate(sds**2 / (axes.total or 1), shares),
        distinct=alike > _DISTINCT,
        score=Estimate(scores.mean(axis=0), scores),
        change=Estimate(*_effects(changes, scores, own, weights)),
        delay=Estimate(*_effects(moves, scores, own, weights)),
    )
