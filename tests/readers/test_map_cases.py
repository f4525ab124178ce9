"""The small networks, grids and series that are kept beside the checkout."""

import subprocess
import sys

import numpy as np
import pytest
from readers.reader_samples import labels, mapped, observed
from readers.test_cases import assert_base_series, read
from samples import shared

import seqreg_dask as sr


@pytest.mark.slow
def test_the_maps_cases():
    command = [sys.executable, shared("tools/check_cases.py"), shared("cases/maps")]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["right"] * 27


def test_the_base_series():
    assert_base_series(curves := read("series/lone_code.txt"))
    assert "-555 as missing" in curves.notes
    assert_base_series(read("series/empty_rows_below.csv"))
    assert_base_series(read("series/prose_with_numbers.txt", var="Upper"))


@pytest.mark.parametrize("name", ["snapshots", "bounds_from_the_21st"])
def test_the_peak_is_on_day_200(name):
    assert observed(shared(f"cases/series/{name}.nc"))[0] == pytest.approx(200, abs=0.5)


def test_grids_and_stations():
    assert read("series/snow_unsigned.nc", smooth=0).max() == pytest.approx(100)
    cell = read("series/two_grids.nc", var="SST", sel={"lat": 34.9, "lon": 205})
    np.testing.assert_allclose(cell.mean(), 35, atol=0.01)
    assert len(read("series/station_by_obs.nc", sel={"station": "a"})) == 8
    assert mapped(shared("cases/series/stations_month_column.csv")).size == 3


def test_curves():
    assert labels(read("series/counter_and_time.csv")) == ["trial1", "trial2", "trial3"]
    assert len(read("series/own_first_times.csv")) == 5
    visits = sr.read_observations(shared("cases/series/visits.csv"), var="weight")
    assert (len(visits), visits.original_time.long_name) == (12, "agedays")
