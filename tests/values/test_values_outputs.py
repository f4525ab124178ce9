"""The store, the answers and the commands under the values likelihood."""

import json
import re
import shlex

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from samples import assert_same_particles, fingerprint
from scipy import stats
from seasonal import BRIEF, FLAGS, SHIFTS, dated, error, fit, monthly, snow

import seqreg_dask as sr
from seqreg_dask._present.report.recipe import recipe
from seqreg_dask._stats.trends.scatter import scatter_variance


def test_the_posterior_has_every_variable_of_the_elastic_one(yearly, undisturbed):
    assert {name: yearly[name].dims for name in undisturbed} == {
        k: v.dims for k, v in undisturbed.items()
    }
    assert {yearly[name].dims for name in ("shift", "level", "scale")} == {("particle", "function")}
    assert all({"units", "long_name"} <= set(v.attrs) for v in yearly.data_vars.values())
    np.testing.assert_allclose(yearly.phase.mean("function") - yearly.time, 0, atol=1e-7)
    np.testing.assert_allclose(
        yearly["shift"], (yearly.phase - yearly.time).integrate("time"), atol=2e-5
    )
    np.testing.assert_array_equal(yearly.measured.values.ravel(), monthly())
    assert yearly.phase.min() < 0 < 1 < yearly.phase.max()
    assert yearly.registered.std("function").mean() < 0.4 * yearly.observed.std("function").mean()


@pytest.mark.slow
def test_a_year_that_ends_warmer_than_it_began_is_registered_with_no_spike_at_new_year():
    rise, years, days = 4, np.arange(len(SHIFTS))[:, None], (np.arange(365) + 0.5) / 365
    values = rise * (years + days) + 10 * np.cos(2 * np.pi * (days - (100 + SHIFTS[:, None]) / 365))
    posterior = fit(dated(np.random.default_rng(0).normal(values, 0.1).ravel()))
    times = posterior.time.values
    level = rise * (years + posterior.phase_mean.values)
    truth = level + 10 * np.cos(2 * np.pi * (times - 100 / 365))
    beyond = (posterior.phase_mean.values < 0) | (posterior.phase_mean.values > 1)
    assert beyond.any(axis=1).all()
    answers = posterior.seqreg
    for found in (posterior.registered, answers.modes().registered, answers.mean("registered")):
        np.testing.assert_allclose(found.values[beyond], truth[beyond], atol=rise / 10)


def test_the_template_is_the_cycle_and_not_its_monthly_means(yearly):
    expected = 10 + 10 * np.cos(2 * np.pi * (yearly.time - 200 / 365))
    assert float(abs(yearly.seqreg.mean("fitted_template") - expected).max()) < 0.25
    assert sr.Model(**json.loads(yearly.attrs["model"])).likelihood == "values"


def test_an_unfinished_year_waits_and_updates_give_the_particles_of_one_call(early, yearly):
    before = sr.open_posterior(early)
    assert before["function"].values[-1] == 2008
    assert "unfinished" in json.loads(before.attrs["left_out"])["2009"]
    observations = sr.read_observations(monthly())
    sr.update(early, observations.sel(function=2009))
    after = sr.update(early, observations)
    assert_same_particles(after, yearly)
    assert json.loads(after.attrs["left_out"]) == {}


def test_other_values_for_a_stored_year_are_refused(early):
    series, before = monthly(), fingerprint(early)
    series[40] += 0.01
    with pytest.raises(sr.SeqregError, match="2003 is already stored with other values"):
        sr.update(early, sr.read_observations(series))
    with pytest.raises(sr.SeqregError, match=r"another run \(with likelihood='values'"):
        fit(monthly(), sr.Model(likelihood="elastic"), store=early)
    assert fingerprint(early) == before


def test_a_run_of_observations_still_takes_curves(early):
    with pytest.warns(sr.SeqregWarning, match="curve of 2009, 2010, 2011 was read off"):
        posterior = sr.update(early, sr.read_curves(monthly()))
    np.testing.assert_allclose(posterior.measured.values.ravel(), monthly(), atol=0.02)


def test_a_run_of_curves_takes_observations_as_it_took_curves(tmp_path):
    curves = sr.read_curves(monthly(), points=40)
    sr.register(curves[:6], store=tmp_path / "run.zarr", **BRIEF)
    posterior = sr.update(tmp_path / "run.zarr", sr.read_observations(monthly()))
    assert posterior.attrs["likelihood"] == "elastic"
    np.testing.assert_allclose(posterior.observed, curves)


def test_a_duration_over_new_year_ends_in_the_next_year(yearly):
    table = yearly.seqreg.duration("10-15", "04-15").isel(event=0)
    assert table["function"].values.tolist() == list(range(2000, 2011))
    np.testing.assert_allclose(table.estimate, 182 + np.diff(SHIFTS), atol=3)


def test_a_trend_has_the_scatter_of_the_years_in_its_interval(yearly):
    line, found = stats.linregress(np.arange(12) / 10, SHIFTS), yearly.seqreg.trend("peak")
    assert found.estimate.item() == pytest.approx(line.slope, abs=0.2 * line.stderr)
    design = np.c_[np.ones(12), np.arange(12) / 10]
    variance = scatter_variance(SHIFTS, design, np.ones(11, bool))[1]
    assert found.sd.item() == pytest.approx(variance**0.5, rel=0.1)


def test_every_answer_and_plot(yearly):
    answers = yearly.seqreg
    assert (answers.modes().modes == 1).all()
    assert float(answers.variation().phase_share) > 0.8
    assert answers.surprise().phase_distance.max() < 0.1
    assert answers.compare_templates(yearly).lower == 0
    assert answers.compare_models(yearly).estimate == 0
    assert "hardest update was 20" in " ".join(answers.health())
    last = answers.history().estimate.isel(function=-1)
    np.testing.assert_allclose(last, answers.mean("template"), atol=0.02)
    middle = answers.principal_directions().template.isel(component=0, sd=1)
    np.testing.assert_allclose(middle, answers.mean("fitted_template"), atol=0.1)
    each = zip(yearly.phase.values.transpose(1, 0, 2), yearly.observed.values, strict=True)
    times = np.r_[yearly.time - 1, yearly.time, yearly.time + 1]
    drawn = [
        np.interp(phases, times, np.r_[f - (f[-1] - f[0]), f, f + (f[-1] - f[0])]).clip(
            f.min(), f.max()
        )
        for phases, f in each
    ]
    expected = np.einsum("p,ipm->im", yearly.weight, drawn)
    np.testing.assert_allclose(answers.band("registered").estimate, expected, atol=1e-4)
    for name in {name for name in dir(answers.plot) if name[0] != "_"} - {"nowcast", "effects"}:
        other = [yearly] * (name == "compare_templates")
        assert getattr(answers.plot, name)(*other, ax=Figure().subplots()).has_data()


def test_run_chooses_says_why_and_update_goes_on(seqreg, yearly):
    monthly()[:100].to_netcdf("old.nc")
    monthly().to_netcdf("new.nc")
    assert "values likelihood, because these are years" in seqreg(
        "run", "old.nc", "--store", "a.zarr", *FLAGS
    )
    assert "Nothing is new" in seqreg("update", "a.zarr", "old.nc")
    assert "Took in 4 functions, 2008 to 2011" in seqreg("update", "a.zarr", "new.nc")
    assert_same_particles(sr.open_posterior("a.zarr"), yearly)
    assert "is whole" in seqreg("verify", "a.zarr")


@pytest.mark.slow
@pytest.mark.slow
def test_findings_come_first_and_settings_last(seqreg, early):
    monthly().to_netcdf("all.nc")
    commands = ["update", early, "all.nc"], ["run", "all.nc", "--store", early, *FLAGS]
    *fitted, summary = (seqreg(*words) for words in (*commands, ["summary", early]))
    for printed in (*fitted, summary):
        findings, _, settings = printed.rpartition("\n\n")
        assert re.findall(r"^\w+", settings, re.M) == ["Sampler", "ESS", "Model", "Why", "Noise"]
        assert re.search(r"^Earliest  2006 ", findings, re.M)
        assert "=" not in findings
    shift = sr.open_posterior(early).seqreg.timing("shift").sel(function=2011, event="shift")
    for printed in fitted:
        figures = re.findall(r"[+-][\d.]+", re.search(r"^Newest    2011 .*", printed, re.M)[0])
        expected = [shift.delay, shift.delay_lower, shift.delay_upper]
        assert list(map(float, figures)) == [float(f"{value:.2g}") for value in expected]
        assert float(figures[0]) == pytest.approx(SHIFTS[-1], abs=2)


@pytest.mark.slow
def test_the_commands_that_read_a_store(seqreg, yearly):
    store = yearly.attrs["store"]
    assert re.search("The peak usually comes on (18|19|20|21) Jul", seqreg("summary", store))
    assert json.loads(seqreg("summary", store, "--json"))["likelihood"] == "values"
    assert re.search("2002-(07-3|08-0[12])", seqreg("timing", store, "--event", "peak"))
    assert "Trend" in seqreg("timing", store, "--between", "peak", "trough")
    seqreg("report", store)
    seqreg("export", store, "-o", "draws.nc", "--draws", 20)
    seqreg("export", store, "-o", "all.nc")
    exported = xr.load_dataset("all.nc").seqreg.timing("trough")
    np.testing.assert_allclose(
        exported.estimate, yearly.seqreg.timing("trough").estimate, atol=0.01
    )


@pytest.mark.slow
def test_the_reports_command_reproduces_the_run(seqreg):
    monthly(peak=20).to_netcdf("south.nc")
    assert "starts in the quiet season, on 1 August" in seqreg(
        "run", "south.nc", "--store", "a.zarr", *FLAGS
    )
    first = sr.open_posterior("a.zarr")
    assert error(first) < 1
    seqreg(*shlex.split(recipe(first).replace("\\\n", ""))[1:])
    assert_same_particles(sr.open_posterior("run.zarr"), first)


@pytest.mark.parametrize(
    "flags",
    ["--likelihood elastic", "--points 100", "--smooth 0", "--n-knots 7", "--basis bspline"],
)
def test_flags_of_the_papers_way_read_curves_from_january(flags, seqreg):
    monthly(peak=20)[:72].to_netcdf("south.nc")
    assert "6 curves of 100 points" in seqreg(
        "run", "south.nc", "--store", "a.zarr", *FLAGS, *flags.split()
    )
    assert sr.open_posterior("a.zarr").attrs["likelihood"] == "elastic"


def test_an_existing_store_goes_on_with_its_own_model_and_year(seqreg):
    monthly(peak=20).to_netcdf("south.nc")
    curves = sr.read_curves("south.nc")
    sr.register(curves[:6], store="a.zarr", **BRIEF)
    seqreg("run", "south.nc", "--store", "a.zarr", *FLAGS)
    assert sr.open_posterior("a.zarr").attrs["likelihood"] == "elastic"
    np.testing.assert_allclose(sr.open_posterior("a.zarr").observed, curves)


@pytest.mark.filterwarnings("ignore:the MCMC chains disagree")
def test_snow_gets_sharper_curves_and_updates_alike(seqreg):
    snow()[: 365 * 6].to_netcdf("old.nc")
    snow().to_netcdf("new.nc")
    assert "elastic likelihood, because the values are smooth" in seqreg(
        "run", "old.nc", "--store", "a.zarr", "--year-start=1", *FLAGS
    )
    with pytest.raises(sr.SeqregError, match=r"read them with smooth=5\.0"):
        sr.update("a.zarr", sr.read_curves("new.nc"))
    sr.update("a.zarr", sr.read_observations("new.nc", year_start=1)[:7])
    assert "Took in 2007" in seqreg("update", "a.zarr", "new.nc")
    np.testing.assert_allclose(
        sr.open_posterior("a.zarr").observed, sr.read_curves("new.nc", smooth=5), atol=1e-9
    )
