"""The Dataset that users get."""

import dask
import naive
import numpy as np
import pytest
import xarray as xr
from samples import QUICK, small_curves

import seqreg_dask as sr
from seqreg_dask._posterior import dataset
from seqreg_dask._stats import phases as centring

T = np.linspace(0, 1, 40)


def test_labels_units_and_weights(undisturbed):
    assert undisturbed["function"].values.tolist() == list(range(2000, 2008))
    assert undisturbed.phase.dims == ("particle", "function", "time")
    assert undisturbed.template.units == undisturbed.registered.units == "m3/s"
    assert all({"units", "long_name"} <= set(v.attrs) for v in undisturbed.data_vars.values())
    assert float(undisturbed.weight.sum()) == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(undisturbed.increment.sum("segment"), 1, atol=1e-12)
    assert np.isnan(undisturbed.ess[:3]).all()
    assert ((undisturbed.ess[3:] > 1) & (undisturbed.ess[3:] < 200)).all()


def test_each_particles_centred_phases_average_to_the_identity(undisturbed):
    np.testing.assert_allclose(undisturbed.phase.mean("function") - undisturbed.time, 0, atol=1e-12)


@pytest.mark.parametrize("particle", [0, 117, 199])
def test_centred_values_follow_from_the_state(undisturbed, particle):
    own = undisturbed.isel(particle=particle)
    np.testing.assert_allclose(
        own.phase, naive.centred_phases(own.increment.values, 40), atol=1e-12
    )
    centre = naive.knots_of(own.increment.values.mean(axis=0))
    srvf = naive.design(centre, 40, 8) @ own.coefficient.values
    np.testing.assert_allclose(own.template_srvf, srvf, atol=1e-9)
    rise = np.trapezoid(srvf * np.abs(srvf), T)
    np.testing.assert_allclose(
        own.fitted_template[[0, -1]], own.observed[:, 0].mean().item() + np.r_[0, rise]
    )


def test_a_cycle_goes_on_from_its_own_ends_and_stays_in_its_range():
    functions = np.array([[0, 5, 9, -6, 2], [9, 3, 0, 0, 1], [np.nan, 5, 9, -6, 2]])
    phases = np.array([-0.5, -0.125, 1, 1.125, 1.25])
    expected = [[7, -4, 2, 4.5, 7], [8, 8.5, 1, 0, 0], [9, -2, 2, np.nan, 5]]
    np.testing.assert_allclose(centring.compose(functions, phases, periodic=True), expected)


def test_registered_curves_use_the_weighted_mean_phase(undisturbed):
    mean = undisturbed.phase.weighted(undisturbed.weight).mean("particle")
    np.testing.assert_allclose(undisturbed.phase_mean, mean, atol=1e-12)
    expected = np.interp(mean[6], T, small_curves(8)[6])
    np.testing.assert_allclose(undisturbed.registered[6], expected, atol=1e-10)


def test_opening_computes_nothing(store):
    def refuse(*arguments, **options):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=refuse):
        posterior = sr.open_posterior(store)
        assert "particle: 200" in repr(posterior)
    assert all(posterior[name].chunks for name in ("phase", "increment", "template", "registered"))


def test_small_chunks_give_the_same_values(store, monkeypatch):
    whole = sr.open_posterior(store).compute()
    monkeypatch.setattr(dataset, "_CHUNK", 200)
    pieces = sr.open_posterior(store)
    assert pieces.phase.data.npartitions > 20
    xr.testing.assert_allclose(pieces.compute(), whole)


@pytest.mark.parametrize(
    "labels",
    [list("abc"), [0.5, 1.5, 2.5], np.array(["2001-01-05", "2001-02-05", "2001-03-05"], "M8[ns]")],
)
def test_labels_of_any_kind_survive_the_store(labels, tmp_path):
    curves = small_curves(3).assign_coords(function=labels, site=("function", list("xyz")))
    sr.register(curves[:2], store=tmp_path / "run.zarr", **QUICK)
    posterior = sr.update(tmp_path / "run.zarr", curves)
    assert (sr.open_posterior(tmp_path / "run.zarr")["function"].values == labels).all()
    assert posterior.site.values.tolist() == list("xyz")


@pytest.mark.parametrize("shift", [0, 0.3])
def test_the_mean_phase_is_the_weighted_mean_of_the_phases(shift):
    rng, partition = np.random.default_rng(0), np.array([0, 0.2, 0.5, 0.6, 1])
    knots = naive.knots_of(rng.dirichlet([4] * 4, (9, 3))) + rng.normal(0, shift, (9, 3, 1))
    centre, weight = knots.mean(axis=1), rng.dirichlet([1] * 9)
    delays = centring.phases(knots, centre, partition, 41) - np.linspace(0, 1, 41)
    found = centring.delay_sum(knots, centre, weight, partition, 41)[0]
    np.testing.assert_allclose(found, np.tensordot(weight, delays, 1), atol=1e-10)
