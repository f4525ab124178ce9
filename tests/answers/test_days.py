"""The events that count days, and what is drawn where days are missing, against plain sums."""

import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy.signal import lfilter
from seasonal import BRIEF, SHIFTS, cycle, dated, fit, ice, monthly, rain

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._results.own_curves import OwnCurves
from seqreg_dask._results.times import equal_draws

GROWING = "spell-above:5:6..spell-below:5:6"


def warmth():
    """Twelve years with leap days. One is too cold to have a season, and one too warm to end it."""
    days = xr.date_range("2000-01-01", "2011-12-31")
    weather = lfilter([1.8], [1, -0.8], np.random.default_rng(0).normal(size=days.size))
    level = 7 - 25 * (days.year == 2003) + 14 * (days.year == 2008)
    values = level + 10 * np.cos(2 * np.pi * (days.day_of_year - 200) / 365) + weather
    return xr.DataArray(np.round(values, 1), {"time": days}, name="x", attrs={"units": "degC"})


def two_rains():
    rng, season = np.random.default_rng(0), np.exp(-8 * cycle(200) ** 2)
    return dated(np.round((rng.random(season.size) < season) * rng.exponential(9, season.size), 1))


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    with warnings.catch_warnings(action="ignore", category=sr.SeqregWarning):  # of those two years
        return fit(warmth(), store=tmp_path_factory.mktemp("warm") / "a.zarr")


@pytest.fixture(scope="module")
def wet():
    return fit(rain())


@pytest.mark.slow
def test_the_growing_season_and_its_ends_are_xclims(warm):
    with warnings.catch_warnings(action="ignore"):
        from xclim import compute

        length, start = (
            compute.growing_season_length(warmth()),
            compute.growing_season_start(warmth(), window=6),
        )
        frost = compute.frost_days(warmth(), freq="YS")
    table = warm.seqreg.timing([GROWING, "spell-above:5:6", "days-below:0", "days-above:0"])
    np.testing.assert_array_equal(table.estimate[:, 0], length)
    assert (length[3], length[8]) == (0, 366)
    np.testing.assert_array_equal(table.datetime[:, 1].dt.dayofyear, start)
    np.testing.assert_array_equal(table.estimate[:, 2], frost)
    assert table.estimate[:4, 2:].sum("event").values.tolist() == [366, 365, 365, 365]
    assert table.sd.max() == 0
    assert set(table.date[:, [0, 2, 3]].values.ravel()) == {""}
    assert table.reason[3, 1] == "it has no such spell"
    assert "under way as the year starts" in table.caveat[1].item()
    assert "missing in 1 year" in table.caveat[1].item()
    assert table.caveat[2] == ""
    lengths = warm.seqreg.duration(*GROWING.split(".."))
    np.testing.assert_array_equal(lengths.estimate[:, 0], length)


def test_a_span_is_the_duration_and_may_end_next_year(warm):
    names = ["steepest-rise..peak", "peak..below:8", "below:8..above:8"]
    table = warm.seqreg.timing(names)
    for name in names:
        alone, one = warm.seqreg.duration(*name.split("..")), table.sel(event=name)
        for key in ("estimate", "lower", "delay_alone", "delay_alone_sd"):
            np.testing.assert_array_equal(
                one[key].sel(function=alone["function"]), alone[key][:, 0]
            )
    assert "next year" in table.reason[-1, 2].item()
    ends = warm.seqreg.timing(["below:8", "above:8"]).datetime.values
    days = (ends[1:, 1] - ends[:-1, 0]) / np.timedelta64(1, "D")
    np.testing.assert_allclose(table.estimate[:-1, 2], days, atol=0.51)


def test_storms_are_taken_as_measured(wet):
    years = rain().values.reshape(-1, 365)
    sums, total = np.cumsum(years - years.mean(), axis=1), years.cumsum(axis=1)
    expected = {
        "total:10%": np.argmax(total >= 0.1 * total[:, -1:], axis=1),
        "above:1": [np.flatnonzero(row[: row.argmax()] <= 1)[-1] + 1 for row in years],
        "onset": sums[:, :200].argmin(axis=1),
        "cessation": 200 + sums[:, 200:].argmax(axis=1),
    }
    table = wet.seqreg.timing([*expected, "onset..cessation"])
    np.testing.assert_array_equal(np.floor(table.estimate[:, :4]).T, list(expected.values()))
    np.testing.assert_array_equal(table.estimate[:, 4], expected["cessation"] - expected["onset"])
    np.testing.assert_array_equal(table.delay_alone, table.delay)


@pytest.mark.filterwarnings("ignore:registration left the curves")
@pytest.mark.slow
def test_gaps_get_real_dry_days_and_keep_what_was_measured():
    whole = rain().values.reshape(-1, 365)
    seen = whole.copy()
    seen[::2, 180:220] = np.nan
    posterior = fit(dated(seen.ravel()))
    draws = OwnCurves(equal_draws(posterior))[2].values
    np.testing.assert_array_equal(draws[:, :180], np.tile(whole[2, :180], (400, 1)))
    assert np.mean(draws[:, 180:220] < 1) == pytest.approx(np.mean(whole[:, 180:220] < 1), abs=0.1)
    table = posterior.seqreg.timing(["days-above:1", "onset"])
    counts = np.sum(whole >= 1, axis=1)
    np.testing.assert_allclose(table.estimate[:, 0], counts, rtol=0.2)
    assert (table.sd[:, 0] > 0).values.tolist() == [True, False] * 6
    # The hidden days are the wettest, and the mean of the rest is a sixth less.
    mean = float(table.meaning[1].item().split("mean of ")[1].split()[0])
    assert mean == pytest.approx(whole.mean(), rel=0.06)


@pytest.mark.slow
def test_days_drawn_within_months_give_those_months_back():
    draws = OwnCurves(equal_draws(fit(ice())))[3].values
    means = dated(draws[0]).resample(time="MS").mean(), dated(draws[1]).resample(time="MS").mean()
    np.testing.assert_allclose(means, np.tile(ice()[36:48], (2, 1)), atol=1e-9)
    assert (draws.min(), draws.max()) == (0, 1)
    assert draws.std(axis=0).max() > 0.02


@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
@pytest.mark.parametrize(("transform", "loss"), [("none", 0), ("sqrt", 0), ("log", 0), ("log", 1)])
@pytest.mark.slow
def test_days_of_a_flashy_river_give_its_months_back(transform, loss):
    """With a `loss` some months are below zero, as a river's natural flow can be."""
    season = 3 + 2 * np.cos(2 * np.pi * np.arange(144) / 12)
    flow = dated(np.random.default_rng(0).lognormal(season, 1.5) - loss, "MS")
    model = sr.Model(likelihood="values", transform=transform)
    posterior = sr.register(sr.read_observations(flow, year_start=1), model, **BRIEF)
    draws = OwnCurves(equal_draws(posterior))[3].values
    days = dated(draws[0]).expand_dims(draw=len(draws)).copy(data=draws)
    months = np.tile(flow[36:48], (len(draws), 1))
    np.testing.assert_allclose(days.resample(time="MS").mean(), months, rtol=1e-6)
    assert (draws.min() < 0) == (flow.min() < 0) == bool(loss)
    assert draws.min() >= -2 * loss


@pytest.mark.slow
def test_a_nowcast_has_them_too(wet):
    whole = rain(np.r_[SHIFTS, 0]).values[-365:]
    so_far = sr.read_observations(dated(whole[:190], start="2012-01-01"), year_start=1)
    found = wet.seqreg.nowcast(
        so_far, ["days-above:1", "onset..cessation", "onset..peak"], level=0.99
    )
    assert found.event_lower[0] <= np.sum(whole >= 1) <= found.event_upper[0]
    assert found.event_estimate[0] == pytest.approx(np.sum(whole >= 1), rel=0.25)
    assert found.event_lower[1] < found.event_usual[1] < found.event_upper[1]
    assert np.isnat(found.event_date).all()
    assert found.probability_passed[1] < 0.05


@pytest.mark.slow
def test_a_map_has_lengths_two_seasons_and_the_years_that_it_left_out(tmp_path):
    drought = rain().where(rain().time.dt.year != 2005, rain().clip(max=3))
    network = xr.concat([drought, two_rains()], "station").assign_coords(station=["one", "two"])
    events = ["onset..cessation", "onset2", "days-above:0", "above:20", "steepest-rise..peak"]
    with pytest.warns(
        sr.SeqregWarning, match="above:20: In 1 station the trend leaves out up to 1"
    ):
        found = sr.register_map(
            network, store=tmp_path / "a", events=events, particles=64
        ).compute()
    one, two = (found.seqreg.cell(station=k).seqreg for k in ("one", "two"))
    lengths = one.timing(events[0]).estimate.values[:, 0]
    assert found.usual[0, 0] == pytest.approx(lengths.mean())
    assert found.usual_sd[0, 0] == pytest.approx(lengths.std(ddof=1) / 12**0.5, rel=1e-4)
    assert found.usual[2].values.tolist() == [365, 365]
    assert found.seqreg.area_mean().usual[2] == 365
    assert found.event_status[1].values.tolist() == [10, 0]
    assert 240 < found.usual[1, 1] < 290
    assert "onset1 and onset2 tell apart" in two.timing("onset").caveat.item()
    assert found.left_out[3].values.tolist() == [1, 0]
    assert "left_out counts them" in found.seqreg.summary()
    assert "Usual length" in found.seqreg.plot.usual(ax=Figure().subplots()).get_title()


def test_lengths_in_plots_and_commands(warm, capsys):
    assert warm.seqreg.plot.timing(GROWING, ax=Figure().subplots()).get_ylabel() == "length [days]"
    assert main(["timing", warm.attrs["store"], "--event", "days-below:0"]) == 0
    printed = capsys.readouterr().out
    assert "the number of days below 0" in printed
    assert "P(longer)" in printed


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("spell-above:5", "wrong parts; .* as in spell-above:5:6"),
        ("spell-below:5:1.5", "whole number of days"),
        ("spell-above:5:0", "1 to 180 days"),
        ("days-above", "one level, .* as in days-above:0.15"),
        ("days-below:1:2", "one level"),
        ("onset3", "unknown; .*onset, cessation, A..B"),
        ("onset2", "needs two seasons a year, and there is one; give onset"),
        ("peak..", "give two, as in"),
        ("onset..peak..cessation", "give two, as in"),
        ("peak..peak", "both peak"),
        ("days-above:1..peak", "a length and no time"),
    ],
)
def test_wrong_parts_get_the_right_form(wet, name, message):
    with pytest.raises(sr.SeqregError, match=message):
        wet.seqreg.timing(name)


@pytest.mark.slow
def test_spells_need_days_and_days_need_years(by_hand, tmp_path):
    months = sr.register(sr.read_observations(monthly()), **BRIEF)
    with pytest.raises(
        sr.SeqregError, match=r"needs daily values, .* 31 days apart; .*days-above:5"
    ):
        months.seqreg.timing(GROWING)
    assert "drawn from the model" in months.seqreg.timing("days-above:5").caveat.item()
    with pytest.raises(sr.SeqregError, match="needs daily values"):
        sr.register_map(monthly().expand_dims(station=2), store=tmp_path / "a", events=GROWING)
    assert not (tmp_path / "a").exists()
    with pytest.raises(sr.SeqregError, match="not years; give a crossing"):
        by_hand(np.zeros((4, 3)), axis_attrs={}).seqreg.timing("days-above:0")
