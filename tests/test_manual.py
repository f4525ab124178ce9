"""The manual's worked examples run, print what they show, and find the truth that they plant."""

import contextlib
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from figures import alike
from matplotlib import pyplot

import seqreg_dask as sr
from seqreg_dask._cli.main import main

DOCS = Path(__file__).parents[1] / "docs"
# Code, and any output that is shown right below it. Blocks marked "bash" need a real cluster,
# or the reader's own files.
STEP = re.compile(r"```(python|sh)\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.S)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::seqreg_dask.SeqregWarning")]


def printed_by(language, code, names):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^seqreg (.*)", code, re.M):
                assert main(shlex.split(line, comments=True)) == 0, line
    return output.getvalue()


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run(page):
        text, names = (DOCS / page).read_text("utf-8"), {"__name__": "__main__"}
        for language, code, shown in STEP.findall(text):
            printed = printed_by(language, code, names)
            rest = iter(printed.splitlines())  # so that the lines must come in order
            for line in shown.splitlines():
                if line.strip() not in ("", "..."):
                    assert any(alike(line, other) for other in rest), f"{line}\nin\n{printed}"
        assert any(shown for *_, shown in STEP.findall(text))
        return names

    yield run
    pyplot.close("all")


def cover(table, truth):
    return np.mean((table.lower.values < truth) & (truth < table.upper.values))


def test_the_readme_finds_that_the_sea_cooled_late_in_1983(follow):
    table = follow("../README.md")["table"]
    assert table.date.sel(event="below:24").item().startswith("1983-08")
    assert table.delay_lower.sel(event="below:24") > table.delay_upper.sel(event="peak")


def test_one_series(follow):
    follow("tutorial.md")
    assert "In 1998, the last year" in Path("report.html").read_text("utf-8")
    assert re.search("more than chance: [^.]*1997", Path("report.html").read_text("utf-8"))
    assert Path("timing.csv").read_text().count("\n") == 49  # 1951 to 1998, and the header
    assert Path("tutorial.png").stat().st_size > 10_000


def test_inputs(follow):
    follow("inputs.md")
    np.testing.assert_allclose(sr.open_map("gauges.zarr").usual[0], [120, 190], atol=3)


def test_dates_and_their_change(follow):
    names = follow("timing.md")
    truth = -0.5 * (names["years"] - 1990).clip(0)
    assert cover(names["drift"], truth) > 0.75


def test_covariates_and_memory(follow):
    names = follow("covariates.md")
    assert cover(names["effects"], np.array([-4, 0])) == 1
    assert names["memory"].lower < 0.7 < names["memory"].upper


def test_other_answers(follow):
    names = follow("answers.md")
    delays = names["posterior"].seqreg.timing("shift").delay.values.ravel()
    assert np.std(delays - names["late"]) < np.std(names["late"]) / 3
    assert Path("timing.csv").read_text().count("\n") == 21


def test_usage(follow):
    assert follow("usage.md")["posterior"]["function"].values.tolist() == [*range(1991, 2003)]


def test_the_choice_of_a_model(follow):
    follow("choosing.md")
    assert '"transform": "log"' in sr.open_posterior("run.zarr").attrs["model"]


def test_a_nowcast(follow):
    names = follow("nowcast.md")
    outlook, came = names["outlook"], names["came"].values
    assert abs(outlook.estimate - came).mean() < abs(outlook.usual - came).mean()


def test_a_map(follow):
    seasons = follow("maps.md")["forced"].sel(event="shift")
    moving = seasons.lat > 40
    assert float(seasons.trend.where(moving).mean()) == pytest.approx(-4, abs=1)
    assert float(seasons.trend.where(~moving).mean()) == pytest.approx(0, abs=1)


def test_a_monthly_job(follow):
    follow("monthly.md")
    seasons = sr.open_map("gauges.zarr")
    assert seasons.years.values.tolist() == [20] * 4
    np.testing.assert_allclose(seasons.usual[0], [130, 150, 170, 160], atol=6)


def test_a_wet_season(follow):
    names = follow("bounds.md")
    assert names["inside"].mean() > 0.75
    assert (names["shift"].delay - names["truth"]).std() < 0.7 * names["truth"].std()


def test_growth_curves(follow):
    names = follow("growth.md")
    assert cover(names["spurt"], names["true_age"]) > 0.75


def test_heartbeats(follow):
    names = follow("heartbeats.md")
    assert names["error"].std() < names["t_wave"].std() * 1000 / 3


def test_components_clusters_and_groups(follow):
    names = follow("analyses.md")
    assert names["clusters"].membership.values.tolist() == [1] * 25 + [2] * 15


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")  # as the page says ArviZ may
def test_a_train_and_test_split(follow):
    assert follow("new-curves.md")["found"].estimate > 10


def test_days(follow):
    assert follow("days.md")["outlook"].event_estimate.item() == pytest.approx(9.5, abs=0.6)


def test_a_cluster(follow):
    assert follow("cluster.md")["posterior"].sizes["function"] == 20
