"""Several channels with one phase, and fixed templates."""

import dask
import naive
import numpy as np
import pytest
import xarray as xr
from samples import assert_same_particles, moments
from scipy import stats
from scipy.special import logsumexp
from shapes import bump, delays, fit, middle_delays, two_channels

import seqreg_dask as sr

LATE = delays(7)
LIKELIHOODS = pytest.mark.parametrize("likelihood", ["elastic", "values"])
MODEL = sr.Model("bspline", 4, 3, 6, 0.4, 4, 4, 1, 16)
SHAPES = np.array([[2, -3, 3, -1], [-1, 3, 1, -2]])
KNOTS = 0.2 + 0.6 * (np.arange(120) + 0.5) / 120
SIGMA2 = np.exp(np.linspace(-5, 3, 50))


@pytest.fixture(autouse=True)
def _in_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


def small_problem():
    """SRVFs (2 functions, 2 channels, 16 points), with one free knot for each function."""
    rng, increments = np.random.default_rng(0), np.array([[0.42, 0.58], [0.6, 0.4]])
    srvfs = np.stack([naive.means(shape, increments, 16) for shape in SHAPES], axis=1)
    return srvfs + rng.normal(0, [[0.5], [0.9]], srvfs.shape)


def log_marginal(srvfs, template):
    """Of one channel, at each pair of knots: c is fixed or integrated out, and σ² summed over."""
    designs = np.array([naive.design([0, x, 1], 16, 4) for x in KNOTS])
    rows = np.concatenate(np.broadcast_arrays(designs[:, None], designs[None]), axis=2)
    data, variances = srvfs.ravel(), SIGMA2[:, None, None]
    if template is None:
        values, vectors = np.linalg.eigh(rows.swapaxes(2, 3) @ rows)
        scores, tau = np.einsum("xyb,xybc->xyc", data @ rows, vectors), 1 / variances[..., None]
        incremental_weight = (tau * scores) ** 2 / (tau * values + 1 / 4) - np.log1p(
            4 * tau * values
        )
        twice = incremental_weight.sum(axis=3) - data @ data / variances
    else:
        twice = -np.sum((data - rows @ template) ** 2, axis=2) / variances
    prior = stats.invgamma.logpdf(variances, 4) + np.log(variances)
    return logsumexp((twice - len(data) * np.log(variances)) / 2 + prior, axis=0)


@pytest.mark.parametrize(("channels", "fixed"), [(2, False), (2, True), (1, True)])
def test_the_elastic_posterior_agrees_with_quadrature(channels, fixed):
    srvfs, shapes = small_problem()[:, :channels], SHAPES[:channels]
    each = [log_marginal(srvfs[:, c], shapes[c] if fixed else None) for c in range(channels)]
    prior = stats.beta.logpdf(KNOTS, 3, 3)
    height = sum(each) + prior + prior[:, None]
    mass = np.exp(height - logsumexp(height))
    marginals = np.array([mass.sum(axis=1), mass.sum(axis=0)])
    mean = marginals @ KNOTS
    sd = np.sqrt(marginals @ KNOTS**2 - mean**2)

    template = (shapes @ naive.basis(np.linspace(0, 1, 16), 4).T).squeeze() if fixed else None
    settings = {"initial": 1 if fixed else 2, "particles": 4000, "template": template}
    posterior = sr.register(srvfs.squeeze(), MODEL, srvf=True, **settings)
    found = moments(posterior, "increment")
    np.testing.assert_allclose((found[0][:, 0] - mean) / sd, 0, atol=0.12)
    np.testing.assert_allclose(found[1][:, 0], sd, rtol=0.1)


@LIKELIHOODS
@pytest.mark.slow
def test_channels_find_the_phase_and_survive_a_store(likelihood, tmp_path):
    curves, store = two_channels(LATE), tmp_path / "run.zarr"
    fit(curves[:6], likelihood, store=store, initial=5)
    updated = sr.update(store, curves.isel(channel=[1, 0]))
    assert_same_particles(updated, sr.open_posterior(store))
    assert np.std(middle_delays(updated) - LATE) < 0.25 * LATE.std()
    template = updated.seqreg.mean("template")
    np.testing.assert_allclose(template.idxmax("time"), [0.3, 0.7], atol=0.03)
    np.testing.assert_allclose(template.max("time"), [1, 1000], rtol=0.06)
    knee = updated.sel(channel="knee").seqreg.timing("peak")
    assert float(knee.usual[0]) == pytest.approx(0.7, abs=0.02)
    updated.seqreg.to_netcdf(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as written:
        assert written.channel.values.tolist() == ["hip", "knee"]
    with pytest.raises(sr.SeqregError, match="channel"):
        sr.update(store, curves.sel(channel="hip", drop=True))


@LIKELIHOODS
@pytest.mark.slow
def test_a_channels_units_do_not_matter(likelihood):
    curves = two_channels(LATE, noise=0.02)
    other = curves * xr.DataArray([1e4, 1e-6], dims="channel")
    first, second = (moments(fit(x, likelihood, particles=256), "phase") for x in (curves, other))
    inside = np.s_[:, 5:-5]
    assert np.mean(abs(first[0] - second[0])[inside] / first[1][inside]) < 0.3
    assert first[1][inside].mean() == pytest.approx(second[1][inside].mean(), rel=0.15)


def test_a_constant_channel_and_a_function_without_one_are_named():
    curves = two_channels(LATE)
    curves[2, 1] = np.nan
    flat = xr.ones_like(curves[:, :1]).assign_coords(channel=["toe"])
    with pytest.warns(sr.SeqregWarning) as warned:
        posterior = fit(xr.concat([curves, flat], "channel"), "elastic")
    assert "channel toe" in str(warned[0].message)
    assert "12 (the channel knee is absent)" in str(warned[1].message)
    assert posterior.channel.values.tolist() == ["hip", "knee"]
    assert 12 not in posterior["function"]


@LIKELIHOODS
@pytest.mark.slow
def test_a_fixed_template_stays_and_is_not_centred_on(likelihood, tmp_path):
    late, store = LATE / 2 + 0.04, tmp_path / "run.zarr"
    curves = two_channels(late).sel(channel="knee", drop=True)
    template = 1000 * bump(np.linspace(0, 1, 90), 0.7, 0.15)
    first = fit(curves[:1], likelihood, template=template, store=store)
    posterior = sr.update(store, curves)
    found = posterior.phase_mean.interp(time=0.7).values - 0.7
    np.testing.assert_allclose(found, late * np.sin(0.7 * np.pi), atol=0.008)
    assert first.sizes["function"] == 1
    assert not np.ptp(posterior.coefficient.values, axis=0).any()
    with pytest.raises(sr.SeqregError, match="another template"):
        fit(curves, likelihood, template=template[::-1], store=store)


@pytest.mark.parametrize(
    ("template", "message"),
    [
        (np.ones(40), "constant"),
        (np.ones((2, 3, 40)), "one curve"),
        (xr.DataArray(np.arange(9.0), {"time": np.linspace(0, 0.5, 9)}), "covers them"),
    ],
)
def test_a_bad_template_is_refused(template, message):
    with pytest.raises(sr.SeqregError, match=message):
        fit(two_channels(LATE).sel(channel="hip", drop=True), template=template)
