"""Let a record's own past years say how far the model's forecast can be trusted.

The model links the seasons by one level, scale and phase a year. Real years are linked in other
ways too: a winter flood says little of the melt, and deep snow lasts. So the model forecasts each
past year from the same date, and its misses are regressed on what was known then. A ridge penalty
runs from the model alone to a plain regression, and the years choose it by cross-validation.
"""

from typing import NamedTuple

import numpy as np

from ..._core.curves import Samples

_PENALTIES = 10.0 ** np.arange(-1, 4.1, 0.5)  # in years: from next to none, to the model alone
_RECENT = (1 / 365, 1 / 12, 1.0)  # of a year: the spans over which the values so far are averaged
_LONGEST_GAP = 1 / 8  # of a year, in a stored year that is used
_EXTRAPOLATION = 8  # over n: the variance that a fitted slope and curvature add at the years' end
_PARTS = 12  # of the steps to come, by whose means a phase follows its values


class Years(NamedTuple):
    """(n + 1, T) at the steps of the year under way, which is the last."""

    own: np.ndarray  # with NaN where that year has no value
    before: np.ndarray  # of the year before each, or the usual year if that is not known
    expected: np.ndarray  # the model's mean, from the steps at which the last has values


def at_steps(stored: Samples, times: np.ndarray, gap: float = _LONGEST_GAP) -> np.ndarray:
    """(n, T), and NaN throughout for a year with a gap longer than `gap` and a step."""
    rows = np.full((len(stored.value), len(times)), np.nan)
    for row, time, width, value in zip(rows, stored.time, stored.width, stored.value, strict=True):
        known = np.isfinite(value)
        if np.diff(np.r_[0, time[known], 1]).max() <= max(gap, 1.01 * np.median(width[known])):
            row[:] = np.interp(times, time[known], value[known])
    return rows


def blended(
    draws: np.ndarray, times: np.ndarray, years: Years, rng: np.random.Generator
) -> np.ndarray:
    """The model's `draws` (D, T), with the middle and the spread that the past years bear out."""
    summaries = _summaries(years, times)
    count, terms = len(years.own) - 1, summaries.shape[1] + 2
    if count < terms:
        return draws
    columns = np.broadcast_arrays(1.0, _scores(years.expected).T, *_scores(summaries).T[:, None])
    correction, misses = _ridge(np.stack(columns, axis=-1), (years.own - years.expected)[:-1].T)
    # The model's own spread counts as one year for each term.
    variance = (np.sum(misses**2, axis=0) + terms * draws.var(axis=0)) / (count + terms)
    variance *= 1 + _EXTRAPOLATION / (count + terms)
    # The misses keep their skew and how they run on. The model's draws smooth them, as the kernel
    # of a density estimate with Silverman's bandwidth.
    kernel, size = 1.06 * count**-0.2, np.sqrt(np.mean(misses**2, axis=0))
    scores = rng.choice(misses, len(draws)) / np.where(size > 0, size, 1) + kernel * _scores(draws)
    scores *= np.sqrt(count / rng.chisquare(count, (len(draws), 1)))  # the variance is unsure
    return years.expected[-1] + correction + np.sqrt(variance / (1 + kernel**2)) * scores


def following(knots: np.ndarray, drawn: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Phases (D, K + 1) that go with the `wanted` values (D, T), as these do with the `drawn`.

    It is Matheron's rule: each moves by the regression of phases on values, over the draws.
    """
    parts = np.array_split(np.arange(drawn.shape[1]), min(_PARTS, drawn.shape[1]))
    old, new = (np.transpose([x[:, part].mean(axis=1) for part in parts]) for x in (drawn, wanted))
    sd = np.where(old.std(axis=0) > 0, old.std(axis=0), np.inf)
    slopes = np.linalg.lstsq(_scores(old), knots - knots.mean(axis=0), rcond=0.03)[0]
    return np.sort(knots + (new - old) / sd @ slopes, axis=1)


def _ridge(design: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last row's prediction (T,), and each other's miss when it is left out (n, T).

    `design` is (T, n + 1, terms) and `values` (T, n). Each penalty counts by those misses' density.
    """
    left, sizes, right = np.linalg.svd(design[:, :-1], full_matrices=False)
    along, last = (
        np.einsum("tnk,tn->tk", left, values),
        np.einsum("tkj,tj->tk", right, design[:, -1]),
    )
    gains = sizes / (sizes**2 + _PENALTIES[:, None, None])
    fitted = np.einsum("tnk,ptk->ptn", left, gains * sizes * along)
    misses = (values - fitted) / (1 - np.einsum("tnk,ptk->ptn", left**2, gains * sizes))
    logs = -values.shape[1] / 2 * np.log(np.mean(misses**2, axis=2) + 1e-300)
    weights = np.exp(logs - logs.max(axis=0))
    weights /= weights.sum(axis=0)
    predictions = np.sum(last * gains * along, axis=2)
    return np.sum(weights * predictions, axis=0), np.einsum("pt,ptn->nt", weights, misses)


def _scores(values: np.ndarray) -> np.ndarray:
    sd = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(sd > 1e-9 * abs(values).max(), sd, np.inf)


def _summaries(years: Years, times: np.ndarray) -> np.ndarray:
    """(n + 1, terms). Until the year has values, they are of the end of the year before."""
    seen = np.isfinite(years.own[-1])
    values, known = (years.own[:, seen], times[seen]) if seen.any() else (years.before, times)
    lengths = sorted({int(np.sum(known > known[-1] - 0.9 * span)) for span in _RECENT})
    return np.transpose([values[:, -length:].mean(axis=1) for length in lengths])
