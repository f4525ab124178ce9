"""The autoregression between years, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal, stats
from values_case import make_case

from seqreg_dask._kernels.elementary import lane_streams
from seqreg_dask._kernels.layout import pad
from seqreg_dask._models.values import memory, regression
from seqreg_dask._models.values.kernels.layout import SHIFT, Prior
from seqreg_dask._models.values.sweep import RATES, Sweeper
from seqreg_dask._models.values.target import Target
from seqreg_dask._stats.trends.scatter import scatter_variance

LINKED = np.array([True, True, False, True])


def correlations(rho, sizes=(3, 2)):
    return linalg.block_diag(*(linalg.toeplitz(rho ** np.arange(size)) for size in sizes))


@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.9])
def test_the_density_is_the_dense_one(rho):
    x = np.random.default_rng(0).normal(size=(5, 1, 1))
    found = memory.log_density(memory.sums_of_squares(x, LINKED), 2.0, np.array([[rho]]), 3)
    dense = stats.multivariate_normal.logpdf(x.ravel(), cov=4 * correlations(rho))
    assert found.item() == pytest.approx(
        dense + np.log((1 - rho**2) * (8 * np.pi) ** 2.5), abs=1e-5
    )


def test_a_year_between_two_others_has_the_gaussian_conditional():
    alone = Prior(mean=np.ones((1, 2, 1)), precision=np.full((1, 1), 0.25))
    found = memory.given_neighbours(alone, np.array([[0.7], [0]]), [np.array(3.0), np.array(-1.0)])
    precision = np.linalg.inv(4 * correlations(0.7, [3]))[1]
    assert found.precision.item() == pytest.approx(precision[1])
    assert found.mean[0, 0, 0] == pytest.approx(1 - precision @ [3, 0, -1] / precision[1])


def remembering(rho=0.8, particles=4000):
    """Three linked years whose shifts alone have memory."""
    target, state, _ = make_case(0)
    state = state.take(np.zeros(particles, int))
    state.memory[SHIFT] = rho
    return target, state


def test_drifts_go_to_the_generalised_least_squares_posterior():
    (target, state), rng = remembering(), np.random.default_rng(0)
    state.spreads[SHIFT] = 0.004
    regression.RegressionMove(target, state, lane_streams(rng))(rng)
    terms, drawn = target.terms[:, :2], state.drifts[:2, SHIFT]
    weighted = np.linalg.solve(0.004**2 * correlations(0.8, [3]), terms).T
    variance = np.linalg.inv(weighted @ terms + np.diag([0.005**-2, 0.03**-2]))
    mean, sds = variance @ weighted @ state.latents[:, SHIFT, 0], np.sqrt(np.diag(variance))
    np.testing.assert_array_less(abs(drawn.mean(axis=1) - mean), 0.06 * sds)
    np.testing.assert_allclose(drawn.var(axis=1), sds**2, rtol=0.1)


@pytest.mark.parametrize("move", ["sweep", "jump"])
def test_with_no_data_the_moves_keep_the_years_correlated(move):
    (target, state), rng = remembering(particles=1600), np.random.default_rng(1)
    rho = 2 * rng.beta(2, 2, 1600) - 1
    scores = rng.normal(size=state.latents.shape)
    for i in (1, 2):
        scores[i, SHIFT] = rho * scores[i - 1, SHIFT] + np.sqrt(1 - rho**2) * scores[i, SHIFT]
    state.memory[SHIFT], state.spreads[SHIFT] = rho, abs(rng.normal(0, 0.08, 1600))
    state.drifts[:2, SHIFT] = rng.normal(0, [[0.005], [0.03]], (2, 1600))
    blind = Target(target.model, target.data, 1e-9)
    latents = blind.prior(state).mean + scores * state.spreads
    state = replace(state, latents=pad(latents.astype(np.float32)))
    tuning = {name: np.full(3 if name == "latents" else (), 0.5) for name in RATES}
    sweeper = Sweeper(blind, state, tuning, rng)
    for _ in range(4):
        sweeper.sweep() if move == "sweep" else sweeper.jump(range(3))

    after = ((state.latents - blind.prior(state).mean) / state.spreads)[:, SHIFT]
    rho = state.memory[SHIFT]
    innovations = (after[1:] - rho * after[:-1]) / np.sqrt(1 - rho**2)
    assert abs(np.corrcoef(after[1], scores[1, SHIFT])[0, 1]) < 0.5
    assert innovations.var() == pytest.approx(1, abs=0.1)
    assert rho.var() == pytest.approx(0.2, abs=0.025)


@pytest.mark.parametrize(("rho", "plain_cover"), [(0.0, 0.9), (0.5, 0.66)])
def test_a_slopes_interval_allows_for_memory(rho, plain_cover):
    rng, design, covers = np.random.default_rng(0), np.c_[np.ones(40), np.arange(40)], []
    for _ in range(300):
        times = signal.lfilter([1], [1, -rho], rng.normal(size=60))[20:]
        line = stats.linregress(design[:, 1], times)
        sd = scatter_variance(times, design, np.ones(39, bool))[1] ** 0.5
        covers.append(abs(line.slope) < stats.t.ppf(0.95, 38) * np.array([sd, line.stderr]))
    ours, plain = np.mean(covers, axis=0)
    assert 0.85 < ours < 0.95
    assert plain == pytest.approx(plain_cover, abs=0.06)


def test_functions_that_are_not_linked_get_the_textbook_variance():
    times = np.random.default_rng(0).normal(size=9)
    found = scatter_variance(times, np.c_[np.ones(9), np.arange(9)], np.zeros(8, bool))
    assert found[1] ** 0.5 == pytest.approx(stats.linregress(np.arange(9), times).stderr)
