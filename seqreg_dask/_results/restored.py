"""A posterior's model and particles, taken back from its Dataset to meet functions again."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast
from uuid import uuid4

import dask
import numpy as np
import xarray as xr

from .._core.curves import Curves, of_channels
from .._core.errors import SeqregError
from .._models import UNNAMED
from .._models.capabilities import Restores
from .._models.channels import Channels, merged_particles
from .._models.interface import Likelihood, Sampler, sampler_class
from .._models.particles import Particles, join
from .._posterior.channels import each_channel
from .._posterior.origin import curves_of, likelihood_of
from .._smc.shards import slices
from .._smc.steps.fixed import Drawn, draw_shard
from . import weighted
from .alone import INCOMPLETE

_SHARD = 2500  # particles,
_FUNCTIONS = 32  # and functions, in a task


class Restored(NamedTuple):
    likelihood: Sampler
    curves: Curves
    centres: Particles  # with one function: the mean of all

    def drawn(self, curves: Curves, moves: int, key: tuple[int, ...]) -> Drawn:
        """Each of these functions in each particle, on the current Dask client if there is one."""
        shards = [self.centres.take(part) for part in slices(self.centres.size, _SHARD)]

        def task(some: slice, k: int) -> Any:
            call = partial(draw_shard, self.likelihood, curves[some], shards[k], moves, (*key, k))
            return dask.delayed(call)(dask_key_name=f"predict-{uuid4().hex}")

        batches = slices(len(curves), _FUNCTIONS)
        rows = dask.compute(*([task(some, k) for k in range(len(shards))] for some in batches))
        return Drawn(
            own=join([join([one.own for one in row]) for row in rows], axis=0),
            log_density=np.block([[one.log_density for one in row] for row in rows]),
        )


def can_be_restored(posterior: xr.Dataset) -> bool:
    if "observed" not in posterior or {"function", "time"} - {*posterior.dims}:
        return False
    if (posterior.time[0], posterior.time[-1]) != (0, 1):
        return False
    models = [(one, likelihood_of(one)) for one in each_channel(posterior)]
    return all(isinstance(m, Restores) and {*m.state} <= {*one} for one, m in models)


def restored(posterior: xr.Dataset) -> Restored:
    each = each_channel(posterior)
    weighted.require(each[0], "observed")
    if not can_be_restored(posterior):
        raise SeqregError(INCOMPLETE)
    parts = [likelihood_of(one) for one in each]
    centres = [_centres(one, cast(Restores, part)) for one, part in zip(each, parts, strict=True)]
    likelihood, curves = together(parts), [curves_of(one) for one in each]
    if not isinstance(likelihood, Channels):
        return Restored(likelihood, curves[0], centres[0])
    named = zip(curves, posterior["channel"].values.tolist(), strict=True)
    curves = [replace(one, attrs=one.attrs | {"channel": name}) for one, name in named]
    return Restored(likelihood, of_channels(curves), merged_particles(centres, likelihood.shared))


def together(parts: list[Likelihood]) -> Sampler:
    """The model of the channels that have these."""
    if len(parts) == 1:
        return parts[0]
    name = parts[0].model.get("likelihood", UNNAMED)
    model: dict[str, Any] = {"likelihood": name, "channels": [part.model for part in parts]}
    return sampler_class(name, channels=True)(model, parts[0].points)


def _centres(posterior: xr.Dataset, model: Restores) -> Particles:
    state = posterior[list(model.state)]
    own = [name for name in model.state if "function" in state[name].dims]
    means = state[own].mean("function", keepdims=True).drop_vars("function", errors="ignore")
    state = state.drop_dims("function").assign(means).compute()
    state = state.transpose("particle", "function", ...)
    return model.particles_of({str(name): values.values for name, values in state.items()})
