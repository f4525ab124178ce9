"""Warps and templates in plain NumPy. Rows run along the last axis but one, particles the last."""

from functools import lru_cache

import numpy as np

_LEAST_LOGIT = -12  # below the longest segment's, as in the kernels


@lru_cache(maxsize=16)
def contrasts(segments: int, heights: tuple[float, ...]) -> np.ndarray:
    """(K - 1, K): orthonormal rows that each sum to zero. The first follows the `heights`."""
    columns = np.c_[np.ones(segments), heights or np.arange(segments), np.eye(segments)]
    axes, sizes = np.linalg.qr(columns)
    return (axes * np.copysign(1, np.diag(sizes)))[:, 1:].T


def delays_of(
    shift: np.ndarray, warp: np.ndarray, axes: np.ndarray, open_ends: bool = False
) -> np.ndarray:
    """γ(s_k) - s_k (..., K, P), from a warp along the `contrasts` that are `axes`. The shift
    (..., 1, P) is their mean or, with `open_ends`, the first of them."""
    segments = warp.shape[-2] + 1
    logits = _times(axes.T, warp)
    logits -= logits.max(axis=-2, keepdims=True)
    excess = np.exp(np.maximum(logits, _LEAST_LOGIT, out=logits), out=logits)
    excess /= excess.sum(axis=-2, keepdims=True)
    excess -= 1 / segments
    sums = np.tri(segments, k=-1)
    return shift + _times(sums if open_ends else sums - sums.mean(axis=0), excess)


def timing_of(
    delays: np.ndarray, axes: np.ndarray, open_ends: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The opposite of `delays_of`."""
    segments = delays.shape[-2]
    slopes = np.roll(delays, -1, axis=-2)
    slopes -= delays
    slopes *= segments
    slopes += 1
    logits = np.log(np.maximum(slopes, 1e-6, out=slopes), out=slopes)
    warp = _times(axes, logits)
    return delays[..., :1, :] if open_ends else delays.mean(axis=-2, keepdims=True), warp


def _times(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.einsum("ab,...bp->...ap", np.ascontiguousarray(matrix, rows.dtype), rows)


def waves(size: int, turns: np.ndarray) -> np.ndarray:
    """(B - 1, ...): the cosine and sine of each harmonic."""
    angles = 2 * np.pi * np.multiply.outer(np.arange(1, size // 2 + 1), turns)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(size - 1, *turns.shape)


def seasonal(coefficients: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(P, T): each template without its constant, at its own times (P, T) in periods."""
    angles = 2 * np.pi * turns
    turn = np.cos(angles) + 1j * np.sin(angles)
    total = np.zeros_like(turn)
    for harmonic in (coefficients[1::2] - 1j * coefficients[2::2])[::-1]:
        total += harmonic[:, None]
        total *= turn
    return total.real


def delayed(coefficients: np.ndarray, turns: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The templates (B, P), later by `turns` (P,) and with their seasons multiplied by `factor`."""
    out, turn, power = coefficients.astype(float), np.exp(2j * np.pi * turns), factor
    for b in range(1, len(out), 2):
        power = power * turn
        moved = (out[b] + 1j * out[b + 1]) * power
        out[b], out[b + 1] = moved.real, moved.imag
    return out
