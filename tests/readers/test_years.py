import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import (
    MONTHS,
    TIME,
    VALUES,
    assert_same,
    daily,
    labels,
    left_out,
    read_again,
    refusal,
    series,
)

from seqreg_dask._io.read import read_curves


def test_result_has_the_documented_form():
    curves = read_curves(series().assign_attrs(units="mm"), year_start=10)
    assert (curves.name, curves.dims, curves.dtype) == ("v", ("function", "time"), np.float64)
    assert labels(curves) == [2001, 2002]
    np.testing.assert_array_equal(curves["time"], TIME)
    np.testing.assert_allclose(curves["original_time"], 365 * TIME)
    assert curves["original_time"].attrs["year_start"] == 10
    assert set(curves.attrs) == {
        "units",
        "long_name",
        "notes",
        "left_out",
        "read_options",
        "inputs",
    }
    assert left_out(curves) == {
        "2000": "incomplete: the data start 3 months late",
        "2003": "unfinished: the data end 9 months early",
    }


@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
)
def test_monthly_value_lies_mid_month_in_its_own_calendar(calendar):
    units = "days since 1899-12-01"
    dates = [cftime.datetime(1900 + m // 12, m % 12 + 1, 1, calendar=calendar) for m in range(13)]
    edges = cftime.date2num(dates, units, calendar)
    data = series(VALUES[:12], edges[:-1], units=units, calendar=calendar)
    curves = read_curves(data, points=2 * (edges[-1] - edges[0]) + 1)
    middles = edges[:-1] + edges[1:] - 2 * edges[0]
    np.testing.assert_allclose(curves.values[0, middles], VALUES[:12])
    assert_same(read_curves(series(VALUES[:12], dates[:12])), read_curves(data))


@pytest.mark.parametrize(
    ("time", "attrs"),
    [
        (MONTHS + pd.Timedelta(days=14.5), {}),
        (MONTHS + pd.offsets.MonthEnd(), {}),
        (np.arange(36) * 30.4375, {"units": "days since 2000-01-01"}),
        (np.arange(36), {"units": "months since jan 2000"}),
        (np.arange(36) + 480.5, {"units": "months since 1960-01-01"}),
        (np.arange(36) / 12, {"units": "years since 2000-1"}),
        (np.round(2000 + np.arange(36) / 12, 3), {"units": "year"}),
        (MONTHS.year * 100 + MONTHS.month, {"units": "YYYYMM"}),
        (MONTHS.year * 100 + MONTHS.month, {}),
        (MONTHS.year * 10000 + MONTHS.month * 100 + 15.5, {"units": "day as %Y%m%d.%f"}),
        ((MONTHS - MONTHS[0]).days * 24 + 17522904, {"units": "hours since 1-1-1 00:00:0.0"}),
    ],
)
def test_any_stamp_of_a_month_gives_the_same_curves(time, attrs):
    assert_same(read_curves(series(VALUES, time, **attrs)))


def test_bounds_place_a_mean_that_is_stamped_after_its_month(netcdf):
    edges = (pd.date_range("2000-01-01", periods=37, freq="MS") - MONTHS[0]).days.values
    data = series(VALUES, edges[1:], units="days since 2000-01-01", bounds="edges").to_dataset()
    assert "bounds" in refusal(data)
    data["edges"] = ("time", "side"), np.c_[edges[:-1], edges[1:]]
    assert_same(read_curves(netcdf(data)))
    assert_same(read_curves(xr.decode_cf(data)))


def test_axis_with_no_origin_needs_a_start():
    data = series(VALUES, (MONTHS - MONTHS[0]).days, units="days")
    assert "no origin" in refusal(data)
    assert "not consecutive days" in refusal(data, start="2000-01-01")
    assert_same(read_curves(data, start="2000-01"))


def test_dimensions_year_and_month_make_a_series():
    coords = {"year": [2000, 2001, 2002], "month": np.arange(1, 13)}
    assert_same(read_curves(xr.DataArray(VALUES.reshape(3, 12), coords).T))


@pytest.mark.parametrize("step", ["MS", "D"])
def test_rainfall_stays_within_each_years_range(step):
    data = daily(last="2011-12-31", step=step)
    random = np.random.default_rng(0)
    data[:] = random.exponential(size=data.size) ** 3 * (random.random(data.size) < 0.6)
    curves = read_curves(data, points=500)
    assert curves.min() >= 0
    assert (curves.max("time").values <= data.groupby("time.year").max().values).all()


@pytest.mark.parametrize("step", ["MS", "D"])
def test_ends_of_a_seasonal_cycle_keep_their_slope(step):
    data = daily() if step == "D" else daily().resample(time="MS").mean()
    slopes = np.gradient(read_curves(data).values[1], TIME)
    np.testing.assert_allclose(slopes[[0, -1]], 2 * np.pi, rtol=0.1)


def test_trend_does_not_plunge_back_at_the_years_end():
    curve = read_curves(series(np.arange(36.0))).values[0]
    assert np.gradient(curve, TIME).min() > -0.25 * 12


@pytest.mark.parametrize("step", ["MS", "D", "2D", "7D", "6h"])
def test_year_does_not_change_when_the_series_grows(step):
    data = daily(last="2002-12-31 23:00", step=step)
    random = np.random.default_rng(1)
    data += random.normal(size=data.size)
    data[data.size * 2 // 3 - 1] = np.nan
    whole = read_curves(data)
    for end in data.size * 2 // 3 + np.arange(-3, 4):
        early = read_curves(data[:end])
        np.testing.assert_array_equal(read_again(data, early).loc[labels(early)], early)
    later = read_curves(data.sel(time=slice("2001", None)))
    np.testing.assert_array_equal(later.loc[2002], whole.loc[2002])


def test_curves_follow_a_change_of_units():
    for data in (series(), daily()):
        np.testing.assert_allclose(read_curves(data * 1000 + 273), read_curves(data) * 1000 + 273)


def test_daily_values_are_smoothed_by_the_width_reported():
    data = daily("2001-01-01", "2001-12-31") * 0
    data[180] = 1
    for smooth, width in ((None, 10), (4, 4)):
        curves = read_curves(data, smooth=smooth, points=731)
        days = curves["original_time"].values
        expected = np.exp(-((days - 180.5) ** 2) / (2 * width**2)) / (width * np.sqrt(2 * np.pi))
        np.testing.assert_allclose(curves[0], expected, atol=1e-4)
        assert f"deviation {width} days" in curves.attrs["notes"]
    assert read_curves(data, smooth=0, points=731)[0, 361] == pytest.approx(1)


def test_hourly_values_lose_their_daily_cycle():
    data = daily(last="2000-12-31 23:00", step="h")
    cycle = 5 * np.sin(2 * np.pi * data["time"].dt.hour / 24)
    assert_same(read_curves((data + cycle).rename("v")), read_curves(data))


def test_short_gap_is_bridged_and_long_one_named():
    values = VALUES.copy()
    values[[5, 16, 17]] = np.nan
    curves = read_curves(series(values))
    assert left_out(curves) == {"2001": "a gap of 2 months"}
    assert "Bridged gaps of up to 1 month in 2000" in curves.attrs["notes"]
    np.testing.assert_allclose(curves[0], read_curves(series())[0], atol=0.3)
    data = daily()
    data[100:120] = data[500:542] = np.nan
    assert left_out(read_curves(data)) == {"2001": "a gap of 42 days"}


def test_bridge_beside_the_years_start_beats_a_straight_line():
    values = VALUES.copy()
    values[1] = np.nan
    february = read_curves(series(values), points=733)[0, 91]
    assert (VALUES[0] + VALUES[2]) / 2 < february < VALUES[1]


def test_absent_and_constant_years_are_named():
    data = daily(last="2003-12-31", step="MS")
    data[12:24], data[36:] = np.nan, 7.5
    curves = read_curves(data)
    assert left_out(curves) == {"2001": "no values", "2003": "constant at 7.5"}
    assert "7.5 repeats from 2003-01" in curves.attrs["notes"]


def test_years_include_both_ends_and_may_be_open():
    assert labels(read_curves(series(), years=(2001, 2001))) == [2001]
    assert labels(read_curves(series(), years=(2001, None))) == [2001, 2002]
    assert "2000 to 2002" in refusal(series(), years=(1900, 1950))


def test_coarse_data_are_refused():
    assert "monthly or finer" in refusal(series()[::3])
    assert "one time step" in refusal(series()[:1])
