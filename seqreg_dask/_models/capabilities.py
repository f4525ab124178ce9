"""What a model may do besides, each a protocol. Callers ask with `isinstance`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from .._core.curves import Curves, Samples
from .._stats.alone import Evidence
from .model import Model
from .particles import Arrays, Particles, Proposal


class PaperSteps(Protocol):
    """The parts of the paper's Algorithm 1. The `options` are that method's."""

    def initialise(
        self,
        function: Any,
        particles: Particles,
        power: float,
        options: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Proposal]: ...

    def spread(self, common: Arrays, log_weight: np.ndarray, before: Arrays) -> np.ndarray:
        """What `move` must know of the whole population."""

    def move(
        self, sweeper: Any, spread: np.ndarray, options: Mapping[str, Any]
    ) -> tuple[float, np.ndarray]:
        """Returns the acceptance rate, and the log weight increments."""

    def project(self, sweeper: Any) -> None:
        """Centre the state itself."""


class PartialYear(NamedTuple):
    """A function that is under way."""

    function: Curves  # its label and covariates
    steps: Samples  # (1, T) all of them, with NaN where there is no value yet
    follows: Curves | None  # the state's last function, if that is the one just before


class Forecast(NamedTuple):
    """The forecast of a function that is under way, with one draw from each particle."""

    values: np.ndarray  # (P, T) in the data's units
    knots: np.ndarray  # (P, K + 1) of its phase, not centred
    log_weight: np.ndarray  # (P,)


@runtime_checkable
class Forecasts(Protocol):
    state: tuple[str, ...]

    def forecast(self, state: Arrays, under_way: PartialYear, rng: np.random.Generator) -> Forecast:
        """The state is as `log_density` takes it, but may have only the last few functions."""


@runtime_checkable
class Restores(Protocol):
    """A model whose particles can be had back from the posterior's Dataset."""

    state: tuple[str, ...]  # the Dataset's variables that it takes

    def particles_of(self, state: Arrays) -> Particles:
        """From the Dataset's values, particles first."""

    def prepare(self, curves: Curves) -> Any: ...


@runtime_checkable
class Unpools(Restores, Protocol):
    def evidence(self, data: Any, particles: Particles, centre: np.ndarray) -> Evidence:
        """What each function's own values say. `centre` (P, K + 1) has the mean phase's knots."""


class Scored(NamedTuple):
    """The functions in a form whose density means the same under any model of one resolution."""

    curves: Curves
    log_jacobian: np.ndarray  # (n,) which turns the model's density into one in the data's units
    densities: np.ndarray  # (n,) how many values have a density, and not a probability


@runtime_checkable
class Scores(Restores, Protocol):
    @property
    def resolution(self) -> float:
        """As how many values a function counts, at most."""

    @property
    def measure(self) -> tuple[Any, ...]:
        """What two models must agree in, for their `log_predictive` to be of the same thing."""

    def at_resolution(self, resolution: float) -> Any: ...

    def scored(self, curves: Curves) -> Scored: ...


class Pattern(NamedTuple):
    """How a function's S values were taken from its curve, which is wanted at G nodes."""

    nodes: np.ndarray  # (G,) from 0 to 1
    owner: np.ndarray  # (G,) the value that is a mean over each, or -1
    value: np.ndarray  # (S,)
    least: float  # of the whole record's values


# For a function's number: its curve in each particle (P, G), which gives its values exactly.
Between = Callable[[int, Pattern, np.random.Generator], np.ndarray]


@runtime_checkable
class DrawsBetween(Restores, Protocol):
    def between(self, data: Any, particles: Particles) -> Between: ...


@runtime_checkable
class HasDensity(Protocol):
    state: tuple[str, ...]

    def log_density(self, data: Any, state: Arrays) -> np.ndarray:
        """(P,) of the posterior, up to a constant, from the Dataset's values, particles first."""


@runtime_checkable
class IntegratesOut(Protocol):
    @property
    def conditional_rows(self) -> int:
        """How many numbers those add to a particle."""

    def conditionals(self, sweeper: Any, size: int) -> Arrays:
        """More common arrays, with which its proposer integrates the template out of the weights.

        They hold until the particles next move, as each whole proposal brings them up to date.
        """


@runtime_checkable
class Anneals(Protocol):
    def annealing(
        self, before: Arrays, log_weight: np.ndarray, after: Arrays, functions: int
    ) -> float | None:
        """The exponent to soften all likelihoods to, if a new function has overturned the fit."""


@runtime_checkable
class Explains(Protocol):
    def explains(self, curves: Curves, common: Arrays) -> bool:
        """Whether the fit shows a shared shape, though the curves do not correlate."""


@runtime_checkable
class IsChecked(Protocol):
    """Its even chains start in one kind of place and its odd ones in another, for fresh looks."""

    def misfits(self, data: Any, particles: Particles) -> np.ndarray:
        """(n,): the functions that the model cannot fit."""

    def has_collapsed(self, common: Arrays) -> bool:
        """Whether it takes some values for free of noise, so that they alone fix the timing."""


@runtime_checkable
class Rehearses(Protocol):
    """It has so many kernels that it pays to compile them on two workers."""

    def rehearse(self) -> None:
        """Call those that choosing the model comes to last. It is a static method."""


@runtime_checkable
class Refits(Protocol):
    def refit_for(self, given: Model, curves: Curves) -> bool:
        """Whether these functions, which are all so far, call for the model to be chosen again."""

    def upgraded(self, curves: Curves) -> Any:
        """Today's model in place of one that `is_outdated`, given the initial functions."""


class FollowsThePaper(Protocol):
    """A model whose `methods` include the paper's."""

    def paper_steps(self) -> PaperSteps: ...
