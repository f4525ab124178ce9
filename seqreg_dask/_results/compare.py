"""Two models of the same data."""

import json

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._models import UNNAMED
from .._posterior.origin import traits_of
from . import weighted


def as_posterior(other: object) -> xr.Dataset:
    if not isinstance(other, xr.Dataset):
        raise SeqregError(f"the other run is a {type(other).__name__}; give a posterior")
    weighted.require(other, "template_srvf")
    return other


def compare_models(posterior: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    _check_comparable(posterior, as_posterior(other))
    ours, theirs = posterior.log_predictive, other.log_predictive.values
    each = (ours - theirs).dropna("function").compute().drop_attrs(deep=False)
    if each.size < 2:
        raise SeqregError(
            "the runs share fewer than 2 functions with a log_predictive; use a smaller initial, "
            "and a method other than mcmc"
        )
    sd = np.sqrt(each.size) * each.std(ddof=1)
    return xr.Dataset({"estimate": each.sum(), "sd": sd, "difference": each})


def _check_comparable(posterior: xr.Dataset, other: xr.Dataset) -> None:
    def refuse(cause: str, remedy: str) -> SeqregError:
        return SeqregError(f"log_predictive is not comparable, as {cause}; {remedy}")

    if posterior["function"].values.tolist() != other["function"].values.tolist():
        raise refuse("the functions or their order differ", "register the same curves in both")
    ours, theirs = posterior.observed_srvf.values, other.observed_srvf.values
    if ours.shape != theirs.shape or not np.allclose(
        ours, theirs, rtol=0, atol=1e-3 * np.nanmax(np.abs(ours)), equal_nan=True
    ):
        raise refuse("the values, units or grids differ", "register the same curves in both")
    models = [
        {"likelihood": UNNAMED} | json.loads(run.attrs["model"]) for run in (posterior, other)
    ]
    for name in ("likelihood", "transform"):
        if (value := models[0].get(name)) != models[1].get(name):
            cause = f"the {name} is {value} in one and {models[1].get(name)} in the other"
            raise refuse(cause, f"give both {name}={value!r}")
    if traits_of(posterior).takes_samples and ("measured" in posterior) != ("measured" in other):
        raise refuse("one is of curves and one of observations", "read the data alike for both")
    points = [model.get("effective_points", 0) for model in models]
    if not np.isclose(points[0], points[1], rtol=1e-9, atol=0):
        cause = f"effective_points is {points[0]:.6g} in one and {points[1]:.6g} in the other"
        raise refuse(cause, f"give both effective_points={points[0]!r}")
    if (posterior.attrs["method"] == "paper") != (other.attrs["method"] == "paper"):
        raise refuse("method 'paper' estimates it differently", "use one method for both")
