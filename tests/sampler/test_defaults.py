"""With no tuning, the answer depends on neither units, grid nor seed, and is honest."""

import json

import naive
import numpy as np
import pytest
from samples import DEMO, moments, rank, shared

import seqreg_dask as sr
from seqreg_dask._models.elastic.defaults import choose_model, correlation_time

SALINITY = "data/text/Entrance_Island_-_Average_Monthly_Sea_Surface_Salinities_1936-2021.csv"
REAL = {
    "kaweah": lambda: sr.read_curves(
        shared("data/text/c2vsim_inflow_km3.csv"), var="Kaweah", year_start=10, years=(1970, 2009)
    ),
    "salinity": lambda: sr.read_curves(shared(SALINITY))[:40],
    "demo": lambda: sr.read_curves(DEMO)[:40],
    "ecg": lambda: sr.read_curves(shared("data/ecg/100.hea"), var="MLII")[:50],
}


def phase_moments(curves, **settings):
    posterior = sr.register(curves, **{"particles": 1000} | settings)
    return posterior, *(values[:, 1:-1] for values in moments(posterior, "phase"))


@pytest.fixture(scope="module")
def celsius():
    return phase_moments(sr.read_curves(DEMO)[:14])


@pytest.mark.parametrize(("factor", "offset"), [(1000, 273), (1e-6, 0)])
def test_units_do_not_matter(celsius, factor, offset):
    _, mean, sd = celsius
    _, other, _ = phase_moments(sr.read_curves(DEMO)[:14] * factor + offset)
    gap = np.sqrt(np.mean(((other - mean) / sd) ** 2))
    print(gap)
    assert gap < 0.25


def test_the_grid_does_not_matter(celsius):
    ratio = phase_moments(sr.read_curves(DEMO, points=200)[:14])[2].mean() / celsius[2].mean()
    print(ratio)
    assert ratio == pytest.approx(1, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.015, 0.03])
def test_intervals_are_honest_with_smooth_noise(width):
    rng, ranks = np.random.default_rng(0), []
    for _ in range(4):
        increments = naive.draw_increments(rng, 14, 4, 50)
        srvfs = naive.means(naive.PAPER_TEMPLATE, increments, 100)
        srvfs += 0.5 * naive.smooth_noise(rng, 14, 100, width)
        posterior = sr.register(srvfs, srvf=True, particles=600)
        ranks.append(rank(posterior, "phase", naive.centred_phases(increments, 100))[:, 1:-1])
    covered = np.mean(np.abs(np.array(ranks) - 0.5) < 0.45)
    print(covered)
    assert 0.80 <= covered <= 0.97


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_real_curves_register_alike_with_two_seeds(name):
    curves = REAL[name]()
    posterior, mean, sd = phase_moments(curves, seed=1)
    _, other, other_sd = phase_moments(curves, seed=2)
    gap = np.quantile(np.abs(mean - other) / np.sqrt((sd**2 + other_sd**2) / 2), 0.95)

    # A flat step in f ∘ γ is a stretch where γ nearly stops.
    slope = float(posterior.phase_mean.differentiate("time").min())
    print(name, gap, slope)
    assert gap < 0.5
    assert slope > 0.25
    spreads = [
        float(posterior[v].diff("time").var("function").mean()) for v in ("registered", "observed")
    ]
    assert name == "ecg" or spreads[0] < spreads[1]
    if name == "ecg":
        peaks = np.ptp(posterior.registered.idxmax("time").values)
        print("spread of the R peaks", peaks)
        assert peaks <= 0.02


@pytest.mark.slow
def test_beats_cut_at_the_wrong_moments_are_brought_together():
    beats = REAL["ecg"]().values[:10]
    t, places = np.linspace(0, 1, 200), np.linspace(-0.04, 0.04, 10)
    moved = [np.interp(t + s * np.sin(np.pi * t), t, f) for s, f in zip(places, beats, strict=True)]
    posterior = sr.register(moved, particles=200, initial=8)
    assert np.ptp(posterior.observed.idxmax("time").values) > 0.06
    assert np.ptp(posterior.registered.idxmax("time").values) <= 0.02


def test_the_choice_is_stored_and_given_values_are_kept():
    posterior = sr.register(sr.read_curves(DEMO)[:4], sr.Model(kappa=33, n_knots=5), particles=32)
    model = json.loads(posterior.attrs["model"])
    assert (model["kappa"], model["n_knots"]) == (33, 5)
    assert vars(sr.Model(**model)).keys() - {"transform", "bounds"} == model.keys()
    assert None not in model.values()


def test_the_papers_simulation_gets_its_own_model_back():
    rng = np.random.default_rng(0)
    srvfs = naive.means(naive.PAPER_TEMPLATE, naive.draw_increments(rng, 20, 4, 50), 100)
    model = choose_model(sr.Model(n_knots=5), srvfs + rng.normal(0, 0.03**0.5, srvfs.shape))
    assert model.n_basis == 8
    assert model.effective_points > 85
    assert model.noise_scale == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("width", [0.01, 0.02])
def test_correlation_time_of_a_gaussian_kernel(width):
    noise = naive.smooth_noise(np.random.default_rng(0), 2000, 200, width)
    assert correlation_time(noise) == pytest.approx(2 * np.sqrt(np.pi) * width * 199, rel=0.06)


def test_an_anomaly_index_is_said_to_have_no_shape():
    anomalies = naive.smooth_noise(np.random.default_rng(0), 12, 60, 0.05)
    with pytest.warns(sr.SeqregWarning, match="share no shape"):
        sr.register(anomalies, particles=100, options={"burn_in": 32})


def test_spei_is_said_to_have_no_shape():
    path = shared("data/text/spei_-78.25_38.75.csv")
    curves = sr.read_curves(path, var="SPEI01", start="1901-01", years=(1970, 1989))
    with pytest.warns(sr.SeqregWarning, match="share no shape"):
        sr.register(curves, particles=100, options={"burn_in": 32})
