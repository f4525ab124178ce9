"""A map's files open in the field's tools, and its pictures can be read."""

import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from seasonal import SHIFTS, monthly

import seqreg_dask as sr
from seqreg_dask._cli.main import main

EVENTS = ["peak", "steepest-rise..peak"]
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -45.0,
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 70.0,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": np.float32(39.25),
    "grid_north_pole_longitude": -162.0,
}


def source(**coords):
    """Six cells, of which one has no data. The others peak from 17 to 25 July."""
    cells = [monthly(198 + 2 * k, SHIFTS[:6]) for k in range(5)]
    values = np.reshape([*cells, np.nan * cells[0]], (3, 2, -1))
    return xr.DataArray(values, coords | {"time": cells[0].time}, [*coords, "time"], name="x")


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    grid = source(lon=[0.0, 10, 20], lat=[40.0, 50])
    store = tmp_path_factory.mktemp("plain") / "a"
    return sr.register_map(grid, store=store, events=EVENTS, particles=32).compute()


@pytest.fixture
def open_rasterio():
    with warnings.catch_warnings(action="ignore"):
        import rioxarray

        yield rioxarray.open_rasterio


def test_the_flat_layout_opens_in_rioxarray_with_real_years(plain, seqreg, open_rasterio):
    seqreg("export", plain.store, "-o", "a.nc", "--flat")
    flat = xr.load_dataset("a.nc")
    assert flat.peak_delay.dims == ("time", "lat", "lon")
    assert flat.time.dt.year.values.tolist() == plain["function"].values.tolist()
    np.testing.assert_array_equal(flat.steepest_rise_to_peak_usual, plain.usual[1].T)
    raster = open_rasterio("a.nc")
    raster = xr.merge(raster, compat="override") if isinstance(raster, list) else raster
    assert raster.rio.crs.is_geographic
    np.testing.assert_array_equal(raster.peak_delay.sel(x=10, y=50), plain.delay[0, :, 1, 1])


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs CDO, from Debian or conda-forge")
def test_the_flat_layout_opens_in_cdo(plain, tmp_path):
    def cdo(*words):
        done = subprocess.run(
            ["cdo", "-s", *words, tmp_path / "a.nc"], capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    plain.seqreg.to_netcdf(tmp_path / "a.nc", flat=True)
    assert cdo("showyear") == [str(year) for year in plain["function"].values]
    found = cdo("output", "-selyear,2002", "-sellonlatbox,5,15,45,55", "-selname,peak_delay")
    assert float(found[0]) == pytest.approx(plain.delay.values[0, 2, 1, 1], abs=1e-3)


def test_a_table_and_a_geotiff_are_what_their_names_say(plain, seqreg, open_rasterio):
    seqreg("export", plain.store, "-o", "a.csv")
    table = pd.read_csv("a.csv", index_col=["event", "function", "lon", "lat"])
    np.testing.assert_allclose(table.delay, plain.delay.values.ravel(), rtol=1e-6)
    seqreg("export", plain.store, "-o", "a.tif")
    raster = open_rasterio("a.tif")
    band = raster[raster.long_name.index("peak_delay_2002")]
    assert raster.rio.crs.to_epsg() == 4326
    np.testing.assert_array_equal(
        band.sel(x=plain.lon.values, y=plain.lat.values).T, plain.delay[0, 2]
    )


def test_other_endings_and_uneven_grids_are_refused(plain, store, tmp_path, capsys):
    for path, name in ((plain.store, "a.png"), (store, "a.tif")):
        assert main(["export", str(path), "-o", str(tmp_path / name)]) == 1
        assert "end its name with .nc" in capsys.readouterr().err
    with pytest.raises(sr.SeqregError, match="this map's are uneven"):
        plain.assign_coords(lon=plain.lon.copy(data=[0.0, 10, 40])).seqreg.to_geotiff(
            tmp_path / "a.tif"
        )
    assert not list(tmp_path.glob("*a.*"))


@pytest.mark.parametrize(
    ("mapping", "units", "size"), [(POLAR, "km", 1000), (ROTATED, "degrees", 1)]
)
@pytest.mark.slow
def test_a_projection_is_kept(mapping, units, size, seqreg, open_rasterio):
    from pyproj import CRS

    grid = source(y=[0.0, 10, 20], x=[-30.0, -20]).rename("v").assign_attrs(grid_mapping="place")
    grid.x.attrs["units"] = grid.y.attrs["units"] = units
    grid.to_dataset().assign(place=((), "", mapping)).to_netcdf("in.nc")
    sr.register_map("in.nc", store="a", events="shift", particles=32)
    for name, *flags in (("a.nc",), ("flat.nc", "--flat"), ("a.tif",)):
        seqreg("export", "a", "-o", name, *flags)
    for name, variable in (("a.nc", "trend"), ("flat.nc", "shift_trend")):
        exported = xr.load_dataset(name)
        assert mapping.items() <= exported[exported[variable].grid_mapping].attrs.items()
    raster = open_rasterio("a.tif")
    assert CRS(raster.rio.crs).to_proj4() == CRS.from_cf(mapping).to_proj4()
    assert raster.x.values.tolist() == [-30 * size, -20 * size]


def test_the_scale_fits_the_dates_and_the_coast_is_the_masks(plain):
    for shift in (0, 162):  # the second has dates on both sides of New Year
        moved = plain.assign(usual=(plain.usual + shift) % 365)
        ax = moved.seqreg.plot.usual(ax=Figure().subplots())
        mesh, coast = ax.collections
        assert 5 < mesh.norm.vmax - mesh.norm.vmin < 12
    assert "1 Jan" in [label.get_text() for label in ax.figure.axes[1].get_yticklabels()]
    assert sorted(edge.tolist() for edge in coast.get_segments()) == [
        [[15, 45], [15, 55]],
        [[15, 45], [25, 45]],
    ]


@pytest.mark.slow
def test_stations_are_named_and_cartopy_is_used(plain):
    crs = pytest.importorskip("cartopy.crs")
    stations = plain.stack(station=["lon", "lat"]).reset_index("station")
    stations["station"] = np.array([*"abcdef"], object)
    for seasons in (plain, stations):
        figure = Figure()
        ax = seasons.seqreg.plot.trend(ax=figure.add_subplot(projection=crs.NorthPolarStereo()))
        figure.draw_without_rendering()
        assert ax.get_ylim()[1] < -3e6  # metres from the pole
    assert [label.get_text() for label in ax.texts] == [*"abcdef"]
