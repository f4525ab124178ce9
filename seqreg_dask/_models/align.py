"""Pairwise elastic alignment by dynamic programming."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import SeqregError
from .._core.limits import MAX_POINTS
from .._kernels.dp import best_paths
from .._kernels.lanes import WIDTH
from .._kernels.layout import aligned, pad

_LONGEST = 7
_MOVES = np.array(
    [(a, b) for a in range(1, _LONGEST + 1) for b in range(1, _LONGEST + 1) if math.gcd(a, b) == 1]
)


def align(references: ArrayLike, srvf: ArrayLike) -> np.ndarray:
    """For each reference, the warp γ that minimises ‖reference − (srvf ∘ γ) √γ′‖.

    What happens at time t in the reference happens at γ(t) in the function. A warp follows the
    grid, with any of the 35 slopes a/b for a and b up to 7.

    Parameters
    ----------
    references
        SRVFs on an even grid from 0 to 1, of shape (J, M) or (M,).
    srvf
        The SRVF to align to them, of shape (M,).

    Returns
    -------
    numpy.ndarray
        The warps on that grid, in the shape of `references`.

    Examples
    --------
    >>> times = np.linspace(0, 1, 101)
    >>> early, late = (np.exp(-(((times - at) / 0.1) ** 2)) for at in (0.4, 0.5))
    >>> sr.align(early, late)[40].round(2).item()
    0.5
    """
    targets, function = _numbers("references", references), _numbers("srvf", srvf)
    if function.ndim != 1 or targets.ndim not in (1, 2) or targets.shape[-1] != len(function):
        raise SeqregError(
            f"references has shape {targets.shape} and srvf {function.shape}; "
            "give (J, M) or (M,), and (M,)"
        )
    points = len(function)
    if not 2 <= points <= MAX_POINTS:
        raise SeqregError(f"the SRVFs have {points:,} points; give from 2 to {MAX_POINTS:,}")
    # The best warp depends on neither scale, and unit scales are safe in float32.
    columns = pad(_unit(np.atleast_2d(targets)).T.astype(np.float32))
    scratch = aligned(_LONGEST + 1, points, WIDTH), aligned(points, points, WIDTH, dtype=np.int32)
    warps = np.empty((columns.shape[1], points))
    best_paths(columns, _MOVES, _weights(_unit(function)), scratch, warps)
    return warps[: targets.size // points].reshape(targets.shape)


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise SeqregError(f"{name} is not an array of numbers; give SRVFs on one grid") from None
    if not np.isfinite(array).all():
        raise SeqregError(f"{name} has NaN or infinite values; fill or drop them")
    return array


def _unit(srvfs: np.ndarray) -> np.ndarray:
    largest = np.abs(srvfs).max(axis=-1, keepdims=True)
    return srvfs / np.where(largest > 0, largest, 1)


def _weights(srvf: np.ndarray) -> np.ndarray:
    """(M, moves, longest + 2): what `best_paths` needs to know of the function."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(srvf, (_LONGEST, 0)), _LONGEST + 1)
    weights = np.zeros((len(srvf), len(_MOVES), _LONGEST + 2), np.float32)
    weights[..., :-1] = np.einsum("jr,esr->jes", windows, _overlaps())
    # Where nothing is gained, as on a flat stretch, this small charge keeps the warp straight.
    weights[..., -1] = 1e-4 * np.diff(np.sqrt(_MOVES), axis=1)[:, 0] ** 2
    return weights


@cache
def _overlaps() -> np.ndarray:
    """(moves, reference's point, function's point): ∫ hat × warped hat × √slope along a move."""
    overlaps = np.zeros((len(_MOVES), _LONGEST + 1, _LONGEST + 1))
    nodes, weights = np.polynomial.legendre.leggauss(2)  # exact, as each piece is quadratic
    for e, (a, b) in enumerate(_MOVES):
        along = ((np.arange(a * b)[:, None] + (nodes + 1) / 2) / (a * b)).ravel()
        ours = np.maximum(1 - np.abs(along * a - np.arange(a + 1)[:, None]), 0)
        theirs = np.maximum(1 - np.abs(along * b - np.arange(b + 1)[:, None]), 0)
        measure = np.tile(weights, a * b) / (2 * np.sqrt(a * b))
        overlaps[e, : a + 1, _LONGEST - b :] = (ours * measure) @ theirs.T
    return overlaps
