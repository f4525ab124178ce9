"""The main ways in which the functions differ from one another."""

import numpy as np
import xarray as xr

from .._answers import weighted
from .._answers.axis import Axis
from .._basics.checks import one_of, whole
from .._basics.geometry import grid
from .._posterior.centring import compose, inverses
from . import features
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

    values, delays = (_slopes(x, scores, weights) for x in (draws.registered, draws.delays))
    values, delays = values * (kind != "phase"), delays * (kind != "amplitude")
    sign = np.where((values if kind == "amplitude" else delays).mean(axis=(0, 2)) < 0, -1, 1)
    scores, values, delays = scores * sign, values * sign[:, None], delays * sign[:, None]
    along, each = ("component", "time"), ("function", "component")
    units, curves = posterior.observed.units, _curves(draws, values, delays, posterior)
    variables = {
        **interval("share", along[:1], sds**2 / (axes.total or 1), shares, level, ""),
        "distinct": xr.Variable("component", alike > _DISTINCT),
        **interval("score", each, scores.mean(axis=0), scores, level, ""),
        **interval("change", along, values.mean(axis=0), values, level, units),
        **interval(
            "delay", along, axis.length * delays.mean(0), axis.length * delays, level, axis.units
        ),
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


def _slopes(curves: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(draw, component, time): how the curves go with one sd of each score."""
    scores = scores - np.einsum("di,dia->da", weights, scores)[:, None]
    weighed = (weights[..., None] * scores).transpose(0, 2, 1)
    return (
        weighed @ curves / np.maximum(np.einsum("dai,dia->da", weighed, scores), 1e-12)[..., None]
    )


def _curves(
    draws: Draws, values: np.ndarray, delays: np.ndarray, posterior: xr.Dataset
) -> np.ndarray:
    """(component, sd, time): the mean function, changed and delayed."""
    sides, times = _SIDES[:, None], grid(values.shape[2])
    shapes = draws.registered.mean(axis=(0, 1)) + sides * values.mean(axis=0)[:, None]
    warps = np.maximum.accumulate(times + sides * delays.mean(axis=0)[:, None], axis=2)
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
