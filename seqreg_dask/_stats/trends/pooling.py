"""Many cells' own estimates as one series, and many members' series as one trend."""

from typing import NamedTuple

import numpy as np

from .lines import UNSURE, Dates, Line, real_variance, regress

_ROUNDS = 20
_COVERED = 0.5  # the share of the fullest year's area, without which a year has no mean
_LONG = 0.75  # the share of the years from which a cell's record counts as long
_CUTS = np.arange(48) / 48  # days of the calendar, at which one label may give way to the next
_NEAR = 1 / 12  # of a year
_SLIGHT = 0.02  # the cost of moving a cell's labels, where one at the cut costs 1


def label_offsets(times: np.ndarray, area: np.ndarray) -> np.ndarray:
    """(C,): what to add to each cell's labels, so that one season has one label in all cells.

    `times` (C,) are of the usual event, in years from 1 January of its label. The labels change at
    the time of the year that the least area is near, and as few as can be are moved.
    """
    known, offsets = np.isfinite(times) & (area > 0), np.zeros(len(times), int)
    times, area, costs = times[known], area[known], []
    for cut in _CUTS if known.any() else ():
        years = np.floor(times - cut).astype(int) + 2
        moves = years - np.bincount(years, area).argmax()
        nearness = np.clip(1 - abs((times - cut + 0.5) % 1 - 0.5) / _NEAR, 0, 1)
        costs.append((area @ (nearness + _SLIGHT * (moves != 0)), moves))
    if costs:
        offsets[known] = min(costs, key=lambda cost: cost[0])[1]
    return offsets


def relabelled(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """`values` (n, C) of successive years, each column moved on by its offset."""
    rows = np.arange(len(values))[:, None] - offsets
    moved = np.take_along_axis(values, rows.clip(0, len(values) - 1), axis=0)
    return np.where((rows >= 0) & (rows < len(values)), moved, np.nan)


def yearly_mean(
    values: np.ndarray, sds: np.ndarray, area: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) each: the mean of `values` (n, C) by `area` (C,), and its error.

    A cell's values count from its own years' mean. So where cells lack some years, each gets an
    offset, by least squares. A value whose error is far beyond its cell's scatter counts for less.
    The cells' errors are taken to go together as much as their changes from year to year do.
    """
    used = np.isfinite(values + sds).any(axis=0) & (area > 0)
    values, sds, area = values[:, used].astype(float), sds[:, used].astype(float), area[used]
    if not used.any():
        return np.full(len(values), np.nan), np.full(len(values), np.nan)
    known = np.isfinite(values + sds)
    usual = np.ma.median(np.ma.array(sds, mask=~known), axis=0).filled(0) ** 2
    values, sds = np.where(known, values, 0), np.where(known, sds, 0)
    values -= _own_slopes(values, known, area)
    limit = UNSURE * np.maximum(np.sum(values**2, axis=0) / known.sum(axis=0), usual) + 1e-30
    weights = known * area * limit / np.maximum(sds**2, limit)
    by_year = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    means = np.sum(by_year * values, axis=1)
    for _ in range(_ROUNDS * (known != known[:, :1]).any()):
        offsets = np.sum(weights * (values - means[:, None]), axis=0) / weights.sum(axis=0)
        means = np.sum(by_year * (values - offsets + offsets @ area / area.sum()), axis=1)

    pairs = known[1:] & known[:-1]
    changes = np.diff(values, axis=0) * pairs * by_year[1:]
    in_step = np.sum(np.sqrt(np.sum(changes**2, axis=0))) ** 2
    together = np.sum(changes.sum(axis=1) ** 2) / in_step if in_step else 1
    errors = by_year * sds
    variance = np.maximum(together * errors.sum(axis=1) ** 2, np.sum(errors**2, axis=1))
    covered = known @ area >= _COVERED * np.max(known @ area)
    return np.where(covered, means, np.nan), np.where(covered, np.sqrt(variance), np.nan)


def _own_slopes(values: np.ndarray, known: np.ndarray, area: np.ndarray) -> np.ndarray:
    """(n, C): how the lines of the cells with most of the years depart from their mean line.

    These cancel in a year that all have. Left in, they would tilt a year that some lack, as the
    first and the last often are. A short record's slope is too unsure to carry beyond its ends.
    """
    long = known.sum(axis=0) >= max(_LONG * known.any(axis=1).sum(), 3)
    if not long.any():
        return np.zeros(values.shape)
    years = np.arange(len(values))[:, None] - np.flatnonzero(known.any(axis=1)).mean()
    centred = (years - np.sum(years * known, axis=0) / known.sum(axis=0)) * known
    slopes = np.sum(centred * values, axis=0) / np.maximum(np.sum(centred**2, axis=0), 1)
    return known * years * long * (slopes - np.average(slopes[long], weights=area[long]))


class Between(NamedTuple):
    """How the members of an ensemble differ, beyond what their weather would give."""

    variance: float  # of the true slopes of its G groups
    groups: int
    share: float  # of the variance between the groups' fitted slopes
    scatter: float  # the variance of a member's real dates round the mean of all


def between_members(members: list[Dates], mean: Dates, groups: np.ndarray) -> Between:
    """By the method of moments. `groups` (M,) numbers the members' models.

    Departures from the `mean` are regressed, so weather that all members share drops out.
    """

    def departure(chosen: list[Dates]) -> Line:
        value = np.ma.masked_invalid([one.value for one in chosen]).mean(axis=0).filled(np.nan)
        return regress(mean.place[:, None], mean._replace(value=value - mean.value, sd=0 * mean.sd))

    each = [[members[k] for k in np.flatnonzero(groups == g)] for g in np.unique(groups)]
    slopes, variances = np.reshape([departure(chosen) for chosen in each], (-1, 2)).T
    slopes, variances = slopes[np.isfinite(slopes)], variances[np.isfinite(slopes)]
    if (count := len(slopes)) < 2:
        return Between(variance=0.0, groups=max(count, 1), share=0.0, scatter=0.0)
    total = slopes.var(ddof=1)
    variance = max(total - variances.mean() * count / (count - 1), 0)
    changes = np.diff([one.value - mean.value for one in members], axis=1)
    errors = np.nanmean([one.sd**2 for one in members]) - np.nanmean(mean.sd**2)
    scatter = real_variance(np.nanmean(changes**2) / 2, errors) if np.isfinite(changes).any() else 0
    return Between(variance, groups=count, share=variance / (total or 1), scatter=float(scatter))


def pooled(line: Line, freedom: int, between: Between) -> tuple[Line, np.ndarray]:
    """The line of a mean over members, for members of their kind, with Satterthwaite's freedom."""
    more = between.variance / between.groups
    if not more:
        return line, np.array(freedom)
    variance = line.variance + more
    parts = line.variance**2 / freedom + more**2 / (between.groups - 1)
    return Line(line.slope, variance), variance**2 / parts
