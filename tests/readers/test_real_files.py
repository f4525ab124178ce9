"""Providers' own files, which are not part of the repository."""

import numpy as np
import pytest
from readers.reader_samples import assert_identical, labels, read_again, refusal
from samples import shared

from seqreg_dask._io.read import read_curves


@pytest.mark.parametrize(
    ("name", "options", "first", "last", "number"),
    [
        ("netcdf/san_joaquin_balance.nc", {"year_start": 10}, 1896, 2022, 127),
        ("netcdf/climdiv_prcp.nc", {"sel": {"station": "0405"}}, 1895, 2018, 124),
        ("netcdf/climdiv_prcp_1899-1999.nc", {"var": "PRECT_CA_CD5"}, 1899, 1999, 101),
        ("netcdf/Boulder*", {"var": "PRECIP"}, 1897, 2014, 118),
        ("netcdf/hadgem2/*", {"sel": {"lat": 35, "lon": -172}}, 2006, 2123, 118),
        ("netcdf/ahccd*", {"var": "pr", "sel": {"location": "Amos"}}, 1950, 2013, 63),
        ("netcdf/snw*", {"sel": {"lat": 50, "lon": -73}, "year_start": 8}, 1992, 2010, 19),
        ("netcdf/tos*", {"sel": {"lat": -12, "lon": -129}}, 1850, 1869, 20),
        ("netcdf/zostoga*", {}, 2006, 2100, 95),
        ("netcdf/sst.mnmean.nc", {"box": (-5, 5, -5, 5)}, 2010, 2019, 10),
        ("netcdf/Observations*", {"var": "pr"}, 1999, 2020, 22),
        ("text/c2vsim*", {"var": "Kaweah", "year_start": 10}, 1922, 2015, 94),
        ("text/spei*", {"var": "SPEI12", "start": "1901-01"}, 1902, 2015, 114),
        ("text/*Monthly*2021.csv", {}, 1937, 2017, 81),
        ("text/*french.csv", {}, 1937, 2017, 81),
        ("text/*Daily*", {"var": "salinity"}, 1937, 2016, 79),
        ("text/nina34.data", {}, 1950, 2021, 72),
        ("text/oni*", {"var": "TOTAL"}, 1950, 2024, 75),
        ("text/oxford*", {"var": "sun"}, 1929, 2025, 97),
        ("text/N_seaice*", {"var": "Extent"}, 1979, 2021, 43),
        ("text/streamflow*", {}, 1989, 2022, 34),
        ("text/produkt*", {"var": "MO_TT"}, 1893, 2016, 124),
        ("ecg/100.hea", {"var": "MLII"}, 2, 2272, 2271),
        ("ecg/s0010_re.hea", {"var": "ii"}, 1, 51, 51),
        ("curves/sss_elnino.nc", {}, 1, 4, 4),
        ("curves/simu_data.mat", {}, 1, 21, 21),
        ("curves/growth_male_vel.mat", {}, 1, 39, 39),
    ],
)
def test_file_gives_its_functions(name, options, first, last, number, netcdf):
    if name.startswith("ecg"):
        pytest.importorskip("wfdb")
    curves = read_curves(shared(f"data/{name}"), **options)
    assert (labels(curves)[0], labels(curves)[-1], len(curves)) == (first, last, number)
    assert np.isfinite(curves).all()
    assert_identical(read_again(netcdf(curves), curves), curves)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("netcdf/reduced.nc", {}, "one time step"),
        ("netcdf/fice.nc", {}, "no origin"),
        ("netcdf/Observations*", {"var": "t2m"}, "every value of 't2m' is missing"),
        ("netcdf/sst.mnmean.nc", {"sel": {"lat": 45, "lon": 90}}, "masked"),
    ],
)
def test_file_is_refused_with_the_cause(name, options, cause):
    assert cause in refusal(shared(f"data/{name}"), **options)


def test_daily_and_monthly_editions_agree():
    monthly = read_curves(shared("data/text/*Monthly*2021.csv"), years=(1940, 2000))
    daily = read_curves(shared("data/text/*Daily*"), var="salinity", years=(1940, 2000))
    assert np.corrcoef(monthly.values.ravel(), daily.values.ravel())[0, 1] > 0.97
