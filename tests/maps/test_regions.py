"""Means over regions and members, differences between maps, and covariates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import seqreg_dask as sr
from seqreg_dask._stats.trends import pooling
from seqreg_dask._stats.trends.lines import Dates, regress, student

YEARS = np.arange(1981, 2005)
DECADES = (YEARS - YEARS.mean()) / 10
NINO = pd.Series(np.random.default_rng(5).normal(size=24), YEARS, name="nino")


def field(peaks, seed=0, noise=0.15, **coords):
    """Monthly values whose peak is on the days `peaks` (years, ...), for half a year each side."""
    time = xr.date_range("1981", periods=12 * len(peaks), freq="MS", calendar="360_day")
    days = 30 * (np.arange(time.size) + 0.5).reshape(-1, *[1] * (peaks.ndim - 1))
    year = np.round((days - peaks.mean(axis=0)) / 360).clip(0, len(peaks) - 1).astype(int)
    values = 10 * np.cos(2 * np.pi * (days - np.take_along_axis(peaks, year, 0)) / 360)
    values += np.random.default_rng(seed).normal(0, noise, values.shape)
    return xr.DataArray(values, {"time": time, **coords}, ["time", *coords], name="x")


def peaks(seed, trend=0.0, usual=200):
    """(years, 2, 2): weather that all cells share, and in the north a trend and El Niño."""
    rng = np.random.default_rng(seed)
    north = (trend * DECADES + 3 * NINO.values)[:, None, None] * np.array([[0], [1]])
    return usual + rng.normal(0, 2, (24, 1, 1)) + rng.normal(0, 1, (24, 2, 2)) + north


GRID = {"lat": [30.0, 60], "lon": [0.0, 10]}
SETTINGS = {"particles": 32, "events": ["peak", "shift"]}


@pytest.fixture(scope="module")
def forced(tmp_path_factory):
    store = tmp_path_factory.mktemp("forced") / "a"
    return sr.register_map(field(peaks(0, 8), **GRID), store=store, covariates=NINO, **SETTINGS)


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    store = tmp_path_factory.mktemp("control") / "a"
    return sr.register_map(field(peaks(1, 0, 190), 1, **GRID), store=store, **SETTINGS)


def test_a_regions_trend_is_that_of_its_yearly_mean(forced):
    north, truth = forced.seqreg.area_mean((50, 70, -5, 15)).sel(event="shift"), peaks(0, 8)
    series = truth[:, 1].mean(axis=1)
    line = stats.linregress(DECADES, series)
    np.testing.assert_allclose(north.delay, series - series.mean(), atol=1.2)
    assert north.trend == pytest.approx(line.slope, abs=0.3)
    assert north.trend_upper - north.trend == pytest.approx(1.72 * line.stderr, rel=0.3)
    for mask in (forced.lat > 50, (forced.lat > 50) & (forced.lon < 99), [[0, 0], [5, 5]]):
        masked = forced.seqreg.area_mean(mask=mask).sel(event="shift")
        xr.testing.assert_allclose(masked, north, rtol=1e-5)
    drift = forced.seqreg.drift("shift", box=forced.lat > 50)
    assert drift.estimate[-1] - drift.estimate[0] == pytest.approx(2.3 * line.slope, rel=0.2)
    assert "It is later at 60°N, 0°E; 60°N, 10°E." in forced.seqreg.summary()


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"mask": np.zeros((2, 2), bool)}, "no dated cell: it holds 0 of the map's 4"),
        ({"mask": np.ones((3, 2))}, r"shape \(3, 2\) and the map \(2, 2\)"),
        (
            {"mask": xr.DataArray([1, 1], {"lat": [30, 61]})},
            "map has the lat 60.0, the mask has 61",
        ),
        ({"box": (-10, 10, 0, 10)}, "no grid point lies in the box"),
    ],
)
def test_a_bad_region_says_what_differs(forced, region, message):
    with pytest.raises(sr.SeqregError, match=message):
        forced.seqreg.area_mean(**region)


def test_one_season_gets_one_label_in_all_cells(tmp_path):
    """Both cells are late in the autumn of 1990, which one calls 1990 and the other 1991."""
    days = np.array([262.0, 264, 280]) + 12 * (YEARS == 1990)[:, None]
    found = sr.register_map(field(days, station=[*"abc"]), store=tmp_path / "a", **SETTINGS)
    assert found.delay.idxmax("function")[0].values.tolist() == [1990, 1990, 1991]
    means = found.seqreg.area_mean().delay
    np.testing.assert_allclose(means.sel(function=[1990, 1991]), [[11.5, -0.5]] * 2, atol=1.5)
    ax = found.seqreg.plot.delay(1990, "shift", ax=Figure().subplots())
    assert ax.collections[-1].get_array().min() > 5
    assert "In 1 station the year starts in another month" in found.seqreg.summary()


def test_both_hemispheres_keep_their_labels():
    times = np.array([0.55, 0.56, 0.6, 0.07, 0.03, -0.02])
    assert not pooling.label_offsets(times, np.ones(6)).any()


@pytest.mark.slow
@pytest.mark.parametrize(("unlike", "narrower"), [(0, (0.3, 0.42)), (1.5, (0.6, 2))])
def test_members_narrow_the_interval_unless_they_are_unlike(unlike, narrower):
    rng, places, rows = np.random.default_rng(0), np.arange(40) / 10, []
    for _ in range(600):
        values = rng.normal(0, 4, (9, 40)) + rng.normal(0, unlike, (9, 1)) * places
        members = [Dates(places, own, np.ones(40)) for own in values]
        mean = Dates(places, values.mean(axis=0), np.ones(40) / 3)
        between = pooling.between_members(members, mean, np.arange(9))
        line, freedom = pooling.pooled(regress(places[:, None], mean), 38, between)
        one = student(regress(places[:, None], members[0]), 38, 0.9, 1)[0]
        rows.append([*line.slope, *student(line, freedom, 0.9, 1)[0], *one, between.variance])
    slope, reach, single, variance = np.transpose(rows)
    assert 0.85 < np.mean(abs(slope) < reach) < 0.97
    assert narrower[0] < reach.mean() / single.mean() < narrower[1]
    assert variance.mean() == pytest.approx(unlike**2, abs=0.25)


@pytest.mark.slow
def test_members_come_as_a_dimension_or_as_files(seqreg):
    runs = [field(peaks(k, 8 * k)[:12, 1:], k, lat=[60.0], lon=[0.0, 10]) for k in range(3)]
    for k, run in enumerate(runs):
        named = run.to_dataset().assign_attrs(source_id="AB"[k // 2], variant_label=f"r{k % 2}")
        named.isel(time=slice(60)).to_netcdf(f"early{k}.nc")
        named.isel(time=slice(60, None)).to_netcdf(f"late{k}.nc")
    files = [f"{when}{k}.nc" for when in ("late", "early") for k in (2, 0, 1)]
    named = sr.register_map(files, store="a", **SETTINGS)
    assert named.member.values.tolist() == ["A r0", "A r1", "B r0"]
    joined = sr.register_map(xr.concat(runs, "run").transpose(..., "run"), store="b", **SETTINGS)
    assert joined.trend.dims == ("event", "run", "lat", "lon")
    np.testing.assert_array_equal(named.trend, joined.trend)
    np.testing.assert_array_equal(sr.register_map(runs, store="c", **SETTINGS).trend, joined.trend)
    each = [named.isel(member=k).seqreg.area_mean().trend for k in range(3)]
    np.testing.assert_allclose(joined.seqreg.area_mean().trend, sum(each) / 3, rtol=0.02)
    by_model = (each[0] + each[1]) / 4 + each[2] / 2
    np.testing.assert_allclose(named.seqreg.area_mean().trend, by_model, rtol=0.02)
    assert named.seqreg.area_mean().between_share[1] > 0.5
    assert "Real differences between the members" in named.seqreg.summary()
    assert named.seqreg.drift("shift").between_share > 0.5
    named.seqreg.to_netcdf("flat.nc", flat=True)
    np.testing.assert_array_equal(
        xr.load_dataset("flat.nc").shift_delay_member_B_r0, named.delay[1, :, 2]
    )
    cell = named.seqreg.cell(lat=60, lon=10, member="B r0")
    np.testing.assert_array_equal(cell.measured.values.ravel(), runs[2][:, 0, 1])
    assert "most members" in str(named.seqreg.plot.trend(ax=Figure().subplots()).get_legend().texts)


def test_two_maps_differ_where_they_were_made_to(forced, control, seqreg):
    found = forced.seqreg.compare(control)
    peak = found.sel(event="peak")
    truth = peaks(0, 8).mean(axis=0) - peaks(1, 0, 190).mean(axis=0)
    assert ((peak.difference_lower < truth) & (truth < peak.difference_upper)).all()
    assert peak.significant.all()
    assert found.trend_significant.values.tolist() == [[[False, False], [True, True]]] * 2
    np.testing.assert_allclose(found.trend_difference, forced.trend - control.trend, atol=1e-4)
    assert found.difference.sel(event="shift").isnull().all()
    halves = [forced.isel(function=k) for k in (slice(12, None), slice(12))]
    later = halves[0].seqreg.compare(halves[1]).sel(event="shift")
    truth = peaks(0, 8)[12:].mean(axis=0) - peaks(0, 8)[:12].mean(axis=0)
    np.testing.assert_allclose(later.difference, truth, atol=0.6)
    printed = seqreg("compare", forced.store, control.store, "--event", "peak", "-o", "a.nc")
    assert "Of 4 cells, the peak is usually later in 4 cells" in printed
    np.testing.assert_allclose(xr.load_dataset("a.nc").difference[0], peak.difference)
    assert (
        "Difference in"
        in forced.seqreg.plot.difference(control, ax=Figure().subplots()).get_title()
    )


def test_dates_differ_the_short_way_round_the_year(control):
    ends = [control.assign(usual=0 * control.usual + day) for day in (2, 357)]
    np.testing.assert_allclose(ends[0].seqreg.compare(ends[1]).difference[0], 5, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.isel(lat=[0]), "the first has 2 lat by 2 lon, and the second 1 lat by 2 lon"),
        (lambda m: m.assign_coords(lon=[0.0, 20]), "has the lon 10.0, the second has 20.0"),
        (lambda m: m.assign_coords(event=["onset", "trough"]), "share no event"),
        (lambda m: m.drop_vars("delay_alone"), "no delay_alone"),
        (lambda m: m.trend, "not a map"),
    ],
)
def test_maps_that_do_not_match_say_what_differs(forced, control, change, message):
    with pytest.raises(sr.SeqregError, match=message):
        forced.seqreg.compare(change(control))


@pytest.mark.slow
def test_two_runs_are_compared_in_one_event(seqreg):
    for name, days in (("a", peaks(0, 8)), ("b", peaks(1, 0, 190))):
        years = sr.read_observations(field(days, **GRID)[:, 1, 0])
        sr.register(years, store=name, particles=64, initial=24)
    lines = seqreg("compare", "a", "b", "--event", "peak").splitlines()
    assert lines[0].startswith("peak: It is usually later in the first: +9")
    assert "Its trends differ" in lines[0]
    assert lines[1].startswith("The templates differ in timing")


def test_a_map_shows_where_the_season_goes_with_a_covariate(forced):
    design = np.c_[np.ones(24), DECADES, NINO]
    plain = np.linalg.lstsq(design, peaks(0, 8).reshape(24, 4))[0][2].reshape(2, 2)
    found = forced.sel(event="shift", covariate="nino")
    np.testing.assert_allclose(found.effect, plain, atol=0.25)
    assert found.effect_significant[1].all()
    assert "With more nino, the peak is later in" in forced.seqreg.summary()
    assert forced.seqreg.plot.effect(ax=Figure().subplots()).get_title().startswith("nino")


@pytest.mark.slow
def test_covariates_come_with_updates_or_after_the_fit(tmp_path):
    source, store = field(peaks(0)[:, 1], station=["a", "b"]), tmp_path / "a"
    with pytest.raises(sr.SeqregError, match="no row for 1990"):
        sr.register_map(source, store=store, covariates=NINO.drop(1990))
    assert not store.exists()
    assert "effect" not in sr.register_map(source[:144], store=store, **SETTINGS)
    first = sr.update(store, source[:144], covariates=NINO[:12]).effect.values
    with pytest.raises(sr.SeqregError, match="has the covariates nino; give theirs for 1993"):
        sr.update(store, source)
    later = sr.update(store, source[144:], covariates=NINO[12:])
    np.testing.assert_allclose([first[1], later.effect[1]], 3, atol=1.3)
    assert (later.effect != first).all()


def test_differences_are_tested_together(control):
    """One cell of four whose interval only just leaves out zero is no find."""
    alike = control.seqreg.compare(control.assign(usual=control.usual + 1)).sel(event="peak")
    reach = (alike.difference_upper - alike.difference).values * [[1.1, 0], [0, 0]]
    found = control.assign(usual=control.usual + reach).seqreg.compare(control).sel(event="peak")
    assert found.difference_lower[0, 0] > 0
    assert not found.significant.any()
