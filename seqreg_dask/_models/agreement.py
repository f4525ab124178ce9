"""Whether two sets of draws give the same answers about timing."""

from typing import NamedTuple

import numpy as np

_APART = 0.5  # posterior sds, by which two estimates may differ
_WIDER = 1.25  # the factor by which two intervals' widths may differ
_ROUNDING = 1e-5  # of a number that is kept in float32
_LEAST_SD = 3e-4  # of the axis: a tenth of a day


class Moments(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray


class Sketch(NamedTuple):
    """What some draws say, at the K knots of n functions."""

    delays: Moments  # (n, K)
    lengths: Moments  # (n, K) of the segments
    trends: Moments  # (K + 1,) of each knot's delay along the functions, and of their mean


def sketch(knots: np.ndarray) -> Sketch:
    """`knots` (n, K, draws) are centred delays. A trend's variance includes that of the scatter."""
    count, delays = len(knots), np.concatenate([knots, knots.mean(axis=1, keepdims=True)], axis=1)
    places = np.arange(count) - (count - 1) / 2
    places /= np.linalg.norm(places) or 1
    slopes = np.einsum("i,ikp->kp", places, delays)
    scatter = np.mean(np.sum(delays**2, axis=0) - slopes**2, axis=1) / max(count - 2, 1)
    lengths = np.roll(knots, -1, axis=1) - knots
    return Sketch(
        delays=Moments(knots.mean(axis=2), knots.var(axis=2)),
        lengths=Moments(lengths.mean(axis=2), lengths.var(axis=2)),
        trends=Moments(slopes.mean(axis=1), slopes.var(axis=1) + scatter),
    )


def shows_warps(draws: Sketch) -> bool:
    """Whether the functions' lengths differ by more than each is in doubt."""
    return bool(np.mean(draws.lengths.mean**2) > draws.lengths.variance.mean() + _LEAST_SD**2)


def creep(common: dict[str, np.ndarray], chains: int) -> float:
    """How clearly the chains move one way in any common array, in standard errors.

    Draw d of chain c is at d * chains + c.
    """
    table = np.vstack(list(common.values()))
    early, late = np.array_split(table.reshape(len(table), -1, chains), 2, axis=1)
    moves = late.mean(axis=1) - early.mean(axis=1)
    errors = moves.std(axis=1) / np.sqrt(chains) + _ROUNDING * abs(table).mean(axis=1)
    return float(np.max(abs(moves.mean(axis=1)) / (errors + 1e-300)))


def gap(first: Sketch, second: Sketch) -> float:
    """The worst difference, as a multiple of what is allowed. So up to 1, they agree."""
    squares, ratios = [], []
    for ours, theirs in zip(first, second, strict=True):
        variances = np.array([ours.variance, theirs.variance]) + _LEAST_SD**2
        squares.append((ours.mean - theirs.mean) ** 2 / variances.mean(axis=0))
        ratios.append(abs(np.log(variances[0] / variances[1]).mean()) / 2)
    apart = np.sqrt([squares[0].mean(), squares[1].mean(), squares[2].max()]) / _APART
    return float(np.nan_to_num(np.max([*apart, *(ratios / np.log(_WIDER))]), nan=99))


def rhat(knots: np.ndarray, chains: int) -> float:
    """The median over `knots` (n, K, draws) of the sd of all draws over that within a chain."""
    each = knots.reshape(*knots.shape[:2], -1, chains)
    whole, within = knots.var(axis=2), each.var(axis=2, ddof=1).mean(axis=2)
    return float(np.sqrt(np.median((whole + _LEAST_SD**2) / (within + _LEAST_SD**2))))
