"""A map's store: tiles, resuming, updates, and the commands."""

import json
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
import xarray as xr
from samples import fingerprint
from small_map import SETTINGS, assert_same_map, small_grid

import seqreg_dask as sr
from seqreg_dask._cli import fitting, maps
from seqreg_dask._cli.main import main
from seqreg_dask._maps import cell, driver
from seqreg_dask._maps.saved import Saved
from seqreg_dask._smc import capacity
from seqreg_dask._store.store import FORMAT

EARLY = 12 * 10 + 7  # months


@pytest.fixture
def fitted(monkeypatch):
    """The tiles that get a task. A tile in `fitted.stop` is interrupted."""

    class Tiles(list):
        stop = ()

    def fit_tile(edition, staged, tile, *rest):
        if tile in seen.stop:
            raise KeyboardInterrupt
        seen.append(tile)
        return real(edition, staged, tile, *rest)

    seen, real = Tiles(), driver.fit_tile
    monkeypatch.setattr(driver, "fit_tile", fit_tile)
    return seen


def test_results_depend_on_neither_the_tiles_nor_the_box(whole, tmp_path):
    part = sr.register_map(
        small_grid(), store=tmp_path / "a", box=(-90, 90, -100, 10), particles=64, tile=1
    )
    assert part.lon.values.tolist() == [-90, 0]
    expected = whole.sel(lon=[270, 0]).assign_coords(lon=part.lon)
    assert_same_map(part.drop_vars("significant"), expected.drop_vars("significant"))


def test_a_stopped_run_does_only_the_tiles_that_are_missing_or_wrong(whole, tmp_path, fitted):
    fitted.stop, other = [0], small_grid()
    other[5, 1, 3] += 1
    with pytest.raises(KeyboardInterrupt):
        sr.register_map(other, store=tmp_path / "a", **SETTINGS)
    assert sorted(fitted) == [1, 2]
    with pytest.raises(sr.SeqregError, match=r"not finished \(2 of 3 tiles\); run the same"):
        sr.open_map(tmp_path / "a")
    fitted.stop, fitted[:], states = (), [], []
    found = sr.register_map(small_grid(), store=tmp_path / "a", progress=states.append, **SETTINGS)
    assert sorted(fitted) == [0, 2]
    assert states[-1] == {"done": 8, "total": 8}
    assert_same_map(found, whole)


def test_an_update_refits_nothing_and_is_the_sequential_posterior(tmp_path, monkeypatch, fitted):
    grid, settings = small_grid()[:, :, :1], SETTINGS | {"initial": 9, "year_start": 7}
    monkeypatch.setattr(Saved, "packed", lambda self: self)  # or one of the two is rounded twice
    expected = sr.register_map(grid, store=tmp_path / "whole", **settings)
    before = sr.register_map(grid[:EARLY], store=tmp_path / "a", **settings).compute()
    monkeypatch.setattr(cell, "start", None)
    fitted.stop = [0]
    with pytest.raises(KeyboardInterrupt):
        sr.update(tmp_path / "a", grid[EARLY:])
    assert_same_map(sr.open_map(tmp_path / "a"), before)
    fitted.stop = ()
    found = sr.update(tmp_path / "a", grid[EARLY:])
    assert (before["function"][-1], found["function"][-1]) == (2010, 2011)
    assert_same_map(found, expected)
    groups = sorted(path.parent.name for path in tmp_path.glob("a/*/*-*"))
    assert [group for group in groups if group != "grid"] == ["answers", "tiles"]
    with pytest.raises(sr.SeqregError, match="updated since it was opened"):
        before.seqreg.cell(lat=60, lon=0)


def test_a_cell_that_gains_enough_years_gets_dates(tmp_path):
    grid = small_grid()[:, 1:, ::3]
    assert sr.register_map(grid[:48], store=tmp_path / "a", **SETTINGS).status.values.tolist() == [
        [3, 3]
    ]
    assert sr.update(tmp_path / "a", grid).status.values.tolist() == [[0, 3]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x + 1, "value of 2000-01-16 at 30°S, 0°E is not the one that the map took in"),
        (lambda x: x.assign_attrs(units="K"), "another map .*units='degC'"),
        (lambda x: x[:, :, :3], "another map .*other places"),
        (lambda x: x.convert_calendar("360_day", align_on="date"), "different calendars"),
    ],
)
def test_another_input_is_refused_and_the_store_stays(stored, change, words):
    before = fingerprint(stored)
    with pytest.raises(sr.SeqregError, match=words):
        sr.update(stored, change(small_grid()))
    assert fingerprint(stored) == before


def test_changed_values_beside_new_ones_leave_the_map_as_it_was(stored, whole):
    later = small_grid()[:12].assign_coords(
        time=[t.replace(year=2012) for t in small_grid().time.values[:12]]
    )
    with pytest.raises(sr.SeqregError, match="is not the one"):
        sr.update(stored, [small_grid() + 1, later])
    assert_same_map(sr.open_map(stored), whole)


def test_a_map_and_a_run_are_not_taken_for_each_other(stored, store):
    with pytest.raises(sr.SeqregError, match="holds a map; open it with open_map"):
        sr.open_posterior(stored)
    with pytest.raises(sr.SeqregError, match="holds one run"):
        sr.register_map(small_grid(), store=store)
    with pytest.raises(sr.SeqregError, match=r"another map \(with particles=64\)"):
        sr.register_map(small_grid(), store=stored)


def test_a_request_beyond_the_disk_or_memory_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(capacity, "_free", lambda store: 10**8)
    with pytest.raises(sr.SeqregError, match=r"8 cells .* need up to 0\.2 GB of free disk"):
        sr.register_map(small_grid(), store=tmp_path / "a", particles=100_000)
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 10**9)
    with pytest.raises(sr.SeqregError, match="GB of memory in each task"):
        sr.register_map(small_grid(), store=tmp_path / "a", particles=100_000)
    assert not (tmp_path / "a").exists()


def test_verify_names_a_damaged_chunk(stored, capsys):
    assert main(["verify", str(stored)]) == 0
    chunk = next(stored.glob("tiles/*/1/knots/c.*"))
    chunk.write_bytes(chunk.read_bytes()[:-9] + bytes(9))
    assert main(["verify", str(stored)]) == 1
    assert "/1/knots/c.0.0.0" in capsys.readouterr().out


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_released_map_opens_and_takes_an_update(version, tmp_path, caplog):
    """Never remake these files: they are what a release really wrote."""
    path = Path(__file__).parents[1] / "data" / f"map-format-{version}.zarr"
    store = shutil.copytree(path, tmp_path / "map.zarr")
    before = sr.open_map(store)
    xr.testing.assert_equal(before.compute(), xr.load_dataset(path.with_suffix(".nc")))
    assert "1 of 2 cells have dates" in before.seqreg.summary()
    assert before.seqreg.cell(lat=60, lon=0).sizes["function"] == 6

    after = sr.update(store, small_grid()[:, 1:, :2])
    assert after.years.values.tolist() == [[12, 12]]
    assert "stretch_spread" in after.seqreg.cell(lat=60, lon=0)
    assert ("fitted again" in caplog.text) == (version < 4)


@pytest.mark.slow
def test_the_commands(tmp_path, monkeypatch, capsys):
    def seqreg(*words):
        assert main([*words]) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(maps, "connected", lambda **flags: nullcontext())
    for module in (maps, fitting):
        monkeypatch.setattr(module, "preload_workers", lambda *modules, **flags: None)
    small_grid()[:, :, 1:3].to_netcdf("x.nc")
    printed = seqreg("map", "x.nc", "--store=m", "--particles=64", "--years=:2010", "--event=peak")
    assert "2000 to 2010: 2 of 4 cells have dates" in printed
    assert "The peak is moving later in 1 " in seqreg("update", "m", "x.nc")
    assert "Nothing is new" in seqreg("update", "m", "x.nc")
    assert json.loads(seqreg("summary", "m", "--json"))["status"]["no_season"] == 1
    seqreg("export", "m", "-o", "m.nc")
    exported = xr.load_dataset("m.nc")
    assert_same_map(exported, sr.open_map("m"))
    assert exported.seqreg.summary() == sr.open_map("m").seqreg.summary()
    seqreg("report", "m", "-o", "m.html")
    page = (tmp_path / "m.html").read_text()
    assert page.count("<img") == 13  # four for the peak and for each of two seasons, and one
    assert "seqreg map x.nc --var=x" in page
    assert main(["surprise", "m"]) == 1
