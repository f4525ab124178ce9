"""Plots, the report, exports and their commands."""

import csv
import json
import re
import shlex
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from samples import DEMO, assert_same_particles

import seqreg_dask as sr
from seqreg_dask._cli.main import main
from seqreg_dask._present.report import render
from seqreg_dask._present.report.recipe import recipe
from seqreg_dask._results.selection import is_selection

AWKWARD = ["=1+1", "<script>alert(1)</script>", r"$\nothing$", "[red]\x1b[2J", "@北"]


def _awkward(store):
    posterior = sr.open_posterior(store).compute()
    posterior = posterior.assign_coords(function=np.array(AWKWARD, object))
    del posterior.attrs["store"]
    return posterior.assign_attrs(
        data_long_name=r"<b>$\x$</b>", data_units="$^$", left_out=json.dumps({"<i>": "<img>"})
    )


@pytest.mark.parametrize(
    "name",
    [
        "observed",
        "registered",
        "phases",
        "spaghetti",
        "band",
        "principal_direction",
        "history",
        "timing",
        "fit",
        "ess",
        "sigma2",
    ],
)
def test_a_plot_draws_on_its_axes_and_labels_them(store, name):
    ax = Figure().subplots()
    assert getattr(sr.open_posterior(store).seqreg.plot, name)(ax=ax) is ax
    assert ax.has_data()
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_title()])


def test_spaghetti_is_fainter_by_weight(undisturbed):
    few = undisturbed.isel(particle=[0, 1, 2]).assign(weight=("particle", [0, 0.1, 0.9]))
    (lines,) = few.seqreg.plot.spaghetti("phase", 2003, ax=Figure().subplots()).collections
    assert 0 == lines.get_alpha()[0] < lines.get_alpha()[1] < lines.get_alpha()[2]
    expected = few.phase.sel(function=2003)[1] - few.time
    np.testing.assert_allclose(lines.get_segments()[1][:, 1], expected)


def test_a_water_year_is_drawn_from_october(by_hand):
    posterior = by_hand(np.zeros((4, 3)), axis_attrs={"units": "days", "year_start": 10})
    ax = posterior.seqreg.plot.observed(ax=Figure().subplots())
    assert [tick.get_text() for tick in ax.get_xticklabels(minor=True)][::4] == [
        "Oct",
        "Feb",
        "Jun",
    ]


def test_the_report_keeps_labels_as_text_and_needs_no_network(store, tmp_path):
    tags, words = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attrs: tags.append((tag, dict(attrs)))
    parser.handle_data = words.append
    _awkward(store).seqreg.report(tmp_path / "report.html")
    parser.feed((tmp_path / "report.html").read_text("utf-8"))
    assert {*AWKWARD, r"<b>$\x$</b>", "<img>"} <= set(words)
    assert not {"script", "b", "i", "link", "a"} & {tag for tag, _ in tags}
    sources = [attrs["src"] for _, attrs in tags if "src" in attrs]
    assert len(sources) >= 9
    assert all(source.startswith("data:image/png;base64,") for source in sources)


def test_a_selection_is_not_taken_for_a_run(undisturbed):
    assert not is_selection(undisturbed)
    assert is_selection(undisturbed.isel(function=[0, 1, 2]))


def test_csv_has_no_formulas(store, tmp_path):
    posterior = _awkward(store)
    posterior.seqreg.to_csv(tmp_path / "timing.csv", 0.5)
    rows = list(csv.DictReader((tmp_path / "timing.csv").read_text("utf-8").splitlines()))
    assert [rows[0]["function"], rows[4]["function"]] == ["'=1+1", "'@北"]
    expected = posterior.seqreg.timing(0.5).delay[:, 0]
    np.testing.assert_allclose([float(row["delay"]) for row in rows], expected, rtol=1e-6)


def test_draws_are_equally_weighted(store, tmp_path):
    posterior = sr.open_posterior(store)
    posterior["weight"] = "particle", np.r_[0.75, np.zeros(198), 0.25]
    drawn = posterior.seqreg.to_datatree(8, variables=["phase", "sigma2"])["posterior"]
    assert drawn.phase.chunks is None
    assert drawn.phase.dims == ("chain", "draw", "function", "time")
    np.testing.assert_array_equal(drawn.sigma2[0], posterior.sigma2.values[[0] * 6 + [-1] * 2])
    assert main(["export", str(store), "-o", str(tmp_path / "draws.nc"), "--draws", "50"]) == 0
    with xr.open_datatree(tmp_path / "draws.nc") as tree:
        assert set(tree.children) == {"posterior", "observed_data", "log_likelihood"}
        assert tree["posterior"].sizes["draw"] == 50


def test_commands(store, tmp_path, capsys):
    def output(*arguments):
        assert main([arguments[0], str(store), *map(str, arguments[1:])]) == 0
        return capsys.readouterr().out

    answers = sr.open_posterior(store).seqreg
    estimate = answers.timing(0.5).estimate.sel(function=2003).item()
    assert re.search(rf"2003 +{estimate:.3f}", output("timing", "--event", 0.5))
    assert "Trend: " in output("timing", "--between", 0.2, 0.7, "-o", tmp_path / "t.csv")
    assert "2004,0.2 to 0.7," in (tmp_path / "t.csv").read_text()
    assert output("surprise", "--top", 1).splitlines()[1].split()[1] == str(
        answers.surprise()["function"].values[0]
    )
    assert re.search("cannot be told apart.*\n.*Neither model", output("compare", store))
    assert main(["report", str(store), "-o", str(store / "zarr.json")]) == 1


@pytest.mark.slow
def test_the_reported_command_reproduces_an_updated_run(tmp_path, monkeypatch):
    monkeypatch.chdir(DEMO.parent)
    first = sr.read_curves(DEMO.name, year_start=10, years=(1960, 1963), points=40)
    options = {"resampling": "systematic"}
    sr.register(first, particles=100, initial=3, seed=4, options=options, store=tmp_path / "a.zarr")
    later = sr.read_curves(DEMO.name, year_start=10, years=(1960, 1965), points=40)
    posterior = sr.update(tmp_path / "a.zarr", later)
    command = recipe(posterior).replace("\\\n", "").replace("run.zarr", str(tmp_path / "b.zarr"))
    assert main([*shlex.split(command)[1:], "--workers", "1"]) == 0
    assert_same_particles(posterior, sr.open_posterior(tmp_path / "b.zarr"))


def test_labels_that_no_font_can_draw_get_a_note(monkeypatch):
    monkeypatch.setattr(render, "_WIDER_FONTS", ())
    with render.plain_style():
        plain, other = (
            render.picture("A.", lambda ax, t=t: ax.set_title(t)) for t in ("é", "東京")
        )
    assert (plain.caption, "No installed font" in other.caption) == ("A.", True)
