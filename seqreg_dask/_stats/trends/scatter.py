"""How much a least-squares slope varies because the functions scatter, with a memory, round it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_MEMORIES = np.linspace(-0.95, 0.95, 20)  # correlations of a function's time with the one before


def linked(places: np.ndarray) -> np.ndarray:
    """(n - 1,): whether each function follows the one before with none missing between."""
    steps = np.diff(places)
    return steps <= 1.5 * np.median(steps)


def scatter_variance(values: np.ndarray, design: np.ndarray, links: np.ndarray) -> np.ndarray:
    """(T,) of the least-squares coefficients, if the scatter of `values` (n,) is autoregressive.

    Each correlation ρ counts by its restricted likelihood, times a prior of 1 - ρ².
    """
    fits = _fits(design.astype(float).tobytes(), links.tobytes())
    left = values - design @ (fits.solver @ values)  # so that nothing large cancels below
    before, after = left[:-1][links], left[1:][links]
    sums = [left @ left, before @ before + after @ after, 2 * before @ after]
    couplings = np.c_[1 - _MEMORIES**2, _MEMORIES**2, -_MEMORIES] / (1 - _MEMORIES[:, None] ** 2)
    squares = np.maximum(couplings @ sums - np.sum((fits.axes @ left) ** 2, axis=1), 1e-300)
    freedom = len(design) - design.shape[1]
    heights = fits.heights - freedom / 2 * np.log(squares)
    chances = np.exp(heights - heights.max())
    return (chances / chances.sum() * squares) @ fits.variances / freedom


class _Fits(NamedTuple):
    """What does not depend on the values, for each of the G correlations."""

    solver: np.ndarray  # (T, n) of plain least squares
    axes: np.ndarray  # (G, T, n) to the whitened values' places on the whitened design's axes
    heights: np.ndarray  # (G,)
    variances: np.ndarray  # (G, T) of the coefficients, for a scatter of 1


@lru_cache(maxsize=16)  # the cells of a map have the same few designs
def _fits(design_bytes: bytes, links: bytes) -> _Fits:
    design = np.frombuffer(design_bytes).reshape(len(links) + 1, -1)
    solver = np.linalg.pinv(design)
    carried = np.outer(_MEMORIES, np.r_[0, np.frombuffer(links, bool)])
    carried, fresh = carried[..., None], np.sqrt(1 - carried[..., None] ** 2)
    axes, sizes = np.linalg.qr((design - carried * np.roll(design, 1, axis=0)) / fresh)
    axes = axes / fresh - np.roll(axes * carried / fresh, -1, axis=1)
    taken = np.repeat(solver.T[None], len(_MEMORIES), axis=0)  # by each coefficient, of each shock
    for i in range(len(design) - 1, 0, -1):
        taken[:, i - 1] += carried[:, i] * taken[:, i]
    volumes = np.log(fresh).sum(axis=(1, 2)) + np.linalg.slogdet(sizes)[1]
    return _Fits(
        solver=solver,
        axes=np.ascontiguousarray(axes.transpose(0, 2, 1)),
        heights=np.log1p(-(_MEMORIES**2)) - volumes,
        variances=np.sum((taken * fresh) ** 2, axis=1),
    )
