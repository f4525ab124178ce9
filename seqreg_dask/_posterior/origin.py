"""The model and the functions that a posterior Dataset was made from."""

import json
from typing import Any

import numpy as np
import xarray as xr

from .._core.bounds import NONE, Bounds
from .._core.curves import AXIS, USUAL_SIZE, Column, Covariates, Curves, Samples, recorded
from .._core.errors import SeqregError
from .._core.outliers import Taming
from .._core.transform import Transform, knee_of
from .._models import UNNAMED, Traits, traits
from .._models.interface import Likelihood, likelihood_class
from .._models.model import Model
from .variables import OF_THE_FIT

_USUAL_SIZE = f"data_{USUAL_SIZE}"


def describe_model(likelihood: Likelihood, given: Model) -> dict[str, Any]:
    """The Dataset's attributes. `model` has what `Model` takes, and `model_constants` the rest."""
    model = dict(likelihood.model)
    reason, constants = model.pop("reason"), model.pop("constants", {})
    return {
        "likelihood": model["likelihood"],
        "likelihood_reason": reason,
        "model": json.dumps(model),
        "model_constants": json.dumps(constants),
        "given_model": json.dumps({k: v for k, v in vars(given).items() if v != getattr(Model, k)}),
        "periodic": int(likelihood.periodic),
        "drifts": int(likelihood.has_drifts),
    }


def likelihood_of(posterior: xr.Dataset) -> Likelihood:
    """A posterior that was exported without a likelihood's name has the elastic one."""
    model = json.loads(posterior.attrs["model"])
    model["reason"] = posterior.attrs.get("likelihood_reason", "")
    model["constants"] = json.loads(posterior.attrs.get("model_constants", "{}"))
    return likelihood_class(model.get("likelihood", UNNAMED))(model, posterior.sizes["time"])


def traits_of(posterior: xr.Dataset) -> Traits:
    return traits(posterior.attrs.get("likelihood", UNNAMED))


def measured_of(posterior: xr.Dataset) -> Samples:
    """The measured values or, if the run has none, its curves' points."""
    if "measured" in posterior:
        time, width = posterior.measured_time.values, posterior.measured_width.values
        return Samples(time=time, width=width, value=posterior.measured.values)
    values = posterior.observed.values
    times = np.broadcast_to(posterior.time.values, values.shape)
    return Samples(time=times, width=np.zeros(values.shape), value=values)


def taming_of(posterior: xr.Dataset) -> Taming:
    return Taming.of(measured_of(posterior).value, recorded(posterior.attrs, _USUAL_SIZE, list))


def data_of_fit(posterior: xr.Dataset) -> xr.Dataset:
    """The data that say what can be dated. A prediction keeps its fit's, under other names."""
    names = [str(name) for name in posterior.variables if str(name).startswith(OF_THE_FIT)]
    if not names:
        return posterior
    data = posterior[names]
    data = data.drop_vars([k for k in data.coords if k not in (*names, "time", AXIS)])
    return data.rename(
        {k: k.removeprefix(OF_THE_FIT) for k in {*names, *map(str, data.dims)} if k != "time"}
    )


def bounds_of(posterior: xr.Dataset) -> Bounds:
    """The bounds of the posterior's model."""
    lower, upper = recorded(posterior.attrs, "model", dict).get("bounds", NONE)
    return lower, upper


def transform_of(posterior: xr.Dataset) -> Transform:
    """Its model's, with a knee that suits all of the values."""
    name = recorded(posterior.attrs, "model", dict).get("transform") or "none"
    limits = recorded(posterior.attrs, "model_constants", dict).get("limits", NONE)
    return Transform(name, knee_of(measured_of(posterior).value), bounds_of(posterior), limits)


def covariates_of(posterior: xr.Dataset) -> Covariates | None:
    columns = tuple(Column(**column) for column in recorded(posterior.attrs, "covariates", list))
    if not columns:
        return None
    if "covariate_value" not in posterior or posterior.sizes.get("covariate") != len(columns):
        raise SeqregError("this Dataset lacks some of its covariates; select from the answer")
    return Covariates(columns, posterior.covariate_value.transpose("function", ...).values)


def curves_of(posterior: xr.Dataset) -> Curves:
    are_srvfs = bool(posterior.attrs["srvf"])
    samples = measured_of(posterior) if "measured" in posterior else None
    return Curves(
        values=posterior["observed_srvf" if are_srvfs else "observed"].values,
        are_srvfs=are_srvfs,
        samples=samples,
        covariates=covariates_of(posterior),
        labels=posterior["function"].values,
        extras={},
        axis=posterior[AXIS].values,
        axis_attrs=posterior[AXIS].attrs,
        attrs={
            "units": posterior.attrs.get("data_units", ""),
            USUAL_SIZE: posterior.attrs.get(_USUAL_SIZE, "[]"),
            "read_options": posterior.attrs.get("read_options", "{}"),
        },
    )
