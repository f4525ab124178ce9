"""What the driver and the posterior need of every model. `capabilities.py` has what is optional.

n is the number of functions, P of particles, K of segments and M of points.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core.curves import Curves
from .._core.errors import SeqregError
from . import traits
from .model import Model
from .particles import Arrays, Data, Marginal, Particles, Proposer, Tuning


class Sweeper(Protocol):
    """Moves some particles in place. Each move leaves the (tempered) posterior invariant."""

    power: np.ndarray  # (n,) the exponent of each function's likelihood
    adapting: bool  # whether the tuning follows the acceptance rates
    local_rate: float  # the acceptance rate of the last moves of the phases

    @property
    def tuning(self) -> Tuning: ...

    def particles(self, size: int) -> Particles:
        """A copy of the first `size`. Any more are padding, here and below."""

    def sweep(self) -> None:
        """Move every part of the state."""

    def jump(self, functions: Iterable[int]) -> None:
        """Move these functions' phases in a way that can change their mode."""

    def settle(self) -> None:
        """Move what the functions have in common."""

    def log_posterior(self) -> np.ndarray:
        """(P,), up to a constant: by this, chains in different modes are compared."""

    def log_likelihoods(self) -> np.ndarray:
        """(2, P), untempered: of all functions but the last, and of the last."""


class Variable(NamedTuple):
    """A variable of the posterior Dataset."""

    dims: tuple[str, ...]
    long_name: str
    power: float = 0  # of the data's units
    shared: bool = False  # whether it is the same in every channel


class Sampler(ABC):
    """What the driver needs: a model with nothing left to choose. It is sent to the workers."""

    partition: np.ndarray  # (K + 1,) the template times of a phase's knots
    rows: dict[str, int]  # of each array that a function has for itself
    periodic = False  # whether the template's end joins its start
    softest = 1.0  # the exponent on the likelihood with which chains start to warm up
    enough_functions = 2  # with fewer the user is warned
    looks_back = False  # whether a function's prior depends on the one before
    is_outdated = False  # whether it is an earlier release's, which can be read but not updated
    is_fixed = False  # whether the user gave the template

    def __init__(self, model: dict[str, Any], points: int) -> None:
        self.model, self.points = model, points

    @property
    @abstractmethod
    def parts(self) -> Sequence["Likelihood"]:
        """Each channel's."""

    @staticmethod
    @abstractmethod
    def choose(given: Model, curves: Curves) -> dict[str, Any]:
        """The `model`, which JSON can hold, from the initial functions."""

    @abstractmethod
    def prepare(self, curves: Curves) -> Data: ...

    @abstractmethod
    def start_chains(
        self, data: Any, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        """New chains, started from a function that is typical at 0 and odd towards 1."""

    @abstractmethod
    def sweeper(
        self, data: Any, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> Sweeper: ...

    @abstractmethod
    def proposer(self, particles: Particles) -> Proposer:
        """`particles` has one function: the one that a bridge from above 0 starts with."""

    @abstractmethod
    def rejuvenate(self, sweeper: Any, size: int) -> int:
        """Sweep until resampled copies have parted, and return the number of sweeps."""

    @abstractmethod
    def centred_knots(self, particles: Particles) -> np.ndarray:
        """(n, knots, P): what chains must agree on."""

    @abstractmethod
    def knots(self, own: Arrays) -> np.ndarray:
        """γ at the partition, (..., K + 1, P) float64. It is linear, so it takes centres too."""


class Likelihood(Sampler):
    """The model of one channel, which also describes its posterior."""

    variables: dict[str, Variable]  # that the three `describe` methods give
    has_drifts = False  # whether trends are inside the model
    for_channels: type[Sampler] | None = None  # the same model where channels share the phases

    @property
    def parts(self) -> Sequence["Likelihood"]:
        return [self]

    @staticmethod
    @abstractmethod
    def least_sizes(given: Model) -> tuple[int, int]:
        """How many common numbers a particle will have at least, and how many for a function."""

    @abstractmethod
    def still(self, centre: Arrays) -> Arrays:
        """The centre of functions that all have the template's own timing, level and scale."""

    def centred_on(self, marginal: Marginal) -> Marginal:
        """A fixed template is not moved to the functions' mean."""
        return marginal._replace(centre=self.still(marginal.centre)) if self.is_fixed else marginal

    @abstractmethod
    def templates(self, common: Arrays, centre: Arrays, observed: np.ndarray) -> Arrays:
        """The centred "fitted_template" and "template_srvf" (P, M). `observed` is (n, M)."""

    def describe(self, common: Arrays, centre: Arrays) -> Arrays:
        """The `variables` that run along the particles, which are last, but not the functions."""
        return common

    def describe_data(self, curves: Curves) -> Arrays:
        """The `variables` that do not run along the particles."""
        return {}

    def describe_functions(self, name: str, own: Arrays, marginal: Marginal) -> np.ndarray:
        """(n, P): one of those that run along both."""
        return own[name][:, 0].astype(float)


def likelihood_class(name: str) -> type[Likelihood]:
    traits(name)
    return import_module(f"{__package__}.{name}.likelihood").LIKELIHOOD


def sampler_class(name: str, channels: bool) -> type[Sampler]:
    kind = likelihood_class(name)
    if not (chosen := kind.for_channels if channels else kind):
        raise SeqregError(f"the {name} likelihood takes one channel; select one")
    return chosen
