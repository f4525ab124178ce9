"""A network's map from end to end, and updates whose input is laid out otherwise."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import season
from seasonal import BRIEF, monthly

import seqreg_dask as sr
from seqreg_dask._io.cutting import periods

WIDE = pd.DataFrame({f"0{k}": monthly(peak=100 + 40 * k).to_series() for k in range(3)})
LONG = WIDE.rename_axis("date").reset_index().melt("date", var_name="site", value_name="flow")
PLACES = pd.DataFrame({"id": ["02", "00"], "lat": [50.0, 48], "lon": [3.0, 4]})


@pytest.mark.slow
def test_a_long_table_and_some_places_give_a_map_a_report_and_a_cell(seqreg, tmp_path):
    LONG.to_csv("daily.csv", index=False)
    PLACES.to_csv("places.csv", index=False)
    seqreg(
        "map", "daily.csv", "places.csv", "--store", "a", "--particles", "64", "--repeats", "mean"
    )
    seasons = sr.open_map("a")
    np.testing.assert_allclose(seasons.usual.sel(event="peak"), [100, 140, 180], atol=6)
    np.testing.assert_array_equal(seasons.lat, [48, np.nan, 50])
    assert seasons.seqreg.area_mean((49, 51, 0, 5)).usual[0] == pytest.approx(180, abs=6)
    seasons.seqreg.plot.usual("peak")
    seasons.seqreg.to_netcdf("flat.nc", flat=True)
    cell = seasons.seqreg.cell(station="01")
    again = sr.read_observations("daily.csv", **json.loads(cell.read_options))
    np.testing.assert_allclose(again.sel(function=cell["function"]), cell.measured)


@pytest.mark.slow
def test_an_update_may_have_its_stations_in_another_order_and_its_unit_respelt(tmp_path):
    data = xr.DataArray(WIDE, dims=("time", "station"), name="x")
    later = data[120:, ::-1].assign_attrs(units="degrees_C")
    for name, new in (("a", data[120:]), ("b", later)):
        sr.register_map(data[:120].assign_attrs(units="degC"), store=tmp_path / name, particles=64)
        sr.update(tmp_path / name, new)
    xr.testing.assert_equal(*(sr.open_map(tmp_path / name).compute() for name in "ab"))


@pytest.mark.slow
def test_composites_that_an_earlier_release_left_at_their_stamps_take_no_step(
    tmp_path, monkeypatch
):
    days = pd.date_range("2003-01-01", "2009-12-31")
    starts = days[days.day_of_year % 16 == 1]
    noise = np.random.default_rng(0).normal(0, 0.2, len(starts))
    series = xr.DataArray(season(starts + pd.Timedelta(days=8)) + noise, {"time": starts}, name="x")
    grid, first = series.expand_dims(station=["a", "b"]), {"time": slice("2008")}
    with monkeypatch.context() as earlier:
        earlier.setattr(periods, "_placed", lambda stamps, plain, *_: plain)
        sr.register(sr.read_observations(series.sel(first)), store=tmp_path / "run", **BRIEF)
        sr.register_map(grid.sel(first), store=tmp_path / "map", particles=64)
    for name, given in (("run", sr.read_observations(series)), ("map", grid)):
        with pytest.warns(sr.SeqregWarning, match="7.5 days too early"):
            after = sr.update(tmp_path / name, given)
        delays = (
            after.delay.sel(event="shift") if name == "map" else after.seqreg.timing("shift").delay
        )
        assert abs(delays.sel(function=2009)).max() < 1.5
