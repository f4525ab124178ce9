"""A step in timing or shape along the sequence of functions.

The functions' leading scores are regressed on a step, with and without a steady drift, and with
errors that remember the function before. The errors' covariance and the sizes of the step and the
drift are integrated out in closed form, under a Gaussian prior in units of the errors. The memory
and the place of the step are summed over.
"""

import numpy as np
import xarray as xr

from .._core.axis import Axis, labels_of
from .._core.checks import one_of
from .._core.messages import percent
from . import features, weighted
from .clusters import BY
from .features import Draws, interval

_FEWEST = 3  # functions on each side of a step
_AXES, _SHARE = 3, 0.8
_MEMORIES = np.linspace(-0.3, 0.9, 13)
_MEMORY_PRIOR = np.exp(-abs(_MEMORIES) / 0.25)
_STEP_SD, _DRIFT_SD = 1.5, 1.5  # a priori, in sds of the errors; the drift is from end to end
_DRIFT_CHANCE = 0.5
_WILDEST = 3.0  # sds, beyond which a score is pulled in


def change_point(posterior: xr.Dataset, by: str, level: float) -> xr.Dataset:
    one_of("by", by, BY)
    low, high = weighted.tails(level)
    draws = features.draws_of(posterior, 2 * _FEWEST + 2, "a change point needs")
    axis, size = Axis.of(posterior), draws.delays.shape[1]
    scores = features.leading_scores(draws, by, max(min(_AXES, size // 10), 1), _SHARE)
    probability, where = step_posterior(scores.mean(axis=0))

    mass, labels = np.cumsum(where), posterior["function"].values
    first, lower, upper = where.argmax(), *np.searchsorted(mass, [low, high]).clip(max=size - 1)
    values, delays = _steps(draws, where)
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
    found = xr.Dataset(variables, posterior.observed.coords, {"by": by, "level": level})
    names = [labels_of(posterior)[k] for k in (first, min(lower, first), max(upper, first))]
    return found.assign_attrs(summary=_sentence(found, names, axis, draws))


def step_posterior(scores: np.ndarray) -> tuple[float, np.ndarray]:
    """The probability of a step, from even odds, and that each function is the first after it."""
    size = len(scores)
    for _ in range(3):  # one odd function is no step
        scores = scores - scores.mean(axis=0)
        scores = scores.clip(-_WILDEST * scores.std(axis=0), _WILDEST * scores.std(axis=0))
    without, with_step = [], []
    for memory, chance in zip(_MEMORIES, _MEMORY_PRIOR, strict=True):
        for drift_sd, share in ((0, 1 - _DRIFT_CHANCE), (_DRIFT_SD, _DRIFT_CHANCE)):
            evidence, gains = _evidence(scores, memory, drift_sd)
            without.append(evidence + np.log(chance * share))
            with_step.append(without[-1] + gains[_FEWEST : size - _FEWEST + 1])
    each = np.logaddexp.reduce(with_step, axis=0)
    total, where = np.logaddexp.reduce(each), np.zeros(size)
    where[_FEWEST : size - _FEWEST + 1] = np.exp(each - total)
    log_odds = total - np.log(len(each)) - np.logaddexp.reduce(without)
    return float(np.exp(-np.logaddexp(0, -log_odds))), where


def _evidence(scores: np.ndarray, memory: float, drift_sd: float) -> tuple[float, np.ndarray]:
    """The log evidence with no step, and (n,) what a step before each function adds to it."""
    (size, axes), root = scores.shape, np.sqrt(1 - memory**2)

    def whitened(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[:1], (values[1:] - memory * values[:-1]) / root])

    def by_steps(white: np.ndarray) -> np.ndarray:
        """(n, ...): the products with each whitened step, none of which is formed."""
        later = np.cumsum(white[::-1], axis=0)[::-1] - white
        return (white + (1 - memory) * later) / root

    data = whitened(scores)
    design = whitened(np.c_[np.ones(size), drift_sd * np.linspace(-0.5, 0.5, size)])
    precision = design.T @ design + np.diag([0, 1])  # the level has a flat prior
    solved = np.linalg.solve(precision, design.T @ data)
    scatter = data.T @ (data - design @ solved) + 1e-9 * np.eye(axes)
    volume = np.linalg.slogdet(precision)[1] + 2 * (size - 1) * np.log(root)
    evidence = -(axes * volume + (size - 1) * np.linalg.slogdet(scatter)[1]) / 2

    crossed, pulls = by_steps(design), by_steps(data - design @ solved)
    lengths = (1 + (1 - memory) ** 2 * np.arange(size)[::-1]) / root**2
    lengths -= np.sum(crossed @ np.linalg.inv(precision) * crossed, axis=1)
    sharpness = np.maximum(lengths, 0) + _STEP_SD**-2
    explained = np.sum(pulls @ np.linalg.inv(scatter) * pulls, axis=1) / sharpness
    left = np.maximum(1 - explained, 1e-12)
    return evidence, -(axes * np.log(sharpness * _STEP_SD**2) + (size - 1) * np.log(left)) / 2


def _steps(draws: Draws, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(draw, time) each: the mean after the step less that before, of the values and the delays."""
    count, size = draws.delays.shape[:2]
    places = np.searchsorted(np.cumsum(where), (np.arange(count) + 0.5) / count)
    after = np.arange(size) >= np.random.default_rng(2).permutation(places)[:, None]
    weights = features.bootstrap_weights((count, size))
    sides = [weights * side / np.sum(weights * side, 1, keepdims=True) for side in (after, ~after)]
    contrast = sides[0] - sides[1]
    return np.einsum("di,dit->dt", contrast, draws.registered), np.einsum(
        "di,dit->dt", contrast, draws.delays
    )


def _sentence(found: xr.Dataset, names: list[str], axis: Axis, draws: Draws) -> str:
    odds = percent(float(found.probability))
    if not found.significant:
        return (
            f"There is no clear step in {found.by}: its probability is {odds}, from even odds. "
            "A steady drift does not count as one."
        )
    if found.by == "timing":
        at = found.isel(time=features.where_it_shows(found.delay, draws))
        size = f"{axis.amount(abs(float(at.delay)))} {'later' if at.delay > 0 else 'earlier'}"
    else:
        at = found.isel(time=int(abs(found.change.values).argmax()))
        size = features.amount(at.change.copy(data=abs(at.change.values)))
        size += " higher" if at.change > 0 else " lower"
    place = axis.words(axis.at(float(at.time)))
    called = "" if axis.year_start else f"{axis.noun} "
    return (
        f"There is a step in {found.by}, with a probability of {odds}. It most likely starts with "
        f"{called}{names[0]} ({found.level:.0%} interval {names[1]} to {names[2]}). From then on "
        f"the {axis.noun}s are on average {size} near {place}, where the step shows most."
    )
