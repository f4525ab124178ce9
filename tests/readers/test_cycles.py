"""Days and weeks as functions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from planted import fit, load
from samples import shared
from shapes import FLAGS

import seqreg_dask as sr


def clock(start, days=10, freq="30min"):
    """Each value is its own local hour, plus a hundred for each day."""
    times = load(days, start, step=freq)[0].index
    return pd.Series(times.hour + times.minute / 60 + 100.0 * times.day_of_year, times, name="x")


@pytest.mark.parametrize("form", ["series", "csv", "parquet", "xarray"])
@pytest.mark.parametrize(("start", "odd", "size"), [("2021-03-24", 4, 46), ("2021-10-27", 4, 48)])
def test_days_follow_the_local_clock_through_daylight_saving(form, start, odd, size, tmp_path):
    series, path = clock(start).rename_axis("time"), tmp_path / f"a.{form}"
    if form in ("csv", "parquet"):
        getattr(series.to_frame(), f"to_{form}")(path)
    source = {"series": series, "xarray": series.to_xarray()}.get(form, path)
    days = sr.read_observations(source, cycle="day")
    np.testing.assert_array_equal(days["function"], pd.date_range(start, periods=10))
    np.testing.assert_allclose(days % 100, days.original_time, atol=1e-6)
    assert days.count("sample").values.tolist() == [48] * odd + [size] + [48] * 5
    assert days.finished.all()
    assert ("comes twice" in days.notes) == (size == 48)


def test_weeks_start_on_monday_and_ends_that_are_partial_are_told_apart():
    weeks = sr.read_observations(clock("2021-06-03", 28, "1h"), cycle="week")
    np.testing.assert_array_equal(
        weeks["function"], pd.date_range("2021-06-07", periods=4, freq="7D")
    )
    assert weeks.finished.values.tolist() == [True, True, True, False]
    assert '"2021-05-31": "incomplete' in weeks.left_out
    assert weeks.original_time[0, 36] == 1.5
    assert sr.read_curves(clock("2021-06-03", 28, "1h"), cycle="week").shape[0] == 3


def test_gaps_stay_and_stamps_move():
    series = clock("2021-06-01")
    series["2021-06-03 08:00":"2021-06-03 11:30"] = series["2021-06-05 02:00":"2021-06-05"] = np.nan
    days = sr.read_observations(series, cycle="day", stamps="start")
    assert days.count("sample")[2] == 40
    assert '"2021-06-05": "only 4 values"' in days.left_out
    np.testing.assert_allclose(days % 100 + 0.25, days.original_time, atol=1e-6)
    ends = sr.read_observations(series.shift(freq="30min"), cycle="day", stamps="end")
    xr.testing.assert_allclose(ends, days)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x, {}, "under a year .* --cycle day or --cycle week"),
        (lambda x: x, {"cycle": "month"}, "'day', 'week' or 'year'"),
        (lambda x: x[::48], {"cycle": "day"}, "too far apart; give --cycle week"),
        (lambda x: x, {"cycle": "day", "year_start": 3}, "does not apply to days"),
        (lambda x: pd.concat([x, x + 1]), {"cycle": "day"}, "different values"),
    ],
)
def test_what_cannot_be_cut_says_why(change, options, message):
    with pytest.raises(sr.SeqregError, match=message):
        sr.read_curves(change(clock("2021-06-01")), **options)


@pytest.mark.slow
def test_a_run_of_days_takes_covariates_updates_and_a_nowcast(seqreg):
    series, late = load()
    weekend = pd.Series(late.index.day_of_week > 4, late.index, name="weekend").astype(int)
    weekend.rename_axis("date").to_csv("weekend.csv")
    series[:"2021-04-18 11:00"].to_csv("a.csv")
    series[:"2021-04-25 06:00"].to_csv("b.csv")
    linked = "--covariates", "weekend.csv"
    printed = seqreg("run", "a.csv", "--cycle", "day", "--store", "a", *linked, *FLAGS)
    assert "2021-03-15 to 2021-04-18" in printed
    assert "Took in 7 functions, 2021-04-18 to 2021-04-24" in seqreg(
        "update", "a", "b.csv", *linked
    )
    answers = sr.open_posterior("a").seqreg
    np.testing.assert_allclose(answers.timing("peak").estimate[:, 0], 8 + late[:-1], atol=0.2)
    assert answers.effects("peak").estimate.item() == pytest.approx(1.5, abs=0.25)
    assert "The peak usually comes at 08:" in answers.summary()

    found = answers.nowcast(sr.read_observations("b.csv", cycle="day"), "peak", covariates=weekend)
    came = series["2021-04-25 06:30":].tz_localize(None)
    np.testing.assert_array_equal(found.date, came.index)
    assert np.mean((found.lower < came) & (came < found.upper)) > 0.7
    assert abs(found.estimate - came).mean() < abs(found.usual - came).mean() / 2
    assert found.event_estimate.item() == pytest.approx(8 + late.iloc[-1], abs=0.3)
    printed = seqreg("nowcast", "a", "b.csv", *linked, "-o", "c.csv")
    assert "The day 2021-04-25 is known up to 06:00." in printed
    assert "rest of 06:00" in printed
    assert pd.read_csv("c.csv").date[0] == "2021-04-25 06:30:00"
    seqreg("report", "a")
    seqreg("export", "a", "-o", "a.nc")
    with pytest.raises(sr.SeqregError, match="are weeks and the run's days"):
        sr.update("a", sr.read_observations(series, cycle="week"))


@pytest.mark.slow
def test_a_nowcast_of_a_week():
    series = load(7 * 12, step="2h", zone=None)[0]
    weeks = sr.read_observations(series[:-30], cycle="week")
    found = fit(weeks[:-1]).seqreg.nowcast(weeks)
    np.testing.assert_array_equal(found.date, series.index[-30:])
    assert np.corrcoef(found.estimate, series[-30:])[0, 1] > 0.8


def test_victorias_days():
    days = sr.read_observations(shared("data/subannual/vic_elec.csv"), var="Demand", cycle="day")
    assert np.bincount(days.count("sample"))[46:].tolist() == [3, 0, 1093]


def test_saved_days_read_back_the_same(seqreg):
    clock("2021-06-01").to_csv("a.csv")
    seqreg("curves", "a.csv", "--cycle", "day", "-o", "a.nc")
    again, first = sr.read_curves("a.nc", cycle="day"), sr.read_curves("a.csv", cycle="day")
    xr.testing.assert_identical(again.drop_attrs(deep=False), first.drop_attrs(deep=False))


def test_a_change_of_rate_and_office_hours_lose_no_day():
    mixed = pd.concat([clock("2021-06-01", freq="1h"), clock("2021-06-11", 4, "10min")])
    days = sr.read_observations(mixed, cycle="day")
    np.testing.assert_allclose((days.width[:, 0] * 24), [1] * 10 + [1 / 6] * 4)
    for hours in (("08:00", "17:00"), ("09:30", "16:00")):
        days = sr.read_observations(clock("2021-06-01").between_time(*hours), cycle="day")
        assert (days.finished.sum(), days.left_out, "gaps" in days.notes) == (10, "{}", False)
