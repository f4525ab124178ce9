"""Reading a grid or a table of stations, a few cells at a time."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seqreg_dask as sr
from seqreg_dask._io.fields import open_field
from seqreg_dask._io.gridded import grids
from seqreg_dask._io.options import check_options
from seqreg_dask._maps import staging
from seqreg_dask._maps.store import MapStore


def grid(calendar="standard", months=36):
    time = xr.date_range(
        "2000-01-01", periods=months, freq="MS", calendar=calendar, use_cftime=True
    )
    coords = {"time": time, "lat": [40.0, 20, 0], "lon": [0.0, 90, 180, 270]}
    return xr.DataArray(np.arange(months * 12.0).reshape(-1, 3, 4), coords, name="x")


def read(source, cells=slice(None), **options):
    with open_field(source, check_options(**options)) as field:
        return field.read(cells), field


@pytest.mark.parametrize("calendar", ["standard", "360_day", "noleap", "julian"])
def test_files_join_in_order_whatever_their_chunks(tmp_path, monkeypatch, calendar):
    whole = grid(calendar)
    whole[20:].to_netcdf(tmp_path / "a.nc", encoding={"x": {"chunksizes": (1, 3, 4)}})
    whole[:21].to_netcdf(tmp_path / "b.nc", encoding={"x": {"chunksizes": (21, 1, 1)}})
    monkeypatch.setattr(grids, "_MOST_VALUES", 50)
    values, field = read(tmp_path / "*.nc", slice(3, 9))
    np.testing.assert_array_equal(values, whole.values.reshape(36, 12).T[3:9])
    assert field.calendar == calendar


def test_two_runs_of_the_same_years_are_members_and_other_clashes_are_refused():
    assert read([grid(), grid() + 1])[1].grid.member.values.tolist() == ["1", "2"]
    assert "member" not in read([grid(), grid()])[1].grid.dims
    with pytest.raises(sr.SeqregError, match="have two different values"):
        read([grid(), grid()[12:] + 1])
    with pytest.raises(sr.SeqregError, match="different grids"):
        read([grid()[:12], grid()[12:].assign_coords(lon=[1.0, 91, 181, 271])])


def test_a_box_across_the_seam_and_years_are_all_that_is_read():
    values, field = read(grid(), box=(10, 50, -100, 100), years=(2002, 2002))
    assert field.grid.lon.values.tolist() == [-90, 0, 90]
    np.testing.assert_array_equal(values, grid()[12:, :2, [3, 0, 1]].values.reshape(24, 6).T)


def test_other_dimensions_are_kept_or_chosen():
    deep = xr.concat([grid(), -grid()], pd.Index([5, 50], name="depth"))
    assert read(deep)[1].grid.dims == ("depth", "lat", "lon")
    np.testing.assert_array_equal(read(deep, sel={"depth": 50})[0], -read(grid())[0])
    with pytest.raises(sr.SeqregError, match="one series, and no map"):
        read(grid()[:, 0, 0])


def test_stations_keep_their_names_and_places_and_a_box_picks_among_them():
    places = {
        "name": ("id", [b"A ", b"B", b"C"]),
        "lat": ("id", [1.0, 50, 3]),
        "lon": ("id", [9.0, 9, 9]),
    }
    data = xr.Dataset(
        {"x": (("id", "time"), grid().values[:, 0, :3].T), **places}, {"time": grid().time}
    )
    values, field = read(data, box=(0, 10, 0, 10))
    assert field.grid["name"].values.tolist() == ["A", "C"]
    np.testing.assert_array_equal(values, data.x[[0, 2]])


def test_hours_are_averaged_over_each_day():
    hours = grid(months=12).assign_coords(time=pd.date_range("2000-01-01", periods=12, freq="6h"))
    np.testing.assert_array_equal(read(hours)[0][0], [18, 66, 114])


def test_a_table_has_a_station_in_each_column(tmp_path):
    columns = {"0905": np.arange(24) ** 2, "dry": 0.0, "0107": np.r_[np.nan, np.arange(23) % 5]}
    frame = pd.DataFrame(columns, pd.date_range("2000-01-31", periods=24, freq="ME", name="date"))
    frame.assign(year=frame.index.year).to_csv(tmp_path / "a.csv")
    for source in (tmp_path / "a.csv", frame):
        values, field = read(source)
        assert field.grid.station.values.tolist() == list(columns)
        np.testing.assert_array_equal(values, frame.T)
    with pytest.raises(sr.SeqregError, match="one series, and no map; use `seqreg run`"):
        read(frame, var="0905")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"events": "peak3"}, "unknown; give peak, trough, peak1, peak2, rise:25%"),
        ({"events": []}, "unknown"),
        ({"years": (1900, 1910)}, "selects nothing; the data run from 2000 to 2002"),
        ({"years": (2003, 2004)}, "selects nothing; the data run from 2000 to 2002"),
        ({"box": (60, 70, 0, 10)}, "no grid point lies in the box"),
        ({"particles": 2}, "particles is 2"),
    ],
)
def test_bad_settings_make_no_store(tmp_path, settings, words):
    with pytest.raises(sr.SeqregError, match=words):
        sr.register_map(grid(), store=tmp_path / "a", **settings)
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize("chunks", [(1, 3, 4), (36, 1, 4), (9, 3, 4)])
def test_a_map_reads_each_chunk_once(tmp_path, monkeypatch, chunks):
    (grid() / 7).to_netcdf(tmp_path / "a.nc", encoding={"x": {"chunksizes": chunks}})
    touched, load = [], grids._Reader.load

    def counted(reader, cells, steps):
        touched.extend(product(set(cells // (4 * chunks[1])), set(steps // chunks[0])))
        return load(reader, cells, steps)

    monkeypatch.setattr(grids._Reader, "load", counted)
    monkeypatch.setattr(staging, "BLOCK", 150)
    seasons = sr.register_map(tmp_path / "a.nc", store=tmp_path / "m", tile=2)
    assert len(touched) == len(set(touched)) == 36 * 12 // np.prod(chunks)
    tiles = (store := MapStore(seasons.store)).current(store.require_manifest())
    stored = np.vstack([tiles.read(k, "values")[1]["values"] for k in range(6)])
    np.testing.assert_array_equal(stored, (grid() / 7).values.reshape(36, 12).T)
