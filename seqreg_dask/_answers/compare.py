"""Two runs' templates, and two models of the same data."""

import json

import numpy as np
import xarray as xr

from .._errors import SeqregError
from .._geometry import grid
from . import weighted

_DRAWS = 1000


def template_distance(posterior: xr.Dataset, other: xr.Dataset | xr.DataArray) -> float:
    theirs = weighted.mean(other, "template_srvf") if isinstance(other, xr.Dataset) else other
    ours, srvf = weighted.mean(posterior, "template_srvf").values, np.asarray(theirs, float)
    if srvf.ndim != 1 or not np.isfinite(srvf).all() or not srvf.any():
        raise SeqregError("the other template is not one finite SRVF; give a posterior or an SRVF")
    points = max(len(ours), len(srvf))
    return float(_norm(_unit(ours, points) - _unit(srvf, points))[0])


def compare_templates(posterior: xr.Dataset, other: xr.Dataset, level: float) -> xr.Dataset:
    """By the triangle inequality, two draws' distance is within `reach` of the means'."""
    weighted.tails(level)
    distance = template_distance(posterior, _posterior(other))
    points, errors = max(posterior.sizes["time"], other.sizes["time"]), []
    for run in (posterior, other):
        draws = run.template_srvf.isel(particle=weighted.ancestors(run, _DRAWS)).values
        centre = weighted.mean(run, "template_srvf").values
        errors.append(_unit(draws, points) - _unit(centre, points))
    shuffled = np.random.default_rng(0).permutation(errors[1])
    reach = float(np.quantile(_norm(errors[0] - shuffled), level))
    ends = {"lower": max(distance - reach, 0.0), "upper": min(distance + reach, 2.0)}
    return xr.Dataset({"estimate": distance, **ends}, attrs={"level": level})


def _norm(srvfs: np.ndarray) -> np.ndarray:
    return np.sqrt(np.trapezoid(srvfs**2, grid(srvfs.shape[1])))


def _unit(srvfs: np.ndarray, points: int) -> np.ndarray:
    finer = np.array([np.interp(grid(points), grid(len(q)), q) for q in np.atleast_2d(srvfs)])
    return finer / _norm(finer)[:, None]


def _posterior(other: object) -> xr.Dataset:
    if not isinstance(other, xr.Dataset):
        raise SeqregError(f"the other run is a {type(other).__name__}; give a posterior")
    weighted.require(other, "template_srvf")
    return other


def compare_models(posterior: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    _check_comparable(posterior, _posterior(other))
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
        {"likelihood": "elastic"} | json.loads(run.attrs["model"]) for run in (posterior, other)
    ]
    for name in ("likelihood", "transform"):
        if (value := models[0].get(name)) != models[1].get(name):
            cause = f"the {name} is {value} in one and {models[1].get(name)} in the other"
            raise refuse(cause, f"give both {name}={value!r}")
    if ("measured" in posterior) != ("measured" in other):
        raise refuse("one is of curves and one of observations", "read the data alike for both")
    points = [model.get("effective_points", 0) for model in models]
    if not np.isclose(points[0], points[1], rtol=1e-9, atol=0):
        cause = f"effective_points is {points[0]:.6g} in one and {points[1]:.6g} in the other"
        raise refuse(cause, f"give both effective_points={points[0]!r}")
    if (posterior.attrs["method"] == "paper") != (other.attrs["method"] == "paper"):
        raise refuse("method 'paper' estimates it differently", "use one method for both")
