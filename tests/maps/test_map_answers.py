"""What a map says, against known shifts and the answers of a single run."""

import json

import dask
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats
from seasonal import SHIFTS, cycle, dated, monthly, snow
from small_map import SETTINGS, STATUS, small_grid

import seqreg_dask as sr
from seqreg_dask._stats.trends.significance import discoveries

NORTH, SOUTH = {"lat": 60, "lon": 0}, {"lat": -30, "lon": 0}


def stations(*series):
    return xr.concat(series, "station").assign_coords(station=list("abcdefghijkl"[: len(series)]))


def test_cells_that_cannot_be_dated_are_flagged_and_empty(whole):
    np.testing.assert_array_equal(whole.status, STATUS)
    meanings = dict(zip(whole.status.flag_values, whole.status.flag_meanings.split(), strict=True))
    assert [meanings[flag] for flag in STATUS[1]] == [
        "dated",
        "no_season",
        "dated",
        "too_few_years",
    ]
    for name in ("usual", "delay", "delay_lower", "trend", "trend_upper"):
        assert whole[name].where(whole.status > 0).isnull().all()
    assert whole.delay.dims == ("event", "function", "lat", "lon")


def test_a_map_of_noise_has_no_dates(tmp_path):
    noise = np.random.default_rng(0).normal(size=(240, 20, 30))
    values = dated(np.ones(240), "MS") * xr.DataArray(noise, dims=("time", "y", "x"))
    assert (sr.register_map(values, store=tmp_path / "a", tile=200).status == 4).all()


def test_both_hemispheres_are_right_on_one_map(whole):
    north, south = (whole.sel(place).sel(event="peak").compute() for place in (NORTH, SOUTH))
    assert (float(north.usual), float(south.usual)) == pytest.approx((200, 20), abs=2)
    assert north.year_start == 1
    assert south.year_start in (7, 8)
    assert np.std(north.delay - SHIFTS) < 1.5
    # A January peak keeps its own calendar year, and the first lacks its months before New Year.
    assert south.delay.sel(function=2000).isnull()
    assert np.std(south.delay[1:] - SHIFTS[1:]) < 1.5


def test_only_the_drifting_cell_has_a_significant_trend(whole):
    assert np.argwhere(whole.significant.sel(event="shift").values).tolist() == [[0, 1]]
    moving = whole.sel(lat=-30, lon=90, event="shift")
    assert moving.trend_lower < 40 < moving.trend_upper < moving.trend_lower + 8


def test_discoveries_are_those_of_benjamini_and_hochberg():
    rng = np.random.default_rng(0)
    chances = np.r_[rng.random(80), rng.random(20) / 60]
    found = discoveries(np.r_[chances, [np.nan] * 500], 0.1)
    assert 10 < found.sum() < 40
    np.testing.assert_array_equal(found[:100], stats.false_discovery_control(chances) <= 0.1)


@pytest.mark.parametrize("place", [NORTH, SOUTH])
def test_a_cell_comes_out_as_a_posterior_with_the_maps_own_answers(whole, place):
    posterior, events = whole.seqreg.cell(**place), whole.event.values.tolist()
    table, trend = posterior.seqreg.timing(events), posterior.seqreg.trend(events)
    ours = whole.sel(place).sel(function=table["function"]).transpose("function", ...)
    for name in ("delay", "delay_lower", "delay_upper"):
        np.testing.assert_allclose(ours[name], table[name], atol=1e-3)
    np.testing.assert_allclose(ours.trend, trend.estimate, atol=1e-3)
    np.testing.assert_allclose(
        ours.trend_upper - ours.trend, trend.upper - trend.estimate, rtol=0.03
    )
    assert json.loads(posterior.attrs["read_options"])["sel"] == place


@pytest.mark.slow
def test_a_cell_agrees_with_a_single_run(tmp_path):
    series = monthly(shifts=np.random.default_rng(0).normal(0, 6, 30), noise=6)
    found = sr.register_map(stations(series, series + 1), store=tmp_path / "map.zarr")
    single = sr.register(sr.read_observations(series), particles=4000)
    assert (
        json.loads(found.seqreg.cell(station="a").model)["coefficient_variance"]
        == json.loads(single.model)["coefficient_variance"]
    )
    ours, theirs = found.sel(station="a").compute(), single.seqreg.timing(found.event.values)
    assert abs((ours.delay - theirs.delay) / theirs.sd).max() < 0.3
    widths = (ours.delay_upper - ours.delay_lower) / (theirs.delay_upper - theirs.delay_lower)
    assert abs(widths.mean("function") - 1).max() < 0.2


def test_a_cell_with_no_posterior_says_why_and_can_be_refitted(whole):
    with pytest.raises(sr.SeqregError, match=r"30°S, 180°W has no data, .* choose another"):
        whole.seqreg.cell(lat=-30, lon=180)
    with pytest.raises(sr.SeqregError, match=r"has no season .* give particles="):
        whole.seqreg.cell(lat=60, lon=90)
    with pytest.raises(sr.SeqregError, match="more than one series"):
        whole.seqreg.cell(lat=60)
    assert whole.seqreg.cell(**NORTH, particles=32).sizes["particle"] == 32


def test_own_events_are_mapped_and_a_flat_trough_is_not(tmp_path):
    depth, events = snow().resample(time="MS").mean(), ["trough", "fall:50%", "above:99"]
    found = sr.register_map(
        stations(depth, 0 * depth), store=tmp_path / "a", events=events, **SETTINGS
    )
    found, names = found.sel(station="a").compute(), found.event_status.flag_meanings.split()
    assert [names[k] for k in found.event_status.values] == [
        "on_a_flat_stretch",
        "dated",
        "never_reached",
    ]
    assert float(found.usual[1]) == pytest.approx(100 + 365 * np.arccos(0.45) / (2 * np.pi), abs=4)
    assert found.usual[[0, 2]].isnull().all()


@pytest.mark.slow
def test_the_corners_of_a_plateau_get_no_date(tmp_path):
    """Ice whose summers grow longer. A smooth template overshoots at each end of the winter."""
    rng, thaw = np.random.default_rng(0), np.repeat(np.linspace(-0.8, -0.4, 24), 365)
    season = 6 * (cycle(70, rng.normal(0, 8, 24)) - thaw)
    ice = dated(season.clip(0, 1)).resample(time="MS").mean()
    ice -= (ice > 0) * abs(rng.normal(0, 0.03, ice.size))
    found = sr.register_map(
        stations(ice.clip(0), monthly(shifts=np.zeros(24))), store=tmp_path / "a"
    )
    assert found.event_status.values.tolist() == [[8, 0], [8, 0], [0, 0]]
    assert found.seqreg.cell(station="a").seqreg.timing("peak").estimate.isnull().all()


@pytest.mark.slow
def test_cells_that_rest_at_their_bounds_are_dated_and_seldom_in_doubt(tmp_path):
    """With no noise at all, a chain sticks in about one cell in thirty."""
    rng = np.random.default_rng(0)
    shifts, levels = rng.normal(0, 15, (12, 24)), rng.normal(0, 0.4, (12, 24)).repeat(365, axis=1)
    ice = [
        dated((3 * (cycle(170, shift) + level)).clip(0, 1)).resample(time="MS").mean()
        for shift, level in zip(shifts, levels, strict=True)
    ]
    found = sr.register_map(stations(*ice), store=tmp_path / "a").sel(event="shift")
    assert found.doubtful.sum() <= 2
    errors = found.delay.transpose("station", ...).values - shifts
    assert np.isnan(errors).mean() < 0.02  # years with next to no ice
    assert np.nanstd(errors, axis=1).max() < 2


def test_a_fit_that_fails_flags_its_cell_and_stops_nothing(tmp_path, monkeypatch):
    from seqreg_dask._maps import cell

    def start(curves, recipe):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(cell, "start", start)
    found = sr.register_map(small_grid(), store=tmp_path / "a", **SETTINGS)
    np.testing.assert_array_equal(found.status, [[7, 7, 1, 2], [7, 4, 7, 3]])
    assert "0 of 8 cells have dates" in found.seqreg.summary()
    with pytest.raises(sr.SeqregError, match=r"could not fit \(Singular matrix\)"):
        found.seqreg.cell(lat=60, lon=0)

    monkeypatch.setattr(cell, "start", lambda curves, recipe: int("a fault in the code"))
    with pytest.raises(ValueError, match="a fault in the code"):
        sr.register_map(small_grid(), store=tmp_path / "b", **SETTINGS)


def test_means_are_weighted_by_area_and_go_round_the_year(whole):
    found = whole.compute().sel(event=["peak"])
    found["usual"] = found.usual.copy(
        data=[[[360, 360, np.nan, np.nan], [15, np.nan, np.nan, np.nan]]]
    )
    south, north = np.diff(np.sin(np.radians([-75, 15, 90])))
    chosen = found.usual[0].notnull()
    found["trend"] = found.trend.where(chosen)
    means, own = found.seqreg.area_mean(mask=chosen), found.delay_alone.values[0][:, chosen.values]
    weights = np.array([south, south, north]) / (2 * south + north)
    series = whole.seqreg.area_mean(mask=chosen).delay.sel(event="peak")
    np.testing.assert_allclose(np.diff(series[1:]), np.diff(own[1:] @ weights), atol=1e-4)
    assert (means.usual.item() + 30) % 365 - 30 == pytest.approx(weights @ [-5, -5, 15], abs=0.2)
    assert means.share_later.item() == pytest.approx(weights[1])
    assert found.seqreg.area_mean((0, 90, -10, 10)).usual.item() == pytest.approx(15)


def test_opening_computes_nothing_and_plain_xarray_plots(whole):
    def refuse(*arguments, **options):
        raise AssertionError

    with dask.config.set(scheduler=refuse):
        found = sr.open_map(whole.attrs["store"])
    mesh = found.trend.sel(event="peak").plot(ax=Figure().subplots())
    assert np.ma.getmaskarray(mesh.get_array()).sum() == 4


def test_plots_mask_cells_and_mark_significance(whole):
    ax = whole.seqreg.plot.trend("shift", ax=Figure().subplots())
    mesh, _, dots = ax.collections
    assert mesh.norm(0) == 0.5
    np.testing.assert_array_equal(np.ma.getmaskarray(mesh.get_array()), np.array(STATUS) > 0)
    assert dots.get_offsets().tolist() == [[90, -30]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["significant", "no date"]
    ax = whole.seqreg.plot.usual(ax=Figure().subplots())
    np.testing.assert_allclose(*ax.collections[0].to_rgba(np.array([0, 365])))
    assert ax.figure.axes[1].get_yticklabels(minor=True)[6].get_text() == "Jul"
    with pytest.raises(sr.SeqregError, match="no year 1900"):
        whole.seqreg.plot.delay(1900)


def test_a_curvilinear_grid_is_drawn_in_its_true_place(tmp_path):
    j, i = np.mgrid[:4, :5]
    values = dated(np.ones(24), "MS") * xr.DataArray(
        np.where((j == 3) & (i == 4), 1, np.nan), dims=("j", "i")
    )
    values = values.assign_coords(
        nav_lat=(("j", "i"), 40.0 + 5 * j + i), nav_lon=(("j", "i"), (350.0 + 5 * i - j) % 360)
    )
    found = sr.register_map(values.rename("x"), store=tmp_path / "a")
    (image,) = found.seqreg.plot.status(ax=Figure().subplots()).images
    (west, east, south, north), picture = image.get_extent(), image.get_array()
    rows, columns = np.nonzero((picture[..., 2] > 0.9) & (picture[..., 0] < 0.4))  # "constant"
    assert (west + (east - west) * columns.mean() / picture.shape[1]) % 360 == pytest.approx(
        7, abs=2
    )
    assert south + (north - south) * rows.mean() / len(picture) == pytest.approx(59, abs=2)
