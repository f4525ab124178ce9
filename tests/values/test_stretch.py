"""Spring and autumn have their own trends and effects, though no year's warp scatters."""

import naive_values as naive
import numpy as np
import pandas as pd
import pytest
from seasonal import dated, fit, monthly
from values_case import make_case

import seqreg_dask as sr
from seqreg_dask._core.curves import Samples
from seqreg_dask._models.values import forecast
from seqreg_dask._models.values.bins import centred
from seqreg_dask._models.values.redraw import weight_of_middle
from seqreg_dask._models.values.state import particles_of, state_of
from seqreg_dask._models.values.target import Target

DAYS, FLANKS = np.arange(365) + 0.5, ["steepest-rise", "steepest-fall"]
DECADES = (np.arange(30) - 14.5) / 10


def seasons(spring, autumn, more=0):
    """Monthly years of a cosine whose rise and fall are late by these days."""
    flanks = np.array([109, 291])
    clocks = [
        DAYS - np.interp(DAYS, flanks + both, both, period=365) for both in np.c_[spring, autumn]
    ]
    values = (10 * np.cos(2 * np.pi * (np.array(clocks) - 200) / 365) + more).ravel()
    return (
        dated(values + np.random.default_rng(0).normal(0, 2, values.size))
        .resample(time="MS")
        .mean()
    )


@pytest.mark.slow
def test_a_season_that_lengthens_steadily_has_its_whole_trend():
    posterior = fit(seasons(-3 * DECADES, 2 * DECADES), initial=30, particles=256)
    np.testing.assert_allclose(posterior.seqreg.trend(FLANKS).estimate, [-3, 2], atol=0.6)
    assert "shape is changing" not in posterior.seqreg.summary()


def test_a_covariate_can_move_spring_alone():
    x = np.random.default_rng(1).normal(size=30)
    table = pd.DataFrame({"x": x}, 2000 + np.arange(30))
    posterior = fit(seasons(-4 * x, 0 * x), initial=30, particles=256, covariates=table)
    found = posterior.seqreg.effects(FLANKS).squeeze()
    assert (abs(found.estimate - [-4, 0]) < 3 * found.sd).all()
    assert found.estimate.diff("event").item() == pytest.approx(4, abs=0.7)


@pytest.mark.slow
def test_a_change_that_is_not_one_of_timing_is_pointed_out():
    november = 2 * DECADES[:, None] * (abs(DAYS - 319) < 15)
    posterior = fit(seasons(0 * DECADES, 0 * DECADES, november), initial=30)
    assert "Nov the data rise against the model over the years" in posterior.seqreg.summary()


def test_two_segments_are_enough():
    posterior = fit(monthly(), sr.Model(n_knots=3))
    np.testing.assert_array_equal(posterior.warp_spread, posterior.stretch_spread)
    assert posterior.attrs["checked_gap"] <= 1


def test_a_new_years_weight_pays_for_moving_the_middle_of_the_years():
    target, state, _ = make_case(0)
    state.drifts[:2, 1:-1] = np.random.default_rng(0).normal(0, 0.02, (2, 5, 16))
    particles, priors = particles_of(state, target.model, 16), []
    for count in (2, 3):
        model = centred(target.model, target.data[:count])
        priors.append(Target(model, target.data).log_prior_from(state_of(particles, model), 0))
    expected = priors[1] - priors[0]
    assert np.ptp(expected) > 0.5
    np.testing.assert_allclose(weight_of_middle(target.of(slice(2, 3)), state), expected, atol=2e-3)


def test_a_nowcasts_noise_has_the_likelihoods_seasonal_memory():
    model, count = make_case(0)[0].model, 40_000
    noise = np.array([0, 0.3, 0, 0, 0, -2, -3, 7, 1.2, -0.5])
    starts, ends = naive.MONTHS[:-1], naive.MONTHS[1:]
    steps = Samples(((starts + ends) / 2)[None], (ends - starts)[None], np.full((1, 12), np.nan))
    unknown, rng = np.full((count, 12), np.nan), np.random.default_rng(0)
    rows = noise[:, None].repeat(count, 1)
    sizes = forecast.noise_scales(model, rows, steps.time[0]).T
    drawn = forecast._noise(model, rows, sizes, steps, unknown, rng)
    root = naive.noise_root(noise[None], starts, ends, model.step)[0]
    assert np.cov(drawn.T) == pytest.approx(root @ root.T, abs=0.04)
