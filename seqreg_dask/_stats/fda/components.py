"""Principal components of the functions, with intervals by the Bayesian bootstrap.

They are those of each function's posterior mean. The doubt about one function is no difference
between functions, and where the values say little it would swamp those.
"""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import grid
from ..phases import compose, inverses
from .features import Axes, Draws, amplitude, bootstrap_weights, centred, phase, principal_axes

KINDS = ("amplitude", "phase", "joint")
SIDES = np.array([-2.0, 0.0, 2.0])  # sds
USUAL_COUNT = 10  # up to which a component does not depend on how many are asked for
_DISTINCT = 0.8  # the cosine between a component and its likes in most draws


def _parts(draws: Draws, kind: str) -> list[np.ndarray]:
    parts = [amplitude] * (kind != "phase") + [phase] * (kind != "amplitude")
    return [part(draws) for part in parts]


def most_components(draws: Draws) -> int:
    return min(draws.delays.shape[1] - 1, draws.delays.shape[2], 50)


class Basis(NamedTuple):
    """Fitted components, on which any function can be scored."""

    kind: str
    centre: np.ndarray  # (F,) of the features
    scale: np.ndarray  # (F,) by which amplitude and phase vary equally
    axes: Axes  # with two to spare. Each points to higher values, or else to a later timing.

    @property
    def sds(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.axes.variances, 1e-300))

    def departures(self, draws: Draws) -> np.ndarray:
        return (np.concatenate(_parts(draws, self.kind), axis=2) - self.centre) / self.scale

    def scores(self, draws: Draws) -> np.ndarray:
        """(draw, function, A), in sds."""
        return self.departures(draws) @ self.axes.directions.T / self.sds


def basis_of(draws: Draws, kind: str, count: int) -> Basis:
    means = [part.mean(axis=0) for part in _parts(draws, kind)]
    scale = np.concatenate([np.full(x.shape[1], np.linalg.norm(centred(x)) or 1) for x in means])
    departures = centred(np.hstack(means)) / scale
    axes = principal_axes(departures, max(count, USUAL_COUNT) + 2)
    leading = (draws.registered if kind == "amplitude" else draws.delays).mean(axis=(0, 2))
    sign = np.where(leading @ departures @ axes.directions.T < 0, -1, 1)
    axes = axes._replace(directions=axes.directions * sign[:, None])
    return Basis(kind, centre=np.hstack(means).mean(axis=0), scale=scale, axes=axes)


def _own_scores(projected: np.ndarray, turned: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(draw, function, component): in sds, along each draw's own components."""
    own = projected @ (turned * np.where(np.einsum("daa->da", turned) < 0, -1, 1)[:, None])
    return own / np.sqrt(np.maximum(np.einsum("di,dia->da", weights, own**2), 1e-300))[:, None]


def _effects(
    curves: np.ndarray, scores: np.ndarray, own: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How the curves go with one sd of each component: over all the draws, and in each.

    Only uncorrelated scores will do, or a slight component would take on a great one's effect.
    The mean `scores` (n, A) are so, and a draw's `own` are so under its weights.
    """
    curves = centred(curves)
    return scores.T @ curves.mean(axis=0) / len(scores), (weights[..., None] * own).mT @ curves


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


def principal_components(draws: Draws, kind: str, count: int) -> Components:
    basis = basis_of(draws, kind, count)
    axes, scores = basis.axes, basis.scores(draws)[..., :count]

    # Each draw weighs the functions at random, so the intervals allow for their being a sample.
    weights, means = bootstrap_weights(scores.shape), basis.departures(draws).mean(axis=0)
    projected = means @ axes.directions[: count + 2].T
    projected = projected - (weights @ projected)[:, None]
    covariances = np.einsum("di,dia,dib->dab", weights, projected, projected)
    totals = weights @ np.sum(means**2, axis=1) - np.sum((weights @ means) ** 2, axis=1)
    shares = np.einsum("daa->da", covariances)[:, :count] / np.maximum(totals, 1e-300)[:, None]
    turned = np.linalg.eigh(covariances)[1][..., ::-1]
    alike = np.median(abs(np.einsum("daa->da", turned)), axis=0)[:count]

    own = _own_scores(projected, turned, weights)[..., :count]
    changes, moves = draws.registered * (kind != "phase"), draws.delays * (kind != "amplitude")
    return Components(
        share=Estimate(axes.variances[:count] / (axes.total or 1), shares),
        distinct=alike > _DISTINCT,
        score=Estimate(scores.mean(axis=0), scores),
        change=Estimate(*_effects(changes, scores.mean(axis=0), own, weights)),
        delay=Estimate(*_effects(moves, scores.mean(axis=0), own, weights)),
    )
