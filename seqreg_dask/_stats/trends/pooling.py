"""The mean of many cells' own estimates in each year."""

import numpy as np

_ROUNDS = 20
_UNSURE = 2.0  # times the variance of a cell's scatter
_COVERED = 0.5  # the share of the fullest year's area, without which a year has no mean


def yearly_mean(
    values: np.ndarray, sds: np.ndarray, area: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) each: the mean of `values` (n, C) by `area` (C,), and its error if cells err apart.

    A cell's values count from its own years' mean. So where cells lack some years, each gets an
    offset, by least squares. A value whose error is far beyond its cell's scatter counts for less.
    """
    known = np.isfinite(values + sds)
    values, variances = np.where(known, values, 0), np.where(known, sds, 0) ** 2
    counts = np.maximum(known.sum(axis=0), 1)
    usual = np.ma.median(np.ma.array(variances, mask=~known), axis=0).filled(0)
    limit = _UNSURE * np.maximum(np.sum(values**2, axis=0) / counts, usual) + 1e-30
    weights = known * area * limit / np.maximum(variances, limit)
    by_year = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    by_cell = weights / np.maximum(weights.sum(axis=0), 1e-300)
    means = np.sum(by_year * values, axis=1)
    for _ in range(_ROUNDS * (not known.all())):
        offsets = np.sum(by_cell * (values - means[:, None]), axis=0)
        means = np.sum(by_year * (values - offsets + offsets @ area / area.sum()), axis=1)
    covered = (known @ area >= _COVERED * np.max(known @ area)) & known.any(axis=1)
    return np.where(covered, means, np.nan), np.sqrt(np.sum(by_year**2 * variances, axis=1))
