"""How well a model foresees each function, and which of two models does so better."""

from typing import Any, cast

import numpy as np
import xarray as xr

from .._core.curves import of_channels
from .._core.errors import SeqregError
from .._models import UNNAMED
from .._models.capabilities import Scores
from .._posterior.channels import each_channel
from .._posterior.exported import as_before_export
from .._posterior.origin import likelihood_of, taming_of, traits_of
from .._posterior.variables import PREDICTED
from . import weighted
from .compare import as_posterior
from .restored import can_be_restored, restored, together

UNSURE = 0.7  # Pareto's k, beyond which importance sampling cannot leave a function out
_DRAWS = 1000


def can_be_scored(posterior: xr.Dataset) -> bool:
    """A prediction's draws have not seen its functions, so none can be left out of them."""
    if PREDICTED in posterior.attrs or not can_be_restored(posterior):
        return False
    return all(isinstance(model, Scores) for model in _models(posterior))


def _models(posterior: xr.Dataset) -> list[Any]:
    return [likelihood_of(one) for one in each_channel(posterior)]


def log_likelihood(
    posterior: xr.Dataset, particles: np.ndarray, seed: int, resolutions: list[float] | None = None
) -> xr.DataArray:
    """Of each function in these particles, with its phase, level and scale integrated out.

    It is in the data's own units. Each channel is taken at its resolution, by default the model's.
    """
    fit = restored(posterior.isel(particle=particles))
    parts = cast(list[Any], fit.likelihood.parts)
    resolutions = resolutions or [part.resolution for part in parts]
    parts = [part.at_resolution(each) for part, each in zip(parts, resolutions, strict=True)]
    each = [part.scored(one) for part, one in zip(parts, fit.curves.channels, strict=True)]
    fit = fit._replace(likelihood=together(parts))
    drawn = fit.drawn(of_channels([one.curves for one in each]), moves=0, key=(seed,))
    return xr.DataArray(
        drawn.log_density + np.sum([one.log_jacobian for one in each], axis=0)[:, None],
        dims=("function", "particle"),
        attrs={"values_scored": float(np.sum([one.densities for one in each]))},
    )


def compare_models(posterior: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """By the updates' own `log_predictive` where those compare, and else by leaving one out."""
    other = as_posterior(as_before_export(other))
    _check_comparable(posterior, other)
    each = (posterior.log_predictive - other.log_predictive.values).dropna("function")
    each, more = each.compute().drop_attrs(deep=False), dict[str, xr.DataArray]()
    if not (sequential := each.size > 1 and _measures(posterior) == _measures(other)):
        each, more = _by_leaving_out(posterior, other)
    variables = {"estimate": each.sum(), "sd": np.sqrt(each.size) * each.std(ddof=1)}
    method = "sequential" if sequential else "leave-one-out"
    return xr.Dataset(variables | {"difference": each} | more, attrs={"method": method})


def _measures(posterior: xr.Dataset) -> list[Any]:
    """Method "paper" estimates `log_predictive` in a way of its own."""
    each = [model.measure for model in _models(posterior) if isinstance(model, Scores)]
    return [posterior.attrs["method"] == "paper", posterior.attrs.get("channel_names"), *each]


def _by_leaving_out(*runs: xr.Dataset) -> tuple[xr.DataArray, dict[str, xr.DataArray]]:
    """By Pareto-smoothed importance sampling, with both at the coarser one's resolution."""
    from arviz_stats.base import array_stats

    if not all(map(can_be_scored, runs)) or runs[0].sizes["function"] < 2:
        raise _refusal("these runs cannot leave a function out", "give whole runs of 2 or more")
    pairs = zip(*map(_models, runs), strict=True)
    coarser, scores, shapes = [min(a.resolution, b.resolution) for a, b in pairs], [], []
    for run in runs:
        # The weights and the score have seeds of their own, or their errors would bias it.
        particles = weighted.ancestors(run, _DRAWS)
        log_weight, shape = array_stats.psislw(log_likelihood(run, particles, 0).values)
        each = log_likelihood(run, particles, 1, coarser)
        log_weight -= np.logaddexp.reduce(log_weight, axis=1, keepdims=True)
        scores.append((np.logaddexp.reduce(log_weight + each.values, axis=1), each.values_scored))
        shapes.append(shape)
    if scores[0][1] != scores[1][1]:
        raise _refusal("other values count as at a bound in each", "give both the same bounds")
    blank = runs[0].log_predictive.drop_attrs(deep=False)
    difference = blank.copy(data=scores[0][0] - scores[1][0])
    return difference, {"pareto_k": blank.copy(data=np.max(shapes, axis=0))}


def _refusal(cause: str, remedy: str) -> SeqregError:
    return SeqregError(f"the scores are not comparable, as {cause}; {remedy}")


def _check_comparable(posterior: xr.Dataset, other: xr.Dataset) -> None:
    if posterior["function"].values.tolist() != other["function"].values.tolist():
        raise _refusal("the functions or their order differ", "register the same curves in both")
    names = [run.attrs.get("likelihood", UNNAMED) for run in (posterior, other)]
    if names[0] != names[1]:
        cause = f"the likelihood is {names[0]} in one and {names[1]} in the other"
        raise _refusal(
            cause, f"give both likelihood={'values' if 'values' in names else names[0]!r}"
        )
    ours, theirs = posterior.observed_srvf.values, other.observed_srvf.values
    if ours.shape != theirs.shape or not np.allclose(
        ours, theirs, rtol=0, atol=1e-3 * np.nanmax(np.abs(ours)), equal_nan=True
    ):
        raise _refusal("the values, units or grids differ", "register the same curves in both")
    tamings = [[taming_of(one).excess for one in each_channel(run)] for run in (posterior, other)]
    if not np.allclose(tamings[0], tamings[1]):
        raise _refusal(
            "each scaled outsized functions down in its own way", "give both one initial"
        )
    if traits_of(posterior).takes_samples and ("measured" in posterior) != ("measured" in other):
        raise _refusal("one is of curves and one of observations", "read the data alike for both")
