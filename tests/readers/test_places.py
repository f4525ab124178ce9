"""Where a grid's cells are, how large they are, and which are the same in two files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from readers.reader_samples import mapped, observed, refusal, season

import seqreg_dask as sr
from seqreg_dask._io.units import same_units

MONTHS = pd.date_range("2003-01-01", periods=36, freq="MS")
PEAKS = np.array([[130.0, 160, 180], [200, 220, 240]])
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


def cells(dims, peaks=PEAKS, **coords):
    values = [season(MONTHS + pd.Timedelta(days=15.2), peak) for peak in np.ravel(peaks)]
    values = np.transpose(values).reshape(36, *np.shape(peaks))
    return xr.DataArray(values, {"time": MONTHS} | coords, ("time", *dims), name="v")


GRID = cells(("lat", "lon"), lat=[44.4136126, 45.3560209], lon=[250.0, 251.25, 252.5])


def assert_peaks(source, peaks=PEAKS, **options):
    found = mapped(source, **options)
    np.testing.assert_allclose(found, peaks, atol=0.3)
    return found


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.assign_coords(lat=x.lat.round(2)),
        lambda x: x[:, ::-1],
        lambda x: x.assign_coords(lon=x.lon - 360).roll(lon=1, roll_coords=True),
        lambda x: x.transpose("lon", "time", "lat").rename(lat="latitude", lon="longitude"),
    ],
)
def test_files_of_one_grid_are_matched_by_place(change):
    assert assert_peaks([GRID[:18], change(GRID[18:])]).dims == ("lat", "lon")
    deep = xr.concat([GRID, -GRID], pd.Index([5.5, 50], name="depth"))
    later = change(GRID[18:])
    later = xr.concat([-later, later], pd.Index([50, 5.5], name="depth"))
    assert_peaks([deep[:, :18], later], [PEAKS, (PEAKS + 182.6) % 365.25])
    with pytest.raises(sr.SeqregError, match="different grids"):
        mapped([GRID[:18], change(GRID[18:].assign_coords(lon=GRID.lon + 0.6))])


def test_stations_are_matched_by_name_or_place_and_may_come_and_go():
    named = cells(["station"], PEAKS[0], station=["007", "b", "c"])
    assert_peaks([named[:18], named[18:, ::-1].assign_coords(station=["C", "b", "7"])], PEAKS[0])
    assert_peaks([named[:18, :2], named[18:, 1:]], PEAKS[0])
    for ids in ({"station": [6335020, 6335021, 6335022]}, {"gauge": ("station", [11, 22, 33])}):
        numbered = cells(["station"], PEAKS[0], **ids)
        assert_peaks([numbered[:18], numbered[18:, ::-1]], PEAKS[0])
    placed = cells(["n"], PEAKS[0], lat=("n", [1.0, 2, 3]), lon=("n", [-5.0, 7, 9]))
    assert_peaks([placed[:18], placed[18:, [2, 0, 1]]], PEAKS[0])


@pytest.mark.parametrize("step", [slice, int])
def test_a_file_for_each_month(tmp_path, step):
    for k in range(36):
        one = GRID[k : k + 1] if step is slice else GRID[k]
        one.where(k != 7).to_netcdf(tmp_path / f"{35 - k}.nc")
    assert_peaks(tmp_path / "*.nc")
    peak, found = observed(tmp_path / "*.nc", sel={"lat": 45.3, "lon": -110})
    assert (peak, found.count()) == (pytest.approx(200, abs=0.3), 35)
    assert "one time step" in refusal(tmp_path / "3.nc", sel={"lat": 45.3, "lon": -110})


def test_a_file_may_give_its_period_only_in_attributes():
    files = [
        GRID[k]
        .drop_vars("time")
        .to_dataset()
        .assign_attrs(
            time_coverage_start=f"{start:%Y-%m-%d}T00:00:00Z",
            time_coverage_end=f"{start + pd.offsets.MonthEnd():%Y-%m-%d}T23:59:59Z",
        )
        for k, start in enumerate(MONTHS)
    ]
    assert_peaks(files)


def test_radians_are_no_degrees():
    angles = {"units": "radian"}
    lat, lon = ("n", np.radians([44, 46, -31]), angles), ("n", np.radians([6, 8, 146]), angles)
    mesh = cells(["n"], PEAKS[0], latCell=lat, lonCell=lon)
    assert_peaks(mesh, PEAKS[0, :2], box=(40, 50, 0, 15))
    assert "no grid point" in refusal(mesh, box=(-5, 5, -10, 10))
    assert observed(mesh, sel={"lat": -31, "lon": 146})[0] == pytest.approx(180, abs=0.3)


@pytest.mark.parametrize("names", [("rlat", "rlon"), ("lat", "lon")])
@pytest.mark.parametrize("marked", [True, False])
def test_rotated_axes_are_no_degrees(names, marked):
    marks = [{"standard_name": f"grid_{k}"} if marked else {} for k in ("latitude", "longitude")]
    axes = {n: (n, v, m) for n, v, m in zip(names, ([0.0, 1], [0.0, 1, 2]), marks, strict=True)}
    pole = {"grid_north_pole_latitude": 41.0, "grid_north_pole_longitude": -165.0}
    pole = (), 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}
    rotated = cells(names, **axes, pole=pole).assign_attrs(grid_mapping="pole")
    assert "no grid point" in refusal(rotated, box=(-5, 5, -5, 5))
    # The rotated origin lies opposite the pole, and a quarter turn from it.
    assert_peaks(rotated, [[130]], box=(48.9, 49.1, 14.9, 15.1))
    assert observed(rotated, sel={"lat": 50, "lon": 15})[0] == pytest.approx(200, abs=0.3)
    if marked:
        assert "rotated" in refusal(rotated.drop_vars("pole"), box=(-5, 5, -5, 5))


def test_a_variable_names_its_own_grid(netcdf):
    lat, lon = np.meshgrid([30.0, 31], [200.0, 201, 202], indexing="ij")
    dims = "j", "i"
    grids = {"ULAT": (dims, lat + 1, NORTH), "ULONG": (dims, lon + 1, EAST)}
    data = cells(dims, **grids, TLAT=(dims, lat, NORTH), TLONG=(dims, lon, EAST))
    data.encoding["coordinates"] = "TLONG TLAT"
    path = netcdf(data.reset_coords(list(grids)))
    assert observed(path, sel={"lat": 31, "lon": 201})[0] == pytest.approx(220, abs=0.3)
    assert_peaks(path, [[220]], box=(30.9, 31.1, 200.9, 201.1))


def test_areas_of_meshes_bands_and_gathered_cells():
    def areas(data):
        found = mapped(data, var="v").cell_area.values
        return found / found[0]

    mesh = cells(["n"], PEAKS[0], lat=("n", [0.0, 0, 0], NORTH), lon=("n", [1.0, 9, 20], EAST))
    own = mesh.assign_attrs(cell_measures="area: size").to_dataset().assign(size=("n", [2.0, 4, 1]))
    np.testing.assert_allclose(areas(own), [1, 2, 0.5])
    corners = mesh.to_dataset().assign(
        north=(("n", "k"), np.tile([-0.5, -0.5, 0.5, 0.5], (3, 1))),
        east=(("n", "k"), mesh.lon.values[:, None] + np.outer([1, 2, 3], [-0.5, 0.5, 0.5, -0.5])),
    )
    corners.lat.attrs["bounds"], corners.lon.attrs["bounds"] = "north", "east"
    np.testing.assert_allclose(areas(corners), [1, 2, 3], rtol=1e-3)
    bands = cells(["lat"], PEAKS[0], lat=[15.0, 45, 75])
    for zonal in (bands, bands.assign_coords(lon=0.0), bands.expand_dims(lon=[0.0], axis=2)):
        np.testing.assert_allclose(
            areas(zonal).ravel(), np.cos(np.radians([15, 45, 75])) / 0.96593, 1e-4
        )
    land = cells(["land"], PEAKS[0], land=("land", [0, 2, 4], {"compress": "lat lon"}))
    land = land.to_dataset().assign_coords(lat=[0.0, 60], lon=[5.0, 6, 7])
    np.testing.assert_allclose(areas(land), [1, 1, 0.5])
    assert_peaks(land, [160], box=(-5, 5, 6.5, 10))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("crs", "x", "y"),
    [("EPSG:4326", [9.0, 9.5, 10], [45.6, 45.15]), ("EPSG:32632", [5e5, 54e4, 58e4], [505e4, 5e6])],
)
def test_a_geotiff_is_read_as_its_message_says(tmp_path, crs, x, y):
    rioxarray = pytest.importorskip("rioxarray")
    path, raster = tmp_path / "a.tif", cells(("y", "x"), y=y, x=x)
    raster = (100 * raster).astype("i2").where(raster.time != MONTHS[4], -1)
    raster.rio.write_crs(crs).rio.write_nodata(-1).rio.to_raster(path)
    advice = refusal(path).partition("pass ")[2].partition(" as the source")[0]
    source = eval(advice, {"rioxarray": rioxarray, "path": path, "dates": MONTHS})
    source.to_netcdf(tmp_path / "a.nc")
    for given in (source, [source[k] for k in range(36)], tmp_path / "a.nc"):
        found = assert_peaks(given, PEAKS[1:, :2], box=(45, 45.3, 8.9, 9.7))
        assert crs[5:] in found.spatial_ref.crs_wkt
    assert observed(source, box=(45, 45.3, 8.9, 9.1))[0] == pytest.approx(200, abs=0.3)
    source.close()


@pytest.mark.parametrize("name", ["nodata", "NoData", "nodatavals", "fill_value"])
def test_an_attribute_names_the_missing_value(netcdf, name):
    packed = (10 * GRID).round().where(GRID.time.dt.month != 3, 250).astype("u2")
    assert_peaks(netcdf(packed.assign_attrs({name: 250, "scale_factor": 0.5})), PEAKS)


@pytest.mark.parametrize("limits", [np.array([0, -56], "i1"), np.array([0, 200], "i2"), "0, 200"])
def test_a_valid_range_holds_for_unsigned_values(netcdf, limits):
    stored = (6.5 * GRID).round().where(GRID.time.dt.month != 3, 211).astype("u1").astype("i1")
    path = netcdf(stored.assign_attrs(_Unsigned="true", valid_range=limits))
    assert_peaks(path)
    assert "3 values outside 0 to 200" in observed(path, sel={"lat": 45, "lon": 250})[1].notes


def test_a_stale_valid_range_is_named():
    with pytest.raises(
        sr.SeqregError, match="valid_range of 185 to 331; if its units were changed"
    ):
        mapped(GRID.assign_attrs(valid_range=[185.0, 331.0]))


@pytest.mark.parametrize(
    ("line", "code", "masked"),
    [
        ("# no value: -55.5", -55.5, True),
        ("Fehlwert = 77", 77, True),
        ("A lost reading is shown as -8.", -8, True),
        ("# record flood: 77", 77, False),
        ("# missing: 0, max: 77", 77, False),
        ("# 77 marks a missing value", 77, True),
        ("# missing in 25 months", 25, False),
    ],
)
def test_a_code_that_the_heading_names_is_missing_though_it_comes_once(write, line, code, masked):
    values = GRID[:, 0, 0].to_series().round(2)
    values.iloc[20] = code
    _, found = observed(write([line, *values.to_csv().splitlines()]))
    assert (found.count() == 35) == ("as the heading says" in found.notes) == masked


def test_one_unit_has_many_spellings():
    alike = [
        ("degC", "degrees_C", "°C", "Celsius", "deg C", "degree_Celsius"),
        ("K", "kelvin", "degK"),
        ("degF", "degrees Fahrenheit"),
        ("mm/day", "mm d-1", "mm day^-1", "millimetres per day"),
        ("mm",),
        ("0.1 mm",),
        ("Mm",),
        ("kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg.m-2.s-1"),
        ("m3/s", "m³ s⁻¹", "cumecs"),
        ("%", "percent"),
        ("1", "fraction"),
    ]
    every = [(k, units) for k, group in enumerate(alike) for units in group]
    assert [(a, b) for i, a in every for k, b in every if same_units(a, b) != (i == k)] == []
    halves = [GRID[:18].assign_attrs(units="degC"), GRID[18:].assign_attrs(units="degrees_C")]
    assert_peaks(halves)


def test_each_station_may_have_times_of_its_own():
    times = np.array([MONTHS, MONTHS.shift(12)], "M8[ns]")
    data = xr.Dataset(
        {
            "v": (("station", "obs"), GRID.values[:, 0, :2].T.copy()),
            "name": ("station", ["a", "b"]),
        },
        {"time": (("station", "obs"), times)},
    )
    data.v[0, 24:], data.time.values[0, 24:] = np.nan, np.datetime64("NaT", "ns")
    assert_peaks(data, PEAKS[0, :2])
    assert observed(data, sel={"station": "b"})[1]["function"].values.tolist() == [2004, 2005, 2006]
