"""A step in timing or shape along the sequence of functions.

The functions' leading scores are regressed on a step, with and without a steady drift, and with
errors that remember the function before. The errors' covariance and the sizes of the step and the
drift are integrated out in closed form, under a Gaussian prior in units of the errors. The memory
and the place of the step are summed over.
"""

from typing import NamedTuple

import numpy as np

from .features import bootstrap_weights

FEWEST_ON_A_SIDE = 3  # functions on each side of a step
_MEMORIES = np.linspace(-0.3, 0.9, 13)
_MEMORY_PRIOR = np.exp(-abs(_MEMORIES) / 0.15)
_STEP_SD = 2.0  # a priori, in sds of the errors
_DRIFTS = {0.0: 0.8, 3.0: 0.2}  # the same from end to end, with the chance of each
_WILDEST = 3.0  # sds, beyond which a score is pulled in


class Step(NamedTuple):
    log_odds: float  # of a step, from even ones
    where: np.ndarray  # (n,) given a step, the probability that each function is the first after it
    drifting: float  # and that there is a drift too

    @property
    def probability(self) -> float:
        return float(np.exp(-np.logaddexp(0, -self.log_odds)))


def step_posterior(scores: np.ndarray) -> Step:
    size = len(scores)
    for _ in range(3):  # one odd function is no step
        scores = scores - scores.mean(axis=0)
        scores = scores.clip(-_WILDEST * scores.std(axis=0), _WILDEST * scores.std(axis=0))
    without, with_step = [], []
    for drift_sd, share in _DRIFTS.items():
        for memory, chance in zip(_MEMORIES, _MEMORY_PRIOR, strict=True):
            evidence, gains = _evidence(scores, memory, drift_sd)
            without.append(evidence + np.log(chance * share))
            with_step.append(without[-1] + gains[FEWEST_ON_A_SIDE : size - FEWEST_ON_A_SIDE + 1])
    each = np.logaddexp.reduce(with_step, axis=0)
    total, where = np.logaddexp.reduce(each), np.zeros(size)
    where[FEWEST_ON_A_SIDE : size - FEWEST_ON_A_SIDE + 1] = np.exp(each - total)
    return Step(
        log_odds=float(total - np.log(len(each)) - np.logaddexp.reduce(without)),
        where=where,
        drifting=float(np.exp(np.array(with_step[len(_MEMORIES) :]) - total).sum()),
    )


def either(steps: list[Step]) -> Step:
    """A step that is in any one of several sets of scores, each as likely as the others."""
    odds = np.array([step.log_odds for step in steps])
    shares = np.exp(odds - np.logaddexp.reduce(odds))
    return Step(
        log_odds=float(np.logaddexp.reduce(odds) - np.log(len(odds))),
        where=shares @ [step.where for step in steps],
        drifting=float(shares @ [step.drifting for step in steps]),
    )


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


def step_contrasts(step: Step, count: int) -> np.ndarray:
    """(count, n): draws of the sums that give the step's size, beyond any drift."""
    size, rng = len(step.where), np.random.default_rng(2)
    places = rng.permutation(
        np.searchsorted(np.cumsum(step.where), (np.arange(count) + 0.5) / count)
    )
    drifting = np.arange(count) < step.drifting * count
    design = np.ones((count, size, 3))
    design[..., 0] = np.arange(size) >= places[:, None]
    design[..., 1] = np.outer(drifting, np.linspace(-1, 1, size))
    weighted = design.mT * bootstrap_weights((count, size))[:, None]
    return (np.linalg.pinv(weighted @ design) @ weighted)[:, 0]
