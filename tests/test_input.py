"""Odd input works, and bad input gets one line that names the cause."""

import dataclasses
import logging

import numpy as np
import pytest
import xarray as xr
from samples import QUICK, SMALL, assert_same_particles, fingerprint, small_curves

import seqreg_dask as sr

CURVES = small_curves(4)


def refused(cause):
    return pytest.raises(sr.SeqregError, match=rf"\A[^\n]*{cause}[^\n]*\Z")


@pytest.mark.parametrize(
    ("curves", "cause"),
    [
        (CURVES.where(CURVES["function"] != 2002), "NaN or infinite values in function 2002"),
        (np.ma.masked_greater(CURVES.values, 1), "NaN"),
        (CURVES[:1], "at least 2 functions"),
        (CURVES[:, :5], "5 points"),
        (np.zeros((2, 6000)), "6,000 points"),
        (CURVES.values[0], "2-D"),
        ([[1.0] * 9, [1.0] * 10], "differ in length"),
        (CURVES.astype(str), "real numbers"),
        (CURVES + 1j, "real numbers"),
        (CURVES * 1e36, "fill values"),
        (CURVES.to_dataset(), "read_curves"),
        (CURVES.assign_coords(function=[1, 2, 2, 3]), "label 2"),
        (CURVES.assign_coords(time=np.zeros(40)), "does not rise"),
    ],
)
def test_bad_curves(curves, cause, tmp_path):
    with refused(cause):
        sr.register(curves, store=tmp_path / "run.zarr")
    assert not (tmp_path / "run.zarr").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "magic"}, "choose one of: adaptive"),
        ({"particles": 3}, "particles is 3"),
        ({"particles": 100.5}, "whole number"),
        ({"initial": 1}, "initial is 1"),
        ({"seed": -1}, "seed is -1"),
        ({"model": {}}, "Model"),
        ({"srvf": "yes"}, "True or False"),
        ({"options": {"colour": 1}}, "choose one of: .*resampling"),
        ({"options": {"resampling": "stratified"}}, "multinomial, systematic"),
        ({"progress": "yes"}, "or a function"),
        ({"particles": 10**7, "model": sr.Model(n_basis=200, n_knots=65)}, r"need about [\d.]+ GB"),
    ],
)
def test_bad_arguments(arguments, cause, tmp_path):
    with refused(cause):
        sr.register(CURVES, store=tmp_path / "run.zarr", **arguments)
    assert not (tmp_path / "run.zarr").exists()


def test_phases_beyond_memory_are_refused_with_the_estimate():
    with refused("4,000.0 GB of memory.*give a store"):
        sr.register(np.zeros((100_000, 8)), particles=10**6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"basis": "wavelet"}, "bspline, fourier"),
        ({"n_basis": 3}, "n_basis is 3"),
        ({"n_knots": 2}, "n_knots is 2"),
        ({"kappa": 0}, "above 0"),
        ({"noise_scale": np.nan}, "finite"),
        ({"min_slope": 1}, "min_slope"),
        ({"coefficient_variance": [1, -1, 1, 1]}, "above 0"),
        ({"coefficient_variance": [1] * 5, "n_basis": 6}, "5 values"),
        ({"partition": [0, 0.7, 0.5, 1]}, "rise from 0 to 1"),
    ],
)
def test_bad_models(arguments, cause):
    with refused(cause):
        sr.Model(**arguments)


def test_a_model_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        SMALL.kappa = 1


@pytest.mark.parametrize(
    ("curves", "cause"),
    [
        (
            small_curves(7) + xr.DataArray(np.arange(7) == 1, dims="function"),
            "2001 is already stored",
        ),
        (small_curves(7, points=50), "50 points"),
        (small_curves(7).assign_attrs(units="cfs"), "'cfs'"),
        (small_curves(2).assign_coords(function=["a", "b"]), "labels are text"),
        (small_curves(7).where(small_curves(7)["function"] < 2006), "NaN"),
    ],
)
def test_a_bad_update_leaves_the_store_untouched(store, curves, cause):
    before = fingerprint(store)
    with refused(cause):
        sr.update(store, curves)
    assert fingerprint(store) == before


@pytest.mark.parametrize(
    ("curves", "changes", "cause"),
    [
        (small_curves(6), {"seed": 5}, "holds another run.*seed=0"),
        (small_curves(6), {"model": None}, "holds another run.*n_basis=8"),
        (small_curves(6)[1:], {}, "holds another run.*other functions"),
        (small_curves(6, seed=1), {}, "other values .*--revise"),
    ],
)
def test_a_store_that_holds_another_run_is_left_alone(store, curves, changes, cause):
    before = fingerprint(store)
    with refused(cause):
        sr.register(curves, store=store, **QUICK | changes)
    assert fingerprint(store) == before


def test_the_same_run_goes_on(store, undisturbed):
    assert_same_particles(sr.register(small_curves(8), store=store, **QUICK), undisturbed)


def test_nothing_new_is_said_and_changes_nothing(store, caplog):
    before = fingerprint(store)
    with caplog.at_level(logging.INFO, "seqreg_dask"):
        posterior = sr.update(store, small_curves(4).astype(np.float32))
    assert "nothing is new" in caplog.text
    assert posterior.sizes["function"] == 5
    assert fingerprint(store) == before


@pytest.mark.parametrize("position", [0, 3])
@pytest.mark.filterwarnings("ignore:the MCMC chains disagree")
def test_a_constant_curve(position):
    curves = CURVES.copy()
    curves[position] = 7
    posterior = sr.register(curves, **QUICK | {"model": None}).compute()
    assert np.isfinite(posterior.phase).all()
    np.testing.assert_allclose(posterior.registered[position], 7)


def test_only_constant_curves():
    with pytest.warns(sr.SeqregWarning, match="no shape"):
        posterior = sr.register(np.ones((4, 20)), **QUICK | {"model": None})
    np.testing.assert_allclose(posterior.template.mean("particle"), 1, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float32])
def test_other_types_give_what_their_values_give(dtype):
    values = ((CURVES - CURVES.min()) * 40).round().values.astype(dtype)
    settings = QUICK | {"model": None}
    assert_same_particles(
        sr.register(values, **settings), sr.register(values.astype(float), **settings)
    )


def test_an_axis_outside_the_unit_interval_and_transposed_dims():
    ages = xr.DataArray(np.linspace(1, 18, 40), dims="time", attrs={"units": "years"})
    posterior = sr.register(CURVES.assign_coords(time=ages).T, **QUICK)
    assert_same_particles(posterior, sr.register(CURVES, **QUICK))
    np.testing.assert_allclose(posterior.original_time, ages)
    assert posterior.original_time.units == "years"
    assert posterior.time[[0, -1]].values.tolist() == [0, 1]


def test_an_uneven_grid_is_resampled():
    axis = 10 * np.linspace(0, 1, 80) ** 1.5
    curves = xr.DataArray(np.sin(axis + np.c_[[0, 0.3]]), {"time": axis}, ("function", "time"))
    posterior = sr.register(curves, **QUICK)
    np.testing.assert_allclose(posterior.observed[0], np.sin(np.linspace(0, 10, 80)), atol=0.005)


def test_the_fewest_functions_points_and_particles():
    curves = np.sin(np.linspace(0, 6, 8) + np.c_[[0, 0.3]])
    posterior = sr.register(curves, particles=17)
    assert posterior.phase.shape == (17, 2, 8)
    assert (posterior.phase.diff("time") > 0).all()


def test_progress_is_reported_after_each_commit(store):
    seen = []

    def note(state):
        seen.append((state["done"], state["total"], state["function"]))
        assert sr.open_posterior(store).sizes["function"] == state["done"]

    sr.update(store, small_curves(7), progress=note)
    assert seen == [(5, 7, 2004), (6, 7, 2005), (7, 7, 2006)]


@pytest.mark.parametrize(
    ("curves", "priors"),
    [
        (np.zeros((3, 20)), {"noise_scale": 1e-200}),
        (CURVES, {"noise_scale": 1e200}),
        (CURVES[:, :8], {"coefficient_variance": 1e200, "n_basis": 60}),
    ],
)
def test_priors_that_would_overflow(curves, priors):
    with refused("too far from the scale of the data"):
        sr.register(curves, **QUICK | {"model": dataclasses.replace(SMALL, **priors)})
