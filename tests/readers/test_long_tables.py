"""Tables with a row for each measurement."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import shared
from shapes import delays, visits

import seqreg_dask as sr


@pytest.fixture
def table():
    return visits(delays(4), 6, 9)


def assert_holds(observations, table, value="speed"):
    assert observations["function"].values.tolist() == table.id.unique().tolist()
    for name, rows in table.groupby("id"):
        own = observations.sel(function=name).dropna("sample")
        np.testing.assert_allclose(own.original_time, rows.age, rtol=1e-12)
        np.testing.assert_allclose(own, rows[value], rtol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_rows_and_columns_may_come_in_any_order(table, tmp_path, seed):
    shuffled = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    shuffled.to_csv(tmp_path / "long.csv", index=False)
    for source in (shuffled, tmp_path / "long.csv"):
        assert_holds(sr.read_observations(source), table)


def test_columns_with_no_telling_name_are_found_by_their_values(table):
    assert_holds(sr.read_observations(table.set_axis(["p", "q", "r"], axis=1)), table)


def test_a_subjects_constants_are_neither_its_name_nor_its_value(table):
    girls = table.id.isin(["s1", "s3"])
    assert_holds(
        sr.read_observations(table.assign(sex=np.where(girls, "f", "m"), born=girls + 2.5)), table
    )


def test_where_a_column_is_unclear_the_choices_are_listed(table):
    with pytest.raises(sr.SeqregError, match=r"--var.*speed.*mass"):
        sr.read_observations(table.assign(mass=table.speed**2))
    with pytest.raises(sr.SeqregError, match=r"--time.*age.*weeks"):
        sr.read_observations(table.assign(weeks=52 * table.age), var="speed")
    assert_holds(
        sr.read_observations(table.assign(weeks=52 * table.age), var="speed", time="age"), table
    )


def test_a_partial_curve_is_not_stretched(table):
    cut = table[(table.id != "s2") | (table.age < 15)]
    own = sr.read_observations(cut, span=(6, 18)).sel(function="s2").dropna("sample")
    np.testing.assert_allclose(own.time, (cut.age[cut.id == "s2"] - 6) / 12)


def test_faulty_subjects_are_left_out_by_name(table):
    again = table[table.id == "s1"].head(1)
    faulty = pd.concat(
        [table, again.assign(speed=7.0), again.assign(id="s5"), table[table.id == "s2"].head(1)]
    )
    observations = sr.read_observations(faulty)
    reasons = json.loads(observations.attrs["left_out"])
    assert reasons.keys() == {"s1", "s5"}
    assert reasons["s1"].startswith("different values at age")
    assert_holds(observations, table[table.id != "s1"])


def test_subjects_are_sorted_as_a_person_would():
    table = visits(delays(11), 6, 7)
    assert_holds(sr.read_observations(table[::-1]), table)


def test_several_columns_are_channels(table):
    table = table.assign(mass=table.speed**2, flat=1.0)
    both = sr.read_observations(table, var=["speed", "mass", "flat"])
    assert both.dims == ("function", "channel", "sample")
    assert "Left out the channel flat: it is constant" in both.attrs["notes"]
    for name in ("speed", "mass"):
        assert_holds(both.sel(channel=name), table, name)
    xr.testing.assert_equal(both, sr.read_observations(table.drop(columns="flat"), var="all"))


def test_a_subject_without_a_channel_is_left_out_by_name(table):
    table = table.assign(mass=(table.speed**2).where(table.id != "s3"))
    both = sr.read_observations(table, var=["speed", "mass"])
    assert both["function"].values.tolist() == ["s1", "s2", "s4"]
    assert "mass" in json.loads(both.attrs["left_out"])["s3"]


@pytest.mark.parametrize(
    ("name", "subjects", "values"),
    [("chard_heights", 12, 124), ("growth_height", 93, 93 * 31), ("growth_incomplete", 93, None)],
)
def test_real_growth_tables(name, subjects, values):
    path = shared(f"data/curves/{name}.csv")
    observations = sr.read_observations(path)
    assert observations.sizes["function"] == subjects
    assert observations.count() == (values or len(pd.read_csv(path)))
