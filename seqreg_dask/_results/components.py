"""The main ways in which the functions differ from one another."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import one_of, whole
from .._core.geometry import grid
from .._stats.phases import compose, inverses
from . import features, weighted
from .features import Draws, interval

KINDS = ("amplitude", "phase", "joint")
_SIDES = np.array([-2.0, 0.0, 2.0])  # sds
_DISTINCT = 0.8  # the cosine between a component and its likes in most draws


def components(posterior: xr.Dataset, kind: str, count: int, level: float) -> xr.Dataset:
    one_of("kind", kind, KINDS)
    weighted.tails(level)
    draws, axis = features.draws_of(posterior, 3, "principal components need"), Axis.of(posterior)
    departures = _departures(draws, kind)
    count = whole("count", count, 1, min(departures.shape[1] - 1, departures.shape[2], 50))
    axes = features.principal_axes(departures, count + 2)
    sds = np.sqrt(np.maximum(axes.variances, 1e-300))[:count]
    projected = departures @ axes.directions.T
    scores = projected[..., :count] / sds

    # Each draw weighs the functions at random, so the intervals allow for their being a sample.
    weights = features.bootstrap_weights(scores.shape)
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
    change, changes = _effects(changes, scores, own, weights)
    delay, delays = _effects(moves, scores, own, weights)
    along, each = ("component", "time"), ("function", "component")
    units, curves = posterior.observed.units, _curves(draws, change, delay, posterior)
    variables = {
        **interval("share", along[:1], sds**2 / (axes.total or 1), shares, level, ""),
        "distinct": xr.Variable("component", alike > _DISTINCT),
        **interval("score", each, scores.mean(axis=0), scores, level, ""),
        **interval("change", along, change, changes, level, units),
        **interval("delay", along, axis.length * delay, axis.length * delays, level, axis.units),
        "curve": xr.Variable(("component", "sd", "time"), curves, {"units": units}),
    }
    coordinates = {**posterior.observed.coords, "component": 1 + np.arange(count), "sd": _SIDES}
    found = xr.Dataset(variables, coordinates, {"kind": kind, "level": level})
    return found.assign_attrs(summary="\n".join(_sentences(found, axis, draws)))


def _departures(draws: Draws, kind: str) -> np.ndarray:
    """Jointly, amplitude and phase are scaled to vary equally."""
    parts = [features.amplitude] * (kind != "phase") + [features.phase] * (kind != "amplitude")
    each = [features.centred(part(draws)) for part in parts]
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
    curves = features.centred(curves)
    overall = (scores.transpose(0, 2, 1) @ curves).mean(axis=0) / scores.shape[1]
    return overall, (weights[..., None] * own).transpose(0, 2, 1) @ curves


def _curves(
    draws: Draws, change: np.ndarray, delay: np.ndarray, posterior: xr.Dataset
) -> np.ndarray:
    """(component, sd, time): the mean function, changed and delayed."""
    sides, times = _SIDES[:, None], grid(change.shape[1])
    shapes = draws.registered.mean(axis=(0, 1)) + sides * change[:, None]
    warps = np.maximum.accumulate(times + sides * delay[:, None], axis=2)
    back = inverses(warps.reshape(-1, len(times))).reshape(warps.shape)
    return compose(shapes, back, weighted.is_periodic(posterior))


def _sentences(found: xr.Dataset, axis: Axis, draws: Draws) -> list[str]:
    what = {"joint": "amplitude and phase together"}.get(found.kind, found.kind)
    lines = []
    for number in found.component.values:
        one, moves = found.sel(component=number), []
        if found.kind != "phase":
            at = one.isel(time=int(abs(one.change.values).argmax()))
            where = axis.words(axis.at(float(at.time)))
            moves.append(
                f"changes the value by up to {features.amount(at.change, '+')}, near {where}"
            )
        if found.kind != "amplitude":
            at = one.isel(time=features.where_it_shows(one.delay, draws))
            delay = f"{axis.number(float(at.delay), '+')} {axis.units}".strip()
            moves.append(f"moves the timing by {delay} near {axis.words(axis.at(float(at.time)))}")
        lines.append(
            f"Component {number} holds {float(one.share):.0%} of the variation in {what} "
            f"({found.level:.0%} interval {float(one.share_lower):.0%} to "
            f"{float(one.share_upper):.0%}). One standard deviation of it {' and '.join(moves)}."
            + ("" if one.distinct else " The data do not tell it apart from its neighbours.")
        )
    return lines
