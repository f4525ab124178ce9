"""Principal components, clusters and change points."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from shapes import bump, fit, warped

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._stats.fda import change

COUNT, FIRST_LATE = 24, 10
RNG = np.random.default_rng(0)
LATE = RNG.normal(0, 0.008, COUNT) + 0.06 * (np.arange(COUNT) >= FIRST_LATE)
SECOND = RNG.normal(1, 0.15, COUNT)  # the height of the second peak


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    at = warped(LATE - LATE.mean(), np.linspace(0, 1, 50))
    values = bump(at, 0.3) + SECOND[:, None] * bump(at, 0.7)
    path = tmp_path_factory.mktemp("analyses") / "run.zarr"
    fit(values + np.random.default_rng(1).normal(0, 0.003, at.shape), store=path, initial=COUNT)
    return path


@pytest.fixture(scope="module")
def answers(saved):
    return sr.open_posterior(saved).load().seqreg


@pytest.mark.parametrize(("kind", "planted"), [("amplitude", SECOND), ("phase", LATE)])
def test_the_first_component_is_what_was_planted(answers, kind, planted):
    first = answers.principal_components(kind).isel(component=0)
    assert np.corrcoef(first.score, planted)[0, 1] > 0.97
    assert first.share_lower < first.share < first.share_upper
    assert first.distinct
    name, place = ("change", 0.7) if kind == "amplitude" else ("delay", 0.5)
    assert float(first[name].interp(time=place)) == pytest.approx(planted.std(), rel=0.15)
    there = first[[f"{name}_lower", name, f"{name}_upper"]].interp(time=place)
    assert there[f"{name}_lower"] < there[name] < there[f"{name}_upper"]


def test_the_joint_components_hold_both(answers):
    scores = answers.principal_components("joint", 2).score.values
    for planted in (SECOND - SECOND.mean(), LATE - LATE.mean()):
        assert np.linalg.lstsq(scores, planted)[1] < 0.1 * planted @ planted


def test_two_groups_in_timing_and_one_in_shape(answers):
    found = answers.clusters("timing")
    np.testing.assert_array_equal(found.membership, 1 + (np.arange(COUNT) >= FIRST_LATE))
    np.testing.assert_allclose(found.probability.sum("cluster"), 1)
    assert "form one cluster" in answers.clusters("shape").summary
    assert "As asked" in answers.clusters("shape", 2).summary


def test_a_step_in_timing_and_none_in_shape(answers):
    found = answers.change_point("timing")
    assert found.significant
    assert found.estimate == found.lower == found.upper == FIRST_LATE
    assert float(found.delay.interp(time=0.5)) == pytest.approx(0.06, abs=0.01)
    assert "later" in found.summary
    assert "no clear step" in answers.change_point("shape").summary


def test_the_evidence_of_a_step_is_that_of_dense_matrices():
    size, memory, scores = 15, 0.4, np.random.default_rng(0).normal(size=(15, 2))
    order = np.arange(size)
    line = 1.2 * np.linspace(-0.5, 0.5, size)
    plain = memory ** abs(order - order[:, None]) + np.outer(line, line)
    contrasts = np.diff(np.eye(size), axis=0)  # which the level's flat prior leaves

    def evidence(covariance):
        covariance, data = contrasts @ covariance @ contrasts.T, contrasts @ scores
        scatter = data.T @ np.linalg.solve(covariance, data)
        return -np.linalg.slogdet(covariance)[1] - (size - 1) / 2 * np.linalg.slogdet(scatter)[1]

    steps = [change._STEP_SD * (order >= k) for k in range(1, size)]
    without, gains = change._evidence(scores, memory, 1.2)
    expected = [evidence(plain + np.outer(step, step)) for step in steps]
    np.testing.assert_allclose(without + gains[1:], expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["white", "memory", "drift", "heavy tails"])
def test_no_step_is_claimed_where_there_is_none(kind):
    rng = np.random.default_rng(0)
    series = stats.t.rvs(3 if kind == "heavy tails" else 999, size=(100, 50), random_state=rng)
    for k in range(1, 50) if kind == "memory" else ():
        series[:, k] += 0.5 * series[:, k - 1]
    series += np.linspace(0, 2, 50) * (kind == "drift")
    assert np.mean([change.step_posterior(own[:, None]).probability > 0.9 for own in series]) <= 0.1


def test_a_step_of_two_sd_is_placed_within_three():
    series = np.random.default_rng(0).normal(size=(100, 50, 1)) + 2 * (np.arange(50) >= 20)[:, None]
    places = np.array([change.step_posterior(own)[1].argmax() for own in series])
    assert np.mean(abs(places - 20) <= 3) >= 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda answers: answers.principal_components("size"), "amplitude"),
        (lambda answers: answers.clusters(count=99), "count"),
        (lambda answers: answers.change_point("level"), "timing"),
    ],
)
def test_bad_arguments_are_named(answers, call, message):
    with pytest.raises(sr.SeqregError, match=message):
        call(answers)


def test_too_few_functions_are_refused(undisturbed):
    with pytest.raises(sr.SeqregError, match="at least 8 functions, and there are 5"):
        undisturbed.isel(function=slice(5)).seqreg.change_point()


def test_the_plots_say_what_was_found(answers):
    assert "Phase component 1" in answers.plot.principal_component("phase").get_title()
    assert "cluster 2 (14)" in answers.plot.clusters().get_legend_handles_labels()[1]
    assert answers.plot.change_point().get_title().startswith("A step in timing")
    plt.close("all")


def test_the_commands(saved, tmp_path, capsys):
    for command, name in (("components", "a.nc"), ("clusters", "a.csv"), ("change", "a.png")):
        assert main([command, str(saved), "-o", str(tmp_path / name)]) == 0
    assert "fall into 2 clusters" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "a.csv").membership.nunique() == 2
    assert xr.load_dataset(tmp_path / "a.nc").score.shape == (COUNT, 3)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
