"""A step in timing or shape along the sequence of functions, as a table."""

import numpy as np
import xarray as xr

from .._core.axis import Axis, is_ordered
from .._core.checks import one_of, tails
from .._core.errors import SeqregError
from .._stats.fda.change import FEWEST_ON_A_SIDE, Step, either, step_contrasts, step_posterior
from .._stats.fda.features import Draws, leading_scores
from . import features
from .alone import INCOMPLETE, Alone
from .clusters import BY
from .features import Analysis, interval

_AXES, _SHARE = 3, 0.8


def change_point(posterior: xr.Dataset, by: str, level: float) -> Analysis:
    one_of("by", by, BY)
    low, high = tails(level)
    draws = features.draws_of(posterior, 2 * FEWEST_ON_A_SIDE + 2, "a change point needs")
    axis, size = Axis.of(posterior), draws.delays.shape[1]
    axes, by_itself = max(min(_AXES, size // 10), 1), Alone(posterior)
    times = posterior.time.values
    own = by_itself.means_at(times)
    if np.isnan(own).any():
        raise SeqregError(INCOMPLETE)
    if by == "timing":
        step, scores = _in_timing(by_itself, draws._replace(delays=own[None]), times, axes)
    else:
        scores = leading_scores(draws, by, axes, _SHARE)
        step, scores = step_posterior(scores.mean(axis=0)), scores[..., 0]

    probability, where = step.probability, step.where
    mass, labels = np.cumsum(where), posterior["function"].values
    first, lower, upper = where.argmax(), *np.searchsorted(mass, [low, high]).clip(max=size - 1)
    contrasts = step_contrasts(step, len(draws.registered))
    values, delays = np.einsum("di,dit->dt", contrasts, draws.registered), contrasts @ own
    variables = {
        "probability": xr.Variable((), probability),
        "significant": xr.Variable((), probability > level),
        "estimate": xr.Variable((), labels[first]),
        "lower": xr.Variable((), labels[min(lower, first)]),
        "upper": xr.Variable((), labels[max(upper, first)]),
        "location": xr.Variable("function", where),
        **interval("score", ("function",), scores.mean(0), scores, level, ""),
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
    attrs = {"by": by, "level": level, "ordered": int(is_ordered(posterior))}
    table = xr.Dataset(variables, posterior.observed.coords, attrs)
    return Analysis(table, draws.registered.mean(axis=(0, 1)))


def _in_timing(
    by_itself: Alone, own: Draws, times: np.ndarray, axes: int
) -> tuple[Step, np.ndarray]:
    """A step of the whole cycle or of a part of it, and draws (D, n) of what shows it best."""
    shifts = by_itself.delays(None)
    whole = step_posterior(shifts.mean(axis=0))
    part = step_posterior(leading_scores(own, "timing", axes, _SHARE)[0])
    if part.log_odds > whole.log_odds:
        sizes = step_contrasts(part, 1)[0] @ own.delays[0] / (own.delays[0].std(axis=0) + 1e-12)
        shifts = by_itself.at(times[[abs(sizes).argmax()]])
    scores = shifts[..., 0] - shifts.mean()
    return either([whole, part]), scores / (scores.mean(axis=0).std() or 1)
