"""Covariates: their effects, their tables, and their way through a store."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import assert_same_particles, fingerprint, small_curves
from seasonal import BRIEF, FLAGS, SHIFTS, fit, monthly, snow

import seqreg_dask as sr
from seqreg_dask._io.intake.covariates import for_a_map
from seqreg_dask._io.tables.covariates import read_covariates

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {"warmth": 15 + RNG.normal(size=17), "state": ["dry", "usual", "usual"] * 5 + ["dry", "dry"]},
    2000 + np.arange(17),
)
DELAYS = 6 * (TABLE.warmth.to_numpy() - 15) + RNG.normal(0, 2, 17)
SERIES = monthly(shifts=DELAYS, noise=0.5) + 2.0 * np.repeat(TABLE.state.to_numpy() == "dry", 12)


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    """Of the first 15 years, and the 16th up to April."""
    return fit(SERIES[:184], covariates=TABLE, store=tmp_path_factory.mktemp("linked") / "a.zarr")


@pytest.fixture
def store(linked, tmp_path):
    return shutil.copytree(linked.attrs["store"], tmp_path / "a.zarr")


def test_effects_are_those_of_the_true_shifts_and_levels(linked):
    found = linked.seqreg.effects(["peak", "shift"])
    design = np.c_[TABLE.warmth, TABLE.state == "dry", TABLE.index, np.ones(17)][:15]
    truth = np.linalg.lstsq(design, DELAYS[:15])[0][:2]
    assert found.estimate.dims == ("event", "covariate")
    assert found.estimate.units == "days per unit"
    assert found.covariate.values.tolist() == ["warmth", "state=dry"]
    assert found.baseline.values.tolist() == ["", "usual"]
    assert (abs(found.estimate - truth) < found.sd).all()
    assert found.significant.values.tolist() == [[True, False]] * 2
    np.testing.assert_allclose(linked.seqreg.mean("level_effect"), [0, 2], atol=0.15)
    np.testing.assert_allclose(365 * linked.seqreg.mean("shift_effect")[0], truth[0], atol=1)


@pytest.mark.slow
def test_the_words_say_goes_with_and_the_plot_has_each_effect(linked, tmp_path):
    summary = linked.seqreg.summary()
    assert "One unit more of warmth goes with a later peak: +" in summary
    assert "dry of state, compared with usual, goes with no clear change in the time" in summary
    assert "It goes with a higher level" in summary
    assert "No clear link runs from one year to the next" in summary
    assert "cause" not in summary.replace("because", "")
    points = linked.seqreg.plot.effects(ax=Figure().subplots()).lines[-1].get_xdata()
    np.testing.assert_allclose(points, linked.seqreg.effects("peak").estimate[0])
    linked.seqreg.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "goes with a later peak" in page
    assert "The year 2015 is known up to 30 Apr" in page
    linked.seqreg.to_netcdf(tmp_path / "a.nc")


def test_a_nowcast_follows_that_years_covariates(linked):
    observations = sr.read_observations(SERIES[:180])
    cold, warm = (
        linked.seqreg.nowcast(observations, "peak", covariates=TABLE.loc[[2015]].assign(warmth=x))
        for x in (14, 16)
    )
    assert (warm.event_estimate - cold.event_estimate).item() == pytest.approx(12, abs=3)
    assert (cold.estimate - warm.estimate)[3].item() == pytest.approx(2, abs=0.7)
    with pytest.raises(sr.SeqregError, match="give theirs for 2015"):
        linked.seqreg.nowcast(observations)


def test_an_update_needs_the_new_rows_and_loses_nothing_without_them(store, tmp_path):
    observations, before = sr.read_observations(SERIES), fingerprint(store)
    for table, words in (
        (None, "has the covariates warmth, state; give theirs for 2015, 2016"),
        (TABLE[:-1], "no row for 2016"),
        (TABLE[["state"]], "lack the run's column warmth"),
        (TABLE.assign(warmth=TABLE.warmth + 1), "stored with other values"),
        (TABLE[-2:].assign(state="wet"), "is wet, and the run knows only usual, dry"),
    ):
        with pytest.raises(sr.SeqregError, match=words):
            sr.update(store, observations, covariates=table)
    with pytest.raises(sr.SeqregError, match="other covariates"):
        sr.register(observations, store=store, **BRIEF)
    assert fingerprint(store) == before

    copy = shutil.copytree(store, tmp_path / "b.zarr")
    updated = sr.update(store, observations, covariates=TABLE[:-3:-1])
    np.testing.assert_array_equal(updated.covariate_value[:, 0], TABLE.warmth)
    assert "unfinished" not in updated.attrs
    assert_same_particles(sr.register(observations, covariates=TABLE, store=copy, **BRIEF), updated)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.drop(2003), "no row for 2003"),
        (TABLE.assign(warmth=TABLE.warmth.drop(2004)), "warmth has no value for 2004"),
        (TABLE.assign(one=1), r"one is constant \(1\)"),
        (TABLE.assign(kelvin=TABLE.warmth + 273.15), "kelvin repeats warmth"),
        (TABLE.assign(wet=TABLE.state != "dry"), "wet repeats state=dry"),
        (TABLE.assign(age=range(17)), "age repeats the year"),
        (TABLE.assign(name=list("abcdefghijklmnopq")), "12 functions can bear at most 9"),
        (pd.concat([TABLE, TABLE[:1]]), "several rows for 2000"),
        (TABLE.to_numpy(), "are a ndarray"),
        ("absent.csv", "cannot be read"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, words):
    with pytest.raises(sr.SeqregError, match=words):
        fit(monthly(), covariates=table)


def test_a_run_without_covariates_says_so(yearly):
    with pytest.raises(sr.SeqregError, match="has no covariates; register"):
        yearly.seqreg.effects("peak")
    with pytest.raises(sr.SeqregError, match="has no covariates; leave them out"):
        sr.update(yearly.attrs["store"], sr.read_observations(monthly()), covariates=TABLE)
    with pytest.raises(sr.SeqregError, match="cannot be used with the elastic"):
        fit(snow(), sr.Model(likelihood="elastic"), covariates=TABLE)


@pytest.mark.slow
def test_functions_that_are_not_years_take_covariates_too():
    size = np.array([0, 1, 0, 1, 1, 0, 1, 0])
    curves = np.asarray(small_curves(8)) + 3 * size[:, None]
    posterior = sr.register(curves, covariates=pd.Series(size, name="size"), **BRIEF)
    assert posterior.attrs["likelihood_reason"] == "there are covariates"
    assert posterior.seqreg.mean("level_effect").values[0] == pytest.approx(3, abs=0.5)
    found, times = posterior.seqreg.effects(0.5), posterior.seqreg.timing(0.5).estimate.values
    gap = times[size == 1].mean() - times[size == 0].mean()
    assert found.estimate.item() == pytest.approx(gap, abs=0.3 * found.sd.item())


@pytest.mark.parametrize(
    "text",
    [
        "year,x,state\n2000,1.5,El Niño\n2001,-0.25,none\n2002,NA,El Niño\n",
        'Indices\n\nx;Year;state\r\n1,5;2000;El Niño\r\n-0,25;2001;none\r\n-999;2002;"El Niño"\r\n',
        '# made by hand\nid  x  state\n2000 1.5 "El Niño"\n2001 -.25 none\n2002 nan "El Niño"\n',
        ",x,state\n2000,1.5,El Niño\n2001,-0.25,none\n2002,,El Niño\n",
    ],
)
def test_a_text_table_is_read_as_people_write_it(text, tmp_path):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    found = read_covariates(tmp_path / "t.csv")
    assert found.index.tolist() == ["2000", "2001", "2002"]
    np.testing.assert_array_equal(found.x, [1.5, -0.25, np.nan])
    assert found.state.tolist() == ["El Niño", "none", "El Niño"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2000,1\n2001,2\n", "give a line of names"),
        ("year,x\n2000,1\n2001,l.5\n2002,3\n", "line 3 has 'l.5' in a column of numbers"),
        ("year state\n2000 El Niño\n2001 none\n", "line 2 has 3 cells under 2 names"),
    ],
)
def test_a_text_table_that_could_be_misread_is_refused(text, words, tmp_path):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    with pytest.raises(sr.SeqregError, match=words):
        read_covariates(tmp_path / "t.csv")


@pytest.mark.slow
def test_the_commands_take_a_table(seqreg):
    monthly()[:100].to_netcdf("old.nc")
    monthly().to_netcdf("new.nc")
    pd.DataFrame({"year": range(2000, 2013), "x": [*SHIFTS + np.arange(12) % 2, 0]}).to_csv(
        "x.csv", index=False
    )
    seqreg("run", "old.nc", "--store", "a.zarr", "--covariates", "x.csv", *FLAGS)
    assert "Took in 4" in seqreg("update", "a.zarr", "new.nc", "--covariates", "x.csv")
    assert "more of x goes with a later peak: +" in seqreg("timing", "a.zarr", "--event", "peak")
    assert "Nothing of 2012 is known" in seqreg("nowcast", "a.zarr", "new.nc", "--covariates=x.csv")


def coded(table, stored=None):
    notes = []
    return for_a_map(np.arange(1981, 1989), table, stored, notes), " ".join(notes)


@pytest.mark.parametrize("form", ["{}%", "{} %", "{} mg", "${}", "{}°C"])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet", None])
def test_numbers_with_a_unit_are_numbers(form, name, tmp_path):
    numbers = [5, 10, 5, 40, 10, 5, 0, 20]
    table = pd.DataFrame({"year": range(1981, 1989), "dose": [form.format(k) for k in numbers]})
    if name:
        save = {"csv": table.to_csv, "xlsx": table.to_excel, "parquet": table.to_parquet}
        save[name[2:]](table := tmp_path / name, index=False)
    found, notes = coded(table)
    assert found.at(np.arange(1981, 1989)).ravel().tolist() == numbers
    assert f"as numbers, in {form.format('').strip()}." in notes
    assert coded(table, found)[0] == found


def test_a_category_has_one_spelling_and_labels_stay_apart():
    def categories(*cells):
        found, notes = coded(pd.Series(np.resize(cells, 8), range(1981, 1989), name="x"))
        return {found.columns[0].baseline, *(column.category for column in found.columns)}, notes

    found, notes = categories("Neutral", "neutral.", "Neutral", "El Niño", "el-nino ", "El Niño")
    assert (found, "'neutral.' as 'Neutral'" in notes) == ({"Neutral", "El Niño"}, True)
    for cells in (
        ("A+", "A-", "B"),
        ("AA", "Aa", "aa"),
        ("4th", "5th"),
        ("1a", "2a"),
        ("<5", ">5"),
    ):
        assert categories(*cells) == (set(cells), "")
    with pytest.raises(sr.SeqregError, match="in both mg and g"):
        categories("5 mg", "1 g")
