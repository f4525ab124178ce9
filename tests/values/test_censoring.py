"""The likelihood of values at a bound: its kernels against a plain twin, and its sampler."""

import json

import dask
import naive_bounded as bounded
import naive_values as naive
import numpy as np
import pandas as pd
import pytest
from samples import moments, rank
from scipy import integrate, stats
from seasonal import dated, rain
from values_case import POWERS, make_case

import seqreg_dask as sr
from seqreg_dask._core.bounds import span
from seqreg_dask._core.transform import Transform
from seqreg_dask._models.values.bounded import expected
from seqreg_dask._models.values.kernels.layout import LOG_DOF, LOG_SD, NOISE_ROWS
from seqreg_dask._models.values.likelihood import Values
from seqreg_dask._models.values.target import Target

CASES = [
    {"seed": 0, "bounds": (-0.3, 0.9)},
    {"seed": 1, "bounds": (0.5, None), "segments": 2, "size": 3},
    {"seed": 3, "bounds": (None, 0.0), "period": 1.5, "open_ends": True},
]


def twin(target, state, samples, i, nudge=0):
    known, model = np.isfinite(samples.value[i]), target.model
    periods = [(samples.time[i] + side * samples.width[i])[known] for side in (-0.5, 0.5)]
    moved = np.c_[state.latents[i].T, state.coefficients.T].astype(float) + nudge
    latents, coefficients = np.split(moved, [target.size + 1], axis=1)
    shape, noise = (model.open_ends, model.contrasts), state.noise.T.astype(float)
    means = naive.means(coefficients, latents, *periods, model.period, *shape)
    root = bounded.noise_root(noise, latents, *periods, *shape)
    return bounded.log_density(samples.value[i, known], means, span(model.bounds), noise, root)


@pytest.mark.parametrize("dof", [4.5, 30])
@pytest.mark.parametrize("limit", [-6, -0.4, 2])
def test_the_twins_mean_beyond_a_limit_is_the_integral(limit, dof):
    total = integrate.quad(lambda x: x * stats.t.pdf(x, dof), -np.inf, limit)[0]
    assert bounded.mean_below(limit, dof) == pytest.approx(total / stats.t.cdf(limit, dof), 1e-3)


@pytest.mark.parametrize("case", CASES)
def test_log_likelihoods_and_gradients(case):
    target, state, samples = make_case(**case)
    assert 0.2 < target.data.free.sum() / target.data.count.sum() < 0.7
    found, heights = target.derivatives(state), [twin(target, state, samples, i) for i in range(3)]
    np.testing.assert_allclose(found.log_likelihoods, heights, rtol=5e-4, atol=5e-3)
    np.testing.assert_array_equal(found.log_likelihoods, target.log_likelihoods(state))

    steps = 1e-6 * np.eye(target.size + 1 + target.model.n_basis)
    ends = [
        [[POWERS[i] * twin(target, state, samples, i, way * s) for s in steps] for i in range(3)]
        for way in (1, -1)
    ]
    by_latents, by_coefficients = np.split(np.subtract(*ends) / 2e-6, [target.size + 1], axis=1)
    np.testing.assert_allclose(found.by_latents, by_latents, rtol=1e-2, atol=5e-2)
    np.testing.assert_allclose(found.by_coefficients, by_coefficients.sum(0), rtol=1e-2, atol=5e-2)


@pytest.mark.parametrize("level", [-1e6, -30, 30, 1e6])
def test_a_cycle_far_from_its_bound_has_a_finite_likelihood(level):
    target, state, _ = make_case(0, bounds=(9.0, None))  # so that every value is at it
    state.latents[:, 0] = level
    found = target.derivatives(state)
    assert np.isfinite(found.by_latents).all()
    assert (found.log_likelihoods > -0.1).all() if level < 0 else (found.log_likelihoods < -5).all()


def test_under_the_floor_less_noise_changes_nothing():
    target, state, _ = make_case(0, bounds=(-9.0, None))
    target, heights = Target(target.model._replace(floor=0.5), target.data), []
    state.noise[1:5] = 0
    for state.noise[LOG_SD] in (-9, -12):
        heights.append(target.log_likelihoods(state))
    np.testing.assert_allclose(*heights, rtol=1e-3)


@pytest.mark.parametrize("name", ["none", "sqrt", "log"])
@pytest.mark.parametrize("bounds", [(-1.8, None), (None, 100), (-1.8, 100)])
def test_a_bounded_transform_rises_can_be_undone_and_comes_back_within_the_bounds(name, bounds):
    scale, values = Transform(name, 0.3, bounds), np.array([-1.8, -1.7, 0, 60, 99.9, 100])
    assert (np.diff(scale.forward(values)) > 0).all()
    np.testing.assert_allclose(scale.backward(scale.forward(values)), values, atol=1e-9)
    for far, bound in zip((-200.0, 200.0), bounds, strict=True):
        assert bound is None or scale.backward(np.array([far])) == pytest.approx(bound)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_furthest_draws_come_back_from_a_logarithm_as_numbers(dtype):
    values = Transform("log", 50.0).backward(np.array([-1000, 3, 1000], dtype))
    assert np.isfinite(values).all()
    assert values[0] == -values[2] < -1e15
    assert values[1] == pytest.approx(100 * np.sinh(3))


@pytest.mark.parametrize(("bounds", "limits"), [((0, None), (0.05, None)), ((0, 1), (0.5, 0.5))])
def test_the_template_is_the_mean_of_what_would_be_seen(bounds, limits):
    model = make_case(0)[0].model._replace(transform="sqrt", bounds=bounds, limits=limits)
    hidden, noise = np.array([[-1.5, 0, 0.4, 2]]), np.zeros((NOISE_ROWS, 1))
    noise[LOG_DOF] = 7
    values = model.scale.backward(hidden + stats.norm.ppf(np.linspace(0, 1, 9999)[1:-1, None]))
    values = np.where(values < limits[0], 0, np.where(values > span(limits)[1], 1, values))
    found = expected(model, hidden, noise, np.zeros(4))
    np.testing.assert_allclose(found[0], values.mean(axis=0), rtol=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
def test_intervals_cover_bounded_values_drawn_from_the_prior(monkeypatch):
    bounds = -0.6, 1.5
    model = naive.MODEL | {"bounds": bounds}
    model["constants"] = model["constants"] | {"limits": bounds}
    monkeypatch.setattr(Values, "choose", staticmethod(lambda given, curves: model))
    settings = {"particles": 256, "initial": 3, "options": {"burn_in": 64}}
    settings["covariates"] = pd.DataFrame({"x": naive.COVARIATE}, naive.YEARS)
    blank = sr.read_observations(dated(np.arange(72.0), "MS"), year_start=1)
    rng, inside, resting = np.random.default_rng(0), {}, []
    while len(resting) < 30:
        truth = naive.unfold(rng.standard_normal((1, sum(naive.SIZES.values()))))
        values = bounded.simulate(truth, bounds, rng)
        if not np.ptp(values, axis=1).any():  # choosing by the data leaves the cover as it is
            continue
        resting.append(np.isin(values, bounds).mean())
        truth = naive.variables(truth)
        truth["hidden_level"] = truth.pop("level")
        with dask.config.set(scheduler="sync"):
            posterior = sr.register(
                blank.copy(data=values), sr.Model(bounds=bounds), seed=len(resting), **settings
            )
            posterior = posterior[["weight", *truth]].compute()
        for name, value in truth.items():
            group = name if "function" in posterior[name].dims else "common"
            group = "noise" if name.startswith(("noise", "sigma")) else group
            ranks = rank(posterior, name, value[0])
            inside.setdefault(group, []).extend(np.ravel(abs(ranks - 0.5) < 0.45))
    covers = {name: float(np.mean(flags)) for name, flags in inside.items()}
    print(f"{np.mean(resting):.0%} at a bound;", *(f"{k} {v:.0%}" for k, v in covers.items()))
    assert np.mean(resting) > 0.4
    assert all(0.83 < cover < 0.96 for cover in covers.values())


@pytest.mark.slow
def test_year_by_year_agrees_with_one_batch_on_daily_rain():
    observations = sr.read_observations(rain(shifts=np.random.default_rng(0).normal(0, 9, 19)))
    sequential = sr.register(observations, particles=6000)
    batch = sr.register(observations, method="mcmc", particles=6000, options={"burn_in": 300})
    assert json.loads(sequential.attrs["model"])["bounds"] == [0, None]
    assert "renewals" not in sequential.attrs
    names = "shift", "scale", "hidden_level", "shift_spread", "shift_drift", "sigma2"
    pairs = [(*moments(sequential, name), *moments(batch, name)) for name in names]
    mean = max(np.max(abs(ours - theirs) / sd) for ours, _, theirs, sd in pairs)
    sd = max(np.max(abs(ours / theirs - 1)) for _, ours, _, theirs in pairs)
    print(f"means within {mean:.3f} sd, sds within {sd:.1%}")
    assert mean < 0.3
    assert sd < 0.2
