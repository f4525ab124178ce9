"""Every NetCDF export passes IOOS's checker of the CF conventions."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from samples import QUICK, small_curves
from seasonal import monthly

import seqreg_dask as sr
from seqreg_dask._cli.main import main

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.slow
def test_exports_pass_the_checker(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monthly()[72:77].to_netcdf("begun")
    Path("x.csv").write_text("year,x,state\n2006,0.5,b\n")
    commands = {
        "elastic": ["export", store],
        "values": ["export", DATA / "format-2.zarr"],
        "channels": ["export", DATA / "format-3.zarr"],
        "map": ["export", DATA / "map-format-2.zarr"],
        "nowcast": ["nowcast", DATA / "format-2.zarr", "begun", "--covariates", "x.csv"],
        "components": ["components", store],
    }
    for name, words in commands.items():
        assert main([*map(str, words), "-o", f"{name}.nc"]) == 0
    sr.open_posterior(store).isel(function=[3, 0, 4]).seqreg.to_netcdf("unordered.nc")
    files = [f"{name}.nc" for name in (*commands, "unordered")]
    checker = Path(sys.executable).with_name("compliance-checker")
    result = subprocess.run(
        [checker, "--test=cf:1.11", "--criteria=strict", *files], capture_output=True, text=True
    )
    assert result.stdout.count("All tests passed!") == len(files), result.stdout


def test_an_export_keeps_its_names_and_gives_the_same_answers(tmp_path):
    posterior = sr.register(small_curves(5).assign_coords(function=[3, 1, 2, 9, 7]), **QUICK)
    posterior.seqreg.to_netcdf(tmp_path / "run.nc")
    exported = xr.load_dataset(tmp_path / "run.nc")
    assert set(posterior.variables) <= set(exported.variables)
    assert exported.template_srvf.attrs["comment"] == "in (m3/s)^0.5"
    assert "units" not in exported.template_srvf.attrs
    np.testing.assert_array_equal(exported.observed.sel(function=9), posterior.observed[3])
    xr.testing.assert_allclose(exported.seqreg.mean("phase"), posterior.seqreg.mean("phase"))
