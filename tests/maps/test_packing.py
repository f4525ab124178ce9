"""A map's particles as short integers, and a map that keeps none."""

import numpy as np
import pytest
import xarray as xr
import zarr
from seasonal import monthly
from small_map import SETTINGS, assert_same_map, small_grid

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._core.layout import Layout
from seqreg_dask._maps import packing
from seqreg_dask._models.particles import Marginal, mean_over_functions


def megabytes(store):
    return sum(path.stat().st_size for path in store.rglob("*") if path.is_file()) / 1e6


def through_packing(rng, warp):
    """Particles whose years share a wide level and shift, as they were and as they come back."""
    lengths = rng.dirichlet(np.full(6, warp**-2), (30, 256)).transpose(0, 2, 1)
    shift = rng.normal(0, 0.1, 256) + rng.normal(0, 0.003, (30, 1, 256))
    own = {
        "level": rng.normal(0, 5, 256) + rng.normal(0, 0.01, (30, 1, 256)),
        "scale": np.exp(rng.normal(0, 0.2, (30, 1, 256))),
        "delay": shift + np.cumsum(lengths - 1 / 6, axis=1),
    }
    log_weight = np.r_[-np.inf, np.log(rng.dirichlet(np.ones(255)))]
    common = {"coefficient": 1e7 + rng.normal(size=(3, 256)), "constant": np.full(256, 0.3)}
    before = Marginal(common, mean_over_functions(own), log_weight)
    layouts = {"marginal": Layout.of(before.arrays(), axis=0), "knots": Layout.of(own, axis=1)}
    tables = layouts["marginal"].pack(before.arrays(), 0), layouts["knots"].pack(own, 1)
    marginal, knots = packing.unpack(layouts, packing.pack(layouts, *tables))
    after = Marginal.of(layouts["marginal"].unpack(marginal, 0)), layouts["knots"].unpack(knots, 1)
    return (before, own), after


@pytest.mark.parametrize("warp", [0.001, 0.1])
def test_packing_moves_a_particle_by_under_a_hundredth_of_its_spread(warp):
    (marginal, own), (found, found_own) = through_packing(np.random.default_rng(0), warp)
    for name in own:
        ours, theirs = found_own[name] - found.centre[name], own[name] - marginal.centre[name]
        assert np.std(ours - theirs) < 0.01 * np.std(theirs)
        assert np.std(found.centre[name] - marginal.centre[name]) < 0.01 * np.std(theirs)
    for name, values in marginal.common.items():
        np.testing.assert_allclose(found.common[name], values, rtol=0, atol=1e-4)
    np.testing.assert_allclose(np.exp(found.log_weight), np.exp(marginal.log_weight), 1e-3, 1e-15)
    assert np.exp(found.log_weight).sum() == pytest.approx(1, abs=1e-12)


def test_packing_turns_no_short_segment_round():
    delay = through_packing(np.random.default_rng(0), warp=1)[1][1]["delay"]
    assert 0 < np.min(1 / 6 + np.roll(delay, -1, axis=1) - delay) < 1e-4


def test_a_cell_of_forty_years_is_small_and_zarr_reads_it(tmp_path):
    series = monthly(shifts=np.random.default_rng(0).normal(0, 5, 40)).expand_dims(
        station=["a", "b"]
    )
    sr.register_map(series, store=tmp_path / "a")
    assert megabytes(tmp_path / "a") / 2 < 0.15
    (knots,) = (tmp_path / "a").glob("tiles/*/0/knots")
    integers = zarr.open_array(knots)[:]
    assert integers.shape == (40, 8, 256)
    assert {*integers.min(axis=2).ravel(), *integers.max(axis=2).ravel()} == {0, 255}


@pytest.mark.slow
def test_a_map_without_posteriors_gives_the_same_answers_and_cells(whole, tmp_path):
    store, settings = tmp_path / "a", SETTINGS | {"posteriors": False}
    sr.register_map(small_grid()[:120], store=store, **settings)
    found = sr.update(store, small_grid()[120:])
    assert not [*store.glob("tiles/*/*/knots*"), *store.glob("tiles/*/*/marginal*")]
    assert_same_map(found, whole)
    ours, theirs = (one.seqreg.cell(lat=60, lon=0) for one in (found, whole))
    xr.testing.assert_equal(ours[["phase", "sigma2"]], theirs[["phase", "sigma2"]])
    assert main(["verify", str(store)]) == 0
    with pytest.raises(sr.SeqregError, match="with posteriors=False"):
        sr.register_map(small_grid(), store=store, **SETTINGS)
