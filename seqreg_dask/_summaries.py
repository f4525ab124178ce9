"""Weighted summaries of a posterior, as its `seqreg` accessor."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ._checks import one_of, positive, whole
from ._errors import SeqregError
from ._geometry import from_srvf
from ._model import FullModel
from ._steps.target import Shard, Target, log_posterior


@xr.register_dataset_accessor("seqreg")
class Summaries:
    """`posterior.seqreg`. Weights are normalised again, so a selection of particles works too."""

    def __init__(self, posterior: xr.Dataset) -> None:
        self._posterior = posterior

    def mean(self, name: str) -> xr.DataArray:
        """The posterior mean of a variable, such as "template" or "phase"."""
        return self._average(self._variable(name)).assign_attrs(self._variable(name).attrs)

    def variance(self, name: str) -> xr.DataArray:
        """The posterior variance of a variable, point by point."""
        # Taking moments about one particle needs a single pass, and nothing large cancels.
        departures = self._variable(name) - self._variable(name).isel(particle=0, drop=True)
        variance = self._average(departures**2) - self._average(departures) ** 2
        return variance.clip(min=0).drop_attrs(deep=False)

    def total_variance(self, name: str) -> xr.DataArray:
        """The expected squared L² distance from the mean: the variance, integrated over time."""
        if "time" not in self._variable(name).dims:
            raise SeqregError(f"{name} is not a function of time; use variance({name!r})")
        return self.variance(name).integrate("time")

    def principal_directions(self, count: int = 1, scale: float = 3.0) -> xr.Dataset:
        """The leading directions of the template's uncertainty.

        Returns the `variance` along each and its `share` of the total, the unit `direction` in
        SRVF space, and `template`: the mean SRVF moved by -`scale`, 0 and +`scale` standard
        deviations along it, as functions that start at the observed functions' mean start.
        """
        srvfs, scale = self._variable("template_srvf"), positive("scale", scale)
        count = whole("count", count, 1, srvfs.sizes["time"])
        mean = self.mean("template_srvf").compute()
        departures = srvfs - mean
        other = departures.drop_vars(departures.coords).rename(time="other")
        covariance = xr.dot(self._weight() * departures, other, dim="particle").values
        values, vectors = np.linalg.eigh(covariance)
        values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :count].T
        vectors = (
            vectors * np.sign(vectors[np.arange(count), np.abs(vectors).argmax(axis=1)])[:, None]
        )

        sides, step = np.array([-scale, 0, scale]), float(mean.time[1])
        moves = sides[:, None] * (np.sqrt(values[:count, None]) * vectors)[:, None]
        start = float(self._posterior.observed[:, 0].mean())
        variables = {
            "variance": ("component", values[:count] * step),
            "share": ("component", values[:count] / values.sum()),
            "direction": (("component", "time"), vectors / np.sqrt(step)),
            "template": (("component", "sd", "time"), from_srvf(mean.values + moves, start)),
        }
        return xr.Dataset(
            variables, {**mean.coords, "component": 1 + np.arange(count), "sd": sides}
        )

    def template_distance(self, other: xr.Dataset | xr.DataArray) -> float:
        """The L² distance, from 0 to 2, between two mean template SRVFs scaled to norm 1.

        `other` is a posterior, or an SRVF along `time`.
        """
        theirs = other.seqreg.mean("template_srvf") if isinstance(other, xr.Dataset) else other
        ours, theirs = self.mean("template_srvf").values, np.asarray(theirs, float)
        if theirs.ndim != 1 or not np.isfinite(theirs).all() or not theirs.any():
            raise SeqregError(
                "the other template is not one finite SRVF; give a posterior or an SRVF"
            )
        times = np.linspace(0, 1, max(len(ours), len(theirs)))
        both = np.array([np.interp(times, np.linspace(0, 1, len(q)), q) for q in (ours, theirs)])
        both /= np.sqrt(np.trapezoid(both**2, times))[:, None]
        return float(np.sqrt(np.trapezoid((both[0] - both[1]) ** 2, times)))

    def log_posterior(self) -> xr.DataArray:
        """Each particle's log posterior density, up to a constant. The highest marks the mode."""
        state = [self._variable(name) for name in ("coefficient", "sigma2", "increment")]
        srvfs = self._posterior.observed_srvf.values
        target = Target(FullModel(**json.loads(self._posterior.attrs["model"])), srvfs.shape[1])
        return xr.apply_ufunc(
            _log_posterior,
            *state,
            kwargs={"target": target, "srvfs": srvfs},
            input_core_dims=[["basis"], [], ["function", "segment"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"allow_rechunk": True},
            keep_attrs=False,
        )

    def _variable(self, name: str) -> xr.DataArray:
        posterior = self._posterior
        if "weight" not in posterior or "particle" not in posterior.dims:
            raise SeqregError("this Dataset has no weighted particles; use a whole posterior")
        names = [str(key) for key, values in posterior.items() if "particle" in values.dims]
        return posterior[one_of("the variable", name, names)]

    def _weight(self) -> xr.DataArray:
        return self._posterior.weight / self._posterior.weight.sum()

    def _average(self, values: xr.DataArray) -> xr.DataArray:
        return (values * self._weight()).sum("particle", skipna=False).rename(values.name)


def _log_posterior(
    coefficients: np.ndarray, sigma2: np.ndarray, increments: np.ndarray, **data: Any
) -> np.ndarray:
    knots = np.cumsum(increments, axis=2)[..., :-1].transpose(1, 2, 0).astype(np.float32)
    shard = Shard(coefficients.T, sigma2, knots).padded()
    return log_posterior(data["target"], data["srvfs"], shard)[: len(sigma2)]
