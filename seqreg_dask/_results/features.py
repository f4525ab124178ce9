"""What the analyses across the functions share: draws from the posterior, and intervals."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.checks import tails
from .._core.errors import SeqregError
from .._core.geometry import grid, root_slope
from .._stats.fda.features import Draws, with_gaps_filled
from .._stats.phases import compose, phases, read_at
from .._stats.template import filled
from . import weighted
from .phases import knots_in, partition_of

_MOST_DRAWS, _FEWEST_DRAWS = 200, 20
_NUMBERS = 2**23  # in all the draws of all the functions, unless the fewest draws have more


def draws_of(posterior: xr.Dataset, fewest: int, what: str, srvf: bool = False) -> Draws:
    weighted.require(posterior, "increment", "mean_increment", "observed")
    count, points = posterior.sizes["function"], posterior.sizes["time"]
    if count < fewest:
        raise SeqregError(f"{what} at least {fewest} functions, and there are {count}; give more")
    size = int(np.clip(_NUMBERS // (count * points), _FEWEST_DRAWS, _MOST_DRAWS))
    draws = as_they_are(posterior.isel(particle=weighted.ancestors(posterior, size)), srvf)
    return draws._replace(registered=with_gaps_filled(draws.registered))


def as_they_are(few: xr.Dataset, srvf: bool) -> Draws:
    """A draw from each particle, with NaN in the gaps of the registered functions."""
    points, periodic = few.sizes["time"], weighted.is_periodic(few)
    warps, srvfs = phases(*knots_in(few), partition_of(few), points), None
    if srvf:
        srvfs = read_at(filled(few.observed_srvf.values), warps, periodic) * root_slope(warps)
    return Draws(warps - grid(points), compose(few.observed.values, warps, periodic), srvfs)


def interval(
    name: str,
    dims: tuple[str, ...],
    estimate: np.ndarray,
    draws: np.ndarray,
    level: float,
    units: str,
) -> dict[str, xr.Variable]:
    """An estimate, and the ends of its interval over the first axis of `draws`."""
    lower, upper = np.quantile(draws, tails(level), axis=0)
    parts = {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    return {
        key: xr.Variable(dims, values, {"units": units or "1"}) for key, values in parts.items()
    }


class Analysis(NamedTuple):
    table: xr.Dataset
    shape: np.ndarray  # (M,) the mean of the registered functions, by which it is put in words
