"""B-splines with their breaks where one curve needs them."""

import numpy as np

from ..._core.geometry import basis_matrix, grid, spline_knots

_FIRST, _MOST = 8, 400  # spans
_NARROWEST = 2.5  # grid steps in a span: the fit needs points in each
_SPLIT = 0.15  # the share of the spans that each round halves


def fit_template(
    srvf: np.ndarray, basis: str, size: int | None, tolerance: float
) -> tuple[tuple[float, ...] | None, np.ndarray]:
    """The breaks and the coefficients.

    The spans that fit worst are halved until there are `size` functions or, without a size, the
    mean squared error is within the tolerance.
    """
    times = grid(len(srvf))
    if basis != "bspline":
        design = basis_matrix(basis, size or min(len(srvf) // 3, 64), times)
        return None, np.linalg.lstsq(design, srvf)[0]
    from scipy.interpolate import BSpline
    from scipy.sparse import identity
    from scipy.sparse.linalg import spsolve

    most = size - 3 if size else _MOST
    breaks = grid(min(_FIRST, most, max(len(srvf) // 3, 1)) + 1)
    while True:
        design = BSpline.design_matrix(times, spline_knots(len(breaks) + 2, breaks.tolist()), 3)
        ridge = 1e-9 * identity(design.shape[1])
        coefficients = spsolve((design.T @ design + ridge).tocsc(), design.T @ srvf)
        squares = (srvf - design @ coefficients) ** 2
        spans, lengths = np.searchsorted(breaks[1:-1], times, "right"), np.diff(breaks)
        wide = lengths >= 2 * _NARROWEST * times[1]
        errors = np.where(wide, np.bincount(spans, squares, len(lengths)), lengths - 1)
        count = min(int(np.ceil(_SPLIT * len(lengths))), most - len(lengths))
        count = count if size else min(count, int(wide.sum())) * (squares.mean() > tolerance)
        if count <= 0:
            return tuple(breaks.tolist()), coefficients
        worst = np.argsort(-errors, kind="stable")[:count]
        breaks = np.sort(np.r_[breaks, breaks[worst] + lengths[worst] / 2])
