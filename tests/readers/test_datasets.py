import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr
from readers.reader_samples import MONTHS, VALUES, assert_same, read_again, refusal, series

from seqreg_dask._io.read import read_curves


def grid(lon=(0, 90, 180, 270, 350), lat=(60, 30, 0, -30)) -> xr.DataArray:
    """The series plus 100 × row + column."""
    offsets = 100 * np.arange(len(lat))[:, None] + np.arange(len(lon))
    coords = {"time": MONTHS, "lat": np.array(lat, float), "lon": np.array(lon, float)}
    return xr.DataArray(VALUES[:, None, None] + offsets, coords, name="v")


def curvilinear() -> xr.DataArray:
    j, i = np.mgrid[:4, :5]
    data = xr.DataArray(grid().values, {"time": MONTHS}, ("time", "j", "i"), name="v")
    return data.assign_coords(
        phi=(("j", "i"), 2.0 * j + 0.3 * i, {"units": "degrees_north"}),
        lam=(("j", "i"), (356 + 2.0 * i + 0.3 * j) % 360, {"standard_name": "longitude"}),
    )


def offset(curves: xr.DataArray) -> float:
    difference = curves.values - read_curves(series()).values
    assert np.ptp(difference) < 1e-9
    return round(float(difference.mean()), 6)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
def test_netcdf_is_known_by_its_content(netcdf, format):
    assert_same(read_curves(netcdf(series(), "no_suffix", format=format, engine="netcdf4")))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_read(tmp_path, version):
    grid().to_zarr(tmp_path / "grid.zarr", consolidated=False, zarr_format=version)
    assert offset(read_curves(tmp_path / "grid.zarr", sel={"lat": 0, "lon": 90})) == 201


def test_lazy_object_is_not_computed_by_the_current_scheduler():
    def forbidden(*args, **kwargs):
        raise AssertionError("the current scheduler was used")

    with dask.config.set(scheduler=forbidden):
        assert offset(read_curves(curvilinear().chunk(), sel={"lat": 0, "lon": -4})) == 0
        assert offset(read_curves(grid().chunk(time=5), box=(0, 0, 90, 90))) == 201
        assert_same(read_curves(series().chunk()))


def test_files_are_joined_in_any_order_and_the_earlier_wins(netcdf, tmp_path):
    later = series()[17:].copy()
    later[0] += 1
    paths = [netcdf(later, "a.nc"), netcdf(series()[:18], "b.nc")]
    assert_same(read_curves(paths))
    assert "two different values at 1 time" in read_curves(tmp_path / "*.nc").attrs["notes"]


def test_files_of_different_series_are_refused():
    assert "two different values" in refusal([series(), series() + 1])
    halves = series()[:12].assign_attrs(units="K"), series()[12:].assign_attrs(units="degC")
    assert "different units" in refusal(halves)
    assert "different variables" in refusal([series()[:12], series()[12:].rename("w")])


def test_packed_values_fills_and_packed_valid_range(netcdf):
    data = series().copy().assign_attrs(valid_range=np.array([-2000, 2000], "int16"))
    data[4], data[20] = np.nan, 50
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 20, "_FillValue": -999}
    path = netcdf(data, encoding={"v": packing})
    expected = read_curves(series().where(data < 50))
    assert_same(read_curves(path), expected)
    with xr.open_dataset(path, decode_cf=False) as raw:
        assert_same(read_curves(raw), expected)


def test_undeclared_fills_are_missing():
    data = series().copy()
    data[[4, 15, 30]] = np.array([9.96921e36, 1e20, -999])
    assert_same(read_curves(data), read_curves(series().where(abs(data) < 100)))


def test_variable_wholly_outside_its_valid_range_is_refused():
    assert "valid_range of -90 to 5" in refusal(series().assign_attrs(valid_range=[-90.0, 5.0]))


def test_variable_is_chosen_by_exact_name_first():
    data = xr.Dataset({"rain": series(), "RAIN": series() + 1, "Snow": series() + 2})
    assert "--var: rain, RAIN, Snow" in refusal(data)
    assert "--var: rain, RAIN, Snow" in refusal(data, var="Rain")
    assert [offset(read_curves(data, var=name)) for name in ("rain", "RAIN", "snow")] == [0, 1, 2]


@pytest.mark.parametrize(("lon", "column"), [(-92, 3), (268, 3), (-9, 4), (358, 0)])
def test_nearest_point_in_either_longitude_convention(lon, column):
    curves = read_curves(grid(), sel={"latitude": 28, "lon": str(lon)})
    assert offset(curves) == 100 + column
    assert "nearest point, 30°N" in curves.attrs["notes"]
    assert_same(read_again(grid(), curves), curves)


def test_nearest_point_on_a_curvilinear_grid():
    assert offset(read_curves(curvilinear(), sel={"lat": 5, "lon": 2.5})) == 203
    assert offset(read_curves(curvilinear(), sel={"j": 1, "i": 2})) == 102
    assert "both" in refusal(curvilinear(), sel={"lat": 5})


def test_point_outside_the_grid_or_masked_is_refused():
    regional = grid(lon=(10, 12, 14))
    assert "outside the grid" in refusal(regional, sel={"lat": 0, "lon": 20})
    assert "outside the grid" in refusal(regional, sel={"lat": -50, "lon": 12})
    assert "outside the grid" in refusal(curvilinear(), sel={"lat": 20, "lon": 0})
    assert "masked" in refusal(regional.where(regional.lon > 10), sel={"lat": 0, "lon": 10})
    assert "--sel lat=… --sel lon=… or --box" in refusal(regional)


def test_box_weights_cells_by_area_and_skips_masked_ones():
    data = grid(lon=(0, 10))
    weights = np.cos(np.radians([60, 30, 0]))
    expected = np.average([0, 100, 200], weights=weights)
    curves = read_curves(data.where(data.lon == 0), box=(0, 60, 0, 10))
    assert offset(curves) == pytest.approx(expected)


@pytest.mark.parametrize("sides", [(-15, 15), (345, 15)])
@pytest.mark.parametrize("first", [0, -180])
def test_box_crosses_the_seam(sides, first):
    data = grid(lon=first + np.arange(0, 360, 10))
    columns = [0, 1, 35] if first == 0 else [17, 18, 19]
    assert offset(read_curves(data, box=(-1, 1, *sides))) == pytest.approx(200 + np.mean(columns))


def test_box_on_a_curvilinear_grid_uses_the_files_cell_areas():
    data = curvilinear().assign_attrs(cell_measures="area: area").to_dataset()
    assert offset(read_curves(data, box=(-1, 1, -5, -1))) == pytest.approx(0.5, abs=1e-3)
    data["area"] = ("j", "i"), np.tile([1.0, 3, 1, 1, 1], (4, 1))
    assert offset(read_curves(data, box=(-1, 1, -5, -1))) == 0.75
    assert "no grid point" in refusal(data, box=(40, 50, 0, 10))


def test_station_by_id_name_or_place(netcdf):
    data = xr.Dataset(
        {
            "v": (("site", "time"), VALUES + np.arange(3)[:, None]),
            "id": ("site", np.array([b"0101", b"0405", b"0406"]), {"cf_role": "timeseries_id"}),
            "name": ("site", ["Coast", "San Joaquin", "Coast"]),
        },
        {"time": MONTHS, "lat": ("site", [30, 36, 34.0]), "lon": ("site", [-90, -119, -118.0])},
    )
    path = netcdf(data)
    for sel in (
        {"site": "0405"},
        {"station": 405},
        {"name": "san joaquin"},
        {"lat": 36, "lon": 241},
    ):
        assert offset(read_curves(path, sel=sel)) == 1
    assert "0101, 0405, 0406" in refusal(path)
    assert "0101, 0405, 0406" in refusal(path, sel={"site": "0407"})
    assert "0101, 0406" in refusal(path, sel={"name": "Coast"})


def test_level_of_length_one_needs_no_choice_and_others_take_the_nearest():
    data = grid(lon=[0]).isel(lon=0, drop=True).rename(lat="depth")
    data["depth"].attrs["units"] = "m"
    assert offset(read_curves(data.isel(depth=[1]))) == 100
    assert offset(read_curves(data, sel={"depth": 5})) == 200
    assert "outside" in refusal(data, sel={"depth": 500})


def test_only_the_selected_point_is_loaded(netcdf):
    path = netcdf(grid(lon=np.arange(360), lat=np.arange(-80, 81)))
    tracemalloc.start()
    curves = read_curves(path, sel={"lat": -79, "lon": 3})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert offset(curves) == 103
    assert peak < path.stat().st_size / 10


def test_cut_netcdf3_file_is_refused(netcdf, write):
    whole = netcdf(grid(), format="NETCDF3_CLASSIC").read_bytes()
    assert "shorter" in refusal(write(whole[: len(whole) // 2], "cut.nc"), sel={"lat": 0, "lon": 0})
