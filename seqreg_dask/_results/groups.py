"""Whether two groups of functions differ: two runs, or two selections from one.

A posterior says how well these functions' template is known. Other functions of the same kind
would give another, so the groups are also set against random regroupings of their functions.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .._core.axis import Axis, is_ordered
from .._core.checks import tails
from .._core.errors import SeqregError
from .._core.geometry import grid, to_srvf
from .._stats.fda import groups
from .._stats.fda.groups import l2_norm, on_grid, unit_srvfs
from .._stats.phases import read_at
from .._stats.template import filled
from .._stats.trends.lines import Dates, Line, regress_with_mean, student
from . import weighted
from .compare import as_posterior
from .figures import Figures
from .selection import is_cyclic, is_selection, round_their_template

_DRAWS = 1000
_SHOW_MEMORY = 20  # functions in a sequence, from which their memory can be told from chance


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
    """The distance's test has half of `level`'s error, as functions are seldom independent."""
    distance, sure = template_distance(posterior, as_posterior(other)), tails(level)[1]
    selected = is_selection(posterior) or is_selection(other)
    reach = 0.0 if selected else _posterior_reach(posterior, other, level)
    delay = delay_reach = 0.0
    if kinds := _unshared(posterior, other):
        factor = groups.critical_distance(kinds, is_cyclic(posterior), sure)
        reach = max(reach, distance * factor if factor < np.inf else 2.0)
        lags = groups.lags(kinds[0], is_cyclic(posterior))
        delay, delay_reach = _delay(lags, is_ordered(posterior) and is_ordered(other), level)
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


def _delay(lags: list[np.ndarray], ordered: bool, level: float) -> tuple[float, float]:
    """The first group's on the second, and half of Welch's interval."""

    def variance(own: np.ndarray) -> float:
        if not ordered or len(own) < _SHOW_MEMORY:
            return float(own.var(ddof=1) / len(own)) if len(own) > 1 else np.nan
        dates = Dates(np.arange(len(own)), own, 0 * own)
        return float(regress_with_mean(np.empty((len(own), 0)), dates).variance[0])

    variances = np.array([variance(own) for own in lags])
    parts = variances**2 / [max(len(own) - 1, 1) for own in lags]
    line = Line(lags[0].mean() - lags[1].mean(), variances.sum())
    freedom = np.fmax(line.variance**2 / max(parts.sum(), 1e-300), 1)
    return float(line.slope), float(student(line, freedom, level, 1)[0])


def side_by_side(
    posterior: xr.Dataset, other: xr.Dataset, names: Sequence[str], level: float
) -> xr.Dataset:
    """Each group's own template with its band, in the data's units, and where they `differ`."""
    runs, sure = (posterior, as_posterior(other)), tails(level)[1]
    if isinstance(names, str) or len(names) != 2:
        raise SeqregError(f"names is {names!r}; give one for each of the two groups")
    if min(run.sizes["function"] for run in runs) < 2:
        raise SeqregError("a group's band needs at least 2 functions; select more")
    if len(units := {run.observed.units for run in runs} - {"1"}) > 1:
        raise SeqregError(f"the groups are in {' and '.join(sorted(units))}; convert one")

    def on_our_axis(values: np.ndarray, run: xr.Dataset) -> np.ndarray:
        return on_grid(_turned(values, run, posterior), posterior.sizes["time"])

    bands = [groups.band_of(on_our_axis(round_their_template(run), run), sure) for run in runs]
    observed = [on_our_axis(filled(run.observed.values), run) for run in runs]
    (mean, reach), along = np.swapaxes(bands, 0, 1), ("group", "time")
    variables = {
        "estimate": (along, mean),
        "lower": (
            along,
            np.maximum(mean - reach, 0 if min(map(np.min, observed)) >= 0 else -np.inf),
        ),
        "upper": (along, mean + reach),
        "functions": ("group", [len(rows) for rows in observed]),
        "differ": ("time", groups.where_they_differ(observed, level)),
    }
    return xr.Dataset(variables, {"group": list(names), **posterior.time.coords}, {"level": level})


def _srvf(posterior: xr.Dataset, of_its_functions: bool) -> np.ndarray:
    if not of_its_functions:
        return weighted.mean(posterior, "template_srvf").values
    own = groups.smoothed(round_their_template(posterior), is_cyclic(posterior))
    return to_srvf(own.mean(axis=0))


def _posterior_reach(posterior: xr.Dataset, other: xr.Dataset, level: float) -> float:
    """How far two draws' distance can be from the means', by the triangle inequality."""
    points, errors = max(posterior.sizes["time"], other.sizes["time"]), []
    for run in (posterior, other):
        draws = run.template_srvf.isel(particle=weighted.ancestors(run, _DRAWS)).values
        centre = weighted.mean(run, "template_srvf").values
        errors.append(unit_srvfs(draws, points) - unit_srvfs(centre, points))
    shuffled = np.random.default_rng(0).permutation(errors[1])
    return float(np.quantile(l2_norm(errors[0] - shuffled), level))


def _unshared(posterior: xr.Dataset, other: xr.Dataset) -> list[list[np.ndarray]]:
    """The functions that are in one group only, standardised: as observed, and perhaps registered.

    Two runs each fit their own noise, so only selections from one can pool registered ones.
    """
    one_run = is_selection(posterior) and posterior.weight.equals(other.weight)
    one_run = one_run and posterior.mean_increment.equals(other.mean_increment)
    kinds = [
        [_standardised(run, name, posterior) for run in (posterior, other)]
        for name in (("observed", "registered") if one_run else ("observed",))
    ]
    masks = groups.unshared(*kinds[0])
    return [[kind[0][masks[0]], kind[1][masks[1]]] for kind in kinds] if masks else []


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
    return read_at(values, grid(values.shape[-1]) + start, periodic=True)
