"""Small data sets and summaries that several test modules share."""

import hashlib
import json
from pathlib import Path

import naive
import numpy as np
import pytest
import xarray as xr

import seqreg_dask as sr

SHARED = Path(__file__).parents[2] / "shared"
DEMO = Path(sr.__file__).parent / "data" / "nino12.nc"
STATE = ["weight", "coefficient", "increment", "sigma2", "ess", "log_predictive"]

SMALL = sr.Model(
    n_basis=8,
    n_knots=5,
    kappa=24,
    min_slope=0.1,
    coefficient_variance=20,
    noise_shape=4,
    noise_scale=1,
    effective_points=30,
)
QUICK = {"model": SMALL, "particles": 200, "initial": 3, "options": {"burn_in": 32, "thinning": 1}}


def shared(name):
    """A file, or a pattern of files, that is kept outside the repository."""
    if not list(SHARED.glob(name)):
        pytest.skip(f"{name} is not beside the checkout")
    return SHARED / name


def small_curves(count=6, points=40, seed=0):
    """Functions with the paper's template, labelled from 2000."""
    rng = np.random.default_rng(seed)
    increments = rng.dirichlet([12] * 4, 50)[:count]
    srvfs = naive.means(naive.PAPER_TEMPLATE, increments, points)
    srvfs += 0.7 * rng.standard_normal((50, points))[:count]
    values = np.cumsum(srvfs * np.abs(srvfs), axis=1) / points
    coords = {"function": 2000 + np.arange(count), "time": np.linspace(0, 1, points)}
    return xr.DataArray(values, coords, name="flow", attrs={"units": "m3/s"})


def reference_case(name):
    case = json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())
    return np.array(case["srvf"]), sr.Model(**case["model"]), case["posterior"]


def moments(posterior, name):
    weighted = posterior[name].weighted(posterior.weight)
    both = xr.Dataset({"mean": weighted.mean("particle"), "sd": weighted.std("particle")}).compute()
    return both["mean"].values, both["sd"].values


def rank(posterior, name, truth):
    """The posterior probability below the truth, element by element."""
    return np.tensordot(posterior.weight.values, posterior[name].values < truth, 1)


def assert_same_particles(first, second):
    xr.testing.assert_equal(first[STATE].compute(), second[STATE].compute())


def fingerprint(folder):
    """Every file's checksum, but for the writer's empty lock."""
    files = (p for p in Path(folder).rglob("*") if p.is_file() and p.name != "writer.lock")
    return {str(p.relative_to(folder)): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}
