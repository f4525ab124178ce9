"""Set a forecast's middle and width by how the record's own years went on from the same date.

The model links the seasons by one level, scale and phase a year. Real years are linked in other
ways too: a winter flood says little of the melt, and deep snow lasts. So each later step is
regressed on a few summaries of the year so far. The model's own simulated years join the stored
ones as a prior, and all values are departures from what its drifts expect of their year.
"""

from typing import NamedTuple

import numpy as np

from ..._core.curves import Samples

_PRIOR_YEARS = 5.0  # that the model's simulated years are worth together
_MODEL_SHARE = 0.25  # of the middle, for what a line cannot see
_RECORD_SHARE = 0.8  # of the variance: the rest has the shape of the model's own draws
_RECENT = (1 / 365, 1 / 12, 1.0)  # of a year: the spans over which the values so far are averaged
_LONGEST_GAP = 1 / 8  # of a year, in a stored year that is used
_LEAST_FREEDOM = 4.0
_ENOUGH = 10  # stored years, to say how much each step varies
_DRIFT_TERMS = 2  # that the stored years have fitted already
_EXTRAPOLATION = 8  # over n: the variance that a fitted slope and curvature add at the years' end


class Years(NamedTuple):
    """Departures (years, T) at the steps of the year under way."""

    own: np.ndarray
    before: np.ndarray  # of the year before each, or zeros if that is not known


def at_steps(stored: Samples, times: np.ndarray, gap: float = _LONGEST_GAP) -> np.ndarray:
    """(n, T), and NaN throughout for a year with a gap longer than `gap` and a step."""
    rows = np.full((len(stored.value), len(times)), np.nan)
    for row, time, width, value in zip(rows, stored.time, stored.width, stored.value, strict=True):
        known = np.isfinite(value)
        if np.diff(np.r_[0, time[known], 1]).max() <= max(gap, 1.01 * np.median(width[known])):
            row[:] = np.interp(times, time[known], value[known])
    return rows


def recalibrated(
    draws: np.ndarray,
    times: np.ndarray,
    now: Years,
    stored: Years,
    simulated: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Move and widen the `draws` (D, T) of departures. `now` is one year, with NaN for gaps."""
    seen, usable = np.isfinite(now.own[0]), np.isfinite(stored.own).all(axis=1)
    simulated = _resized(simulated, stored.own[usable])
    # The simulated years are independent, so any other will do for the year before.
    prior = Years(simulated, np.roll(simulated, 1, axis=0))
    pooled = Years(*(np.concatenate([a[usable], b]) for a, b in zip(stored, prior, strict=True)))
    weight = np.r_[np.ones(usable.sum()), np.full(len(simulated), _PRIOR_YEARS / len(simulated))]
    root = np.sqrt(weight)[:, None]
    design, point = (_summaries(years, times, seen) for years in (pooled, now))
    solver = np.linalg.pinv(root * design, rcond=1e-6)
    slopes, terms = solver @ (root * pooled.own), np.trace(solver @ (root * design))
    freedom = max(weight.sum() - terms - _DRIFT_TERMS, _LEAST_FREEDOM)
    misses = pooled.own - design @ slopes
    variance = weight @ misses**2 / freedom
    variance *= 1 + np.sum((point @ solver) ** 2) + _EXTRAPOLATION / weight.sum()

    chosen = rng.choice(len(misses), len(draws), p=weight / weight.sum())
    scores = np.sqrt(_RECORD_SHARE) * _scores(misses[chosen])
    scores += np.sqrt(1 - _RECORD_SHARE) * _scores(draws)
    scores *= np.sqrt(freedom / rng.chisquare(freedom, (len(draws), 1)))  # the variance is unsure
    middle, line = draws.mean(axis=0), (point @ slopes)[0]
    reach = 2 * np.sqrt(variance)  # beyond which the model is taken to be misled
    return line + _MODEL_SHARE * np.clip(middle - line, -reach, reach) + np.sqrt(variance) * scores


def _resized(simulated: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """Give simulated years the mean and sd of the stored ones. They keep their correlations."""
    if len(stored) < _ENOUGH:
        return simulated
    return stored.mean(axis=0) + _scores(simulated) * stored.std(axis=0, ddof=1 + _DRIFT_TERMS)


def _scores(values: np.ndarray) -> np.ndarray:
    sd = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(sd > 0, sd, 1)


def supported(expected: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """The drifts (n + 1, T), at each step as far as the stored years (n, T) bear them out.

    A level drifts through the whole year, but no snow lies in summer however the winters change.
    """
    usable = np.flatnonzero(np.isfinite(stored).all(axis=1))
    if len(usable) < _ENOUGH:
        return expected
    change, mean = expected - expected[usable].mean(axis=0), stored[usable].mean(axis=0)
    squares = np.sum(change[usable] ** 2, axis=0)
    share = np.sum(change[usable] * stored[usable], axis=0) / np.where(squares > 0, squares, 1)
    return mean + share.clip(0, 1) * change


def _summaries(years: Years, times: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(years, terms). Until the year has values, they are of the end of the year before."""
    values, known = (years.own[:, seen], times[seen]) if seen.any() else (years.before, times)
    means = [values[:, known > known[-1] - 0.9 * span].mean(axis=1) for span in _RECENT]
    return np.column_stack([np.ones(len(values)), *means])
