"""Whether two groups of functions differ: two runs, or two selections from one.

A posterior says how well these functions' template is known. Other functions of the same kind
would give another, so the groups are also set against random regroupings of their functions.
"""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.checks import tails
from .._core.errors import SeqregError
from .._core.geometry import grid, to_srvf
from .._stats.fda.groups import Regrouped, critical_values, l2_norm, on_grid, regrouped, unit_srvfs
from .._stats.phases import compose, inverses
from .._stats.template import filled
from . import weighted
from .compare import as_posterior
from .figures import Figures
from .phases import is_selection

_DRAWS = 1000


def template_distance(posterior: xr.Dataset, other: xr.Dataset | xr.DataArray) -> float:
    if not isinstance(other, xr.Dataset):
        ours, theirs = _srvf(posterior, is_selection(posterior)), np.asarray(other, float)
    else:
        selected = is_selection(posterior) or is_selection(as_posterior(other))
        ours, theirs = _srvf(posterior, selected), _turned(_srvf(other, selected), other, posterior)
    if theirs.ndim != 1 or not np.isfinite(theirs).all() or not theirs.any():
        raise SeqregError("the other template is not one finite SRVF; give a posterior or an SRVF")
    points = max(len(ours), len(theirs))
    return float(l2_norm(unit_srvfs(ours, points) - unit_srvfs(theirs, points))[0])


def compare_templates(posterior: xr.Dataset, other: xr.Dataset, level: float) -> xr.Dataset:
    """The test has half the error that `level` allows, as functions are seldom independent."""
    distance, sure = template_distance(posterior, as_posterior(other)), tails(level)[1]
    selected = is_selection(posterior) or is_selection(other)
    reach = 0.0 if selected else _posterior_reach(posterior, other, level)
    delay = delay_reach = 0.0
    if permuted := _regrouped(posterior, other):
        factor, delay_reach = critical_values(permuted, sure)
        reach, delay = max(reach, distance * factor if factor < np.inf else 2.0), permuted.delays[0]
    axis, units = Axis.of(posterior), {"units": Axis.of(posterior).units or "1"}
    delays = {
        "delay": delay,
        "delay_lower": delay - delay_reach,
        "delay_upper": delay + delay_reach,
    }
    figures = {
        "estimate": distance,
        "lower": max(distance - reach, 0.0),
        "upper": min(distance + reach, 2.0),
        **{name: ((), axis.length * value, units) for name, value in delays.items()},
    }
    return Figures(figures, attrs={"level": level})


def _srvf(posterior: xr.Dataset, of_its_functions: bool) -> np.ndarray:
    """A selection's own template is the mean of its registered functions, at their mean timing."""
    if not of_its_functions:
        return weighted.mean(posterior, "template_srvf").values
    own = posterior[["registered", "phase_mean"]].compute()
    back = inverses(own.phase_mean.values.mean(axis=0, keepdims=True))[0]
    shape = filled(own.registered.values).mean(axis=0)
    return to_srvf(compose(shape, back, weighted.is_periodic(posterior)))


def _posterior_reach(posterior: xr.Dataset, other: xr.Dataset, level: float) -> float:
    """How far two draws' distance can be from the means', by the triangle inequality."""
    points, errors = max(posterior.sizes["time"], other.sizes["time"]), []
    for run in (posterior, other):
        draws = run.template_srvf.isel(particle=weighted.ancestors(run, _DRAWS)).values
        centre = weighted.mean(run, "template_srvf").values
        errors.append(unit_srvfs(draws, points) - unit_srvfs(centre, points))
    shuffled = np.random.default_rng(0).permutation(errors[1])
    return float(np.quantile(l2_norm(errors[0] - shuffled), level))


def _regrouped(posterior: xr.Dataset, other: xr.Dataset) -> Regrouped | None:
    """Two runs each fit their own noise, so only selections from one can pool registered ones."""
    one_run = is_selection(posterior) and posterior.weight.equals(other.weight)
    one_run = one_run and posterior.mean_increment.equals(other.mean_increment)
    kinds = [
        [_standardised(run, name, posterior) for run in (posterior, other)]
        for name in (("observed", "registered") if one_run else ("observed",))
    ]
    return regrouped(kinds)


def _standardised(run: xr.Dataset, name: str, like: xr.Dataset) -> np.ndarray:
    """The functions on `like`'s axis, each with a mean of 0 and an sd of 1."""
    functions = on_grid(_turned(filled(run[name].values), run, like), like.sizes["time"])
    functions -= functions.mean(axis=1, keepdims=True)
    return functions / np.maximum(functions.std(axis=1, keepdims=True), 1e-300)


def _turned(values: np.ndarray, run: xr.Dataset, like: xr.Dataset) -> np.ndarray:
    """Years that start in another month are made to start with `like`'s."""
    ours, theirs = Axis.of(run), Axis.of(like)
    if not ours.year_start or not theirs.year_start or ours.year_start == theirs.year_start:
        return values
    start = ours.months()[1][(theirs.year_start - ours.year_start) % 12]
    return compose(values, grid(values.shape[-1]) + start, periodic=True)
