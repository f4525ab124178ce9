"""The model and the functions that a posterior Dataset was made from."""

import json

import xarray as xr

from .._curves import AXIS, Curves
from .._models import likelihood_class
from .._models.interface import Likelihood


def likelihood_of(posterior: xr.Dataset) -> Likelihood:
    """A posterior that was exported without a likelihood's name has the elastic one."""
    model = json.loads(posterior.attrs["model"])
    return likelihood_class(model.get("likelihood", "elastic"))(model, posterior.sizes["time"])


def curves_of(posterior: xr.Dataset) -> Curves:
    return Curves(
        values=posterior.observed_srvf.values,
        are_srvfs=True,
        labels=posterior["function"].values,
        extras={},
        axis=posterior[AXIS].values,
        axis_attrs=posterior[AXIS].attrs,
        attrs={},
    )
