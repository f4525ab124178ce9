"""The store is ordinary Zarr, keeps only what it needs, and never reads as something it is not."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from matplotlib.figure import Figure
from samples import QUICK, assert_same_particles, fingerprint, small_curves
from seasonal import daily, ice, monthly
from shapes import delays, two_channels

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._core.curves import JOINED_ENDS
from seqreg_dask._io.cutting import interpolation
from seqreg_dask._smc import shards, state
from seqreg_dask._store import files
from seqreg_dask._store.store import FORMAT, Store


def header(store):
    return json.loads((store / "zarr.json").read_text())["attributes"]["seqreg_dask"]


def history(store, count):
    (folder,) = store.glob(f"history/{count}-*")
    return f"history/{folder.name}"


def test_plain_zarr_reads_the_documented_layout(store):
    root, posterior = zarr.open_group(store, mode="r"), sr.open_posterior(store)
    assert root.attrs["seqreg_dask"]["format"] == FORMAT
    manifest = root.attrs["seqreg_dask"]["manifest"]
    knots = np.concatenate([root[block["name"]][:] for block in manifest["knots"]])
    np.testing.assert_allclose(
        knots.transpose(2, 0, 1), posterior.increment.cumsum("segment")[..., :-1]
    )
    np.testing.assert_array_equal(root[manifest["marginal"]["name"]][:8].T, posterior.coefficient)
    np.testing.assert_array_equal(root[manifest["functions"]["name"]][:, :40], small_curves(5))
    assert root[manifest["knots"][0]["name"]].chunks[2] == 100  # one chunk a shard
    assert np.isin(root[history(store, 5)][8], posterior.sigma2.values.astype(np.float32)).all()


def test_only_one_posterior_and_the_history_are_kept(store):
    sr.update(store, small_curves(9))
    manifest = header(store)["manifest"]
    named = {e["name"] for e in (manifest["marginal"], manifest["functions"], *manifest["knots"])}
    found = {str(path.parent.relative_to(store)) for path in store.glob("*/*/zarr.json")}
    assert found == named | {history(store, n) for n in range(3, 10)}
    assert sum(block["shape"][0] for block in manifest["knots"]) == 9


def test_a_failed_commit_leaves_the_last_posterior(store, undisturbed, monkeypatch):
    before = sr.open_posterior(store).compute()

    def fail(folders):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(files, "flush_folders", fail)
        with pytest.raises(sr.SeqregError, match="No space left"):
            sr.update(store, small_curves(8))
    assert_same_particles(sr.open_posterior(store), before)
    assert_same_particles(sr.update(store, small_curves(8)), undisturbed)


def test_shards_narrow_as_functions_accumulate(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "_SHARD_BYTES", 4 * 5 * 300)
    monkeypatch.setattr(shards, "FUNCTIONS_A_CHUNK", 2)
    stored = sr.register(small_curves(12), store=tmp_path / "run.zarr", **QUICK)
    assert header(tmp_path / "run.zarr")["manifest"]["knots"][0]["chunks"][2] < 50
    assert_same_particles(stored, sr.register(small_curves(12), **QUICK))
    np.testing.assert_allclose(stored.phase.mean("function") - stored.time, 0, atol=1e-12)


@pytest.mark.parametrize("fault", ["missing", "damaged"])
@pytest.mark.parametrize("group", ["knots", "marginal", "functions"])
def test_a_bad_chunk_is_named(store, group, fault):
    chunk = sorted(store.glob(f"{group}/*/c.*"))[-1]
    data = bytearray(chunk.read_bytes())
    data[100] ^= 1
    chunk.unlink() if fault == "missing" else chunk.write_bytes(data)
    with pytest.raises(sr.SeqregError, match=f"{chunk.relative_to(store)}.* {fault}"):
        sr.open_posterior(store).compute()


def test_a_dataset_from_before_an_update_never_gives_other_values(store):
    old, loaded = sr.open_posterior(store), sr.open_posterior(store).compute()
    sr.update(store, small_curves(8))
    np.testing.assert_array_equal(old.coefficient, loaded.coefficient)
    with pytest.raises(sr.SeqregError, match="updated since it was opened"):
        old.phase.compute()


def test_a_newer_format_is_refused_by_name(store):
    zarr.open_group(store).attrs["seqreg_dask"] = header(store) | {"format": 99}
    with pytest.raises(sr.SeqregError, match=r"format 99.*upgrade"):
        sr.open_posterior(store)


@pytest.mark.parametrize("kind", ["folder", "zarr", "file"])
def test_what_is_not_our_store_is_left_alone(tmp_path, kind):
    path = tmp_path / "theirs"
    if kind == "zarr":
        zarr.create_group(path).create_group("knots")
    elif kind == "folder":
        (path / "knots" / "old").mkdir(parents=True)
    else:
        path.write_text("notes")
    before = sorted(tmp_path.rglob("*")), fingerprint(tmp_path)
    with pytest.raises(sr.SeqregError, match="not a seqreg store"):
        sr.register(small_curves(4), store=path, **QUICK)
    assert (sorted(tmp_path.rglob("*")), fingerprint(tmp_path)) == before


def test_updating_nothing_makes_nothing(tmp_path):
    with pytest.raises(sr.SeqregError, match="no posterior"):
        sr.update(tmp_path / "typo.zarr", small_curves(4))
    assert not list(tmp_path.iterdir())


def test_a_second_writer_is_refused(store):
    with Store(store).locked(), pytest.raises(sr.SeqregError, match="another process"):
        sr.update(store, small_curves(6))


def test_verify_names_every_fault(store, capsys):
    assert main(["verify", str(store)]) == 0
    (store / history(store, 4) / "c.0.0").unlink()
    (store / history(store, 5) / "zarr.json").write_text("{")
    assert main(["verify", str(store)]) == 1
    output = capsys.readouterr().out
    assert f"{history(store, 4)}/c.0.0 is missing" in output
    assert re.search(f"{history(store, 5)}/zarr.json .* is damaged", output)


def test_verify_sees_values_that_were_rewritten(store, capsys):
    zarr.open_array(store / header(store)["manifest"]["functions"]["name"])[0, 0] = 99
    assert main(["verify", str(store)]) == 1
    assert "recorded checksum" in capsys.readouterr().err


def test_metadata_cannot_choose_a_codec_or_a_path(store):
    original, path = header(store), next(store.glob("marginal/*/zarr.json"))
    path.write_text(path.read_text().replace('"crc32c"', '"numcodecs.pickle"'))
    with pytest.raises(sr.SeqregError, match="disagrees with the manifest"):
        sr.open_posterior(store)
    original["manifest"]["marginal"]["name"] = "marginal/../../elsewhere"
    zarr.open_group(store).attrs["seqreg_dask"] = original
    with pytest.raises(sr.SeqregError, match=r"zarr\.json in .* is damaged"):
        sr.open_posterior(store)


@pytest.mark.parametrize("axis", range(3))
def test_phases_of_the_wrong_shape_are_refused(store, axis):
    changed = header(store)
    changed["manifest"]["knots"][0]["shape"][axis] -= 1
    zarr.open_group(store).attrs["seqreg_dask"] = changed
    with pytest.raises(sr.SeqregError, match=r"zarr\.json in .* is damaged"):
        sr.open_posterior(store)


def test_a_function_that_fails_is_named_and_loses_none_before_it(tmp_path):
    curves = small_curves(34)
    curves[33] *= 1e26
    with pytest.raises(sr.SeqregError, match=r"^at function 2033, .* are in one unit"):
        sr.register(curves, store=tmp_path / "run.zarr", **QUICK | {"initial": 31})
    assert sr.open_posterior(tmp_path / "run.zarr").sizes["function"] == 33


def test_the_store_records_its_inputs(tmp_path):
    digests = []
    for count in (3, 4):
        small_curves(count).to_netcdf(tmp_path / "curves.nc")
        digests.append(hashlib.sha256((tmp_path / "curves.nc").read_bytes()).hexdigest())
        sr.register(sr.read_curves(tmp_path / "curves.nc"), store=tmp_path / "run.zarr", **QUICK)
    inputs = json.loads(sr.open_posterior(tmp_path / "run.zarr").attrs["inputs"])
    assert [(file["name"], file["sha256"]) for file in inputs] == [
        ("curves.nc", d) for d in digests
    ]
    assert header(tmp_path / "run.zarr")["manifest"]["versions"]["zarr"] == zarr.__version__


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_every_format_opens_and_takes_an_update(version, tmp_path, caplog):
    """Never remake these files: each is what a release really wrote."""
    data = Path(__file__).parents[1] / "data"
    store = shutil.copytree(data / f"format-{version}.zarr", tmp_path / "run.zarr")
    assert header(store)["format"] == version
    assert main(["verify", str(store)]) == 0
    expected, before = xr.load_dataset(data / f"format-{version}.nc"), sr.open_posterior(store)
    xr.testing.assert_allclose(before[list(expected)], expected)
    history = before.seqreg.history("fitted_template").compute()

    if version == 1:  # it was made from the first four
        posterior = sr.update(store, small_curves(7))
        np.testing.assert_allclose(posterior.observed, small_curves(7))
        np.testing.assert_allclose(posterior.phase.mean("function") - posterior.time, 0, atol=1e-12)
    elif version == 3:  # from the first four too
        posterior = sr.update(store, two_channels(delays(7)))
        np.testing.assert_allclose(posterior.observed, two_channels(delays(7)))
    elif version >= 5:  # from the first six
        posterior = sr.update(store, sr.read_observations(ice()[:96]))
        np.testing.assert_array_equal(posterior.measured.values.ravel(), ice()[:96])
    else:
        assert before.seqreg.plot.nowcast(ax=Figure().subplots()).get_title().endswith("2006")
        table = pd.DataFrame({"x": [0.5, 1.0], "state": ["b", "a"]}, [2006, 2007])
        posterior = sr.update(store, sr.read_observations(monthly()[72:96]), covariates=table)
        np.testing.assert_array_equal(posterior.covariate_value[-2:], [[0.5, 1], [1, 0]])
        np.testing.assert_array_equal(posterior.measured[-2:].values.ravel(), monthly()[72:96])
        np.testing.assert_allclose(posterior.phase.mean("function") - posterior.time, 0, atol=1e-7)
        assert posterior.attrs["checked_gap"] <= 1
        assert "stretch_spread" in posterior
    assert ("fitted again" in caplog.text) == (version == 2)  # the earlier values model
    assert posterior.attrs["model"] == before.attrs["model"]
    after = posterior.seqreg.history("fitted_template")
    xr.testing.assert_allclose(after.isel(function=[0, 1]), history)
    assert main(["verify", str(store)]) == 0


def test_arrays_are_found_by_name_wherever_the_manifest_puts_them(store, undisturbed):
    changed = header(store)
    array = zarr.open_array(store / changed["manifest"]["marginal"]["name"])
    array[:] = np.roll(array[:], 1, axis=0)
    places = changed["manifest"]["layouts"]["marginal"]
    places |= {name: np.add(place, 1).tolist() for name, place in places.items()} | {
        "log_weight": 0
    }
    zarr.open_group(store).attrs["seqreg_dask"] = changed
    assert_same_particles(sr.update(store, small_curves(8)), undisturbed)


@pytest.mark.parametrize(
    ("key", "name", "value"),
    [
        ("model", "likelihood", "..os"),
        ("layouts", "marginal", {"sigma2": 3}),
        ("layouts", "knots", {}),
    ],
)
def test_a_manifest_that_names_no_model_or_layout_is_damaged(store, key, name, value):
    changed = header(store)
    changed["manifest"][key][name] = value
    zarr.open_group(store).attrs["seqreg_dask"] = changed
    with pytest.raises(sr.SeqregError, match=r"zarr\.json in .* is damaged"):
        sr.open_posterior(store)


def test_years_that_an_earlier_release_smoothed_still_take_an_update(tmp_path, monkeypatch):
    series = daily(noise=3)[: 5 * 365]
    with monkeypatch.context() as earlier:
        earlier.setattr(interpolation, "_share_of_other_end", lambda *_: 0)
        old = sr.read_curves(series[: 4 * 365])
    old.attrs["notes"] = old.notes.replace(JOINED_ENDS, "")
    new = sr.read_curves(series)
    assert abs(old - new).max() > 0.1
    sr.register(old, store=tmp_path / "run.zarr", **QUICK)
    with pytest.raises(sr.SeqregError, match=r"2001 is already stored with other values.*\); give"):
        sr.update(tmp_path / "run.zarr", sr.read_curves(series + (np.arange(5 * 365) == 500)))
    np.testing.assert_array_equal(sr.update(tmp_path / "run.zarr", new).observed[:4], old)
