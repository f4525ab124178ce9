"""Which likelihood and which transform the data get."""

import numpy as np
import pytest
from samples import small_curves
from seasonal import cycle, daily, dated, fit, monthly, snow

import seqreg_dask as sr
from seqreg_dask._core import transform
from seqreg_dask._core.curves import Samples
from seqreg_dask._io.intake.curves import as_curves
from seqreg_dask._models.rule import choose_likelihood

RNG = np.random.default_rng(0)
NOISE, BUMP = RNG.normal(size=365 * 12), np.exp(4 * (cycle(150) - 1))
SHOWERS = RNG.gamma(0.5, 4, BUMP.size) * (RNG.random(BUMP.size) < BUMP - 0.01)


def functions(source):
    return as_curves(sr.read_observations(source), False, keep_gaps=True)


def with_gap(curves):
    return curves.where(abs(curves.time - 0.5) > 0.1)


SMOOTH = small_curves(points=200).rolling(time=9, center=True, min_periods=1).mean()


@pytest.mark.parametrize(
    ("source", "name", "reason"),
    [
        (daily(), "values", "years of a series"),
        (monthly(), "values", "years of a series"),
        (dated(SHOWERS), "values", "years of a series"),
        (snow(), "elastic", "rest at a bound"),
        (snow().clip(max=9), "values", "years of a series"),
        (SMOOTH, "elastic", "little noise"),
        (SMOOTH + RNG.normal(0, 0.3, SMOOTH.shape), "values", "noisy"),
        (with_gap(SMOOTH), "values", "gaps"),
    ],
)
def test_observations_get_the_likelihood_that_suits_them(source, name, reason):
    choice = choose_likelihood(sr.Model(), "adaptive", functions(source))
    assert choice.name == name
    assert reason in choice.reason


@pytest.mark.parametrize(
    ("model", "method", "name"),
    [
        (sr.Model(kappa=20), "adaptive", "elastic"),
        (sr.Model(), "paper", "elastic"),
        (sr.Model(likelihood="elastic"), "adaptive", "elastic"),
        (sr.Model(n_knots=5), "mcmc", "values"),
    ],
)
def test_settings_that_only_one_likelihood_has_choose_it(model, method, name):
    assert choose_likelihood(model, method, functions(monthly())).name == name


def test_curves_get_the_papers_likelihood(undisturbed):
    assert undisturbed.attrs["likelihood"] == "elastic"
    curves = as_curves(sr.read_curves(daily()), False, keep_gaps=True)
    assert choose_likelihood(sr.Model(), "adaptive", curves).name == "elastic"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sr.Model(likelihood="raw"), "choose one of: elastic, values"),
        (lambda: sr.Model(transform="cube"), "choose one of: none, sqrt, log"),
        (lambda: sr.Model(likelihood="values", kappa=5), "kappa cannot be used with the values"),
        (lambda: sr.Model(likelihood="elastic", transform="log"), "transform cannot be used"),
        (lambda: sr.Model(kappa=5, transform="log"), "kappa cannot be used"),
        (lambda: fit(monthly(), sr.Model(likelihood="values"), method="paper"), "'paper' cannot"),
        (lambda: fit(monthly(), srvf=True), "cannot be taken as SRVFs"),
        (lambda: fit(monthly(), sr.Model(coefficient_variance=[1] * 6)), "an odd number"),
        (lambda: sr.register(SMOOTH, sr.Model(likelihood="values"), srvf=True), "not SRVFs"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(call, cause):
    with pytest.raises(sr.SeqregError, match=cause):
        call()


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (daily().values, "none"),
        (daily().values + 273, "none"),
        (5 + 20 * BUMP + 0.5 * NOISE, "none"),
        (RNG.poisson(3 + 200 * BUMP).astype(float), "sqrt"),
        ((1 + 20 * BUMP) * np.exp(0.25 * NOISE), "log"),
        ((1 + 20 * BUMP) * np.exp(0.25 * NOISE) - 2, "none"),
        (5 + 20 * BUMP * np.exp(0.3 * NOISE[::20].repeat(20)[: len(NOISE)]) + NOISE / 4, "log"),
    ],
)
def test_the_transform_follows_how_the_noise_grows(values, name):
    assert transform.choose_transform(functions(dated(values)).samples) == name


@pytest.mark.parametrize("stray", [-1, -999, 1e6])
@pytest.mark.parametrize(
    ("values", "name"),
    [((1 + 20 * BUMP) * np.exp(0.25 * NOISE), "log"), (daily().values + 273, "none")],
)
def test_one_stray_value_leaves_the_transform_as_it_was(values, name, stray):
    values = np.where(np.arange(len(values)) == 400, stray, values)
    samples = Samples(
        np.tile((np.arange(365) + 0.5) / 365, (len(values) // 365, 1)), 0, values.reshape(-1, 365)
    )
    assert transform.choose_transform(samples) == name


@pytest.mark.parametrize("name", transform.POWERS)
def test_a_transform_takes_any_later_value_and_can_be_undone(name):
    values = np.array([-3, 0, 1e-3, 2, 1e9])
    changed = transform.Transform(name, 0.1).forward(values)
    assert (np.diff(changed) > 0).all()
    np.testing.assert_allclose(transform.Transform(name, 0.1).backward(changed), values)
