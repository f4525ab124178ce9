"""`read_observations` keeps what was measured."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import shared, small_curves
from seasonal import cycle, daily, dated, monthly

import seqreg_dask as sr
from seqreg_dask._io.intake.curves import as_curves


def test_monthly_values_stand_for_their_months():
    found = sr.read_observations(dated(np.arange(30.0) % 7, "MS", calendar="standard"))
    np.testing.assert_array_equal(found.values.ravel()[:30], np.arange(30) % 7)
    np.testing.assert_allclose(found.width[:2, 1], [29 / 366, 28 / 365])
    np.testing.assert_allclose(found.time[1] + found.width[1] / 2, found.width[1].cumsum())
    assert found.original_time[1, 0] == 15.5
    assert found.finished.values.tolist() == [True, True, False]
    assert json.loads(found.attrs["left_out"]) == {
        "2002": "unfinished: the data end 6 months early"
    }


def test_a_gap_is_kept_unless_it_is_most_of_the_year():
    series = daily()
    series[400:560], series[740:1080] = np.nan, np.nan
    found = sr.read_observations(series)
    assert found.count("sample")[:3].values.tolist() == [365, 205, 365]
    assert json.loads(found.attrs["left_out"]) == {"2002": "gaps of 11 months in all"}
    assert "There are gaps in 2001." in found.attrs["notes"]
    assert 2001 not in as_curves(found, False, keep_gaps=False).labels


def test_a_year_of_one_day_so_far_is_not_taken_for_a_month():
    last = sr.read_observations(daily()[: 2 * 365 + 1])[-1, 0]
    assert (float(last.original_time), float(last.width)) == pytest.approx((0.5, 1 / 365))


def test_hours_are_averaged_by_day():
    series = dated(np.repeat(cycle()[:730], 4) + np.tile([-1, 0, 1, 0], 730), "6h")
    np.testing.assert_allclose(
        sr.read_observations(series).values.ravel(), cycle()[:730], atol=1e-12
    )


@pytest.mark.parametrize(
    ("peak", "month"), [(20, 8), (75, 10), (110, 1), (200, 1), (260, 1), (290, 5), (350, 7)]
)
def test_the_year_starts_in_the_quiet_season_if_the_peak_is_near_new_year(peak, month):
    series = monthly(peak)
    found = sr.read_observations(series + np.arange(series.size))  # whatever the level does
    assert abs(found.original_time.year_start - month) <= (month > 1)
    assert ("quiet season" in found.attrs["notes"]) == (month > 1)
    assert json.loads(found.attrs["read_options"])["year_start"] == found.original_time.year_start


def test_a_given_start_is_kept_and_so_is_january_when_there_is_no_season():
    assert sr.read_observations(monthly(20), year_start=1).original_time.year_start == 1
    assert sr.read_observations(monthly(20), year_start=3).original_time.year_start == 3
    noises = np.random.default_rng(0).normal(size=(20, 120))
    assert {sr.read_observations(dated(x, "MS")).original_time.year_start for x in noises} == {1}


def test_years_that_are_not_asked_for_do_not_choose_the_start():
    series = xr.concat([monthly(200)[:48], 9 * monthly(20)[48:]], "time")
    assert sr.read_observations(series, years=(None, 2003)).original_time.year_start == 1
    assert sr.read_observations(series).original_time.year_start > 1


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("freq", ["MS", "D", "7D", "12h"])
def test_the_curves_through_observations_are_those_of_read_curves(freq, calendar):
    count = {"MS": 50, "D": 1500, "7D": 220, "12h": 3000}[freq]
    series = dated(np.sin(np.arange(count) * 26 / count), freq, calendar=calendar)
    series[count // 2] = np.nan
    curves, found = (read(series, year_start=4) for read in (sr.read_curves, sr.read_observations))
    drawn = as_curves(found, False, keep_gaps=False)
    np.testing.assert_array_equal(drawn.labels, curves["function"])
    np.testing.assert_allclose(drawn.values, curves, atol=1e-9)
    assert drawn.axis_attrs == curves.original_time.attrs


def test_functions_keep_their_own_axis_and_missing_ends():
    curves = small_curves(4).isel(time=[0, 1, 3, 7, 12, 20, 27, 33, 39]).copy()
    curves[1, -2:] = np.nan
    found = sr.read_observations(curves)
    np.testing.assert_array_equal(found, curves)
    np.testing.assert_allclose(found.time[2], curves.time)
    assert len(as_curves(found, False, keep_gaps=True)) == 4


def test_beats_are_not_smoothed():
    record = shared("data/ecg/100.hea")
    found = sr.read_observations(record, var="MLII", functions=(2, 4))
    assert found.sizes["sample"] == round(360 * np.ptp(found.original_time.ends)) + 1
    assert "Smoothed" not in found.attrs["notes"]
    assert as_curves(found, False, keep_gaps=True).extras["beat_type"].tolist() == ["N"] * 3


def test_observations_survive_netcdf(tmp_path):
    table = pd.DataFrame(
        {"date": pd.date_range("2000-01", periods=40, freq="MS"), "width": cycle()[:1200:30]}
    )
    table.to_csv(tmp_path / "in.csv", index=False)
    found = sr.read_observations(tmp_path / "in.csv")
    found.to_netcdf(tmp_path / "out.nc")
    again = as_curves(xr.load_dataarray(tmp_path / "out.nc"), False, keep_gaps=True)
    np.testing.assert_allclose(again.samples.value.ravel(), table.width[:36])


@pytest.mark.parametrize("option", [{"points": 50}, {"smooth": 0}])
def test_options_that_would_change_the_values_are_refused(option):
    with pytest.raises(sr.SeqregError, match="does not apply to observations"):
        sr.read_observations(monthly(), **option)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda found: found.drop_vars("finished"), "lost a coordinate"),
        (lambda found: found[:0], "are empty"),
        (lambda found: found.where(found.time < 0.9, np.inf), "infinite"),
        (lambda found: found[[0, 0, 1]], "more than one function has the label 2000"),
        (lambda found: found.assign_coords(function=list("abcdefghijkl")), "keep the years"),
    ],
)
def test_spoilt_observations_are_refused(spoil, cause):
    with pytest.raises(sr.SeqregError, match=cause):
        sr.register(spoil(sr.read_observations(monthly())))
