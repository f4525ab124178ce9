"""Answers about groups of noisy functions, held against what was planted."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from planted import bumps, cosines, fit, labelled

import seqreg_dask as sr
from seqreg_dask._results import groups as results
from seqreg_dask._stats.fda import groups

RNG = np.random.default_rng(0)
SHIFTS, SIZES = RNG.normal(0, 0.03, 40), RNG.normal(1, 0.15, 40)
BOTH = pytest.mark.parametrize("likelihood", ["elastic", "values"])
pytestmark = pytest.mark.filterwarnings("ignore:registration left the curves")


@pytest.fixture(scope="module")
def two():
    """Twelve curves, and twelve that come 8 days later."""
    return fit(cosines(np.repeat([0, 8], 12), noise=2)).compute()


def test_the_delay_of_a_group_does_not_shrink_with_noise(two):
    early, late = (two.isel(function=k) for k in (slice(12), slice(12, None)))
    found = late.seqreg.compare_templates(early)
    assert found.delay_lower < 8 < found.delay_upper < found.delay_lower + 2
    assert found.lower > 0
    like = early.isel(function=slice(6)).seqreg.compare_templates(early.isel(function=slice(6, 12)))
    assert like.lower == 0
    assert like.estimate < 0.1


@pytest.mark.parametrize("noise", [0.1, 2, 20])
def test_the_delays_interval_covers_at_any_noise(noise):
    rng, days, found = np.random.default_rng(0), np.linspace(0, 1, 100), []
    for _ in range(200):
        shifts = (np.repeat([8, 0], 12) + rng.normal(0, 3, 24))[:, None] / 365
        rows = 10 * np.cos(2 * np.pi * (days - shifts)) + rng.normal(0, noise, (24, 100))
        rows /= rows.std(axis=1, keepdims=True)
        found.append(results._delay(groups.lags(np.split(rows, 2), cyclic=True), True, 0.9))
    delays, reaches = 365 * np.transpose(found)
    assert abs(delays.mean() - 8) < 3 * delays.std() / 200**0.5
    assert 0.83 < np.mean(abs(delays - 8) < reaches) < 0.97


def test_no_time_is_marked_where_groups_are_alike():
    rng = np.random.default_rng(0)
    each = [np.split(rng.normal(size=(16, 20)).cumsum(axis=1), [6]) for _ in range(100)]
    assert 0.03 < np.mean([groups.where_they_differ(pair, 0.9).any() for pair in each]) < 0.17


def test_a_selection_has_its_own_template():
    times, rng = np.linspace(0, 1, 48), np.random.default_rng(0)
    winter, summer = np.repeat([[-30, -0.5], [12, 12]], 6, axis=1)[:, :, None]
    values = winter + (summer - winter) * np.sin(np.pi * times) ** 2 + rng.normal(0, 0.5, (12, 48))
    posterior = fit(labelled(values, times))
    arctic, pacific = (posterior.isel(function=k) for k in (slice(6), slice(6, None)))
    for group, truth in ((arctic, -30), (pacific, -0.5)):
        band = group.seqreg.band("template").isel(time=0)
        assert band.estimate == pytest.approx(truth, abs=0.7)
        assert 0.05 < band.sd < 0.5
        assert group.seqreg.mean("template")[0] == pytest.approx(truth, abs=0.7)
        for plot in (group.seqreg.plot.band, group.seqreg.plot.registered):
            line = plot(ax=Figure().subplots()).get_lines()[-1]
            assert line.get_ydata()[0] == pytest.approx(truth, abs=0.7)
    assert posterior.seqreg.mean("template")[0] == pytest.approx(-15.25, abs=0.7)
    xr.testing.assert_equal(
        arctic.seqreg.timing("peak").usual, posterior.seqreg.timing("peak").usual
    )

    differ = results.side_by_side(arctic, pacific, ["a", "b"], 0.9).differ
    assert differ[:15].all()
    assert not differ[23:25].any()
    ax = arctic.seqreg.plot.compare_templates(
        pacific, ["Arctic", "Pacific"], ax=Figure().subplots()
    )
    assert ax.get_legend_handles_labels()[1] == ["Arctic (6)", "Pacific (6)", "they differ"]


@BOTH
@pytest.mark.slow
def test_components_find_a_planted_shift_or_size(likelihood):
    for kind, planted, curves in (
        ("phase", SHIFTS, bumps(SHIFTS)),
        ("amplitude", SIZES, bumps(SHIFTS, SIZES)),
    ):
        answers = fit(curves, likelihood).seqreg
        first = answers.principal_components(kind).isel(component=0)
        assert np.corrcoef(first.score, planted)[0, 1] > 0.95
        assert first.share_lower < first.share < first.share_upper
        assert first.share > 0.8
        elastic = answers.principal_components("phase", srvf=True).score[:, 0]
        assert np.corrcoef(elastic, SHIFTS)[0, 1] > 0.9
    assert answers.principal_components("amplitude", srvf=True).share[0] < first.share


@BOTH
@pytest.mark.parametrize("place", [0, 17])
@pytest.mark.slow
def test_one_outsized_curve_is_named_and_harms_no_other(likelihood, place):
    shifts = SHIFTS[:20] - SHIFTS[:20].mean()
    curves = bumps(shifts) * np.where(np.arange(20) == place, 30, 1)[:, None]
    with pytest.warns(sr.SeqregWarning, match=f"function {place} is [23]. times the usual size"):
        posterior = fit(curves, likelihood, initial=10)
    np.testing.assert_allclose(posterior.seqreg.timing("peak").delay[:, 0], shifts, atol=0.01)
    assert posterior.seqreg.mean("template").max() == pytest.approx(1, abs=0.05)
    assert f"function {place} is" in posterior.seqreg.summary()
    assert posterior.seqreg.surprise().outlier.sel(function=place)
    np.testing.assert_array_equal(posterior.observed, curves)


@pytest.mark.parametrize(
    ("labels", "ordered"),
    [
        ([f"station {k}" for k in range(20)], False),
        (np.arange(20), False),
        (9380000 + 7 * np.arange(20), False),
        (1980 + np.arange(20), True),
        (np.arange(20) / 4, True),
        (pd.date_range("2000", periods=20), True),
    ],
)
def test_no_trend_is_claimed_over_labels_that_have_no_order(by_hand, labels, ordered):
    delays = np.tile(np.arange(20.0) + np.random.default_rng(0).normal(size=20), (4, 1))
    answers = by_hand(delays, labels=labels, axis_attrs={}).seqreg
    legend = answers.plot.timing("peak", ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert ("trend" in legend) == ordered
    assert answers.trend("peak").significant.item()


def test_the_summary_and_the_command_give_such_a_trend_only_if_asked(two, seqreg):
    assert "moving" not in two.seqreg.summary()
    assert "The labels have no order" in two.seqreg.change_point().summary
    fit(bumps(np.linspace(-0.05, 0.05, 8), points=30), store="a")
    assert not re.search("Trend|delay_alone", seqreg("timing", "a"))
    assert "later." in seqreg("timing", "a", "--trend")


def test_an_amount_is_in_the_axiss_own_units(seqreg):
    for name, late in (("a", 0.05), ("b", 0)):
        curves = bumps(late + SHIFTS[:6] / 10, points=30, seed=int(100 * late))
        fit(labelled(curves.values, 24 * curves.time.values, name="hour"), store=name)
    amount = re.search(r"is (\S+) in units of hour \(", seqreg("compare", "a", "b"))
    assert float(amount[1]) == pytest.approx(24 * 0.05, abs=0.1)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_no_cluster_is_empty(two, count):
    found = two.isel(function=slice(12)).seqreg.clusters("timing", count)
    assert set(found.membership.values) == set(found.cluster.values)
    assert "What is clustered is each function's delays" in found.summary


@pytest.mark.slow
def test_a_covariate_does_not_draw_a_holiday_out_of_its_cluster():
    weekend = np.arange(70) % 7 > 4
    late = weekend | (np.arange(70) == 30)
    curves = cosines(12 * late + np.random.default_rng(0).normal(0, 0.3, 70), noise=1.8, step=5)
    covariates = pd.Series(weekend, curves["function"].values, name="weekend")
    found = fit(curves, covariates=covariates).seqreg.clusters("timing")
    np.testing.assert_array_equal(found.membership, 1 + late)
    assert "The covariates play no part" in found.summary


@BOTH
@pytest.mark.slow
def test_an_odd_shape_is_flagged_in_noisy_curves_and_plain_ones_are_not(likelihood):
    curves = bumps(SHIFTS[:30], SIZES[:30], noise=0.05)
    assert not fit(curves, likelihood).seqreg.surprise().outlier.any()
    curves[7] += 0.4 * np.sin(2 * np.pi * curves.time)
    table = fit(curves, likelihood).seqreg.surprise()
    assert table["function"][table.outlier].values.tolist() == [7]


@pytest.mark.filterwarnings("ignore:function .* times the usual size")
def test_outsized_curves_spoil_no_level_selection_or_verdict():
    curves = 280 + bumps(SHIFTS[:12] / 3, np.repeat([1, 8], [9, 3]), points=40)
    posterior = fit(curves)
    template = posterior.seqreg.mean("template").values
    assert (template.min(), template.max()) == pytest.approx((280, 281), abs=0.1)
    large = posterior.isel(function=slice(9, None)).seqreg.mean("template")
    assert large.max() == pytest.approx(288, abs=0.3)
    with pytest.raises(sr.SeqregError, match="give both one initial"):
        posterior.seqreg.compare_models(fit(curves, initial=5))
