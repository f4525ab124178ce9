"""What a user of Jupyter and pandas meets."""

import os
import subprocess
import sys
from importlib.metadata import version

import cftime
import numpy as np
import pandas as pd
import pytest
from samples import QUICK, small_curves

import seqreg_dask as sr

DATES = pd.date_range("2000-01-01", periods=48, freq="MS")
SERIES = pd.Series(np.cos(np.arange(48) * np.pi / 6 - 3) + np.arange(48) / 7e3, DATES, name="flow")


@pytest.mark.parametrize("imports", ["seqreg_dask, xarray", "xarray, seqreg_dask"])
@pytest.mark.slow
def test_importing_gives_the_accessor(imports):
    code = f"import {imports}; print(hasattr(xarray.Dataset().seqreg, 'timing'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True\n"


def test_there_is_a_version():
    assert sr.__version__ == version("seqreg_dask")


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (True, False, False), (False, None, False), (False, True, True)],
)
def test_the_bar_shows_in_a_terminal(terminal, progress, shown, store, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    sr.update(store, small_curves(6), progress=progress)
    assert ("6/6" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    "source",
    [
        SERIES,
        SERIES.rename(None),
        SERIES.to_period("M"),
        SERIES.tz_localize("Pacific/Auckland"),
        SERIES.astype("Float64").iloc[::-1],
        SERIES.to_frame().assign(site="A"),
        SERIES.rename_axis("day").reset_index().set_axis(3 * np.arange(48) + 5),
        SERIES.reset_index().astype({"index": str}),
        pd.DataFrame({"year": DATES.year, "month": DATES.month, "flow": SERIES.values}),
        SERIES.set_axis(
            pd.MultiIndex.from_arrays([DATES.year, DATES.month], names=["year", "month"])
        ),
        pd.DataFrame(SERIES.values.reshape(4, 12), range(2000, 2004), DATES[:12].strftime("%b")),
        pd.DataFrame(SERIES.values.reshape(4, 12), range(2000, 2004), range(1, 13)),
        SERIES.to_xarray().convert_calendar("noleap", dim="index").to_series(),
    ],
)
def test_pandas_is_a_source(source):
    found = sr.read_observations(source)
    assert found["function"].values.tolist() == [2000, 2001, 2002, 2003]
    np.testing.assert_array_equal(found.values.ravel(), SERIES)


def test_a_frame_keeps_its_gaps_and_offers_its_columns():
    frame = SERIES.to_frame().assign(stage=2 * SERIES.mask(DATES == "2001-05-01"))
    with pytest.raises(sr.SeqregError, match="choose with --var: flow, stage"):
        sr.read_curves(frame)
    assert sr.read_observations(frame, var="stage").count() == 47
    for source in (frame, SERIES):
        with pytest.raises(sr.SeqregError, match="read_observations"):
            sr.register(source)


def test_register_keeps_a_tables_years(undisturbed):
    frame = small_curves(3).to_pandas().rename_axis(index="year")
    for table in (frame, frame.reset_index()):
        posterior = sr.register(table, **QUICK)
        assert posterior["function"].values.tolist() == [2000, 2001, 2002]
        np.testing.assert_array_equal(posterior.observed, undisturbed.observed[:3])


def test_a_store_that_numbered_a_tables_rows_does_not_get_them_twice(tmp_path):
    frame = small_curves(4).to_pandas()
    sr.register(frame[:3].to_numpy(), store=tmp_path / "run.zarr", **QUICK)
    assert sr.update(tmp_path / "run.zarr", frame)["function"].values.tolist() == [0, 1, 2, 3]


def test_every_table_converts_to_a_frame(undisturbed):
    answers = undisturbed.seqreg
    tables = [answers.timing(), answers.trend(), answers.duration(0.2, 0.7), answers.surprise()]
    tables += [answers.variation(), answers.modes(), answers.fit(), answers.band("sigma2")]
    tables += [answers.compare_templates(undisturbed), answers.compare_models(undisturbed)]
    assert all(list(table.to_dataframe().filter(list(table))) == list(table) for table in tables)


@pytest.mark.slow
def test_dates_are_real_in_any_calendar():
    for calendar, kind in (("standard", pd.Timestamp), ("360_day", cftime.datetime)):
        series = SERIES.to_xarray().convert_calendar(calendar, dim="index", align_on="date")
        posterior = sr.register(sr.read_curves(series), particles=32)
        row = posterior.seqreg.timing("peak").to_dataframe().iloc[1]
        assert isinstance(row.datetime, kind)
        assert row.datetime.strftime("%Y-%m-%d") == row.date
        assert row.datetime_lower <= row.datetime <= row.datetime_upper


@pytest.mark.slow
def test_a_real_notebook_shows_a_bar_the_findings_and_one_picture(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PATH", os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"])
    monkeypatch.delenv("MPLBACKEND", raising=False)
    cells = [
        "import seqreg_dask as sr, importlib.resources as r\n"
        "years = sr.read_curves(r.files(sr) / 'data' / 'nino12.nc', years=(1990, 1995))\n"
        "posterior = sr.register(years, particles=200, initial=3)",
        "posterior.seqreg.summary()",
        "posterior.seqreg.plot()",
        "quiet = sr.register(years[:3], particles=32, progress=False)",
    ]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(book, cwd=tmp_path)
    bar, summary, picture, quiet = ([o.data for o in c.outputs if "data" in o] for c in book.cells)
    assert '<progress value="6" max="6">' in bar[0]["text/html"]
    assert "<li>The peak usually comes on" in summary[0]["text/html"]
    assert ["image/png" in data for data in picture] == [True]
    assert quiet == []
