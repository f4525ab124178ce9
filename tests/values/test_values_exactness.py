"""The values model's sampler against things that do not depend on it."""

import json
from pathlib import Path

import dask
import naive_values as naive
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import DEMO, moments, rank
from scipy import stats
from seasonal import dated

import seqreg_dask as sr
from seqreg_dask._models.values.likelihood import Values

pytestmark = pytest.mark.filterwarnings("ignore:the (MCMC chains|curves share no shape)")

# Some draws from the prior have next to no timing, and are rightly warned of.
HARDLY_WARPED = pytest.mark.filterwarnings("ignore:registration left the curves no better aligned")


@pytest.fixture
def fit(monkeypatch):
    """With the small problem's model, whose constants no argument can give."""
    monkeypatch.setattr(Values, "choose", staticmethod(lambda given, curves: naive.MODEL))
    table = pd.DataFrame({"x": naive.COVARIATE}, naive.YEARS)

    def fit(values, **settings):
        observations = sr.read_observations(dated(values.ravel(), "MS"), year_start=1)
        with dask.config.set(scheduler="sync"):
            return sr.register(
                observations, sr.Model(likelihood="values"), initial=3, covariates=table, **settings
            )

    return fit


def reference():
    case = json.loads((Path(__file__).parents[1] / "data" / "values.json").read_text())
    return np.array(case["values"], float), case["posterior"]


def gaps(posterior, expected):
    """The worst gap of a mean, in sd, and of an sd."""
    found = {name: moments(posterior, name) for name in expected}
    return (
        max(np.max(abs(found[k][0] - v["mean"]) / v["sd"]) for k, v in expected.items()),
        max(np.max(abs(found[k][1] / v["sd"] - 1)) for k, v in expected.items()),
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["adaptive", "mcmc"])
def test_the_posterior_is_that_of_the_plain_sampler(fit, method):
    values, expected = reference()
    mean, sd = gaps(fit(values, method=method, particles=10_000), expected)
    print(f"{method}: means within {mean:.3f} sd, sds within {sd:.1%}")
    assert mean < 0.15
    assert sd < 0.15


def test_log_posterior_is_the_plain_density(fit):
    values = reference()[0]
    posterior = fit(values, particles=32, options={"burn_in": 32}).compute()
    p = {name: posterior[name].values for name in posterior}
    starts = np.cumsum(p["increment"], axis=2) - p["increment"] - np.arange(3) / 3
    slope = p["level_drift"][:, None] + p["level_curvature"][:, None] * naive.DECADES
    parts = {
        "level": p["level"] - p["coefficient"][:, :1],
        "scale": np.log(p["scale"] * p["mean_scale"][:, None]),
        "shift": p["phase_start"] + starts.mean(axis=2),
        "warp": np.log(p["increment"]) @ naive.AXES.T,
    }
    tilt = (2 * slope - p["level_drift"][:, None]) / 10
    rest = (
        np.log(p["noise_memory"]),
        naive.special.logit(p["noise_white"]),
        np.log(p["noise_dof"] - 4),
    )
    noise = np.c_[np.log(p["sigma2"]) / 2, p["noise_season"], *rest, p["noise_memory_season"]]
    state = {
        "coefficient": p["coefficient"],
        "noise": noise,
        "latents": np.dstack([*parts.values(), tilt]),
    }

    normal, middle = stats.norm.logpdf, naive.DECADES.mean()
    total = naive.log_likelihood(state, values) + normal(
        p["coefficient"], 0, naive.VARIANCES**0.5
    ).sum(1)
    total += stats.invgamma.logpdf(p["sigma2"], 6, scale=0.4) + np.log(p["sigma2"])
    total += normal(noise[:, 1:], naive.NOISE_MEANS, naive.NOISE_SDS).sum(axis=1)
    total += normal(p["level_curvature"], 0, 2)
    for kind, sd in {"scale": 0.05, "shift": 0.005}.items():
        total += normal(p[f"{kind}_intercept"] + middle * p[f"{kind}_drift"], 0, sd)
        parts[kind] = parts[kind] - p[f"{kind}_intercept"][:, None]
    lags, covariate = abs(naive.YEARS - naive.YEARS[:, None]), naive.COVARIATE - 1
    for kind, (sd, effect_sd) in {
        "level": (5, 1),
        "scale": (0.2, 0.5),
        "shift": (0.03, 0.08),
    }.items():
        drift = slope if kind == "level" else p[f"{kind}_drift"][:, None]
        departures = parts[kind] - drift * naive.DECADES - p[f"{kind}_effect"] * covariate
        each = zip(departures, p[f"{kind}_spread"], p[f"{kind}_memory"], strict=True)
        total += [stats.multivariate_normal.logpdf(x, cov=s**2 * r**lags) for x, s, r in each]
        total += normal(p[f"{kind}_drift"], 0, sd) + np.log(1 - p[f"{kind}_memory"] ** 2)
        total += normal(p[f"{kind}_effect"][:, 0], 0, effect_sd / 2)
    intercept, drift, effect = (
        (p[f"warp_{name}"] @ naive.AXES.T)[:, None] for name in ("intercept", "drift", "effect")
    )
    total += normal(intercept + middle * drift, 0, [0.05, 0.025]).sum(axis=(1, 2))
    total += (normal(drift, 0, [0.1, 0.02]) + normal(effect, 0, [0.125, 0.02])).sum(axis=(1, 2))
    expected = intercept + drift * naive.DECADES[:, None] + effect * covariate[:, None]
    spreads = np.transpose(
        [p[f"{k}_spread"] for k in ("level", "scale", "shift", "stretch", "warp")]
    )
    total += normal(parts["warp"], expected, spreads[:, None, 3:]).sum(axis=(1, 2))
    total += normal(spreads, 0, naive.SPREAD_SCALES).sum(axis=1)
    total += stats.t.logpdf(spreads[:, -1], 3, scale=0.04 / np.sqrt(3))
    assert np.ptp(total) > 5
    assert np.ptp(posterior.seqreg.log_posterior().values - total) < 0.05


@HARDLY_WARPED
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the timing cannot be trusted")  # they are counted
def test_intervals_cover_values_drawn_from_the_prior(fit):
    rng, inside, flagged = np.random.default_rng(0), {}, 0
    for seed in range(60):
        truth = naive.unfold(rng.standard_normal((1, sum(naive.SIZES.values()))))
        posterior = fit(
            naive.simulate(truth, rng), particles=256, seed=seed, options={"burn_in": 64}
        )
        flagged += posterior.attrs["checked_gap"] > 1
        posterior = posterior[["weight", *naive.variables(truth)]].compute()
        for name, value in naive.variables(truth).items():
            group = (
                name.rpartition("_")[2]
                if name.endswith(("spread", "drift", "effect", "memory", "intercept"))
                else name
            )
            group = "noise" if group.startswith(("noise", "sigma")) else group
            inside.setdefault(group, []).extend(
                np.ravel(abs(rank(posterior, name, value[0]) - 0.5) < 0.45)
            )
    covers = {name: float(np.mean(flags)) for name, flags in inside.items()}
    print(", ".join(f"{name} {cover:.0%}" for name, cover in covers.items()))
    assert all(0.83 < cover < 0.96 for cover in covers.values())
    assert flagged < 0.05 * 60


@HARDLY_WARPED
@pytest.mark.long
def test_intervals_cover_two_channels_drawn_from_the_prior(monkeypatch):
    monkeypatch.setattr(Values, "choose", staticmethod(lambda given, curves: naive.MODEL))
    rng, inside = np.random.default_rng(0), {}
    settings = {"particles": 256, "initial": 3, "options": {"burn_in": 64}}
    settings["covariates"] = pd.DataFrame({"x": naive.COVARIATE}, naive.YEARS)
    for seed in range(30):
        draws = rng.standard_normal((2, sum(naive.SIZES.values())))
        draws[1, naive.TIMING] = draws[0, naive.TIMING]
        truths = [naive.unfold(own[None]) for own in draws]
        series = [dated(naive.simulate(truth, rng).ravel(), "MS") for truth in truths]
        both = xr.Dataset(dict(zip("ab", series, strict=True)))
        observations = sr.read_observations(both, var=["a", "b"], year_start=1)
        with dask.config.set(scheduler="sync"):
            posterior = sr.register(observations, seed=seed, **settings)
            posterior = posterior[["weight", *naive.variables(truths[0])]].compute()
        for channel, truth in zip("ab", truths, strict=True):
            for name, value in naive.variables(truth).items():
                group = "own" if "channel" in posterior[name].dims else "shared"
                group = name if name in ("increment", "phase_start") else group
                ranks = rank(posterior.sel(channel=channel), name, value[0])
                inside.setdefault(group, []).extend(np.ravel(abs(ranks - 0.5) < 0.45))
    covers = {name: float(np.mean(flags)) for name, flags in inside.items()}
    print(", ".join(f"{name} {cover:.0%}" for name, cover in covers.items()))
    assert all(0.83 < cover < 0.96 for cover in covers.values())


@pytest.mark.slow
def test_year_by_year_agrees_with_one_batch_on_a_real_record(monkeypatch):
    observations = sr.read_observations(DEMO, year_start=1, years=(1971, 2010))
    sequential = sr.register(observations, particles=4000)
    model = json.loads(sequential.attrs["model"])
    model["constants"] = json.loads(sequential.attrs["model_constants"])
    monkeypatch.setattr(Values, "choose", staticmethod(lambda given, curves: model))
    # Short chains leave a rare mode of one year too seldom, and overstate its sd by half.
    long = {"burn_in": 600, "thinning": 8}
    batch = sr.register(observations, method="mcmc", particles=6000, options=long)
    names = "shift", "scale", "level", "fitted_template", "shift_spread", "shift_drift"
    expected = {
        name: dict(zip(("mean", "sd"), moments(batch, name), strict=True)) for name in names
    }
    mean, sd = gaps(sequential, expected)
    print(f"means within {mean:.3f} sd, sds within {sd:.1%}")
    assert mean < 0.3
    assert sd < 0.2
