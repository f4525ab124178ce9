"""Nothing is claimed that the data do not show, under either likelihood."""

import functools
import json
import re
import warnings

import naive
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import shared
from seasonal import BRIEF, SHIFTS, cycle, daily, dated, monthly, snow

import seqreg_dask as sr
from seqreg_dask._cli.main import main

BOTH = pytest.mark.parametrize("likelihood", ["elastic", "values"])
DAYS = np.arange(365 * 12) % 365 + 0.5


def noise(size, sd=1.0):
    return np.random.default_rng(1).normal(0, sd, size)


def bump(middle, width):
    return np.exp(-0.5 * (((DAYS - middle + 182.5) % 365 - 182.5) / width) ** 2)


def leap_year():
    """The peak of 2004 is the earliest, in the first hours of 10 April."""
    dates = pd.date_range("1999", "2006-12-31")
    peaks = np.where(dates.year == 2004, 100.1, 125 + dates.year % 3)
    values = np.exp(-0.5 * ((dates.day_of_year - 0.5 - peaks) / 25) ** 2)
    return pd.Series(10 * values + noise(len(dates), 0.1), dates)


RECORDS = {
    "snow": lambda: snow() + dated(np.abs(noise(365 * 8, 0.02))),
    "white": lambda: dated(noise(12 * 20), "MS"),
    "still": lambda: daily(shifts=np.zeros(12), noise=3),
    "winter": lambda: dated(20 * bump(0, 20) + 8 * bump(105, 15) + noise(DAYS.size, 0.2)),
    "steps": lambda: dated(
        5 * cycle() + np.repeat(10 * np.arange(12), 365) + noise(DAYS.size, 0.05)
    ),
    "river": lambda: dated(np.exp(2 * cycle(150) + noise(DAYS.size, 0.3))),
    "leap": leap_year,
}


@functools.cache
def run(record, likelihood):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.SeqregWarning)
        observations = sr.read_observations(RECORDS[record](), year_start=1)
        return sr.register(observations, sr.Model(likelihood=likelihood), **BRIEF).compute()


@BOTH
@pytest.mark.slow
def test_an_event_on_a_flat_stretch_has_no_date(likelihood):
    answers = run("snow", likelihood).seqreg
    table = answers.timing(["peak", "trough", "10-01"])
    assert table.estimate.notnull().all("function").values.tolist() == [True, False, False]
    assert table.usual[1:].isnull().all()
    assert re.search("hardly change, from about .* Jul to", table.reason.values[0, 2])
    assert "The trough has no date" in answers.summary()
    assert answers.trend("trough").estimate.isnull()
    ax = answers.plot.phases(ax=Figure().subplots())
    veil = ax.collections[-1].get_paths()[-1].vertices[:, 0]
    assert 195 < veil.min() < 240 < 330 < veil.max()


@BOTH
@pytest.mark.slow
def test_noise_gets_no_date_and_no_earliest_year(likelihood, tmp_path):
    answers = run("white", likelihood).seqreg
    assert answers.summary().startswith("These years cannot be dated: the years share no seasonal")
    assert not re.search("(earliest|latest) in|moving|usually", answers.summary())
    with pytest.warns(sr.SeqregWarning, match="cannot be dated"):
        table = answers.timing(["peak", "shift", "rise:50%", "highest"])
    assert table.estimate.count("function").values.tolist() == [0, 0, 0, 20]
    assert "No date" in answers.plot.timing(ax=Figure().subplots()).texts[0].get_text()


@pytest.mark.slow
def test_every_command_says_first_that_there_is_no_season(tmp_path, capsys):
    store, page = str(tmp_path / "run.zarr"), tmp_path / "report.html"
    with pytest.warns(sr.SeqregWarning, match="share no shape"):
        sr.register(sr.read_observations(RECORDS["white"]()[:120]), store=store, **BRIEF)
    for command in (
        ["summary"],
        ["timing"],
        ["surprise"],
        ["compare", store],
        ["report", "-o", str(page)],
    ):
        assert main([command[0], store, *command[1:]]) == 0
        printed = capsys.readouterr().out
        assert printed.startswith("These years cannot be dated")
        assert not re.search("Earliest|Latest|Trend", printed)
    assert re.search(
        r"<h2>Read this first</h2>\s*<ul>\s*<li>These years cannot", page.read_text("utf-8")
    )
    main(["summary", store, "--json"])
    assert "cannot be dated" in next(iter(json.loads(capsys.readouterr().out).values()))[0]


@BOTH
def test_a_constant_season_has_no_early_or_late_year(likelihood):
    summary = run("still", likelihood).seqreg.summary()
    assert re.search(r"The peak usually comes on \d+ Jul", summary)
    assert not re.search("(earliest|latest) in|timing makes up|more than chance", summary)


@BOTH
@pytest.mark.slow
def test_a_peak_at_new_year_is_the_peak_and_the_user_is_told(likelihood):
    answers = run("winter", likelihood).seqreg
    usual = answers.timing("peak").usual.item() % 365
    assert min(usual, 365 - usual) < 6
    first = answers.summary().splitlines()[0]
    assert re.search("cuts the main season in two.*--year-start 7", first)
    assert not re.search("(earliest|latest) in", answers.summary())


@BOTH
@pytest.mark.slow
def test_the_level_is_not_counted_as_shape(likelihood):
    found = run("steps", likelihood).seqreg.variation()
    assert found.level == pytest.approx(np.var(10 * np.arange(12)), rel=0.01)
    assert found.level_share > 0.99
    assert found.phase_share > 0.8
    assert found.amplitude_share + found.phase_share == pytest.approx(1)


@pytest.mark.slow
def test_a_level_that_jumps_each_year_does_not_move_the_dates():
    table = run("steps", "values").seqreg.timing("peak").isel(event=0)
    np.testing.assert_allclose(table.estimate, 200 + SHIFTS, atol=1)


@BOTH
@pytest.mark.parametrize("record", ["river", "snow"])
@pytest.mark.slow
def test_the_template_lies_among_the_registered_curves(record, likelihood):
    posterior = run(record, likelihood)
    band, mean = posterior.seqreg.band("template"), posterior.registered.mean("function")
    assert ((band.lower <= mean) & (mean <= band.upper)).all()
    assert posterior.template.min() >= 0
    assert (band.upper > band.lower).all()


def test_the_templates_band_is_that_of_a_mean(undisturbed):
    registered = undisturbed.registered
    line = registered.polyfit("function", 1, full=True).polyfit_residuals
    np.testing.assert_allclose(
        undisturbed.template.std("particle"), (line / 8 / 9) ** 0.5, rtol=0.2
    )


@BOTH
@pytest.mark.slow
def test_the_summary_and_the_table_give_one_date_in_a_leap_year(likelihood):
    answers = run("leap", likelihood).seqreg
    date = answers.timing("peak").datetime.sel(function=2004, event="peak").dt
    assert f"earliest in 2004 ({date.day.item()} Apr" in answers.summary()
    assert abs(date.day.item() - 10) <= 1


@BOTH
@pytest.mark.slow
def test_the_highest_value_stands_beside_the_seasonal_peak(likelihood):
    posterior, values = run("river", likelihood), RECORDS["river"]().values.reshape(12, 365)
    table = posterior.seqreg.timing(["peak", "highest"])
    np.testing.assert_allclose(table.extreme[:, 0], values.argmax(axis=1) + 0.5)
    assert (table.extreme_date[:, 0].values == table.date[:, 1].values).all()
    assert "dates of the seasonal peak" in posterior.seqreg.summary()
    lines = posterior.seqreg.plot.observed(ax=Figure().subplots()).collections[0].get_segments()
    assert max(line[:, 1].max() for line in lines) == values.max()


@pytest.mark.slow
@BOTH
def test_random_halves_seldom_differ_and_early_years_do(likelihood):
    def compared(chosen):
        groups = (posterior.isel(function=np.flatnonzero(side)) for side in (chosen, ~chosen))
        return next(groups).seqreg.compare_templates(next(groups))

    posterior, rng = run("river", likelihood), np.random.default_rng(0)
    assert np.mean([compared(rng.permutation(12) < 6).lower > 0 for _ in range(60)]) <= 0.1
    found, gap = compared(SHIFTS > 0), SHIFTS[SHIFTS > 0].mean() - SHIFTS[SHIFTS <= 0].mean()
    assert 0 < found.lower < found.estimate
    assert found.delay_lower > 0
    assert found.delay == pytest.approx(gap, abs=1.5)


@pytest.mark.slow
def test_two_runs_are_not_told_apart_by_the_start_of_their_years():
    halves = zip((monthly()[:84], monthly()[60:]), (1, 3), strict=True)
    first, second = (sr.register(sr.read_curves(s, year_start=m), **BRIEF) for s, m in halves)
    found = first.seqreg.compare_templates(second)
    assert found.lower == 0
    assert abs(found.delay) < 5


@pytest.mark.slow
def test_a_function_of_another_shape_is_said_not_to_fit():
    posterior = run("river", "values").copy(deep=True)
    assert "does not fit" not in posterior.seqreg.summary()
    posterior.measured[3] = posterior.measured.values[3, np.arange(365) * 3 % 365]
    assert posterior.seqreg.summary().startswith("The shared shape does not fit 2003")
    assert "2003" in posterior.seqreg.plot.fit(ax=Figure().subplots()).get_title()


def test_a_feature_that_the_model_lacks_is_named():
    posterior = run("still", "values").copy(deep=True)
    posterior["measured"] = posterior.measured + 5 * bump(45, 8)[:365]
    assert re.match(r"Round \d+ Feb the data are mostly above", posterior.seqreg.summary())


def test_many_trends_are_tested_together(by_hand):
    delays = np.tile(np.arange(20) / 10 + 2 * np.resize([1, -1, -1, 1], 20), (4, 1))
    answers = by_hand(delays * 1.0 + np.arange(20) / 10).seqreg
    alone, among = answers.trend("peak"), answers.trend(["peak", "10-01", "11-01", "12-01"])
    assert 0.025 < alone.p_value.item() < 0.1
    assert alone.significant.item()
    assert among.lower[0] > 0
    assert not among.significant.any()


def test_a_wandering_series_gets_a_wider_trend(by_hand):
    wandering = 5 * np.cos(np.linspace(0, 4 * np.pi, 60))
    shuffled = np.random.default_rng(0).permutation(wandering)
    first, second = (
        by_hand(np.tile(d, (4, 1))).seqreg.trend("peak") for d in (wandering, shuffled)
    )
    assert first.sd.item() > 2 * second.sd.item()
    assert first.sd.item() == pytest.approx(naive.slope_sd(np.arange(60) / 10, wandering), rel=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")
@pytest.mark.parametrize(
    ("path", "var", "expected"),
    [
        ("snotel/cascade.csv", "Snow Water Equivalent", "The trough has no date"),
        ("snotel/BerthoudPass.csv", "Snow Water Equivalent", "The trough has no date"),
        ("text/oxforddata.txt", "rain", "^These years cannot be dated"),
        ("text/N_seaice_extent_daily_v3.0.csv", "Extent", "levels make up [78]\\d%"),
    ],
)
def test_real_records(path, var, expected):
    posterior = sr.register(sr.read_observations(shared("data/" + path), var=var), particles=300)
    assert re.search(expected, posterior.seqreg.summary())
