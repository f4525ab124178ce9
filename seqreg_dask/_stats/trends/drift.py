"""The slow change of an event, with no assumption that it is a line.

The dates are regressed on each of many shapes: a line, a smooth curve, a bend at any place, and a
step at any place, the last two with a line and without. Each has autoregressive scatter. The
coefficients and the scatter's size are integrated out in closed form, and the drift is drawn from
all the shapes in proportion to their evidence.
"""

from typing import NamedTuple

import numpy as np

from .lines import Dates, real_variance, root_weights
from .pooling import Between
from .scatter import linked

FEWEST = 10  # dates
_DRAWS = 2000
_MEMORIES = np.linspace(-0.4, 0.8, 7)
_MEMORY_PRIOR = np.exp(-abs(_MEMORIES) / 0.2)
_CHANCES = {"line": 0.4, "curve": 0.3, "bend": 0.1, "step": 0.2}
_WITH_A_LINE = 0.3  # the chance that a bend or a step has one too
_WIDE = 4.0  # the prior sd of a line's rise from end to end, in sds of the scatter
_SIZE = 3.0  # the same of a bend's, a step's, and a curve's
_WAVES = 6  # of a curve
_PLACES, _SIDE = 150, 3  # the most places of a bend or a step, and the fewest dates on each side


class Drift(NamedTuple):
    curves: np.ndarray  # (D, n) at every function, with a date or not
    scatter: np.ndarray  # (D,) the sd of the real dates round them, without their errors
    straight: float  # the probability that a line is enough


class _Shapes(NamedTuple):
    terms: np.ndarray  # (S, n, T) whose coefficients are standard normal, after a constant
    chances: np.ndarray  # (S,)


def drift_of(dates: Dates) -> Drift:
    known, rng = dates.known, np.random.default_rng(0)
    times = (dates.place - known.place[0]) / (np.ptp(known.place) or 1)
    roots = root_weights(np.c_[np.ones(len(known.place)), times[dates.kept]], known)
    values = known.value - np.average(known.value, weights=roots**2)
    families = _shapes(times, times[dates.kept])
    fits = [
        (shapes, _fit(shapes.terms[:, dates.kept], values, roots, known.place, memory), chance)
        for shapes in families
        for memory, chance in zip(_MEMORIES, _MEMORY_PRIOR, strict=True)
    ]
    heights = [fit.evidence + np.log(shapes.chances * chance) for shapes, fit, chance in fits]
    total = np.logaddexp.reduce(np.concatenate(heights))
    chances = np.exp(np.concatenate(heights) - total)
    counts = rng.multinomial(_DRAWS, chances / chances.sum())
    each = np.split(counts, np.cumsum([len(height) for height in heights])[:-1])

    curves, variances = [], []
    for (shapes, fit, _), own in zip(fits, each, strict=True):
        chosen = np.repeat(np.arange(len(own)), own)
        variances.append(fit.squares[chosen] / rng.chisquare(len(values) - 1, len(chosen)))
        factors = np.linalg.cholesky(fit.covariance[chosen] * variances[-1][:, None, None])
        draws = fit.mean[chosen, :, None] + factors @ rng.standard_normal((*factors.shape[:2], 1))
        curves.append((shapes.terms[chosen] @ draws)[..., 0])
    errors = np.mean((roots * known.sd) ** 2)
    return Drift(
        curves=np.concatenate(curves) + (known.value - values)[0],
        scatter=np.sqrt(real_variance(np.concatenate(variances), errors)),
        straight=float(np.exp(np.logaddexp.reduce(np.ravel(heights[: len(_MEMORIES)])) - total)),
    )


def of_members(mean: Drift, places: np.ndarray, between: Between) -> Drift:
    """The drift of a mean over members, for members of their kind, with one member's scatter."""
    scores = np.random.default_rng(1).standard_t(between.groups - 1, len(mean.curves))
    slopes = scores * np.sqrt(between.variance / between.groups)
    return mean._replace(
        curves=mean.curves + np.outer(slopes, places - places.mean()),
        scatter=np.sqrt(mean.scatter**2 + between.scatter),
    )


def emergence(curves: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """(D,): the number of the function from which each curve (D, n) stays beyond the scatter.

    It is n for a draw that ends within it, or on the other side from most.
    """
    beyond = np.sign(np.median(curves[:, -1])) * curves > scatter[:, None]
    return curves.shape[1] - np.cumprod(beyond[:, ::-1], axis=1).sum(axis=1)


def _shapes(times: np.ndarray, dated: np.ndarray) -> list[_Shapes]:
    """The line comes first. Times run from 0 to 1 over the functions that have a date."""
    line = np.c_[np.ones(len(times)), _WIDE * (times - 0.5)]
    orders = np.arange(1, _WAVES + 1)
    waves = np.cos(np.pi * np.outer(times.clip(0, 1), orders)) / orders**2
    families = [
        _Shapes(line[None], np.array([_CHANCES["line"]])),
        _Shapes(np.c_[line, _SIZE * waves][None], np.array([_CHANCES["curve"]])),
    ]
    middles = ((dated[1:] + dated[:-1]) / 2)[_SIDE - 1 : 1 - _SIDE]
    after = times - middles[:: -(-len(middles) // _PLACES), None]
    bends = 2 * np.r_[after.clip(0), after.clip(max=0)]  # a change may start, or level off
    for kind, change in (("bend", bends), ("step", after > 0)):
        terms = _SIZE * change[..., None]
        for lines, chance in ((line, _WITH_A_LINE), (line[:, :1], 1 - _WITH_A_LINE)):
            both = np.concatenate([np.broadcast_to(lines, (len(terms), *lines.shape)), terms], 2)
            families.append(_Shapes(both, np.full(len(both), _CHANCES[kind] * chance / len(both))))
    return families


class _Fit(NamedTuple):
    evidence: np.ndarray  # (S,) its log
    mean: np.ndarray  # (S, T) of the coefficients
    covariance: np.ndarray  # (S, T, T) for a scatter of 1
    squares: np.ndarray  # (S,)


def _fit(
    terms: np.ndarray, values: np.ndarray, roots: np.ndarray, places: np.ndarray, memory: float
) -> _Fit:
    carried = memory * np.r_[0, linked(places)][:, None]

    def whitened(columns: np.ndarray) -> np.ndarray:
        columns = columns * roots[:, None]
        return (columns - carried * np.roll(columns, 1, axis=-2)) / np.sqrt(1 - carried**2)

    terms, values = whitened(terms), whitened(values[:, None])[:, 0]
    precision = terms.mT @ terms + np.diag(np.arange(terms.shape[2]) > 0)  # the constant is free
    covariance, pull = np.linalg.inv(precision), values @ terms
    mean = (covariance @ pull[..., None])[..., 0]
    squares = np.maximum(values @ values - np.sum(mean * pull, axis=1), 1e-18)
    volume = np.linalg.slogdet(precision)[1] + np.log1p(-(carried**2)).sum()
    return _Fit(-(volume + (len(values) - 1) * np.log(squares)) / 2, mean, covariance, squares)
