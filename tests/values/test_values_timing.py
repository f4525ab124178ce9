"""Dates under the values likelihood, on small records whose timing is known."""

import json
import warnings

import numpy as np
import pytest
from samples import small_curves
from scipy import stats
from seasonal import BRIEF, SHIFTS, cycle, daily, dated, error, fit, monthly

import seqreg_dask as sr


def expected_spread(shifts):
    """Its posterior mean, in days, if the shifts were known exactly: a sum over a grid."""
    years = np.arange(len(shifts))
    drift = 1.1**2 * np.outer(years, years) + 100**2  # the template takes up any mean shift
    lags, spreads = abs(years - years[:, None]), np.arange(2.0, 60)
    weights = stats.halfnorm.pdf(spreads, scale=29) * [
        sum(
            (1 - memory**2)
            * stats.multivariate_normal.pdf(shifts, cov=drift + sd**2 * memory**lags)
            for memory in np.linspace(-0.95, 0.95, 20)
        )
        for sd in spreads
    ]
    return np.average(spreads, weights=weights)


def test_shifts_are_found_to_well_under_a_month(yearly):
    assert error(yearly) < 0.8
    np.testing.assert_allclose(365 * yearly.seqreg.mean("shift"), SHIFTS, atol=1.2)
    spread = 365 * float(yearly.seqreg.mean("shift_spread"))
    assert spread == pytest.approx(expected_spread(SHIFTS), rel=0.16)  # 4 Monte Carlo errors


def test_a_slight_component_has_a_slight_effect(yearly):
    """These years differ by shifts alone, so the other components hold next to nothing."""
    found = yearly.seqreg.principal_components("phase")
    sizes = (found.delay**2).mean("time")
    np.testing.assert_allclose(sizes / sizes[0], found.share / found.share[0], rtol=0.01)
    assert abs(found.delay_upper[1:]).max() < found.delay[0].min() / 2


@pytest.mark.slow
def test_a_trough_at_new_year_is_timed_across_it():
    table = fit(monthly(peak=183)).seqreg.timing("trough").isel(event=0)
    assert table.estimate.min() < 0 or table.estimate.max() > 365
    assert {date[5:7] for date in table.date.values} == {"12", "01"}
    assert np.std(table.delay - SHIFTS) < 2.5


@pytest.mark.slow
def test_a_rising_level_with_no_shifts_gives_no_timing():
    """It rises by four times the season's range each decade, and ever faster."""
    series = monthly(shifts=0 * SHIFTS)
    years = np.arange(series.size) / 12
    posterior = fit(series + 4 * years + 0.3 * years**2)
    assert float(abs(posterior.seqreg.timing("08-01").delay).max()) < 1
    assert abs(posterior.seqreg.trend("08-01").estimate.item()) < 1.5
    assert np.diff(posterior.seqreg.mean("level"))[-1] == pytest.approx(4 + 0.6 * 11, rel=0.1)


@pytest.mark.slow
def test_a_gap_stays_a_gap_and_widens_its_year():
    series = daily()
    series[365 * 7 + 30 : 365 * 7 + 240] = np.nan
    posterior = fit(series)
    sds = posterior.seqreg.timing("04-20").sd.isel(event=0)
    assert sds.idxmax() == 2007
    assert posterior.cells.sel(function=[2006, 2007]).values.tolist() == [73, 31]
    blank = posterior.observed.isnull()
    assert blank.sel(function=2007).sel(time=slice(0.15, 0.6)).all()
    assert not blank.drop_sel(function=2007).any()
    assert error(posterior) < 1
    assert np.isfinite(posterior.seqreg.surprise().amplitude_distance).all()
    assert 0.5 < float(posterior.seqreg.variation().phase_share) < 1


@pytest.mark.slow
def test_flow_is_transformed_and_comes_back_in_its_own_units():
    rng = np.random.default_rng(0)
    flow = (1 + 20 * np.exp(4 * (cycle(150) - 1))) * np.exp(rng.normal(0, 0.25, 365 * 12))
    posterior = fit(dated(1e6 * flow))
    assert json.loads(posterior.attrs["model"])["transform"] == "log"
    template = posterior.seqreg.mean("template") / 1e6
    np.testing.assert_allclose([template.min(), template.max()], [1, 21], rtol=0.08)
    assert (posterior.template.units, posterior.level.units, posterior.sigma2.units) == (
        "degC",
        "degC",
        "1",
    )
    assert error(posterior) < 1.5


@pytest.mark.slow
def test_one_wild_value_does_not_move_its_year():
    series = daily()
    series[365 * 8 + 110] = 900
    assert error(fit(series)) < 0.6


@pytest.mark.slow
def test_units_do_not_matter(yearly):
    other = fit(1e-5 * monthly() + 273)
    gaps = other.seqreg.mean("shift") - yearly.seqreg.mean("shift")
    assert float(np.sqrt((gaps**2 / yearly.seqreg.variance("shift")).mean())) < 0.5


@pytest.mark.filterwarnings("ignore:the MCMC chains disagree")
@pytest.mark.slow
def test_curves_that_are_not_years_can_be_given_the_values_likelihood():
    times, centres = np.linspace(0, 1, 60), 0.5 + SHIFTS[:7] / 200
    curves = np.exp(-(((times - centres[:, None]) / 0.12) ** 2)) + times
    curves += np.random.default_rng(0).normal(0, 0.03, curves.shape)
    posterior = sr.register(curves, sr.Model(likelihood="values"), **BRIEF)
    assert "shift_drift" not in posterior
    assert np.std(posterior.seqreg.timing("peak").estimate[:, 0] - centres) < 0.005
    assert np.isfinite(posterior.seqreg.log_posterior()).all()


@pytest.mark.parametrize("trend", [0, 30])
@pytest.mark.slow
def test_a_record_with_no_season_is_said_to_have_none(trend):
    noise = np.random.default_rng(0).normal(size=12 * 8) + trend * np.arange(12 * 8) / 12
    with pytest.warns(sr.SeqregWarning) as caught:
        fit(dated(noise, "MS"))
    assert any("share no shape" in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore:the MCMC chains disagree")
def test_too_few_years_are_named():
    with pytest.warns(sr.SeqregWarning, match="2 functions are too few"):
        fit(monthly()[:24])
    with pytest.raises(sr.SeqregError, match="at least 2 functions and has 1"):
        fit(monthly()[:20])


def test_one_value_throughout_is_refused():
    with pytest.raises(sr.SeqregError, match="constant at 3"):
        fit(0 * monthly() + 3)
    with pytest.raises(sr.SeqregError, match="initial functions is constant"):
        sr.register(0 * small_curves(), sr.Model(likelihood="values"), **BRIEF)


@pytest.mark.slow
def test_a_level_that_jumps_each_year_is_not_taken_for_a_failure_to_align():
    series = monthly(noise=0.2) + 30 * np.repeat(np.arange(12), 12)
    with warnings.catch_warnings(action="error"):
        assert error(fit(series)) < 1.5
