"""Each particle's posterior density."""

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._models.capabilities import HasDensity
from .._models.particles import Data
from .._posterior.channels import channel_names
from .._posterior.origin import curves_of, likelihood_of
from .weighted import variable


def log_posterior(posterior: xr.Dataset) -> xr.DataArray:
    if channel_names(posterior):
        raise SeqregError("the log posterior is not given for several channels; use the weights")
    likelihood = likelihood_of(posterior)
    if not isinstance(likelihood, HasDensity):
        raise SeqregError("this model gives no log posterior; use the weights")
    state = [variable(posterior, name) for name in likelihood.state]
    order = "particle", "function", ...
    state = [values.transpose(*order, missing_dims="ignore") for values in state]
    return xr.apply_ufunc(
        _log_density,
        *state,
        kwargs={"likelihood": likelihood, "data": likelihood.prepare(curves_of(posterior))},
        input_core_dims=[values.dims[1:] for values in state],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )


def _log_density(*state: np.ndarray, likelihood: HasDensity, data: Data) -> np.ndarray:
    return likelihood.log_density(data, dict(zip(likelihood.state, state, strict=True)))
