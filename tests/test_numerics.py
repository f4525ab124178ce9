"""What the package works out for itself to save time, against SciPy's."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline, CubicSpline

from seqreg_dask._core.geometry import basis_matrix, curves_at
from seqreg_dask._io.cutting.interpolation import monotone_spline
from seqreg_dask._models.values.forecast import _student


@pytest.mark.parametrize("size", [4, 5, 12, 64])
def test_b_splines_on_uneven_breaks(size):
    rng = np.random.default_rng(size)
    breaks = np.r_[0, np.sort(rng.random(size - 4)), 1]
    times = np.stack([np.r_[breaks, rng.random(50)] for _ in range(3)])
    expected = BSpline(np.r_[0, 0, 0, breaks, 1, 1, 1], np.eye(size), 3)(times)
    np.testing.assert_allclose(basis_matrix("bspline", size, times, breaks), expected, atol=1e-12)
    coefficients = rng.normal(size=(3, size))
    curves = np.einsum("ptb,pb->pt", expected, coefficients)
    np.testing.assert_allclose(
        curves_at("bspline", coefficients, times, breaks), curves, atol=1e-12
    )


@pytest.mark.parametrize("count", [2, 3, 14, 400])
def test_samples_that_rise_steadily_get_the_natural_spline(count):
    x = np.cumsum(np.random.default_rng(count).uniform(0.1, 1, count))
    y, grid = x + 0.4 * np.sin(x), np.linspace(x[0], x[-1], 1000)
    expected = CubicSpline(x, y, bc_type="natural")(grid)
    np.testing.assert_allclose(monotone_spline(x, y, grid), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("dof", [2.5, 8, 1000])
def test_a_forecasts_shocks_follow_students_t(dof):
    draws = _student(np.full(200, dof), 200, np.random.default_rng(0))
    assert stats.kstest(draws.ravel(), stats.t(dof).cdf).pvalue > 0.001
