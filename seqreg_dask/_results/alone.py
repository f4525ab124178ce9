"""What each function's own values say of its delays."""

from functools import cached_property
from typing import cast

import numpy as np
import xarray as xr

from .._core.curves import recorded
from .._core.errors import SeqregError
from .._models import UNNAMED
from .._models.capabilities import Unpools
from .._models.interface import likelihood_class
from .._posterior.origin import curves_of, likelihood_of
from .._stats import alone
from .._stats.phases import centring_weights, delays, mean_delay
from .._stats.weighted import spread_out
from . import weighted
from .phases import knots_in, partition_of

DRAWS = 400
_AT_ONCE = 10  # times, at which the draws of all functions' delays fit in memory
INCOMPLETE = "this Dataset lacks some of the model's variables; use a whole posterior"


def state_in(posterior: xr.Dataset, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The variables as a model's capabilities take them."""
    weighted.require(posterior, *names)
    state = posterior[list(names)].compute().transpose("particle", "function", ...)
    return {str(name): values.values for name, values in state.items()}


class Alone:
    """Its methods give draws (DRAWS, n, E), in lengths of the axis."""

    def __init__(self, posterior: xr.Dataset) -> None:
        self._posterior, self._partition = posterior, partition_of(posterior)
        kind = likelihood_class(posterior.attrs.get("likelihood", UNNAMED))
        self._pools = hasattr(kind, "evidence")
        weight = weighted.weights(posterior).values
        self.chosen = spread_out(weight, alone.PARTICLES if self._pools else DRAWS)
        self._few = posterior.isel(particle=self.chosen)
        self._knots, self._centre = knots_in(self._few)

    def means_at(self, times: np.ndarray) -> np.ndarray:
        """(n, E): the estimates alone, at these times (E,) of the template."""
        if self._evidence:
            return alone.unpooled(self._evidence, local=True).of(self._weights_at(times))[0]
        parts = np.array_split(times, -(-len(times) // _AT_ONCE))
        return np.hstack([self.at(part).mean(axis=0) for part in parts])

    def exchangeable(self, times: np.ndarray, size: int) -> np.ndarray:
        """So many draws, drawn towards the mean of all, and not to a covariate or a drift."""
        if not self._evidence:
            raise SeqregError(INCOMPLETE)
        departures = (self._knots - self._centre[:, None])[..., :-1]
        return alone.exchangeable(self._evidence, departures).draws(self._weights_at(times), size)

    def at(self, times: np.ndarray) -> np.ndarray:
        """At these times (E,) of the template."""
        return self.delays(np.tile(times, (len(self.chosen), 1)))

    def delays(self, times: np.ndarray | None) -> np.ndarray:
        """At these times (`chosen`, E) of the template, or else the mean delay."""
        weights = alone.weights_of(self._centre, self._partition, times)
        if self._evidence:
            return alone.unpooled(self._evidence, times is not None).draws(weights, DRAWS)
        if times is None:
            draws = mean_delay(self._knots, self._centre)[..., None]
        else:
            each = centring_weights(self._centre, self._partition, times)
            draws = delays(self._knots, self._centre, each)
        if self._pools:  # a Dataset that has lost the model's variables
            return np.full((DRAWS, *draws.shape[1:]), np.nan)
        if (kappa := recorded(self._posterior.attrs, "model", dict).get("kappa")) is None:
            return draws
        knots = self._partition  # whose covariance under a Dirichlet prior is a Brownian bridge's
        prior = (np.minimum.outer(knots, knots) - np.outer(knots, knots)) / (kappa + 1)
        return alone.without_the_prior(draws, np.sum(weights * (prior @ weights), axis=0))

    def _weights_at(self, times: np.ndarray) -> np.ndarray:
        each = np.tile(times, (len(self.chosen), 1))
        return alone.weights_of(self._centre, self._partition, each)

    @cached_property
    def _evidence(self) -> alone.Evidence | None:
        if not self._pools:
            return None
        model = cast(Unpools, likelihood_of(self._posterior))
        if {*model.state, "observed"} - {*self._posterior}:
            return None
        state = state_in(self._few, model.state)
        return model.evidence(
            model.prepare(curves_of(self._posterior)), model.particles_of(state), self._centre
        )
