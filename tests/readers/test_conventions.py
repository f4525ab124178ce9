"""NetCDF's rarer layouts, and codes that no attribute names as fills."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import MONTHS, VALUES, assert_same, daily, read_again, refusal, series

import seqreg_dask as sr
from seqreg_dask._io.read import read_curves

HOLED = np.where(np.isin(np.arange(36), [4, 20]), np.nan, VALUES)


@pytest.mark.parametrize(("code", "attrs"), [(-32767, {}), (3000, {"flag_values": [3000, 3001]})])
def test_packed_fills_and_flags(netcdf, code, attrs):
    packed = series(np.nan_to_num(np.round(100 * HOLED), nan=code).astype("i2"))
    packed[20] = 100 * VALUES[20] + 0.5
    expected = read_curves(series(np.where(np.arange(36) == 4, np.nan, VALUES)))
    assert_same(read_curves(netcdf(packed.assign_attrs(attrs, scale_factor=0.01))), expected)


def test_a_code_goes_before_a_box_is_averaged():
    grid = series().expand_dims(lat=[0.0], lon=[0.0, 1.0]).copy()
    grid[0, 1, [4, 20]] = -444
    curves = read_curves(grid, box=(-1, 1, -1, 2))
    assert_same(curves)
    assert "-444 as missing" in curves.notes


def test_values_are_dropped_by_another_variable():
    data = xr.Dataset({"v": series(), "qa": series(np.isnan(HOLED).astype(int))})
    assert_same(read_curves(data, drop={"qa": 1}), read_curves(series(HOLED)))


def test_a_variable_in_a_group_has_its_parents_time(tmp_path):
    groups = {f"/{k}": xr.Dataset({"v": ("time", VALUES + n)}) for n, k in enumerate("ab")}
    path = tmp_path / "groups.nc"
    xr.DataTree.from_dict({"/": xr.Dataset(coords={"time": MONTHS}), **groups}).to_netcdf(path)
    assert "--var: a/v, b/v" in refusal(path)
    assert_same(curves := read_curves(path, var="a/v"))
    assert_same(read_again(path, curves))


@pytest.mark.parametrize("indexed", [False, True])
def test_ragged_stations(netcdf, indexed):
    owners = np.repeat([0, 1], [24, 36])
    data = xr.Dataset(
        {"v": ("obs", np.r_[VALUES[:24] + 5, VALUES]), "time": ("obs", np.r_[MONTHS[:24], MONTHS])},
        {"name": ("station", ["a", "b"])},
    )
    if indexed:
        data["index"] = "obs", owners, {"instance_dimension": "station"}
        data = data.sortby("time")
    else:
        data["size"] = "station", [24, 36], {"sample_dimension": "obs"}
    assert_same(read_curves(netcdf(data), var="v", sel={"station": "b"}))
    assert "--sel station=… (a, b)" in refusal(netcdf(data), var="v")


def test_slices_are_joined_only_if_one_takes_over_from_the_other():
    early, late = series().where(MONTHS.year < 2002), series().where(MONTHS.year == 2002)
    assert_same(read_curves(xr.concat([early, late], pd.Index([1, 5], name="release"))))
    assert "--sel run=" in refusal(xr.concat([series(), late], pd.Index([1, 5], name="run")))
    assert "--sel site=" in refusal(xr.concat([early, late], pd.Index(["a", "b"], name="site")))


def test_a_forecast_is_dated_by_its_start_plus_its_lead(netcdf):
    data = daily()
    starts = data.time - np.timedelta64(10, "D")
    made = data.assign_coords(time=starts.assign_attrs(standard_name="forecast_reference_time"))
    made = xr.concat([made + 1, made], "step")
    made["step"] = "step", [24, 240], {"standard_name": "forecast_period", "units": "hours"}
    assert_same(read_curves(netcdf(made), sel={"step": 240}), read_curves(data))


def test_months_stamped_at_their_end():
    data = series(time=MONTHS + pd.offsets.MonthBegin())
    with pytest.warns(sr.SeqregWarning, match="--stamps end"):
        read_curves(data)
    assert_same(read_curves(data, stamps="end"))
    assert "2000" in read_curves(data, stamps="start").left_out


def test_a_years_ends_are_smoothed_as_well_as_its_middle_and_keep_a_trend():
    days = pd.date_range("1800", "2099-12-31")
    spread = read_curves(series(np.random.default_rng(0).gamma(0.4, 5, len(days)), days)).std(
        "function"
    )
    assert spread[[0, -1]].mean() < 1.15 * spread[20:80].mean()
    rising = np.arange(730) / 365 + np.random.default_rng(0).normal(0, 0.1, 730)
    np.testing.assert_allclose(
        read_curves(series(rising, days[:730]))[0, [0, -1]], [0, 1], atol=0.08
    )


def test_a_cell_of_a_moving_grid_is_chosen_by_its_number():
    grid = series().expand_dims(y=2, x=3).transpose("time", ...)
    drift = xr.zeros_like(grid) + np.arange(36)[:, None, None]
    grid = grid.assign_coords(lat=drift.variable, lon=drift.variable)
    assert_same(read_curves(grid, sel={"y": 1, "x": 2}))
    assert "choose with --sel y=… --sel x=…" in refusal(grid, box=(0, 9, 0, 9))
