"""The main ways in which the functions differ from one another."""

from statistics import NormalDist

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import flag, one_of, tails, whole
from .._core.errors import SeqregError
from .._stats.fda.components import (
    KINDS,
    SIDES,
    curves_along,
    most_components,
    principal_components,
)
from . import features, weighted
from .features import Analysis, interval


def components(posterior: xr.Dataset, kind: str, count: int, level: float, srvf: bool) -> Analysis:
    if "score" in posterior:
        raise SeqregError("a prediction has only scores; take the components from its fit")
    one_of("kind", kind, KINDS)
    tails(level)
    draws = features.draws_of(posterior, 3, "principal components need", flag("srvf", srvf))
    axis, count = Axis.of(posterior), whole("count", count, 1, most_components(draws))
    pca = principal_components(draws, kind, count)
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


def fitted_scores(
    prediction: xr.Dataset, kind: str, count: int, level: float, srvf: bool
) -> xr.Dataset:
    if srvf:
        raise SeqregError("a prediction is scored on the default components; leave srvf out")
    chosen = {
        "kind": one_of("kind", kind, KINDS),
        "component": slice(whole("count", count, 1, prediction.sizes["component"])),
    }
    score, sd = (prediction[name].sel(chosen, drop=True) for name in ("score", "score_sd"))
    reach = NormalDist().inv_cdf(tails(level)[1]) * sd
    variables = {"score": score, "score_lower": score - reach, "score_upper": score + reach}
    summary = f"These are the new functions' scores on the fit's components of the kind {kind}."
    return xr.Dataset(variables, attrs={"kind": kind, "level": level, "summary": summary})
