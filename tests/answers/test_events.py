"""Thresholds, shares of a sum, the steepest points and the shift, against closed forms."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from seasonal import BRIEF, SHIFTS, dated

import seqreg_dask as sr
from seqreg_dask._cli.main import main

HEIGHTS = np.array([20, 22, 18, 9, 21, 19, 23, 20.0])
PEAKS, WIDTH = 180 + SHIFTS[:8], 35
EVENTS = ["rise:25%", "fall:50%", "above:12", "below:12", "total:50%"]


def bells():
    days = np.arange(365) + 0.5
    values = 1 + HEIGHTS[:, None] * np.exp(-0.5 * ((days - PEAKS[:, None]) / WIDTH) ** 2)
    return values + np.random.default_rng(0).normal(0, 0.1, values.shape)


def reach(share):
    return WIDTH * np.sqrt(-2 * np.log(np.where(share < 1, share, np.nan)))


@pytest.fixture(scope="module", params=["elastic", "values"])
def posterior(request, tmp_path_factory):
    model, store = sr.Model(likelihood=request.param), tmp_path_factory.mktemp("bells") / "a.zarr"
    observations = sr.read_observations(dated(bells().ravel()))
    return sr.register(observations, model, store=store, **BRIEF | {"initial": 3})


def test_thresholds_and_sums_are_those_of_each_years_own_curve(posterior):
    table, sums = posterior.seqreg.timing([*EVENTS, "centroid"]), np.cumsum(bells(), axis=1)
    halves = [np.interp(row[-1] / 2, row, np.arange(1, 366)) for row in sums]
    level = reach(11 / HEIGHTS)
    low, high = bells().min(axis=1), bells().max(axis=1)  # with their noise, as they were measured
    rise, fall = (reach((low + share * (high - low) - 1) / HEIGHTS) for share in (0.25, 0.5))
    expected = np.c_[PEAKS - rise, PEAKS + fall, PEAKS - level, PEAKS + level, halves]
    expected = np.c_[expected, bells() @ (np.arange(365) + 0.5) / sums[:, -1]]
    np.testing.assert_allclose(table.estimate, expected, atol=1)
    np.testing.assert_allclose(table.usual, np.nanmean(expected, axis=0), atol=0.5)
    assert table.reason.sel(function=2003, event="above:12") == "it never gets above 12"
    assert np.isnat(table.datetime.sel(function=2003, event="below:12"))


def test_the_steepest_points_and_the_shift(posterior):
    table = posterior.seqreg.timing(["steepest-rise", "shift", "steepest-fall"])
    np.testing.assert_allclose(table.usual, [PEAKS.mean() - WIDTH, 0, PEAKS.mean() + WIDTH], atol=5)
    delays = 365 * (posterior.phase - posterior.time).integrate("time").compute()
    median = np.quantile(delays, 0.5, 0, weights=posterior.weight.values, method="inverted_cdf")
    np.testing.assert_allclose(table.delay.sel(event="shift"), median, atol=0.02)
    assert set(table.date.sel(event="shift").values) == {""}
    assert np.corrcoef(table.delay[:, 2], PEAKS)[0, 1] > 0.8


def test_a_trend_says_that_it_left_a_year_out(posterior):
    with pytest.warns(sr.SeqregWarning, match="above:12: The trend leaves out 1 year with no date"):
        found = posterior.seqreg.trend(["peak", "above:12"])
    assert found.left_out.values.tolist() == [0, 1]
    kept = HEIGHTS > 11
    slope = np.polyfit(np.arange(8)[kept] / 10, (PEAKS - reach(11 / HEIGHTS))[kept], 1)[0]
    assert found.estimate[1] == pytest.approx(slope, abs=0.7)


@pytest.mark.slow
def test_durations_plots_and_exports(posterior, tmp_path, capsys):
    answers = posterior.seqreg
    above = answers.duration("above:12", "below:12").isel(event=0)
    np.testing.assert_allclose(above.estimate, 2 * reach(11 / HEIGHTS), atol=1)
    assert above.reason[3] == "above:12 has no date: it never gets above 12"
    assert float(answers.duration("peak", "fall:50%").usual[0]) == pytest.approx(reach(0.5), abs=2)
    ax = answers.plot.timing("below:12", ax=Figure().subplots())
    assert "no date" in ax.get_legend_handles_labels()[1]
    answers.to_csv(tmp_path / "t.csv", ["below:12", "shift"])
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert (rows[6]["estimate"], rows[6]["reason"]) == ("", "it never gets above 12")
    assert (
        main(["timing", posterior.attrs["store"], "--event", "below:12", "--event", "shift"]) == 0
    )
    assert "leaves out 1 year" in capsys.readouterr().out


@pytest.mark.slow
def test_a_gap_over_the_crossing_widens_its_interval():
    values = bells()
    values[5, 205:250] = np.nan
    posterior = sr.register(sr.read_observations(dated(values.ravel())), **BRIEF)
    table = posterior.seqreg.timing("fall:50%", level=0.99).isel(event=0)
    assert table.sd[5] > 1.5 * table.sd.median()
    assert table.lower[5] < PEAKS[5] + reach(0.5) < table.upper[5]


def test_values_below_zero_have_no_share_of_a_sum(by_hand):
    table = by_hand(np.zeros((4, 3))).seqreg.timing(["total:50%", "fall:50%"])
    assert "below zero" in table.reason.values[0, 0]
    np.testing.assert_allclose(table.estimate[:, 1], 182.5, atol=0.5)


@pytest.mark.parametrize("name", ["fal:50%", "fall:50", "above:x", "above:5%", "steepest", "rise"])
def test_a_misspelt_event_gets_the_forms(by_hand, name):
    with pytest.raises(sr.SeqregError, match=r"unknown; .*rise:25%, .*total:50%, steepest-rise"):
        by_hand(np.zeros((4, 2))).seqreg.timing(name)


def test_a_share_must_be_one_and_a_shift_is_no_time(by_hand):
    answers = by_hand(np.zeros((4, 2))).seqreg
    with pytest.raises(sr.SeqregError, match="between 0% and 100%"):
        answers.timing("rise:150%")
    with pytest.raises(sr.SeqregError, match="cannot bound a duration"):
        answers.duration("shift", "peak")
