"""Programs that were written against the first release."""

from importlib.resources import files

import numpy as np
import pytest
import xarray as xr
from seasonal import BRIEF, FLAGS

import seqreg_dask as sr

DEMO = files("seqreg_dask") / "data" / "nino12.nc"


def test_an_export_without_cf_lies_along_time_with_its_units(seqreg):
    curves = sr.read_curves(DEMO, years=(1981, 1985))[::-1][[0, 2, 1, 3, 4]]
    posterior = sr.register(curves, store="a", **BRIEF)
    posterior.seqreg.to_netcdf("method.nc", cf=False)
    seqreg("export", "a", "-o", "command.nc", "--no-cf")
    for exported in map(xr.load_dataset, ("method.nc", "command.nc")):
        assert exported.phase.mean("time").dims == ("particle", "function")
        assert exported.template_srvf.units == "(degC)^0.5"
        assert exported["function"].values.tolist() == [1985, 1983, 1984, 1982, 1981]
        difference = exported.phase - posterior.phase
        assert difference.shape == posterior.phase.shape
        assert abs(difference).max() < 1e-6
    seqreg("export", "a", "-o", "cf.nc")
    assert xr.load_dataset("cf.nc").phase.dims == ("particle", "function", "point")


@pytest.mark.filterwarnings("ignore:the run holds observations")
@pytest.mark.slow
def test_curves_of_calendar_years_update_a_run_whose_years_start_later(seqreg):
    seqreg("run", str(DEMO), "--years", "1991:2006", "--store", "a", *FLAGS)
    start = sr.open_posterior("a").original_time.year_start
    assert start > 1
    with pytest.warns(sr.SeqregWarning, match="start in January and the run's in"):
        later = sr.update("a", sr.read_curves(DEMO, years=(1991, 2009)))
    measured = sr.read_observations(DEMO, years=(1992, 2009), year_start=start)
    np.testing.assert_allclose(later.measured[1:], measured, atol=0.05)

    with pytest.warns(sr.SeqregWarning), pytest.raises(sr.SeqregError, match="year before too"):
        sr.update("a", sr.read_curves(DEMO, years=(2010, 2010)))


@pytest.mark.parametrize("mark", ["\t", " \t", " ; ", " | ", " , "])
def test_numbers_in_the_prose_above_a_table_do_not_cost_it_its_heading(mark, tmp_path):
    prose = ["Stage at two weirs", "Lost readings are -77", "  rebuilt in 1998 and in 2003"]
    rows = [
        ("Year", "Month", "High", "Low Weir, 12 km from gauge 34".replace(mark.strip() or mark, ""))
    ]
    rows += [(2001 + k // 12, 1 + k % 12, k % 12 + 0.5, 1.25) for k in range(36)]
    (tmp_path / "a.txt").write_text("\n".join(prose + [mark.join(map(str, r)) for r in rows]))
    high = sr.read_observations(tmp_path / "a.txt", var="High", year_start=1)
    np.testing.assert_array_equal(high, np.tile(np.arange(12) + 0.5, (3, 1)))
