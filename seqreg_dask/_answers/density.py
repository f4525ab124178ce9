"""Each particle's posterior density."""

import json

import numpy as np
import xarray as xr

from .._model import FullModel
from .._steps import target
from .weighted import variable


def log_posterior(posterior: xr.Dataset) -> xr.DataArray:
    state = [variable(posterior, name) for name in ("coefficient", "sigma2", "increment")]
    srvfs = posterior.observed_srvf.values
    model = target.Target(FullModel(**json.loads(posterior.attrs["model"])), srvfs.shape[1])
    return xr.apply_ufunc(
        _log_posterior,
        *state,
        kwargs={"model": model, "srvfs": srvfs},
        input_core_dims=[["basis"], [], ["function", "segment"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )


def _log_posterior(
    coefficients: np.ndarray,
    sigma2: np.ndarray,
    increments: np.ndarray,
    model: target.Target,
    srvfs: np.ndarray,
) -> np.ndarray:
    knots = np.cumsum(increments, axis=2)[..., :-1].transpose(1, 2, 0).astype(np.float32)
    shard = target.Shard(coefficients.T, sigma2, knots).padded()
    return target.log_posterior(model, srvfs, shard)[: len(sigma2)]
