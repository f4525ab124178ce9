"""The `seqreg` accessor, against plain NumPy."""

import dask
import naive
import numpy as np
import pytest
from samples import SMALL
from scipy import stats

import seqreg_dask as sr

T = np.linspace(0, 1, 40)


def test_weighted_moments(store):
    posterior = sr.open_posterior(store).isel(particle=slice(30, 170))
    posterior["weight"] = posterior.weight * np.arange(140)
    weight, phase = posterior.weight.values, posterior.phase.values
    mean = np.average(phase, axis=0, weights=weight)
    np.testing.assert_allclose(posterior.seqreg.mean("phase"), mean)
    variance = np.average((phase - mean) ** 2, axis=0, weights=weight)
    np.testing.assert_allclose(posterior.seqreg.variance("phase"), variance, atol=1e-15)
    distances = np.trapezoid((phase - mean) ** 2, T)
    expected = np.average(distances, axis=0, weights=weight)
    np.testing.assert_allclose(posterior.seqreg.total_variance("phase"), expected)


def test_moments_are_lazy(store):
    def refuse(*arguments, **options):
        raise AssertionError("something was computed")

    posterior = sr.open_posterior(store)
    with dask.config.set(scheduler=refuse):
        assert posterior.seqreg.mean("template").chunks
        assert posterior.seqreg.total_variance("phase").chunks


def test_principal_directions(undisturbed):
    """Templates that vary along two known directions, with variances 4 and 1."""
    waves = np.sqrt(2) * np.sin(np.pi * np.outer([1, 2], T))
    scores = np.tile([[2, 1], [2, -1], [-2, 1], [-2, -1]], (50, 1))
    posterior = undisturbed.assign(
        template_srvf=(("particle", "time"), 10 + scores @ waves),
        weight=("particle", np.full(200, 0.005)),
    )
    found = posterior.seqreg.principal_directions(2, scale=1.5)
    np.testing.assert_allclose(found.variance, [4, 1])
    np.testing.assert_allclose(found.share, [0.8, 0.2])
    np.testing.assert_allclose(np.abs(found.direction), np.abs(waves), atol=1e-9)
    ends = found.template.sel(component=1, sd=1.5)[[0, -1]] - undisturbed.observed[:, 0].mean()
    np.testing.assert_allclose(ends, [0, np.trapezoid((10 + 3 * waves[0]) ** 2, T)], atol=1e-9)


def test_template_distance_ignores_scale_and_grid(undisturbed):
    own = undisturbed.seqreg.mean("template_srvf")
    assert undisturbed.seqreg.template_distance(undisturbed) == 0
    assert undisturbed.seqreg.template_distance(-3 * own) == pytest.approx(2)
    assert undisturbed.seqreg.template_distance(own.interp(time=np.linspace(0, 1, 79))) < 1e-9
    cosine = np.trapezoid(own, T) / np.sqrt(np.trapezoid(own**2, T))
    assert undisturbed.seqreg.template_distance(own * 0 + 1) == pytest.approx(
        np.sqrt(2 - 2 * cosine)
    )


def test_log_posterior(store):
    posterior, expected = sr.open_posterior(store), []
    for _, own in posterior.isel(particle=[0, 50, 150]).compute().groupby("particle"):
        c, d, sigma2 = own.coefficient.values[0], own.increment.values[0], own.sigma2.item()
        residuals = posterior.observed_srvf.values - naive.means(c, d, 40)
        total = SMALL.effective_points / 40 * stats.norm.logpdf(residuals, 0, sigma2**0.5).sum()
        total += stats.norm.logpdf(c, 0, 20**0.5).sum() + stats.invgamma.logpdf(sigma2, 4)
        expected.append(total + stats.dirichlet.logpdf(d.T, [6] * 4).sum())
    found = posterior.seqreg.log_posterior().values[[0, 50, 150]]
    np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=2e-3)


def test_a_wrong_name_lists_the_choices(undisturbed):
    with pytest.raises(sr.SeqregError, match=r"choose one of: .*template_srvf"):
        undisturbed.seqreg.mean("observed")
    with pytest.raises(sr.SeqregError, match="not a function of time"):
        undisturbed.seqreg.total_variance("sigma2")
