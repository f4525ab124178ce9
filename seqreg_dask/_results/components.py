"""The main ways in which the functions differ from one another."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import one_of, tails, whole
from .._stats.fda.components import SIDES, curves_along, departures_of, principal_components
from . import features, weighted
from .features import Analysis, interval

KINDS = ("amplitude", "phase", "joint")


def components(posterior: xr.Dataset, kind: str, count: int, level: float) -> Analysis:
    one_of("kind", kind, KINDS)
    tails(level)
    draws, axis = features.draws_of(posterior, 3, "principal components need"), Axis.of(posterior)
    departures = departures_of(draws, kind)
    count = whole("count", count, 1, min(departures.shape[1] - 1, departures.shape[2], 50))
    pca = principal_components(draws, departures, kind, count)
    along, each = ("component", "time"), ("function", "component")
    units, periodic = posterior.observed.units, weighted.is_periodic(posterior)
    curves, delay = curves_along(draws, pca.change.best, pca.delay.best, periodic), pca.delay
    variables = {
        **interval("share", along[:1], pca.share.best, pca.share.draws, level, ""),
        "distinct": xr.Variable("component", pca.distinct),
        **interval("score", each, pca.score.best, pca.score.draws, level, ""),
        **interval("change", along, pca.change.best, pca.change.draws, level, units),
        **interval(
            "delay", along, axis.length * delay.best, axis.length * delay.draws, level, axis.units
        ),
        "curve": xr.Variable(("component", "sd", "time"), curves, {"units": units}),
    }
    coordinates = {**posterior.observed.coords, "component": 1 + np.arange(count), "sd": SIDES}
    table = xr.Dataset(variables, coordinates, {"kind": kind, "level": level})
    return Analysis(table, draws.registered.mean(axis=(0, 1)))
