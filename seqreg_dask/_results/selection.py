"""A selection of functions, and its own template."""

from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from .._core.axis import Axis, is_ordered
from .._core.geometry import to_srvf
from .._posterior.variables import FITTED, PREDICTED
from .._stats.fda.groups import smoothed
from .._stats.phases import compose, inverses
from .._stats.template import draws, filled
from . import weighted

_TEMPLATES = "template", "fitted_template", "template_srvf"


def is_selection(posterior: xr.Dataset) -> bool:
    """Whether these functions are not just those that the fit was made from."""
    if FITTED in posterior.attrs:
        return bool(posterior.attrs.get(PREDICTED)) or _is_a_part(posterior)
    # An earlier release's export shows it only in that the phases do not average to their mean.
    if posterior.attrs.get("fixed_template"):  # on which no phase is centred
        return False
    pairs = [("increment", "mean_increment"), ("phase_start", "mean_phase_start")]
    pairs = [pair for pair in pairs if set(pair) <= set(posterior)]
    first = posterior[[name for pair in pairs for name in pair]].isel(particle=0).compute()
    return "function" in first.dims and any(
        abs(first[own].mean("function") - first[mean]).max() > 1e-5 for own, mean in pairs
    )


def _is_a_part(posterior: xr.Dataset) -> bool:
    whole = posterior.attrs.get(PREDICTED, posterior.attrs[FITTED])
    return bool(posterior.sizes.get("function", whole) != whole)


def is_cyclic(posterior: xr.Dataset) -> bool:
    """Whether the functions end as they start, even if the model holds their ends still."""
    return weighted.is_periodic(posterior) or bool(Axis.of(posterior).year_start)


def round_their_template(posterior: xr.Dataset) -> np.ndarray:
    """(n, M): the functions' departures from their plain mean, added to their own template.

    That is the mean of the registered functions, at their mean timing. The departures show how
    unsure it is, in its timing too.
    """
    weighted.require(posterior, "registered", "phase_mean", "observed")
    own = posterior[["registered", "phase_mean"]].compute()
    back = inverses(own.phase_mean.values.mean(axis=0, keepdims=True))[0]
    shape = filled(own.registered.values).mean(axis=0)
    observed = filled(posterior.observed.values)
    return compose(shape, back, weighted.is_periodic(posterior)) + observed - observed.mean(axis=0)


def with_its_template(posterior: xr.Dataset, name: str = "template") -> xr.Dataset:
    """The posterior, in which a selection has its own version of `name` if that is a template."""
    if name not in _TEMPLATES or name not in posterior:
        return posterior
    weighted.weights(posterior)
    if not (_is_a_part(posterior) if FITTED in posterior.attrs else is_selection(posterior)):
        return posterior
    if "channel" not in posterior.dims:
        return posterior.assign({name: _own(posterior, name)})
    each = [_own(posterior.isel(channel=k), name) for k in range(posterior.sizes["channel"])]
    return posterior.assign(
        {name: xr.Variable.concat(each, "channel").transpose(*posterior[name].dims)}
    )


def _own(posterior: xr.Dataset, name: str) -> xr.Variable:
    rows, observed = round_their_template(posterior), posterior.observed.values
    rows = rows if name == "template" else smoothed(rows, is_cyclic(posterior))
    # The Bayesian bootstrap of a few functions would vary by less than their mean does.
    mean, count = rows.mean(axis=0), len(rows)
    rows = mean + (rows - mean) * np.sqrt((count + 1) / max(count - 1, 1))
    numbers = da.arange(posterior.sizes["particle"], chunks=max(weighted.CHUNK // rows.size, 256))
    drawn = numbers.map_blocks(
        partial(draws, rows, ordered=is_ordered(posterior)),
        new_axis=1,
        chunks=(numbers.chunks[0], rows.shape[1]),
        meta=np.empty((0, 0)),
    )
    if name == "template_srvf":
        drawn = drawn.map_blocks(to_srvf, meta=np.empty((0, 0)))
    else:
        drawn = drawn.clip(np.nanmin(observed), np.nanmax(observed))
    return xr.Variable(("particle", "time"), drawn, posterior[name].attrs)
