"""Least squares through each particle's own times, for a model that has the same terms inside.

Such a model's estimates are drawn towards a line, so they scatter less than the functions do. A
particle's times scatter rightly, and the particles' lines differ by what the data leave open.
"""

import numpy as np
import xarray as xr

from . import weighted

_DRAWS = 400  # for the variance that the scatter gives a slope
_MEMORIES = np.linspace(-0.95, 0.95, 20)  # correlations of a function's time with the one before


def slopes(
    times: xr.DataArray, weight: xr.DataArray, terms: np.ndarray, dated: xr.DataArray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes (events, terms) on `terms` (n, T), and their variances.

    Only the functions that are `dated` (function, event) count. If those cannot tell the terms
    apart, the slopes are NaN.
    """
    design, labels = (
        np.c_[np.ones(len(terms)), terms - terms.mean(axis=0)],
        times["function"].values,
    )
    masks, solvers = dated.values.T, np.full((dated.sizes["event"], *design.T.shape), np.nan)
    for solver, mask in zip(solvers, masks, strict=True):
        if mask.sum() > np.linalg.matrix_rank(design[mask]) == len(solver):
            solver[:] = np.linalg.pinv(design * mask[:, None])
    solver = xr.DataArray(solvers[:, 1:], dims=("event", "term", "function"))
    times = times.where(dated, 0).reset_coords(drop=True)
    few = times.isel(particle=weighted.ancestors(weight.to_dataset(name="weight"), _DRAWS))
    each = xr.Dataset({"slope": xr.dot(times, solver, dim="function"), "weight": weight})
    each = each.assign(few=few.drop_vars("particle").rename(particle="draw")).compute()

    mean = weighted.average(each.slope, each.weight).transpose("event", "term")
    variance = weighted.average((each.slope - mean) ** 2, each.weight).transpose(*mean.dims).values
    for k, mask in enumerate(masks):
        if np.isfinite(solvers[k]).all():
            draws = each.few.isel(event=k).transpose("function", "draw").values[mask]
            variance[k] += scatter_variance(draws, design[mask], _linked(labels[mask]))[1:]
    return mean.values, variance


def _linked(labels: np.ndarray) -> np.ndarray:
    if labels.dtype.kind not in "iuf":
        return np.zeros(len(labels) - 1, bool)
    return abs(np.diff(labels.astype(float))) == 1


def scatter_variance(draws: np.ndarray, design: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """(T,) of the least-squares coefficients, if the scatter of `draws` (n, D) is autoregressive.

    Each correlation ρ counts by its restricted likelihood in that draw, times a prior of 1 - ρ².
    """
    from scipy.linalg import solve_banded

    solver, freedom = np.linalg.pinv(design), len(design) - design.shape[1]
    heights, variances = [], []
    for memory in _MEMORIES:
        carried = np.r_[0, memory * linked][:, None]
        fresh = np.sqrt(1 - carried**2)
        terms, values = ((x - carried * np.roll(x, 1, axis=0)) / fresh for x in (design, draws))
        axes, sizes = np.linalg.qr(terms)
        squares = np.sum((values - axes @ (axes.T @ values)) ** 2, axis=0) + 1e-300
        volume = np.log(fresh).sum() + np.linalg.slogdet(sizes)[1]
        heights.append(np.log1p(-(memory**2)) - volume - freedom / 2 * np.log(squares))
        # How much each coefficient takes of each innovation.
        taken = solve_banded((0, 1), np.hstack([-carried / fresh, 1 / fresh]).T, solver.T)
        variances.append(np.outer(squares / freedom, np.sum(taken**2, axis=0)))
    chances = np.exp(heights - np.logaddexp.reduce(heights, axis=0))
    return np.einsum("gd,gdt->t", chances, variances) / draws.shape[1]
