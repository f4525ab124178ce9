"""Small files of kinds that are easily misread, which are kept beside the checkout."""

import json

import numpy as np
import pytest
from readers.reader_samples import assert_same, labels, left_out, read_again, refusal
from samples import shared

import seqreg_dask as sr


def read(name, **options):
    path = shared(f"cases/{name}")
    curves = sr.read_curves(path, **options)
    assert_same(read_again(path, curves), curves)
    return curves


def assert_base_series(curves, mean=15.5, peak=196):
    assert labels(curves) == [2001, 2002, 2003, 2004, 2005]
    np.testing.assert_allclose(curves.mean("time"), mean, rtol=0.015)
    np.testing.assert_allclose(curves.original_time[curves.argmax("time")], peak, atol=4)


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("packed_default_fill.nc", {}, ""),
        ("grads_undef.nc", {}, "-999000000 as missing"),
        ("flag_values.nc", {}, ""),
        ("code_777.csv", {}, "-777 as missing"),
        ("two_date_columns.csv", {}, "dates from date"),
        ("forecast_valid_time.nc", {}, ""),
        ("year_week.csv", {"var": "v"}, "weeks"),
        ("end_stamped_months.nc", {"stamps": "end"}, "end of its period"),
        ("cdo_month_axis.nc", {}, ""),
        ("day_month_year.txt", {"var": 5}, ""),
        ("gee_index.csv", {"stamps": "instant"}, ""),
        ("dates_as_columns.csv", {"sel": {"site": "north"}}, "headings"),
        ("dated_preamble.csv", {}, "small table on lines 4 to 5"),
        ("two_tables.txt", {"sel": {"table": "raw"}}, "table RAW"),
        ("wrf.nc", {"var": "T2", "sel": {"lat": 40, "lon": -105}}, "40°N, 105°W"),
        ("wrf.nc", {"var": "T2", "box": (39, 42, -106, -103)}, "4 points"),
        ("wrf_times_only.nc", {"var": "T2", "sel": {"south_north": 0, "west_east": 0}}, ""),
        ("group.nc", {}, ""),
        ("ragged.nc", {"var": "t", "sel": {"station": "a"}}, ""),
        ("expver.nc", {}, "Joined the slices"),
        ("two_scenes_a_day.csv", {"var": "NDVI"}, "mean of the values"),
        ("duplicate_outside_years.csv", {"years": (2001, 2005)}, ""),
    ],
)
def test_the_base_series(name, options, note):
    curves = read(name, **options)
    assert_base_series(curves)
    assert note in curves.notes


def test_the_base_series_in_other_units_or_years():
    assert_base_series(curves := read("modis_3000.csv", stamps="instant"), mean=3870)
    assert "-3000 as missing" in curves.notes
    assert_base_series(read("station.dly", var="TMAX"), mean=155)
    assert_base_series(read("water_year_day.csv", year_start=10), peak=288)
    assert_base_series(read("two_tables.txt", sel={"table": 2}), mean=7.75)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("year_week.csv", {"var": "v", "start": "2001-01"}, "contradict those in year"),
        ("water_year_day.csv", {}, "--year-start"),
        ("leading_text.csv", {}, "line 2 has '<0.5'"),
        ("leading_ice.csv", {}, "line 2 has 'Ice'"),
        ("two_tables.txt", {}, "--sel table=…: 1 (RAW, line 4), 2 (SCALED"),
        ("lost_segment.hea", {}, "segment2"),
        ("rising_vector.mat", {}, "a vector that keeps rising"),
    ],
)
def test_refusals(name, options, words):
    assert words in refusal(shared(f"cases/{name}"), **options)


@pytest.mark.parametrize(
    ("name", "options", "names"),
    [
        *((f"{name}.csv", {}, None) for name in ("long_names", "units_dashes")),
        *((f"wide_{name}.csv", {}, None) for name in ("time_s", "time_1000", "mean_sd")),
        ("long_ids.csv", {}, [1, 2, 3, 4]),
        ("rows_patient.csv", {"layout": "rows"}, [101, 102, 103, 104]),
        ("primes.csv", {}, ["5'", "3'", "A'", "A"]),
        ("site*/curves.csv", {}, None),
    ],
)
def test_four_curves(name, options, names):
    curves = read(name, **options)
    assert (labels(curves), curves.shape) == (names or ["anna", "bob", "carl", "dora"], (4, 21))
    np.testing.assert_allclose(curves[:, 0], [1.04, 0.97, 0.99, 0.89])


def test_tables_that_are_hard_to_find():
    assert labels(read("double_spaced.csv")) == [2001]
    assert labels(read("formatted_cell.xlsx")) == [2001, 2002, 2003, 2004]
    uneven = read("wide_uneven_axis.csv", layout="columns")
    assert (len(uneven), *uneven.original_time.values[[0, -1]]) == (4, 1, 13)


def test_doubtful_dates():
    with pytest.warns(sr.SeqregWarning, match="1 February to 1 January.*--stamps end"):
        read("end_stamped_months.nc")
    typo = read("typo_9020.csv")
    assert "line 430" in typo.notes
    assert left_out(typo) == left_out(read("typo_reference.csv"))


def test_wfdb_records():
    assert_same(read("multirate.hea"), read("onerate.hea"))
    assert len(read("late_lead.hea")) == pytest.approx(40, abs=2)


def test_rain_varies_no_more_at_a_years_ends():
    spread = read("rain_ends.csv").std("function").values
    assert spread[[0, -1]].mean() < 1.15 * spread[20:80].mean()


def test_huge_values_are_no_fills_and_meet_the_limit_of_range():
    with pytest.raises(sr.SeqregError, match="1e28"):
        sr.register(read("huge_values.npy"))


def test_files_of_one_name_are_told_apart():
    names = [file["name"] for file in json.loads(read("site*/curves.csv").inputs)]
    assert names == ["siteA/curves.csv", "siteB/curves.csv"]


def test_cloud_and_snow_are_dropped_from_a_real_record():
    path, site = shared("data/green/mod13a1_five_sites.csv"), {"site": "AT-Neu"}
    every = sr.read_observations(path, var="NDVI", sel=site)
    clear = sr.read_observations(path, var="NDVI", sel=site, drop={"SummaryQA": [2, 3]})
    assert every.min() < 500 < 2500 < clear.min()
