"""Bands, modes, surprise, variation, comparisons, history and health."""

import dask
import numpy as np
import pytest
from samples import QUICK, small_curves

import seqreg_dask as sr


def test_bands_are_weighted_and_lazy(store):
    def refuse(*arguments, **options):
        raise AssertionError("something was computed")

    posterior = sr.open_posterior(store)
    posterior["weight"] = posterior.weight * np.sqrt(np.arange(200))
    with dask.config.set(scheduler=refuse):
        band = posterior.seqreg.band("registered", level=0.5).isel(function=2)
        assert posterior.seqreg.history().estimate.chunks
    weight = posterior.weight.values
    draws = np.interp(posterior.phase.values[:, 2], posterior.time, posterior.observed[2])
    ends = np.quantile(draws, [0.25, 0.75], axis=0, weights=weight, method="inverted_cdf")
    np.testing.assert_allclose([band.lower, band.upper], ends)
    np.testing.assert_allclose(band.estimate, np.average(draws, 0, weight))
    np.testing.assert_allclose(
        band.sd**2, np.cov(draws.T, aweights=weight, ddof=0).diagonal(), atol=1e-12
    )
    assert band.lower.units == "m3/s"


@pytest.mark.parametrize("particles", [300, 6000])
def test_modes_are_weighed_and_never_averaged(by_hand, particles):
    third = np.random.default_rng(1).permutation(particles) % 3
    centres = np.c_[np.where(third == 0, -30, 30), 0 * third, 40 * (third - 1)]
    delays = centres + np.random.default_rng(0).normal(0, 3, centres.shape)
    weight = np.array([0.6, 0.1, 0.3])[third]
    answers = by_hand(delays, weight).seqreg
    found = answers.modes()
    assert found.modes.values.tolist() == [2, 1, 3]
    np.testing.assert_allclose(found.mass, [[0.6, 0.4, 0], [1, 0, 0], [0.6, 0.3, 0.1]], atol=0.03)
    late = 365 * (found.phase.interp(time=0.125) - 0.125) * 2
    np.testing.assert_allclose(late[[0, 2]], [[-30, 30, np.nan], [-40, 40, 0]], atol=1.5)
    assert answers.timing("peak").delay[0, 0] < -20
    expected = np.interp(found.phase[0, 0], found.time, by_hand(delays, weight).observed[0])
    np.testing.assert_allclose(found.registered[0], expected)


def test_skewed_and_heavy_tailed_phases_have_one_mode(by_hand):
    rng, shape = np.random.default_rng(0), (256, 100)
    draws = [rng.normal(0, 9, shape), rng.exponential(7, shape), rng.uniform(-30, 30, shape)]
    delays = np.hstack([*draws, np.clip(4 * rng.standard_t(3, shape), -80, 80)])
    found = by_hand(delays, rng.exponential(size=256)).seqreg.modes()
    assert (found.modes > 1).mean() <= 0.01


def test_variation_tells_phase_from_amplitude(by_hand):
    posterior = by_hand(np.tile([-20.0, 0, 20], (4, 1)))
    found = posterior.seqreg.variation()
    assert found.phase_share > 0.99
    assert found.phase == pytest.approx(float(found.total), rel=0.05)
    still = by_hand(np.zeros((4, 3)))
    still["observed"] = still.observed * np.array([[1], [2], [3]])
    found = still.seqreg.variation()
    assert (found.amplitude, found.phase_share) == pytest.approx((1 / 3, 0), abs=1e-9)


def test_an_odd_shape_is_the_greatest_surprise():
    curves = small_curves(6)
    curves[4] = 3 * curves[4]
    found = sr.register(curves, **QUICK).seqreg.surprise()
    first = found.isel(function=0)
    assert (first["function"], first.predictive_rank, first.amplitude_rank) == (2004, 1, 1)
    initial = found.sel(function=[2000, 2001, 2002])
    assert initial.predictive_rank.isnull().all()
    assert (initial.amplitude_distance > 0).all()


def test_the_phase_distance_is_the_angle_from_the_identity(by_hand):
    posterior = by_hand(np.tile([0, 365 / 8], (4, 1)))
    posterior = posterior.assign(
        template_srvf=posterior.template,
        observed_srvf=posterior.observed,
        log_predictive=("function", [np.nan, np.nan]),
    )
    found = posterior.seqreg.surprise().phase_distance.sortby("function")
    angle = np.arccos((1.5**0.5 + 0.5**0.5 + 2) / 4)
    np.testing.assert_allclose(found, [0, angle], atol=0.005)


def test_templates_differ_only_beyond_their_uncertainty(undisturbed):
    halves = [undisturbed.isel(particle=slice(k, None, 2)) for k in (0, 1)]
    same = halves[0].seqreg.compare_templates(halves[1])
    assert same.lower == 0 < same.estimate < same.upper
    other = undisturbed.assign(template_srvf=undisturbed.template_srvf + 3)
    found = undisturbed.seqreg.compare_templates(other)
    assert 0 < found.lower < undisturbed.seqreg.template_distance(other) < found.upper


def test_models_are_compared_on_the_functions_that_both_predicted(undisturbed):
    other = undisturbed.assign(
        log_predictive=undisturbed.log_predictive - [0, 0, 0, np.nan, 1, 2, 3, 4]
    )
    found = undisturbed.seqreg.compare_models(other)
    assert (found.estimate, found.sd) == pytest.approx((10, 2 * np.std([1, 2, 3, 4], ddof=1)))
    for changed, cause in [
        (other.assign(observed_srvf=2 * other.observed_srvf), "units"),
        (other.isel(function=slice(None, None, -1)), "order"),
        (other.assign_attrs(likelihood="values"), "give both likelihood='values'"),
    ]:
        with pytest.raises(sr.SeqregError, match=cause):
            undisturbed.seqreg.compare_models(changed)


def test_history_ends_at_the_posterior(store, undisturbed):
    answers = sr.open_posterior(store).seqreg
    history, now = answers.history().compute(), answers.band("template").compute()
    assert history["function"].values.tolist() == [2002, 2003, 2004]
    assert (abs(history.estimate[-1] - now.estimate) <= 0.2 * now.sd + 1e-9).all()
    assert history.sd[0].mean() > history.sd[-1].mean()
    with pytest.raises(sr.SeqregError, match="register with a store"):
        undisturbed.seqreg.history()


def test_health_names_a_collapse(undisturbed):
    even = undisturbed.assign(weight=0 * undisturbed.weight + 1).assign_attrs(warnings="")
    assert "no sign of trouble" in even.assign(ess=0 * even.ess + 150).seqreg.health()[0]
    lines = even.assign(ess=even.ess.where(even["function"] != 2006, 1.5)).seqreg.health()
    assert "second look" in lines[0]
    assert "a few particles at 2006" in lines[-1]
