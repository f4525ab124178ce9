"""Records whose values rest at a bound, as their users meet them."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from seasonal import BRIEF, FLAGS, SHIFTS, cycle, daily, dated, error, fit, ice, monthly, rain

import seqreg_dask as sr
from seqreg_dask._core.bounds import find_bounds, limits_of
from seqreg_dask._stats.events.extrema import extrema_of, two_seasons
from seqreg_dask._stats.template import filled

pytestmark = pytest.mark.filterwarnings("ignore:the (MCMC chains|sampler degenerated)")
RNG = np.random.default_rng(0)
WAVE = cycle() + RNG.normal(0, 0.1, 365 * 12)
FALLING = (monthly(noise=4) + 9 - np.arange(144) / 12).clip(0)  # which reaches zero after 8 years


def model_of(posterior):
    return json.loads(posterior.attrs["model"])


def stations(**series):
    return xr.concat(series.values(), pd.Index(list(series), name="station"))


def with_years(series, value, *years):
    return series.where(~series.time.dt.year.isin(years), value)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def wet():
    return fit(rain())


@pytest.mark.parametrize(
    ("values", "bounds"),
    [
        (WAVE.clip(0), (0, None)),
        (WAVE.clip(max=0.5), (None, 0.5)),
        ((5 * WAVE).clip(-1.8), (-1.8, None)),
        (WAVE.clip(0, 0.9).round(1), (0, 0.9)),
        (1.0 * (WAVE > 0), (0, 1)),
        (RNG.poisson(1 + np.cos(np.arange(999))).astype(float), (0, None)),
        (np.r_[-1, np.nan, WAVE.clip(0)], (0, None)),
        (np.r_[3, np.zeros(999)], (0, None)),
        (WAVE, (None, None)),
        (np.r_[1e20, WAVE], (None, None)),
        (np.tanh(2.4 * WAVE.clip(0, 1.1)).round(2), (0, 0.99)),
        ((10 * WAVE).round(), (None, None)),
        (RNG.poisson(30 + 20 * WAVE).astype(float), (None, None)),
        (np.zeros(99), (None, None)),
    ],
)
def test_bounds_are_where_many_values_rest(values, bounds):
    assert find_bounds(values, np.arange(len(values))) == bounds


def test_sums_that_all_start_from_zero_have_no_bound(rng):
    sums = np.cumsum(np.c_[np.zeros(20), rng.random((20, 9))], axis=1)
    assert find_bounds(sums, np.tile(np.arange(10), (20, 1))) == (None, None)


def test_a_rounded_value_is_at_a_bound_up_to_half_a_step_from_it():
    assert limits_of(np.array([0, 0, 2, 6, 9, 10.0]), (0, 10)) == (1, 9.5)
    assert limits_of(np.array([4, 6.0]), (0, None))[0] < 1e-5  # which no value has reached


@pytest.mark.parametrize("given", [0, (1, 0), (0, 0), (0, 1, 2), "01", (np.nan, 1), ("a", None)])
def test_bounds_must_be_a_lower_and_a_greater_upper_one(given):
    with pytest.raises(sr.SeqregError, match="give a lower bound and a greater upper one"):
        sr.Model(bounds=given)


def test_bounds_that_cannot_be_used_are_refused_with_the_cause():
    with pytest.raises(sr.SeqregError, match="bounds cannot be used with the elastic"):
        sr.Model(bounds=(0, 1), likelihood="elastic")
    with pytest.raises(sr.SeqregError, match=r"no values between the bounds 2\.0 and None"):
        fit(ice(), sr.Model(bounds=(2, np.inf)))


@pytest.mark.slow
def test_the_bounds_are_printed_and_stored_and_can_be_given(seqreg):
    ice().to_netcdf("in.nc")
    assert "bounds=[0, 1]" in seqreg("run", "in.nc", "--store", "a", *FLAGS)
    seqreg("run", "in.nc", "--store", "b", "--bounds", "0.15", "none", *FLAGS)
    assert model_of(sr.open_posterior("b"))["bounds"] == [0.15, None]
    assert error(sr.open_posterior("a"), "shift") < 3


def test_rain_is_dated_and_all_that_is_said_of_it_is_rain(wet):
    assert (model_of(wet)["bounds"], model_of(wet)["transform"]) == ([0, None], "sqrt")
    assert error(wet, "shift") < 0.8 * SHIFTS.std()
    assert wet.fitted_template.min() >= 0
    assert float(wet.level.mean()) == pytest.approx(float(rain().mean()), rel=0.1)
    summary = wet.seqreg.summary()
    assert "follows little of the data" not in summary
    assert "The steepest rise usually comes" in summary
    assert "trough has no date: it falls where the values hardly change" in summary
    assert np.isfinite(wet.seqreg.log_posterior()).all()


@pytest.mark.filterwarnings("ignore:registration left")  # these years have one timing
@pytest.mark.slow
def test_rain_is_dated_by_how_much_falls_and_not_by_how_often(rng):
    often, heavy = (np.exp(2 * (cycle(day, 0 * SHIFTS) - 1)) for day in (120, 220))
    amounts = (1 + 25 * heavy) * rng.exponential(size=often.size)
    found = fit(dated((rng.random(often.size) < 0.25 + 0.5 * often) * amounts))
    most = np.argmax(((0.25 + 0.5 * often) * (1 + 25 * heavy))[:365])
    assert abs(found.seqreg.timing("peak").usual.item() - most) < 15


@pytest.mark.slow
def test_curves_of_zeros_and_ones(rng):
    shifts, times = np.linspace(-0.08, 0.08, 16), np.arange(100) / 100
    odds = np.exp(4 * np.cos(2 * np.pi * (times - 0.5 - shifts[:, None])))
    table = 1.0 * (rng.random(odds.shape) < odds / (1 + odds))
    table = xr.DataArray(table, {"function": range(16), "time": times})
    found = sr.register(sr.read_observations(table), **BRIEF | {"initial": 16})
    assert np.corrcoef(found.seqreg.timing("shift").delay[:, 0], shifts)[0, 1] > 0.85
    template = found.seqreg.mean("fitted_template")
    assert 0 <= template.min() < 0.1 < 0.9 < template.max() <= 1


def test_a_gap_in_the_dry_season_of_a_wet_year_is_not_filled_with_rain():
    series = dated(np.maximum(cycle(), 0) * np.repeat([9] + [1] * 11, 365))
    series[5:80] = np.nan
    assert filled(series.values.reshape(12, 365))[0, 5:80].max() == 0


@pytest.mark.slow
def test_a_nowcast_keeps_within_the_bounds_and_rests_at_them(wet):
    begun = sr.read_observations(ice()[:-8], year_start=1)
    draws = sr.register(begun, **BRIEF).seqreg.nowcast(begun).draws
    assert (draws.min(), draws.max()) == (0, 1)
    assert (draws[:, -1] == 0).mean() > 0.9

    longer = dated(np.r_[rain(), rain()[:115]])
    draws = wet.seqreg.nowcast(sr.read_observations(longer)).draws
    assert draws.min() == 0
    low, high = np.quantile(draws.sum("date"), [0.05, 0.95])
    assert low < rain().values.reshape(12, 365)[:, 115:].sum(axis=1).mean() < high


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
def test_a_fit_whose_noise_has_collapsed_gives_no_date(tmp_path):
    stuck = monthly().where(monthly().time.dt.month > 5, 10)  # at no bound
    for found in (fit(ice(), sr.Model(bounds=(None, None))), fit(stuck)):
        assert "cannot be dated: the fitted noise has collapsed" in found.seqreg.summary()
        assert found.seqreg.timing("shift").delay.isnull().all()
        assert found.seqreg.trend("shift").estimate.isnull().all()
    found = sr.register_map(stations(a=stuck, b=ice()), store=tmp_path / "a")
    assert "1 with a fit whose noise has collapsed" in found.seqreg.summary()
    assert found.trend.sel(event="shift").notnull().values.tolist() == [False, True]
    found.seqreg.report(tmp_path / "a.html")


@pytest.mark.filterwarnings("ignore:the model cannot fit")
@pytest.mark.slow
def test_a_year_with_no_ice_stays_in_the_record_and_in_trends_and_has_no_date(tmp_path):
    series = with_years(ice(), 0, 2000, 2011)
    found = fit(series)
    table = found.seqreg.timing(["shift", "above:0.5"])
    assert table.delay.isnull().all("event").values.nonzero()[0].tolist() == [0, 11]
    assert found.seqreg.trend("shift").left_out == 0
    assert found.level[:, 11].mean() < 0.5 * found.level[:, 5].mean()
    cell = sr.register_map(stations(a=series, b=ice()), store=tmp_path / "a").sel(station="a")
    assert (cell.years, cell.delay.sel(event="shift").count()) == (12, 10)


@pytest.mark.filterwarnings("ignore:the model cannot fit")
@pytest.mark.slow
def test_a_year_with_no_ice_can_come_in_a_file_of_its_own(seqreg):
    series = with_years(ice(), 0, 2010, 2011)
    fit(series[:120], store="a")
    series[120:132].to_netcdf("next.nc")
    assert "Took in 2010." in seqreg("update", "a", "next.nc")
    with pytest.raises(sr.SeqregError, match=r"2011: constant at 0.*--resting"):
        sr.read_observations(series[132:])
    later = sr.update("a", sr.read_observations(series[132:], resting=0))
    np.testing.assert_array_equal(later.measured, series.values.reshape(12, 12))
    assert later.seqreg.timing("shift").delay.count() == 10


@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
@pytest.mark.slow
def test_an_earlier_releases_nowcast_keeps_within_bounds_that_its_model_lacks():
    begun = sr.read_observations(ice()[:-8], year_start=1)
    old = sr.register(begun, sr.Model(bounds=(None, None)), **BRIEF)
    assert old.seqreg.nowcast(begun).draws.max() > 1
    constants = json.loads(old.model_constants)
    del constants["heights"]
    assert (
        old.assign_attrs(model_constants=json.dumps(constants)).seqreg.nowcast(begun).draws.max()
        == 1
    )


def test_a_constant_year_is_left_out_unless_the_others_rest_there_too():
    for series in (with_years(ice(), 0.5, 2003), with_years(monthly() + 9, 0, 2003)):
        assert "constant" in json.loads(sr.read_observations(series).left_out)["2003"]


@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
@pytest.mark.slow
def test_too_few_values_off_the_bound_is_the_reason_for_no_date(tmp_path):
    series = 0 * ice()
    series[[6, 7, 30, 66, 67, 103]] = np.array([0.2, 0.3, 0.1, 0.5, 0.1, 0.4])
    found = fit(series)
    assert "too few values are off the bound of 0: 6 of 144, in 4 years" in found.seqreg.summary()
    assert found.seqreg.timing("shift").delay.isnull().all()
    found = sr.register_map(stations(a=series, b=ice()), store=tmp_path / "a")
    assert "1 with too few values off a bound" in found.seqreg.summary()


@pytest.mark.filterwarnings("ignore:the model cannot fit")
@pytest.mark.parametrize("method", ["adaptive", "mcmc"])
@pytest.mark.slow
def test_a_bound_that_shows_only_later_refits_the_run(method, tmp_path, caplog):
    years, store = sr.read_observations(FALLING), tmp_path / "a"
    assert "bounds" not in model_of(sr.register(years[:7], store=store, method=method, **BRIEF))
    with caplog.at_level(logging.WARNING, "seqreg_dask"):
        later = sr.update(store, years)
    assert "its 7 functions are fitted again" in caplog.text
    assert model_of(later) == model_of(sr.register(years, method=method, **BRIEF))
    assert model_of(later)["bounds"] == [0, None]
    if method == "adaptive":
        history = sr.open_posterior(store).seqreg.history("fitted_template").compute()
        assert history.taken_in.values.tolist() == [8, 9, 10, 11, 12]
        assert history.lower.min() >= 0


def test_a_bound_that_shows_only_later_refits_a_cell(tmp_path):
    both = stations(a=FALLING, b=monthly())
    sr.register_map(both[:, :84], store=tmp_path / "a")
    assert model_of(sr.update(tmp_path / "a", both).seqreg.cell(station="a"))["bounds"] == [0, None]


@pytest.mark.slow
def test_the_year_starts_so_that_freeze_up_comes_before_break_up():
    late = ice(peak=105, height=1.1)  # which peaks in April, and often freezes before New Year
    years = sr.read_observations(late)
    assert years.original_time.year_start == 10
    assert "under way at New Year" in years.notes
    assert sr.read_observations(daily(peak=105)).original_time.year_start == 1
    length = sr.register(years, **BRIEF).seqreg.duration("above:0.15", "below:0.15").estimate
    assert 200 < length.min() < length.max() < 330


@pytest.mark.slow
def test_two_seasons_each_have_their_own_timing_in_a_run_and_on_a_map(seqreg, rng):
    first, second = 1.5 * SHIFTS, -1.5 * SHIFTS[::-1].copy()[np.arange(12) * 5 % 12]
    days = np.arange(365) - np.array([110 + first, 305 + second])[..., None]
    seasons = np.einsum("s,syd->yd", [0.8, 1], np.exp(-((days / 22) ** 2) / 2)).ravel()
    two = dated((20 * seasons - 1 + rng.normal(0, 2, seasons.size)).clip(0))
    found = fit(two)
    assert found.original_time.year_start == 1
    assert 'higher one, which is the event "peak2"' in found.seqreg.summary()
    assert max(error(found, "peak1", first), error(found, "peak2", second)) < 3

    stations(two=two, one=rain()).to_netcdf("in.nc")
    assert "The second season's peak usually comes around" in seqreg("map", "in.nc", "--store", "m")
    plain, both = sr.open_map("m"), sr.open_map("m", two_seasons=True)
    assert plain.event.values.tolist() == ["peak", "trough", "shift"]
    assert plain.seasons.values.tolist() == [2, 1]
    assert "two_seasons=True" in plain.seqreg.summary()
    cell = both.sel(station="two")
    assert np.std(cell.delay.sel(event="peak1") - first) < 3
    np.testing.assert_array_equal(cell.delay.sel(event="peak2"), cell.delay.sel(event="peak"))
    assert both.usual.sel(station="one", event=["peak1", "peak2"]).isnull().all()


@pytest.mark.parametrize("start", range(8))
def test_peaks_that_both_reach_a_bound_are_two_seasons_only_if_the_dip_is_deep_and_clear(start):
    for dip, count in ((0.9, 0), (0.5, 2)):
        shape = np.roll([0, 0.5, 1, 1, dip, 1, 0.5, 0], start)[np.arange(9) % 8]
        found, signs = extrema_of(shape, periodic=True), (-1) ** np.arange(9)
        assert len(two_seasons(found, shape, shape + np.outer([-0.01, 0.01], signs))) == count
        assert two_seasons(found, shape, shape + np.outer([-0.2, 0.2], signs)) == []


def test_a_winter_with_a_slight_dip_is_one_season(tmp_path, rng):
    dipped = ice(height=1.6)
    dipped = dipped.where(dipped.time.dt.month != 7, dipped * rng.uniform(0.8, 1, 144))
    found = sr.register_map(stations(a=dipped, b=ice()), store=tmp_path / "a")
    assert found.seasons.values.tolist() == [1, 1]


@pytest.mark.parametrize("series", [ice(peak=105, height=1.1), rain(), daily()])
@pytest.mark.slow
def test_years_that_start_in_another_month_are_cut_as_the_runs_were(series, tmp_path):
    ours, theirs = (sr.read_observations(series[:-4], year_start=month) for month in (1, 10))
    sr.register(ours[:9], store=tmp_path / "a", **BRIEF)
    with pytest.warns(sr.SeqregWarning, match="start in October and the run's in January"):
        later = sr.update(tmp_path / "a", theirs)
    np.testing.assert_array_equal(later.measured, ours[:11])
    np.testing.assert_allclose(later.measured_time, ours[:11].time, atol=1e-8)
    with pytest.warns(sr.SeqregWarning, match="cut again"):
        outlook = later.seqreg.nowcast(theirs)
    xr.testing.assert_allclose(outlook.estimate, later.seqreg.nowcast(ours).estimate)


@pytest.mark.slow
def test_bounds_go_with_channels_covariates_a_fixed_template_and_every_output(wet, tmp_path):
    both = xr.Dataset({"ice": ice(), "heat": monthly()})
    table = pd.DataFrame({"late": SHIFTS}, range(2000, 2012))
    found = sr.register(sr.read_observations(both, var=["ice", "heat"]), covariates=table, **BRIEF)
    assert error(found, "shift") < 2
    assert found.fitted_template.sel(channel="ice").max() <= 1 < found.fitted_template.max()
    assert found.seqreg.effects("shift").estimate.item() == pytest.approx(1, abs=0.2)
    assert error(fit(rain(), template=wet), "shift") < 0.8 * SHIFTS.std()
    for k, posterior in enumerate((found, wet)):
        posterior.seqreg.report(tmp_path / f"{k}.html")
        posterior.seqreg.to_netcdf(tmp_path / f"{k}.nc")
