"""A step in timing or shape along the sequence of functions, as a table."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import one_of, tails
from .._stats.fda.change import FEWEST_ON_A_SIDE, step_posterior, step_sizes
from .._stats.fda.features import leading_scores
from . import features
from .clusters import BY
from .features import Analysis, interval

_AXES, _SHARE = 3, 0.8


def change_point(posterior: xr.Dataset, by: str, level: float) -> Analysis:
    one_of("by", by, BY)
    low, high = tails(level)
    draws = features.draws_of(posterior, 2 * FEWEST_ON_A_SIDE + 2, "a change point needs")
    axis, size = Axis.of(posterior), draws.delays.shape[1]
    scores = leading_scores(draws, by, max(min(_AXES, size // 10), 1), _SHARE)
    probability, where = step_posterior(scores.mean(axis=0))

    mass, labels = np.cumsum(where), posterior["function"].values
    first, lower, upper = where.argmax(), *np.searchsorted(mass, [low, high]).clip(max=size - 1)
    values, delays = step_sizes(draws, where)
    variables = {
        "probability": xr.Variable((), probability),
        "significant": xr.Variable((), probability > level),
        "estimate": xr.Variable((), labels[first]),
        "lower": xr.Variable((), labels[min(lower, first)]),
        "upper": xr.Variable((), labels[max(upper, first)]),
        "location": xr.Variable("function", where),
        **interval("score", ("function",), scores[..., 0].mean(0), scores[..., 0], level, ""),
        **interval("change", ("time",), values.mean(0), values, level, posterior.observed.units),
        **interval(
            "delay",
            ("time",),
            axis.length * delays.mean(0),
            axis.length * delays,
            level,
            axis.units,
        ),
    }
    table = xr.Dataset(variables, posterior.observed.coords, {"by": by, "level": level})
    return Analysis(table, draws.registered.mean(axis=(0, 1)))
