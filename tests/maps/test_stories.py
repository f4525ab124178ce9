"""However its values arrive, a run or a map ends as a fresh one of the latest values would."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import QUICK, assert_same_particles, fingerprint, small_curves
from seasonal import BRIEF, monthly

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._maps import cell, driver
from seqreg_dask._maps.store import MapStore
from seqreg_dask._smc import records

SETTINGS = {"particles": 128, "tile": 2, "events": "shift", "year_start": 1}
MONTHS = pd.date_range("2000-01-01", periods=144, freq="MS", name="date")
RECORD = pd.DataFrame(
    {name: monthly(peak=peak).values for name, peak in zip("abc", (150, 200, 230), strict=True)},
    MONTHS,
)

pytestmark = pytest.mark.filterwarnings("ignore:the (map|run) ends")


def long(table):
    return table.reset_index().melt("date", var_name="station", value_name="flow")


def story(rng):
    """Deliveries of some months and stations. Values are late, blank, provisional or repeated."""
    yield RECORD[12:96][["a", "b"]].mask(rng.random((84, 2)) < 0.03), False
    for _ in range(5):
        first, length = rng.integers(144), rng.choice([1, 5, 12, 40])
        part = RECORD[first : first + length][rng.permutation(list("abc"))[: rng.integers(2, 4)]]
        provisional = 2 * (rng.random(part.shape) < rng.choice([0, 0.2]))
        yield (part + provisional).mask(rng.random(part.shape) < 0.1), rng.random() < 0.5


def is_taken(store, given, revise, changes):
    """Only a revision may stop an update, and only without the flag, which it must name."""
    try:
        sr.update(store, given, revise=revise)
    except sr.SeqregError as error:
        if revise or not (abs(changes.values) > 1e-9).any() or "--revise" not in str(error):
            raise
        return False
    return True


def assert_agree(found, fresh):
    found = found.sel(station=fresh.station).compute()
    for name in ("status", "years", "function"):
        np.testing.assert_array_equal(found[name], fresh[name])
    np.testing.assert_array_equal(found.delay.isnull(), fresh.delay.isnull())
    assert (abs(found.delay - fresh.delay) / (fresh.delay_upper - fresh.delay_lower)).max() < 0.25


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 20))]
)
def test_any_story_of_a_map(seed, tmp_path):
    store, latest, form = tmp_path / "a", None, (long, pd.DataFrame)[seed % 2]
    for part, revise in story(np.random.default_rng(seed)):
        if latest is None:
            sr.register_map(form(latest := part), store=store, **SETTINGS)
            continue
        before = fingerprint(store)
        if is_taken(store, form(part), revise, part - latest):
            latest = part.combine_first(latest)
        else:
            assert fingerprint(store) == before
    found = sr.open_map(store)
    assert_agree(found, sr.register_map(form(latest), store=tmp_path / "fresh", **SETTINGS))
    for name in found.station.values[found.status == 0]:
        kept = found.seqreg.cell(station=name)
        expected = latest[name].dropna()
        expected = expected[expected.index.year.isin(kept["function"].values)]
        np.testing.assert_array_equal(kept.measured.values[kept.measured.notnull()], expected)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_any_story_of_a_run(seed, tmp_path):
    def read(values):
        return sr.read_observations(values, year_start=1)

    rng, whole, store = np.random.default_rng(seed), RECORD.b, tmp_path / "a"
    latest = whole[12:84].mask(rng.random(72) < 0.05)
    sr.register(read(latest), store=store, **BRIEF)
    for _ in range(4):
        first, revise = rng.integers(11), rng.random() < 0.5
        part = whole[12 * first :][: 12 * rng.integers(1, 4)]
        part = part + 0.01 * part * (rng.random(len(part)) < rng.choice([0, 0.1]))
        if is_taken(store, read(part), revise, part - latest):
            latest = part.combine_first(latest)
    found, fresh = sr.open_posterior(store), sr.register(read(latest), **BRIEF)
    np.testing.assert_array_equal(found["function"], fresh["function"])
    np.testing.assert_array_equal(found.measured, fresh.measured)
    ours, theirs = (one.seqreg.timing("shift") for one in (found, fresh))
    assert (abs(ours.delay - theirs.delay) / (theirs.delay_upper - theirs.delay_lower)).max() < 0.25
    assert main(["verify", str(store)]) == 0


def test_late_months_and_years_need_no_flag_and_a_gap_gets_a_warning(tmp_path):
    late = RECORD[:96].copy()
    late.loc["2007-08":, "a"] = np.nan
    sr.register_map(late, store=(store := tmp_path / "a"), **SETTINGS)
    with pytest.warns(sr.SeqregWarning, match="ends on 2007-12-16 and the input goes on from 2011"):
        sr.update(store, RECORD[132:])
    assert_agree(
        sr.update(store, RECORD), sr.register_map(RECORD, store=tmp_path / "b", **SETTINGS)
    )


def test_a_revision_is_named_before_any_work_and_refits_only_its_cell(tmp_path, monkeypatch):
    before = sr.register_map(RECORD, store=(store := tmp_path / "a"), **SETTINGS).compute()
    revised, started, start = RECORD.copy(), [], cell.start
    revised.loc["2010-09", "c"] *= 1.01
    monkeypatch.setattr(cell, "start", lambda *given: started.append(1) or start(*given))
    with pytest.raises(sr.SeqregError, match=r"2010-09-16 at station c is not .*--revise"):
        sr.update(store, revised)
    assert not started
    after = sr.update(store, revised, revise=True).compute()
    assert len(started) == 1
    xr.testing.assert_equal(after.delay[..., :2], before.delay[..., :2])
    xr.testing.assert_equal(
        after, sr.register_map(revised, store=tmp_path / "b", **SETTINGS).compute()
    )


@pytest.mark.slow
@pytest.mark.parametrize("days", [(1,), (1, 11, 21)])
def test_a_year_that_comes_a_step_at_a_time(tmp_path, days):
    dates = pd.date_range("2000-01-01", "2007-12-31", name="date")
    table = RECORD.resample("D").interpolate().loc[dates[dates.day.isin(days)]]
    first = 7 * 12 * len(days)
    sr.register_map(table[:first], store=tmp_path / "a", **SETTINGS)
    for k in range(first, len(table)):
        found = sr.update(tmp_path / "a", table[k : k + 1])
    assert_agree(found, sr.register_map(table, store=tmp_path / "b", **SETTINGS))
    assert sr.update(tmp_path / "a", table).edition == found.edition


@pytest.mark.parametrize(
    "damaged", ["tiles/*/0/knots/c*", "tiles/*/0/values/c*", "answers/*/c.0.0"]
)
def test_a_damaged_tile_is_fitted_again(tmp_path, damaged, caplog):
    before = sr.register_map(RECORD, store=(store := tmp_path / "a"), **SETTINGS).compute()
    next(store.glob(damaged)).write_bytes(b"damage")
    if "values" in damaged:
        with pytest.raises(sr.SeqregError, match="give the map's whole input"):
            sr.update(store, RECORD[-12:])
    after = sr.update(store, RECORD if "values" in damaged else RECORD[-12:])
    xr.testing.assert_equal(after.compute(), before)
    assert "fitting tile 0 again" in caplog.text
    assert main(["verify", str(store)]) == 0


def test_a_run_keeps_its_old_state_until_the_revised_one_is_whole(store, monkeypatch):
    before, revised = sr.open_posterior(store).compute(), small_curves(7)
    revised[1] *= 1.01
    with pytest.raises(sr.SeqregError, match=r"function 2001 is already stored .*--revise"):
        sr.update(store, revised)
    with monkeypatch.context() as patch:
        patch.setattr(records, "commit", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sr.update(store, revised, revise=True)
    assert_same_particles(sr.open_posterior(store), before)
    after = sr.update(store, revised, revise=True)
    assert_same_particles(after, sr.register(revised, **QUICK))
    assert after.seqreg.history("fitted_template").compute().notnull().all()
    assert main(["verify", str(store)]) == 0


@pytest.mark.slow
def test_a_maps_nowcast_is_each_stations_own(seqreg):
    table = RECORD.assign(closed=RECORD.a.where(MONTHS.year < 2008), flat=1.0)
    table.loc["2011-04":, "c"] = np.nan
    seasons = sr.register_map(table[:132], store="a", **SETTINGS)
    before, found = fingerprint(Path("a")), seasons.seqreg.nowcast(table[132:137], "peak")
    so_far = sr.read_observations(table.b[:137], year_start=1)
    alone = seasons.seqreg.cell(station="b").seqreg.nowcast(so_far, "peak").drop_dims("draw")
    ours = found.sel(station="b", date=alone.date).reset_coords(drop=True)
    xr.testing.assert_allclose(ours[list(alone)], alone)
    assert found.estimate.count("date").values.tolist() == [7, 7, 9, 0, 0]
    assert "over a year" in found.no_outlook.values[3]
    assert seasons.sel(station=["c"]).seqreg.nowcast(table[132:137]).sizes == {
        "date": 9,
        "station": 1,
    }
    with pytest.raises(sr.SeqregError, match=r"2000-01-16 at station a .*`update --revise`"):
        seasons.seqreg.nowcast(table + 1)

    table[132:137].to_csv("spring.csv")
    for name in ("a.png", "a.nc", "a.csv"):
        printed = seqreg("nowcast", "a", "spring.csv", "-o", name)
    assert "2011-06-16" in printed
    assert "no outlook if it has a value that never changes: 1 of " in printed
    np.testing.assert_allclose(pd.read_csv("a.csv").estimate[:7], found.estimate[2:, 0], rtol=1e-5)
    assert fingerprint(Path("a")) == before


@pytest.mark.slow
@pytest.mark.parametrize("months", [slice("2006-02", "2007-12"), slice("2006-01", "2006-09")])
def test_a_run_takes_a_revision_from_part_of_a_year(tmp_path, months):
    first, covariates = RECORD.b[:96], pd.Series(np.arange(8) ** 2 % 5, range(2000, 2008))
    revised, settings = first.mask(first.index == "2006-09-01", 23.0), {"covariates": covariates}
    sr.register(sr.read_observations(first), store=tmp_path, **BRIEF | settings)
    part = sr.read_observations(revised[months].drop("2006-06-01"), year_start=1)
    with pytest.raises(sr.SeqregError, match=r"2006 is already stored .*23 in place of.*--revise"):
        sr.update(tmp_path, part, **settings)
    after = sr.update(tmp_path, part, revise=True, **settings)
    np.testing.assert_array_equal(after.measured.values.ravel(), revised)


def test_an_update_neither_guesses_at_a_lone_scene_nor_chooses_between_editions(tmp_path):
    days = MONTHS[0] + pd.to_timedelta(np.cumsum(np.resize([16, 16, 7, 16, 25], 68)), "D")
    scenes = (
        RECORD.resample("D")
        .interpolate()
        .loc[[*days, pd.Timestamp("2003-01-17")]]
        .rename_axis("date")
    )
    sr.register_map(scenes[["a", "b"]][:-1], store=tmp_path, **SETTINGS)
    sr.update(tmp_path, scenes[["a", "b"]][-1:])
    sr.update(tmp_path, scenes[["c"]])
    store = MapStore(tmp_path)
    assert len(store.current(store.require_manifest()).edition.days) == len(scenes)
    assert sr.open_map(tmp_path).station.values.tolist() == ["a", "b", "c"]
    with pytest.raises(sr.SeqregError, match="two different values"):
        sr.update(tmp_path, [scenes, scenes[9:10] + 1], revise=True)


def test_a_task_that_dask_runs_again_fits_nothing_again(tmp_path, monkeypatch):
    started, start, fit = [], cell.start, driver.fit_tile
    monkeypatch.setattr(cell, "start", lambda *given: started.append(1) or start(*given))
    monkeypatch.setattr(driver, "fit_tile", lambda *given: fit(*given) & fit(*given))
    found = sr.register_map(RECORD, store=tmp_path / "a", **SETTINGS)
    assert len(started) == 3
    assert found.sizes["function"] == 12
