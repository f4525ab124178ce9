"""Two models of the same data, and one event in two runs."""

import json

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.errors import SeqregError
from .._models import UNNAMED
from .._posterior.origin import traits_of
from .._stats.events.names import is_length
from .._stats.trends.lines import student
from .._stats.trends.periods import Period, difference, period_of
from . import weighted
from .events import parse
from .times import times_of
from .timing import of_one
from .trend import dates_in


def as_posterior(other: object) -> xr.Dataset:
    if not isinstance(other, xr.Dataset):
        raise SeqregError(f"the other run is a {type(other).__name__}; give a posterior")
    weighted.require(other, "template_srvf")
    return other


def compare_event(posterior: xr.Dataset, other: xr.Dataset, name: str, level: float) -> xr.Dataset:
    """The first's usual time and trend less the second's, along `of`."""
    axis, theirs = Axis.of(posterior), Axis.of(other)
    if (axis.units, bool(axis.year_start)) != (theirs.units, bool(theirs.year_start)):
        raise SeqregError("the runs' axes have other units, so their events cannot be compared")
    cycle = axis.length if axis.year_start and not is_length(name) else 0
    periods = [_period(run, name, level, axis) for run in (posterior, other)]
    line, freedom = difference(periods[0], periods[1], np.array(cycle))
    reach = student(line, freedom, level, axis.length)[0]
    ends = {"estimate": line.slope, "lower": line.slope - reach, "upper": line.slope + reach}
    return xr.Dataset({k: ("of", v) for k, v in ends.items()}, {"of": ["usual", "trend"]})


def _period(posterior: xr.Dataset, name: str, level: float, like: Axis) -> Period:
    table, axis = of_one(posterior, name, level).table.isel(event=0), Axis.of(posterior)
    (event,), usual, sd = parse(posterior, name), float(table.usual), 0.0
    if not any(one.is_own for one in (event, *event.ends)):
        times = times_of(posterior, [event])
        sd = abs(axis.length) * weighted.describe(times.usual, times.weight, level).sd.item()
    if axis.year_start and not is_length(name):  # from 1 January, in the first run's calendar
        months, edges = axis.months()
        usual = like.length * (usual / axis.length - edges[months.argmin()])
    return period_of(dates_in(table, axis), np.nan if name == "shift" else usual, sd)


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
