"""Groups of functions with like timing or shape, as a table."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import one_of, tails, whole
from .._stats.fda.clusters import FEWEST_IN_A_CLUSTER, mixture
from .._stats.fda.features import leading_scores
from . import features
from .alone import Alone
from .features import Analysis, interval

BY = ("timing", "shape")
_AXES, _SHARE = 4, 0.9


def clusters(posterior: xr.Dataset, by: str, count: int | None, level: float) -> Analysis:
    one_of("by", by, BY)
    tails(level)
    draws = features.draws_of(posterior, 2 * FEWEST_IN_A_CLUSTER, "clusters need")
    axis = Axis.of(posterior)
    size = draws.delays.shape[1]
    if count is not None:
        count = whole("count", count, 1, size // 2)
    linked = "covariate_value" in posterior
    if by == "timing" and (linked or posterior.attrs.get("drifts")):
        own = Alone(posterior).exchangeable(posterior.time.values, len(draws.delays))
        draws = draws._replace(delays=own)
    scores = leading_scores(draws, by, max(min(_AXES, size // 8), 1), _SHARE)
    chances, weights, support = mixture(scores, count)
    members = weights[..., None] * chances
    sizes = members.sum(axis=1)
    members /= np.maximum(sizes, 1e-300)[:, None]
    shapes, delays = (members.transpose(0, 2, 1) @ x for x in (draws.registered, draws.delays))
    order = np.argsort((delays if by == "timing" else shapes).mean(axis=(0, 2)))
    shapes, delays, sizes = shapes[:, order], axis.length * delays[:, order], sizes[:, order]
    probability, along = chances.mean(axis=0)[:, order], ("cluster", "time")
    variables = {
        "probability": xr.Variable(("function", "cluster"), probability),
        "membership": xr.Variable("function", 1 + probability.argmax(axis=1)),
        **interval("share", along[:1], sizes.mean(axis=0), sizes, level, ""),
        **interval("template", along, shapes.mean(axis=0), shapes, level, posterior.observed.units),
        **interval("delay", along, delays.mean(axis=0), delays, level, axis.units),
        "support": xr.Variable("count", support),
    }
    numbers = {"cluster": 1 + np.arange(len(order)), "count": 1 + np.arange(len(support))}
    attrs = {"by": by, "level": level, "asked": count or 0, "has_covariates": int(linked)}
    table = xr.Dataset(variables, {**posterior.observed.coords, **numbers}, attrs)
    return Analysis(table, draws.registered.mean(axis=(0, 1)))
