"""Every workflow's quick mode, on simulated files unless a test says otherwise."""

import argparse
import importlib
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import seasonal
import xarray as xr
from matplotlib.figure import Figure
from samples import QUICK, shared, small_curves
from scipy import stats

import seqreg_dask as sr

WORKFLOWS = Path(__file__).parents[2] / "workflows"


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run a workflow, check that it drew something, and return one of its tables."""
    monkeypatch.syspath_prepend(WORKFLOWS)

    def run(name, *arguments, table="summary.csv", render=False):
        if not render:  # the figures are still built, but painting them all would be slow
            monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.touch())
        out = tmp_path / "out"
        words = [*arguments, "--quick", "--particles", 64, "--out", out]
        importlib.import_module(name).main([*map(str, words)])
        assert {path.suffix for path in out.iterdir()} == {".csv", ".png"}
        return pd.read_csv(out / table)

    return run


def monthly(path, cycles):
    """A table from 2000 on, whose year i has `cycles[i]` cycles."""
    rng = np.random.default_rng(0)
    months = (np.arange(12) + 0.5) / 12
    values = np.sin(2 * np.pi * np.outer(cycles, months)) + rng.normal(0, 0.05, (len(cycles), 12))
    dates = pd.date_range("2000-01", periods=values.size, freq="MS")
    pd.DataFrame({"date": dates, "value": values.ravel()}).to_csv(path, index=False)
    return path


def test_simulation1_recovers_the_template_and_the_noise(run, tmp_path):
    (row,) = run("simulation1", "--methods", "adaptive", render=True).itertuples()
    assert row.distance_centred < 0.06
    assert row.sigma2_low < 0.03 < row.sigma2_high
    assert pd.read_csv(tmp_path / "out" / "error_against_n.csv").n.tolist() == [4, 5]


def test_table1_has_the_mean_and_mode_of_each_method(run):
    table = run("table1", table="table1.csv").set_index(["method", "estimate"])
    assert len(table) == 6
    assert (table.loc[["adaptive", "mcmc"]].d_centred < 0.001).all()
    assert table.c["adaptive", "mean"] != table.c["adaptive", "mode"]


def test_simulation2_finds_a_mode_on_each_side_of_the_identity(run, tmp_path):
    row = run("simulation2", "--methods", "adaptive", "--models", "soft").iloc[0]
    assert row["first peak"] + row["second peak"] == pytest.approx(1, abs=1e-4)
    assert row.template_variance > row.variance_before
    middle = pd.read_csv(tmp_path / "out" / "mode_means-soft-adaptive.csv").iloc[50]
    assert middle["second peak"] < middle.time < middle["first peak"]


def test_drought_agrees_between_sequential_and_batch(run, tmp_path):
    series = monthly(tmp_path / "flow.csv", [1] * 7)
    table = run("drought", series, "--last-year", 2006, "--methods", "adaptive", "mcmc")
    assert table.functions.tolist() == [4, 4]
    assert 0 < table.template_distance[1] < 0.1


def test_salinity_tells_two_shapes_apart(run, tmp_path):
    time, paths = np.linspace(0, 1, 20), [tmp_path / "one.nc", tmp_path / "two.nc"]
    for cycles, path in enumerate(paths, 1):
        values = np.sin(2 * np.pi * cycles * time ** np.array([[0.9], [1], [1.1], [1.05]]))
        xr.DataArray(values, {"function": [1, 2, 3, 4], "time": time}, name="sss").to_netcdf(path)
    assert (run("salinity", *paths, "--methods", "paper").between_states > 1).all()


def test_salinity_matches_the_authors_on_their_el_nino_curves(run):
    curves = [shared(f"data/curves/sss_{state}.nc") for state in ("elnino", "lanina")]
    authors = [shared(f"reference/authors_sss_{state}.nc") for state in ("elnino", "lanina")]
    row = run("salinity", *curves, "--authors", *authors, "--methods", "paper").iloc[0]
    assert row.from_authors < 0.15
    assert row.sigma2 == pytest.approx(row.authors_sigma2, rel=0.2)


def test_salinity_record_splits_years_by_their_winter_index(run, tmp_path):
    winters = [0.5, -0.5, 1.2, -1.0, 0.9, -0.7]
    lines = [f"DJF {2000 + i} 26.0 {x}\nJJA {2000 + i} 26.0 {-x}" for i, x in enumerate(winters)]
    (tmp_path / "oni.txt").write_text("\n".join(["SEAS YR TOTAL ANOM", *lines]))
    record = monthly(tmp_path / "record.csv", [1, 2] * 3 + [1])
    table = run("salinity_record", record, tmp_path / "oni.txt").set_index("state")
    assert table.loc["El Niño", ["first", "last", "functions"]].tolist() == [2000, 2004, 3]
    assert table.loc["El Niño", "from La Niña"] > 1


def test_ecg_template_has_the_height_of_broad_beats(run, tmp_path):
    pytest.importorskip("wfdb")
    peaks, samples = np.arange(1, 14) * 200, np.arange(2800)
    waves = np.exp(-(((samples[:, None] - peaks) / 25) ** 2)) @ np.linspace(0.95, 1.05, len(peaks))
    (1000 * waves).astype("<i2").tofile(tmp_path / "beats.dat")
    (tmp_path / "beats.hea").write_text("beats 1 250 2800\nbeats.dat 16 1000/mV 16 0 0 0 0 II\n")
    # A label is its type (1 is a normal beat) above ten bits of samples since the last.
    np.array([1 << 10 | 200] * len(peaks) + [0], "<u2").tofile(tmp_path / "beats.atr")
    (row,) = run("ecg", tmp_path / "beats.hea", "--models", "paper").itertuples()
    assert row.height_ratio == pytest.approx(1, abs=0.15)
    assert pd.read_csv(tmp_path / "out" / "arrivals.csv").functions.tolist() == [4]


def test_sensitivity_shows_that_three_knots_fit_badly(run):
    sigma2 = run("sensitivity", "--studies", "knots").set_index("setting").sigma2
    assert sigma2[3] > 1.5 * sigma2[7]


def test_ess_of_the_default_is_above_that_of_algorithm_1(run):
    ess = run("ess").set_index("method").ess_min
    assert ess["adaptive"] > 3 * ess["paper"]
    assert ess["mcmc"] > 0


def test_a_missing_file_ends_with_a_plain_message(run, tmp_path):
    with pytest.raises(SystemExit, match=r"error: .*absent\.csv"):
        run("drought", tmp_path / "absent.csv")


@pytest.fixture
def benchmark_runs(monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOWS)
    return importlib.import_module("benchmark_runs")


@pytest.mark.slow
def test_the_benchmark_fits_one_model_by_command_and_by_script(benchmark_runs, tmp_path):
    runs = benchmark_runs.Runs(tmp_path, particles=128)
    command, script = runs.command(), runs.script()
    assert command.error == pytest.approx(script.error, rel=0.05)
    assert 0.001 < command.error < 0.0025  # fdasrsf's is 0.0037


@pytest.mark.slow
def test_the_benchmarks_profile_finds_each_part_of_the_package(benchmark_runs, tmp_path):
    runs = benchmark_runs.Runs(tmp_path, particles=2000)
    line, _ = importlib.import_module("benchmark").Benchmark(runs, 1, None).shares()
    shares = dict(part.rsplit(" ", 1) for part in line.split("%, "))
    assert all(float(shares[name]) > 0 for name in ("kernels", "NumPy in steps"))


def test_the_benchmarks_enlarged_store_has_to_resample(benchmark_runs, tmp_path):
    store = str(tmp_path / "run.zarr")
    settings = QUICK | {"options": QUICK["options"] | {"shard_size": 200}}
    before = sr.register(small_curves(3), store=store, **settings).increment.values
    assert benchmark_runs.repeat_particles(store, 5) == 1000
    after = sr.open_posterior(store)
    np.testing.assert_array_equal(after.increment, np.tile(before, (5, 1, 1)))
    assert 1 / float((after.weight**2).sum()) == pytest.approx(400, rel=0.01)


def test_accuracy_scores_a_record_beside_its_first_harmonic(monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOWS)
    accuracy, seasons = map(importlib.import_module, ("accuracy", "seasons"))
    record = seasons.temperature(np.random.default_rng(0), years=14, noise=0.6).monthly()
    error, cover, baseline = accuracy.score(record, particles=128)
    assert max(error, baseline) < 1.3 < 4 < record.shifts.std()
    assert cover > 0.7


@pytest.mark.slow
def test_the_events_study_covers_the_dates_that_it_hides(monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOWS)
    events, seasons = map(importlib.import_module, ("events", "seasons"))
    flow = seasons.river(np.random.default_rng(0), years=30).series
    rows = events.hidden(128, ("river", (flow, {}, events.OF_FLOW)))
    # Months do not show how rough the days were, so for this smooth river they give wide intervals.
    for kind, most in (("gaps", 0.99), ("monthly", 1)):
        left_open, covered = np.sum([row[3:5] for row in rows if row[1] == kind], axis=0)
        assert left_open > 50
        assert 0.83 < covered / left_open < most


def test_the_hindcasts_score_is_that_of_a_gaussian(monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOWS)
    hindcast = importlib.import_module("hindcast")
    draws = stats.norm.ppf(hindcast.QUANTILES)
    closed_form = 2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - np.pi**-0.5
    assert hindcast.crps(draws, 1.0) == pytest.approx(closed_form, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:2008 so far is so unlike")
def test_nothing_unseen_leaks_into_a_hindcast(monkeypatch, tmp_path):
    """The changed values would call for another start of the year, and for a logarithm."""
    monkeypatch.syspath_prepend(WORKFLOWS)
    hindcast = importlib.import_module("hindcast")
    real = seasonal.monthly()[: 12 * 9]
    changed = real.copy()
    changed[-9:] = np.exp(seasonal.monthly(peak=20)[: 12 * 9][-9:])
    tables = []
    for name, series in (("real.nc", real), ("changed.nc", changed)):
        series.to_netcdf(tmp_path / name)
        tables.append(hindcast.hindcast(tmp_path / name, hindcast.Record("", {}), 1, 64)[0])
    real, changed = (table.groupby("shown").estimate.sum() for table in tables)
    assert real[3] == changed[3]
    assert real[6] != changed[6]


@pytest.mark.slow
def test_a_short_soak(monkeypatch, capsys):
    monkeypatch.syspath_prepend(WORKFLOWS)
    importlib.import_module("soak").main(["--kills", "8"])
    assert capsys.readouterr().out.startswith("8 kills, and nothing lost")


@pytest.mark.slow
def test_every_command_on_the_page_of_accuracy_names_real_parts_and_flags(monkeypatch):
    class Parsed(Exception):
        pass

    def parse_and_stop(parser, arguments):
        assert parser.parse_known_args(arguments)[1] == []
        raise Parsed

    monkeypatch.syspath_prepend(WORKFLOWS)
    sections = importlib.import_module("measure").commands()
    assert all(sections.values())
    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    for program, *words in (line for lines in sections.values() for line in lines):
        assert all((WORKFLOWS.parent / word).exists() for word in words if word.endswith(".py"))
        if program == "python":
            with pytest.raises(Parsed):
                runpy.run_path(WORKFLOWS.parent / words[0])["main"](words[1:])


@pytest.mark.slow
def test_the_readmes_picture_dates_each_years_melt(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(WORKFLOWS)
    seasonal.snow().rename("Snow Water Equivalent").to_netcdf(tmp_path / "snow.nc")
    dates = importlib.import_module("snow").picture(tmp_path / "snow.nc").axes[2]
    (points,) = (line for line in dates.lines if line.get_marker() == "o")
    planted = seasonal.SHIFTS[np.asarray(points.get_xdata(), int) - 2000]
    assert np.std(points.get_ydata() - planted) < np.std(planted) / 3


def test_measuring_goes_on_after_a_failure_and_reports_it(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(WORKFLOWS)
    measure = importlib.import_module("measure")
    lines = [["python", "-c", "1 / 0"], ["python", "-c", "import sys; print(sys.argv[1])", "DATA"]]
    monkeypatch.setattr(measure, "commands", lambda: {"both": lines, "good": lines[1:]})
    folders = ["--data", str(tmp_path), "--out", str(tmp_path)]
    assert (measure.main(folders), measure.main(["good", *folders])) == (1, 0)
    log = (tmp_path / "both.txt").read_text()
    assert "ZeroDivisionError" in log
    assert log.endswith(f"{tmp_path.resolve()}\n")


def test_same_results_names_each_variable_that_differs_by_more_than_rounding(monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOWS)
    differences = importlib.import_module("same_results").differences
    ours = {"a": np.array([1, np.nan]), "b": np.array([1.0, 2.0]), "text": np.array("earlier")}
    assert differences(ours, ours | {"a": np.array([1 + 1e-9, np.nan])}) == []
    theirs = {"a": np.array([1.001, np.nan]), "text": np.array("later"), "c": ours["b"]}
    assert differences(ours, theirs) == ["a", "b", "text", "c"]
