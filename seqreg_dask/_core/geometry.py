"""SRVFs, bases and piecewise linear warps, in plain NumPy. Time is the last axis."""

from collections.abc import Sequence

import numpy as np

SECOND_SEASON = 0.25  # of a cycle's range: the prominence from which a lesser peak is a season


def grid(points: int) -> np.ndarray:
    return np.linspace(0, 1, points)


def to_srvf(values: np.ndarray) -> np.ndarray:
    """q = sign(f′) √|f′|."""
    slope = np.gradient(values, 1 / (values.shape[-1] - 1), axis=-1)
    return np.sign(slope) * np.sqrt(np.abs(slope))


def from_srvf(srvfs: np.ndarray, start: float = 0.0) -> np.ndarray:
    """f = start + ∫ q |q|, by the trapezoidal rule."""
    slope = srvfs * np.abs(srvfs)
    area = (np.cumsum(slope, axis=-1) - (slope + slope[..., :1]) / 2) / (srvfs.shape[-1] - 1)
    return start + area


def spline_knots(size: int, breaks: Sequence[float] | None) -> np.ndarray:
    """The knots of B cubic B-splines, whose B - 2 `breaks` are evenly spaced by default."""
    return np.concatenate([np.zeros(3), grid(size - 2) if breaks is None else breaks, np.ones(3)])


def basis_matrix(
    basis: str, size: int, times: np.ndarray, breaks: Sequence[float] | None = None
) -> np.ndarray:
    """φ_b(t), of shape (*times.shape, B)."""
    if basis == "fourier":
        angle = 2 * np.pi * times[..., None] * (np.arange(size) // 2 + 1)
        return np.sqrt(2) * np.where(np.arange(size) % 2, np.sin(angle), np.cos(angle))
    first, values = _splines_at(spline_knots(size, breaks), times)
    matrix = np.zeros((*times.shape, size))
    np.put_along_axis(matrix, first[..., None] + np.arange(4), np.stack(values, axis=-1), axis=-1)
    return matrix


def _splines_at(knots: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The first of the four B-splines that are not zero at each time, and their values.

    It is de Boor's recursion. SciPy has it too, but takes a third of a second to import.
    """
    span = np.clip(np.searchsorted(knots, times, "right") - 1, 3, len(knots) - 5)
    values = [np.ones(times.shape)]
    for degree in (1, 2, 3):
        higher, carried = [], 0.0
        for r, value in enumerate(values):
            low, high = knots[span + 1 + r - degree], knots[span + 1 + r]
            rising = value * (times - low) / (high - low)
            higher.append(carried + value - rising)
            carried = rising
        values = [*higher, rising]
    return span - 3, values


def curves_at(
    basis: str, coefficients: np.ndarray, times: np.ndarray, breaks: Sequence[float] | None = None
) -> np.ndarray:
    """(P, T): each row of coefficients (P, B) at its own times (P, T)."""
    size = coefficients.shape[1]
    if basis == "fourier":
        pairs = zip(coefficients, times, strict=True)
        return np.array([basis_matrix(basis, size, at) @ own for own, at in pairs])
    first, values = _splines_at(spline_knots(size, breaks), times)
    return np.sum([np.take_along_axis(coefficients, first + k, 1) * values[k] for k in range(4)], 0)


def basis_cubics(
    basis: str, size: int, breaks: Sequence[float] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The basis as cubics on S spans, in powers of the distance from a span's middle.

    Returns the first basis function that is not zero on each span (S,), the cubics of the W from
    there on (S, W, 4), and the spans' edges (S + 1,). Distances are in mean spans. B-splines are
    exact. Sinusoids are within 2e-5, by interpolation at Chebyshev's nodes on 16 spans a period.
    """
    splines = basis == "bspline"
    spans, width = (size - 3, 4) if splines else (16 * ((size + 1) // 2), size)
    first = np.arange(spans) if splines else np.zeros(spans, np.int64)
    edges = np.arange(spans + 1.0) if breaks is None else np.multiply(breaks, spans)
    nodes, lengths = np.cos(np.pi * (np.arange(4) + 0.5) / 4) / 2, np.diff(edges)[:, None]
    values = basis_matrix(basis, size, (edges[:-1, None] + lengths * (0.5 + nodes)) / spans, breaks)
    values = np.take_along_axis(values, first[:, None, None] + np.arange(width), axis=2)
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    cubics = np.einsum("jn,snw->swj", inverse, values) / lengths[..., None] ** np.arange(4)
    return first, np.ascontiguousarray(cubics), edges


def with_ends(interior: np.ndarray, axis: int = -1) -> np.ndarray:
    """Knots with the 0 and the 1 that every warp shares."""
    widths = [(0, 0)] * interior.ndim
    widths[axis] = (1, 1)
    return np.pad(interior, widths, constant_values=(0, 1))


def invert(knots: np.ndarray, partition: np.ndarray, times: np.ndarray) -> np.ndarray:
    """γ⁻¹(times), of shape (..., T), for warps through `knots` (..., K + 1)."""
    inverse = np.zeros((*knots.shape[:-1], times.shape[-1]), np.result_type(knots, times))
    part = np.empty_like(inverse)
    for k, length in enumerate(np.diff(partition).tolist()):
        left, right = knots[..., k, None], knots[..., k + 1, None]
        np.subtract(times, left, out=part)
        part *= length / (right - left)
        inverse += part.clip(0, length, out=part)
    return np.minimum(inverse, 1, out=inverse)


def invert_turning(knots: np.ndarray, partition: np.ndarray, times: np.ndarray) -> np.ndarray:
    """`invert` for warps that may start anywhere, and go on as γ(u + 1) = γ(u) + 1."""
    turns = np.floor(times - knots[..., :1])
    return turns + invert(knots, partition, times - turns)


def hats(partition: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Interpolation weights (..., K + 1, T): γ(times) is `knots @ hats`."""
    return np.stack([np.interp(times, partition, unit) for unit in np.eye(len(partition))], -2)


def root_slope(warps: np.ndarray) -> np.ndarray:
    """√γ′ of warps sampled on the grid."""
    return np.sqrt(np.maximum(np.gradient(warps, 1 / (warps.shape[-1] - 1), axis=-1), 0))
