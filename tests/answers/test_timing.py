"""Timing, durations and trends."""

import naive
import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

import seqreg_dask as sr
from seqreg_dask._core.axis import Axis
from seqreg_dask._results import timing, trend


def test_timing_is_the_weighted_quantiles_of_the_phase(store):
    posterior = sr.open_posterior(store)
    posterior["weight"] = posterior.weight * np.arange(200) ** 2
    weight, phase = posterior.weight.values, posterior.phase.values[:, [1, 3], 13]
    # Selecting functions must not change how they are centred.
    found = posterior.isel(function=[1, 3]).seqreg.timing(1 / 3, level=0.8).isel(event=0)
    expected = np.quantile(phase, [0.1, 0.5, 0.9], axis=0, weights=weight, method="inverted_cdf")
    np.testing.assert_allclose([found.lower, found.estimate, found.upper], expected)
    np.testing.assert_allclose(found.delay, expected[1] - 1 / 3)
    np.testing.assert_allclose(found.probability_late, np.average(phase > 1 / 3, 0, weight))


def test_peaks_troughs_and_the_time_between(by_hand):
    answers = by_hand(np.tile([-10.0, 0, 20], (4, 1))).seqreg
    found = answers.timing()
    assert found.event.values.tolist() == ["peak1", "trough1"]
    np.testing.assert_allclose(found.usual, [91.25, 273.75], atol=0.01)
    np.testing.assert_allclose(found.delay, [[-10, 0], [0, 0], [20, 0]], atol=0.01)
    assert found.date.values[:, 0].tolist() == ["1980-03-22", "1981-04-02", "1982-04-22"]
    season = answers.duration("peak", "trough").estimate[:, 0]
    np.testing.assert_allclose(season, [192.5, 182.5, 162.5], atol=0.01)


def test_the_peaks_are_those_that_scipy_finds(by_hand):
    posterior = by_hand(np.zeros((4, 1)))
    template = np.cumsum(np.random.default_rng(0).normal(size=74))
    found = posterior.assign(template=0 * posterior.template + template).seqreg.timing().usual
    places = [
        signal.find_peaks(s * template, prominence=0.05 * np.ptp(template))[0] for s in (1, -1)
    ]
    np.testing.assert_allclose(found / 5, np.sort(np.concatenate(places)), atol=0.5)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360)])
def test_a_water_year_starts_in_the_year_before_its_label(by_hand, calendar, days):
    attrs = {"units": "days", "year_start": 10, "calendar": calendar}
    posterior = by_hand(np.zeros((4, 1)), axis=(0, days), axis_attrs=attrs)
    found = posterior.seqreg.timing(["10-01", "12-25", "02-28", days])
    assert found.date.values[0].tolist() == ["1979-10-01", "1979-12-25", "1980-02-28", "1980-09-30"]


def test_a_heartbeat_is_timed_in_milliseconds(by_hand):
    beats = by_hand(np.full((4, 1), 36.5), axis=(-0.2, 0.6), axis_attrs={"units": "s"})
    found = beats.seqreg.timing(0)
    assert (found.delay.units, found.delay.item()) == ("ms", pytest.approx(80))


def _measured(by_hand, rng, drift, records=1):
    """40 years that scatter by 6 days, each measured to within 3, under a flat prior."""
    line = np.tile(drift * np.arange(-20, 20) / 10, records)
    seen = line + rng.normal(0, 6, line.size) + rng.normal(0, 3, line.size)
    return by_hand(seen + rng.normal(0, 3, (16, line.size)), rng.uniform(size=16))


def test_a_trend_is_least_squares_through_the_years_own_estimates(by_hand):
    answers = _measured(by_hand, np.random.default_rng(0), 2).seqreg
    decades, own = np.arange(40) / 10, answers.timing("peak").delay_alone.values[:, 0]
    line = stats.linregress(decades, own)
    found = answers.trend("peak").isel(event=0)
    assert found.estimate.units == "days per decade"
    assert (found.estimate, found.sd) == pytest.approx((line.slope, naive.slope_sd(decades, own)))
    assert answers.trend("peak", "trough").estimate == pytest.approx(-line.slope, abs=0.01)


@pytest.mark.parametrize("drift", [0, 2])
@pytest.mark.slow
def test_a_trend_is_recovered_and_covered_at_the_nominal_rate(by_hand, drift):
    """1,000 records are timed as one posterior, and then laid side by side as events."""
    records = 1000
    posterior = _measured(by_hand, np.random.default_rng(drift), drift, records)
    table = timing.timing(
        posterior.assign_coords(function=1.0 * posterior["function"]), "peak", 0.9
    ).table
    names = "estimate", "delay", "delay_alone", "delay_alone_sd"
    columns = {k: (("event", "function"), table[k].values.reshape(records, 40)) for k in names}
    table = xr.Dataset(columns, {"function": 1980 + np.arange(40)}, table.attrs)
    found = trend.of_table(table, Axis.of(posterior))
    slopes, covered = (
        found.estimate.values,
        int(((found.lower <= drift) & (drift <= found.upper)).sum()),
    )
    print(f"drift {drift}: mean {slopes.mean():.3f}, covered {covered} of {records}")
    assert stats.ttest_1samp(slopes, drift).pvalue > 0.001
    assert 0.85 < covered / records < 0.95


@pytest.mark.slow
def test_a_drift_is_recovered_from_curves():
    """The sampler too: 60 noisy years whose peak scatters by 3 days and drifts by 2 a decade."""
    rng, days = np.random.default_rng(0), np.linspace(0, 365, 100)
    peaks = 182.5 + 2 * np.arange(-30, 30) / 10 + rng.normal(0, 3, 60)
    usual = np.array([np.interp(days, [0, peak, 365], [0, 182.5, 365]) for peak in peaks])
    values = np.exp(-0.5 * ((usual - 182.5) / 50) ** 2) + rng.normal(0, 0.002, usual.shape)
    axis = ("time", days, {"units": "days", "year_start": 1, "calendar": "standard"})
    coordinates = {"function": 1960 + np.arange(60), "original_time": axis}
    curves = xr.DataArray(values, coordinates, ("function", "time"))
    found = sr.register(curves, particles=400).seqreg.trend("peak").isel(event=0)
    drawn = stats.linregress(np.arange(60) / 10, peaks).slope
    print(f"{found.estimate:.2f} ({found.lower:.2f} to {found.upper:.2f}); as drawn {drawn:.2f}")
    assert 0 < found.lower < 2 < found.upper


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda p: p.seqreg.timing("peak7"), "give peak1, trough1, peak, trough, a date"),
        (lambda p: p.seqreg.timing(400), "from 0 to 365 days"),
        (lambda p: p.seqreg.timing("02-30"), "not in an ordinary year"),
        (lambda p: p.seqreg.timing(level=90), "level is 90"),
        (lambda p: p.seqreg.duration("trough", "peak"), "earlier one first"),
        (lambda p: p.seqreg.duration("peak", "peak"), "two events"),
        (lambda p: p.seqreg.trend(), "at least 3"),
        (lambda p: p.sel(function=1980).seqreg.timing(), "list of labels"),
        (lambda p: p.isel(time=slice(9)).seqreg.timing(), "part of the time axis"),
        (lambda p: p.assign(template=0 * p.template).seqreg.timing(), "no peak or trough"),
    ],
)
def test_a_bad_question_gets_its_remedy(by_hand, ask, cause):
    with pytest.raises(sr.SeqregError, match=cause):
        ask(by_hand(np.zeros((4, 2))))
