"""The sampler against things that do not depend on it."""

import dask
import naive
import numpy as np
import pytest
import xarray as xr
from samples import SMALL, moments, rank, reference_case, small_curves
from scipy import stats
from scipy.special import logsumexp

import seqreg_dask as sr
from seqreg_dask._smc import adaptive

T = np.linspace(0, 1, 100)


@pytest.mark.parametrize("method", ["adaptive", "mcmc"])
@pytest.mark.parametrize("name", ["sharp", "diffuse"])
def test_reference_posteriors(name, method):
    srvfs, model, reference = reference_case(name)
    posterior = sr.register(srvfs, model, srvf=True, method=method, initial=3, particles=10_000)
    for variable, expected in reference.items():
        mean, sd = moments(posterior, variable)
        shift = np.max(np.abs(mean - expected["mean"]) / expected["sd"])
        stretch = np.max(np.abs(sd / expected["sd"] - 1))
        print(f"{variable}: mean off by {shift:.3f} sd, sd off by {stretch:.1%}")
        assert shift < 0.2
        assert stretch < 0.15


@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")  # the prior draws odd data too
@pytest.mark.slow
def test_intervals_cover_values_drawn_from_the_prior():
    model = sr.Model("bspline", 5, 4, 15, 0.2, 4, 6, 2.5, 20)
    rng, ranks = np.random.default_rng(0), {"coefficient": [], "increment": [], "sigma2": []}
    for seed in range(100):
        truth = {
            "coefficient": rng.normal(0, 2, 5),
            "increment": naive.draw_increments(rng, 4, 3, 15, 0.2),
            "sigma2": 2.5 / rng.gamma(6),
        }
        srvfs = naive.means(truth["coefficient"], truth["increment"], 20)
        srvfs += rng.normal(0, np.sqrt(truth["sigma2"]), srvfs.shape)
        settings = {"particles": 400, "options": {"burn_in": 32, "shard_size": 400}}
        with dask.config.set(scheduler="sync"):
            posterior = sr.register(srvfs, model, srvf=True, initial=2, seed=seed, **settings)
            posterior = posterior[["weight", *truth]].compute()
        for name, value in truth.items():
            ranks[name].extend(np.ravel(rank(posterior, name, value)))
    covered = {name: np.abs(np.array(values) - 0.5) < 0.45 for name, values in ranks.items()}
    print("coverage", {name: hits.mean() for name, hits in covered.items()})
    assert 0.86 <= np.concatenate(list(covered.values())).mean() <= 0.94
    assert 0.86 <= covered["coefficient"].mean() <= 0.94
    assert 0.86 <= covered["increment"].mean() <= 0.94
    # One σ² a data set is too few for so narrow a band.
    assert stats.kstest(ranks["sigma2"], "uniform").pvalue > 0.01


def log_evidence(srvfs, model, nodes=36):
    """With one free knot a function: c in closed form, the knots and σ² by quadrature."""
    (count, points), floor = srvfs.shape, model.min_slope / 2
    knots = floor + (1 - 2 * floor) * (np.arange(nodes) + 0.5) / nodes
    log_prior = stats.beta.logpdf(knots, model.kappa / 2, model.kappa / 2)
    designs = np.array([naive.design([0, x, 1], points, model.n_basis) for x in knots])
    chosen = np.indices([nodes] * count).reshape(count, -1)
    gram = np.einsum("xmb,xmc->xbc", designs, designs)[chosen].sum(axis=0)
    score = sum((srvf @ designs)[own] for srvf, own in zip(srvfs, chosen, strict=True))
    values, vectors = np.linalg.eigh(gram)
    score = np.einsum("xb,xbc->xc", score, vectors)

    eta, variance, terms = model.effective_points / points, model.coefficient_variance, []
    log_sigma2, step = np.linspace(-5, 3, 60, retstep=True)
    for sigma2 in np.exp(log_sigma2):
        tau = eta / sigma2
        fit = (tau * score) ** 2 / (tau * values + 1 / variance) - np.log1p(tau * values * variance)
        own = (
            fit.sum(axis=1) - tau * np.sum(srvfs**2) - eta * srvfs.size * np.log(2 * np.pi * sigma2)
        )
        noise = stats.invgamma.logpdf(sigma2, model.noise_shape, scale=model.noise_scale)
        phases = (log_prior - logsumexp(log_prior))[chosen].sum(axis=0)
        terms.append(logsumexp(own / 2 + phases) + noise + np.log(sigma2 * step))
    return logsumexp(terms)


@pytest.mark.parametrize(("surprise", "tempered"), [(0, False), (2.0, True)])
def test_log_predictive_agrees_with_quadrature(surprise, tempered):
    model = sr.Model("bspline", 4, 3, 6, 0.4, 4, 4, 1, 8)
    rng = np.random.default_rng(0)
    srvfs = naive.means(np.array([2, -3, 3, -1]), rng.dirichlet([8, 8], 3), 16)
    srvfs += rng.normal(0, 0.5, srvfs.shape)
    srvfs[2] = srvfs[2] if tempered else (srvfs[0] + srvfs[1]) / 2
    srvfs[2] += surprise * np.cos(9 * np.linspace(0, 1, 16))
    posterior = sr.register(srvfs, model, srvf=True, initial=2, particles=20_000)
    expected = log_evidence(srvfs, model) - log_evidence(srvfs[:2], model)
    print(float(posterior.log_predictive[2]), expected)
    assert float(posterior.log_predictive[2]) == pytest.approx(expected, abs=0.06)
    assert (posterior.tempering_steps[2] > 1) == tempered
    assert np.isnan(posterior.log_predictive[:2]).all()


@pytest.mark.slow
@pytest.mark.parametrize("channels", [1, 2])
def test_integrating_the_template_out_changes_only_how_often_it_resamples(channels, monkeypatch):
    curves = small_curves(30)
    if channels == 2:
        other = 2 * curves + np.random.default_rng(0).normal(0, 0.02, curves.shape)
        curves = xr.concat([curves, other], "channel").assign_coords(channel=["a", "b"])
    found = sr.register(curves, SMALL, initial=5, particles=4000)
    monkeypatch.setattr(adaptive, "_MOST_CONDITIONAL_BYTES", 0)
    plain = sr.register(curves, SMALL, initial=5, particles=4000)
    assert (found.sweeps > 0).sum() < 0.7 * (plain.sweeps > 0).sum()
    assert abs(found.log_predictive - plain.log_predictive).max() < 0.3
    for name in ("coefficient", "sigma2", "increment"):
        (ours, our_sd), (theirs, sd) = moments(found, name), moments(plain, name)
        assert np.max(abs(ours - theirs) / sd) < 0.25
        assert np.max(abs(our_sd / sd - 1)) < 0.15


def mirrored_peaks():
    def peak(centre):
        return np.exp(-0.5 * ((T - centre) / 0.06) ** 2)

    heights_and_places = [(1.0, 0.28, 0.9, 0.70), (0.8, 0.33, 1.1, 0.74), (1.2, 0.25, 1.0, 0.66)]
    twin = np.array([a * peak(s) + b * peak(t) for a, s, b, t in heights_and_places])
    return np.vstack([twin, twin[:, ::-1], peak(0.5)])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_two_modes_share_the_mass(seed):
    model = sr.Model(n_basis=10, n_knots=7, effective_points=20)
    posterior = sr.register(mirrored_peaks(), model, initial=3, particles=1500, seed=seed)
    middle, weight = posterior.phase[:, -1].interp(time=0.5).values, posterior.weight.values
    print(weight[middle > 0.58].sum(), weight[middle < 0.42].sum())
    assert 0.35 <= weight[middle > 0.58].sum() <= 0.65
    assert 0.35 <= weight[middle < 0.42].sum() <= 0.65
    assert posterior.tempering_steps[-1] > 1


def test_chains_that_disagree_name_the_functions():
    model = sr.Model(n_basis=16, n_knots=9, effective_points=100)
    with pytest.warns(sr.SeqregWarning, match=r"chains disagree on function .*6") as caught:
        posterior = sr.register(mirrored_peaks(), model, particles=64)
    assert posterior.attrs["warnings"] == str(caught[0].message)


@pytest.mark.slow
def test_a_known_warp_is_recovered_in_the_documented_direction():
    """The third function's peak comes late, so its phase is above the identity there."""
    places = np.array([0.42, 0.5, 0.58, 0.5])
    curves = [np.exp(-(((np.interp(T, [0, p, 1], [0, 0.5, 1]) - 0.5) / 0.15) ** 2)) for p in places]
    posterior = sr.register(curves, particles=500, initial=2)
    np.testing.assert_allclose(posterior.phase_mean.interp(time=0.5), places, atol=0.01)
    np.testing.assert_allclose(T[posterior.registered.values.argmax(axis=1)], 0.5, atol=0.016)


@pytest.mark.parametrize("resampling", ["multinomial", "systematic"])
def test_with_no_information_the_posterior_is_the_prior(resampling):
    """Every move, jump and weight is at work, and a wrong Jacobian anywhere would show."""
    model = sr.Model(**vars(SMALL) | {"effective_points": 1e-9, "kappa": 4, "min_slope": 0.2})
    srvfs = np.random.default_rng(0).standard_normal((5, 20))
    options = {"resampling": resampling}
    with pytest.warns(sr.SeqregWarning, match="no shape"):
        posterior = sr.register(
            srvfs / 10, model, srvf=True, initial=3, particles=8000, options=options
        )
    prior = naive.draw_increments(np.random.default_rng(0), 400_000, 4, 4, 0.2)
    mean, sd = moments(posterior, "increment")
    np.testing.assert_allclose(mean, 0.25, atol=0.01)
    np.testing.assert_allclose(sd, prior.std(), rtol=0.04)
    np.testing.assert_allclose(posterior.log_predictive[3:], 0, atol=0.02)
    assert posterior.increment.min() >= 0.2 / 4


@pytest.mark.parametrize(("n_knots", "kappa"), [(33, 3000), (5, 1e5)])
def test_a_prior_much_sharper_than_the_lattices_first_slots(n_knots, kappa):
    """The functions say next to nothing, so the weights are those of the lattice alone."""
    changes = {"effective_points": 1e-6, "n_knots": n_knots, "kappa": kappa}
    srvfs = np.tile(np.sin(np.arange(12)), (4, 1))
    model = sr.Model(**vars(SMALL) | changes)
    posterior = sr.register(srvfs, model, srvf=True, initial=3, particles=1000)
    assert posterior.tempering_steps[-1] == 1
    assert float(posterior.log_predictive[-1]) == pytest.approx(0, abs=0.1)
    share = 1 / (n_knots - 1)
    sd = np.sqrt(share * (1 - share) / (kappa + 1))
    assert moments(posterior, "increment")[1][-1].mean() == pytest.approx(sd, rel=0.06)


def test_a_phase_that_presses_against_the_floor():
    rng = np.random.default_rng(0)
    srvfs = naive.means(naive.PAPER_TEMPLATE, rng.dirichlet([12] * 4, 32), 50)
    srvfs += rng.normal(0, 0.1, srvfs.shape)
    srvfs[-1] = naive.means(naive.PAPER_TEMPLATE, np.array([[0.44, 0.03, 0.03, 0.5]]), 50)
    model = sr.Model("bspline", 8, 5, 5, 0.2, 20, 4, 0.01, 50)
    posterior = sr.register(srvfs, model, srvf=True, initial=31, particles=300)
    assert posterior.ess[-1] > 50
    assert posterior.increment.min() >= 0.05
    assert moments(posterior, "increment")[0][-1].min() < 0.052
