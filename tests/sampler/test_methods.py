"""Algorithm 1, the batch sampler, and the model's options."""

import naive
import numpy as np
import pytest
import xarray as xr
from samples import (
    QUICK,
    SMALL,
    assert_same_particles,
    moments,
    reference_case,
    shared,
    small_curves,
)
from scipy import stats

import seqreg_dask as sr
from seqreg_dask._models.elastic import paper
from seqreg_dask._models.elastic.parameters import FullModel
from seqreg_dask._models.elastic.projection import project
from seqreg_dask._models.elastic.sweep import Sweeper
from seqreg_dask._models.elastic.target import Shard, Target
from seqreg_dask._smc.convergence import _worst

collapses = pytest.mark.filterwarnings("ignore:the sampler degenerated")
short_chains = pytest.mark.filterwarnings("ignore:the MCMC chains have not mixed")


def sweeper_on(increments, kappa, partition, points, effective_points):
    """One function, and a particle for each row of increments."""
    rng, count = np.random.default_rng(1), len(increments)
    model = FullModel("bspline", 8, len(partition), kappa, 0, 20, 4, 1, effective_points, partition)
    knots = naive.knots_of(increments).T[None, 1:-1].astype(np.float32)
    shard = Shard(np.tile(naive.PAPER_TEMPLATE[:, None], count), np.ones(count), knots).padded()
    srvfs = naive.means(naive.PAPER_TEMPLATE, np.array([[0.3, 0.7]]), points)
    return Sweeper(
        Target(model, points), srvfs, shard, {"steps": np.ones(knots.shape[:2]), "joint": 1}, rng
    )


@pytest.mark.parametrize(
    ("kappa", "kappa_move", "partition"),
    [(5, 5, (0, 0.25, 0.5, 0.75, 1)), (12, 60, (0, 0.1, 0.5, 0.6, 0.8, 1))],
)
def test_the_phase_move_leaves_the_dirichlet_prior_invariant(kappa, kappa_move, partition):
    alphas = kappa * np.diff(partition)
    start = np.random.default_rng(0).dirichlet(alphas, 16_000)
    sweeper = sweeper_on(start, kappa, partition, points=8, effective_points=1e-12)
    assert paper.move_phases(sweeper, kappa_move, steps=100) > 0.1
    increments = np.diff(sweeper.shard.knots[0], axis=0)
    for own, first, alpha in zip(increments, start.T, alphas, strict=True):
        assert abs(np.corrcoef(own, first)[0, 1]) < 0.2
        assert stats.kstest(own, stats.beta(alpha, kappa - alpha).cdf).statistic < 0.016


def test_the_phase_move_finds_the_posterior_that_quadrature_gives():
    sweeper = sweeper_on(np.full((4000, 2), 0.5), 6, (0, 0.5, 1), points=20, effective_points=3)
    paper.move_phases(sweeper, 30, steps=300)
    knots = np.linspace(0.001, 0.999, 999)
    residuals = naive.means(naive.PAPER_TEMPLATE, np.c_[knots, 1 - knots], 20) - sweeper.srvfs
    density = stats.beta.pdf(knots, 3, 3) * np.exp(-3 / 20 * (residuals**2).sum(axis=1) / 2)
    found = np.mean(sweeper.shard.knots[0, 1, :, None] <= knots + 5e-4, axis=0)
    assert np.abs(found - np.cumsum(density) / density.sum()).max() < 0.032


def test_the_coefficient_walk_finds_the_gaussian_conditional():
    sweeper = sweeper_on(np.full((4000, 2), 0.5), 6, (0, 0.5, 1), points=30, effective_points=30)
    design = naive.design([0, 0.5, 1], 30, 8)
    covariance = np.linalg.inv(design.T @ design + np.eye(8) / 20)
    root = np.linalg.cholesky(covariance)
    paper.move_coefficients(sweeper, root, steps=400)
    mean = covariance @ design.T @ sweeper.srvfs[0]
    whitened = np.linalg.solve(root, sweeper.shard.coefficients - mean[:, None])
    np.testing.assert_allclose(whitened.mean(axis=1), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(whitened), np.eye(8), atol=0.08)


def test_projection_centres_the_phases_and_refits_the_template():
    srvfs, _, _ = reference_case("diffuse")
    increments = np.random.default_rng(0).dirichlet([9, 14, 8, 11], 5)
    target = Target(FullModel("bspline", 8, 5, 5, 0, 20, 4, 1, 40, (0, 0.25, 0.5, 0.75, 1)), 40)
    knots = naive.knots_of(increments)[:, 1:-1, None].astype(np.float32)
    shard = Shard(naive.PAPER_TEMPLATE[:, None], np.ones(1), knots).padded()
    project(target, shard)
    np.testing.assert_allclose(shard.knots[..., 0], naive.centred_phases(increments, 5), atol=2e-6)
    centred = naive.means(naive.PAPER_TEMPLATE, increments.mean(axis=0, keepdims=True), 40)[0]
    expected = np.linalg.lstsq(naive.basis(np.linspace(0, 1, srvfs.shape[1]), 8), centred)[0]
    np.testing.assert_allclose(shard.coefficients[:, 0], expected, atol=1e-4)


def test_knots_are_fitted_by_least_squares():
    partition, t = np.array([0, 0.2, 0.7, 1]), np.linspace(0, 1, 50)
    warp = np.interp(t, partition, [0, 0.35, 0.6, 1])
    np.testing.assert_allclose(paper.fit_knots(partition, warp[None])[:, 0], [0, 0.35, 0.6, 1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the sampler degenerated")
@pytest.mark.parametrize("annealing", [0, 2])
def test_algorithm_1_is_exact_when_it_does_not_project(annealing):
    """Its weights keep only 2% of the particles and have a heavy tail, so it needs many."""
    srvfs, model, reference = reference_case("diffuse")
    options = {"centring": False, "kappa_move": 200, "annealing": annealing}
    settings = {"srvf": True, "initial": 5}
    paper_settings = {"method": "paper", "particles": 80_000, "options": options}
    posterior = sr.register(srvfs, model, **paper_settings, **settings)
    for variable, expected in reference.items():
        mean, sd = moments(posterior, variable)
        assert np.max(np.abs(mean - expected["mean"]) / expected["sd"]) < 0.2
        assert np.max(np.abs(sd / expected["sd"] - 1)) < 0.15
    default = sr.register(srvfs, model, **settings).log_predictive[-1]
    assert float(posterior.log_predictive[-1]) == pytest.approx(float(default), abs=0.2)
    assert posterior.tempering_steps[-1] == annealing + 1


@collapses
@short_chains
@pytest.mark.parametrize("method", ["paper", "mcmc"])
def test_projection_leaves_a_centred_state(method):
    options = QUICK["options"] | {"centring": True}
    posterior = sr.register(small_curves(5), **QUICK | {"method": method, "options": options})
    np.testing.assert_allclose(posterior.increment.mean("function"), 0.25, atol=1e-5)


@collapses
def test_the_centring_weight_can_be_turned_off():
    """With so narrow a proposal the update resamples, and only centring can weigh it again."""
    spreads = []
    for weighs in (True, False):
        options = QUICK["options"] | {"centring_weight": weighs, "kappa_ini": 5000}
        posterior = sr.register(small_curves(4), **QUICK | {"method": "paper", "options": options})
        spreads.append(float(posterior.weight.std()))
    assert spreads[0] > 1e-4
    assert spreads[1] < 1e-12


@collapses
@short_chains
@pytest.mark.parametrize("method", ["paper", "mcmc"])
def test_updates_give_the_particles_of_one_call(method, tmp_path):
    settings = QUICK | {"method": method}
    sr.register(small_curves(4), store=tmp_path / "run.zarr", **settings)
    sr.update(tmp_path / "run.zarr", small_curves(6))
    at_once = sr.register(small_curves(6), **settings)
    assert_same_particles(sr.open_posterior(tmp_path / "run.zarr"), at_once)


def test_algorithm_1_reports_its_collapse_and_agrees_with_the_authors_on_el_nino():
    curves = sr.read_curves(shared("data/curves/sss_elnino.nc"))
    authors = xr.load_dataset(shared("reference/authors_sss_elnino.nc"))
    model = sr.Model("bspline", 10, 10, 5, 0, 20, 4, 0.01, 100)
    with pytest.warns(sr.SeqregWarning, match="degenerated at function 4") as caught:
        posterior = sr.register(curves, model, method="paper", initial=3, particles=2000)
    assert caught[0].filename == __file__
    assert posterior.ess[-1] < 40
    assert posterior.seqreg.template_distance(authors.template_srvf_mean) < 0.15
    assert float(posterior.seqreg.mean("sigma2")) == pytest.approx(0.46, abs=0.05)


def test_r_hat_sees_each_shards_chains():
    values = np.random.default_rng(0).standard_normal((1, 1610))
    rhat, ess = _worst(values, sizes=(805, 805), chains=16)
    assert rhat < 1.03
    assert 1200 < ess < 2200
    values[0, :805:16] += 4  # the first chain of the first shard
    assert _worst(values, sizes=(805, 805), chains=16)[0] > 1.08


def test_short_chains_are_said_not_to_have_mixed():
    with pytest.warns(sr.SeqregWarning, match="have not mixed for function 200"):
        sr.register(small_curves(4), **QUICK | {"method": "mcmc"})


def test_the_batch_sampler_reports_its_convergence():
    posterior = sr.register(small_curves(4), SMALL, method="mcmc", particles=3200)
    assert (posterior.rhat < 1.1).all()
    assert ((posterior.chain_ess > 100) & (posterior.chain_ess < 3200)).all()
    assert 1 < posterior.attrs["template_rhat"] < 1.1
    assert posterior.ess.isnull().all()


@pytest.mark.parametrize("method", ["adaptive", "mcmc"])
def test_fourier_basis_on_an_uneven_partition_with_a_variance_for_each_coefficient(method):
    rng, partition = np.random.default_rng(0), (0, 0.2, 0.7, 1)
    truth, increments = np.array([1.5, -1, 0.8, 1.2, 0]), rng.dirichlet([20, 50, 30], 6)
    srvfs = [
        naive.design(k, 60, 5, partition, "fourier") @ truth for k in naive.knots_of(increments)
    ]
    variances = [9, 9, 9, 9, 1e-8]
    model = sr.Model("fourier", None, None, 100, 0, variances, 4, 0.03, 60, partition)
    srvfs += rng.normal(0, 0.1, (6, 60))
    posterior = sr.register(srvfs, model, srvf=True, method=method, initial=4, particles=1600)
    for name, value in {"coefficient": truth, "increment": increments, "sigma2": 0.01}.items():
        mean, sd = moments(posterior, name)
        assert (np.abs(mean - value) < 4 * sd).all()
        assert np.max(sd) < 0.1
    assert moments(posterior, "coefficient")[1][-1] == pytest.approx(1e-4, rel=0.1)
    np.testing.assert_allclose(posterior.phase.mean("function") - posterior.time, 0, atol=1e-12)
