"""A model is one folder. This one has no sigma2, and none of the optional capabilities."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from seasonal import BRIEF, SHIFTS, error, monthly

import seqreg_dask as sr
from seqreg_dask import _models
from seqreg_dask._models import rule

pytestmark = pytest.mark.filterwarnings("ignore:the MCMC chains")


@pytest.fixture(autouse=True)
def _installed(monkeypatch):
    folder = str(Path(__file__).parent / "third")
    monkeypatch.setattr(_models, "__path__", [*_models.__path__, folder])


def test_a_run_is_updated_summarised_and_reported(seqreg):
    monthly().to_netcdf("in.nc")
    years = sr.read_observations("in.nc")
    sr.register(years[:10], sr.Model(likelihood="rigid"), store="a", **BRIEF)
    assert "Took in 2 functions" in seqreg("update", "a", "in.nc")
    posterior = sr.open_posterior("a")
    assert "sigma2" not in posterior
    assert list(posterior.seqreg.to_datatree(5).posterior) == ["template"]
    assert error(posterior) < 1.5
    assert float(posterior.seqreg.mean("height")) == pytest.approx(9.9, abs=0.2)
    assert "The peak usually comes on" in seqreg("summary", "a")
    seqreg("report", "a", "-o", "a.html")
    assert "earliest in 2006" in Path("a.html").read_text("utf-8")
    for asked in (posterior.seqreg.log_posterior, lambda: posterior.seqreg.nowcast(years)):
        with pytest.raises(sr.SeqregError, match=r"no log posterior|this one is rigid"):
            asked()


def test_a_map_is_made_and_updated(monkeypatch, tmp_path):
    monkeypatch.setattr(rule, "for_maps", lambda: rule.Choice("rigid", "it is tested"))
    both = xr.concat([monthly(), monthly(shifts=-SHIFTS)], "station")
    sr.register_map(both[:, :120], store=tmp_path / "a", particles=64)
    seasons = sr.update(tmp_path / "a", both)
    np.testing.assert_allclose(seasons.delay.sel(event="peak").T, [SHIFTS, -SHIFTS], atol=3)
    assert seasons.seqreg.cell(station=0).attrs["likelihood"] == "rigid"
    assert "2 of 2 stations have dates" in seasons.seqreg.summary()
