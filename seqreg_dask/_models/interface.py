"""What the driver, the store and the posterior need of a model.

They handle a model's state as named arrays, and do not know what the names mean. Particles run
along the last axis. n is the number of functions, P of particles, K of segments and M of points.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from .._core.curves import Curves, Samples
from .model import Model

Arrays = dict[str, np.ndarray]
Tuning = dict[str, np.ndarray]  # positive proposal scales: single numbers, or a row a function

_CENTRE = "centre/"
CHAINS = 64  # in a group that starts together


class Particles(NamedTuple):
    common: Arrays  # (P,) or (rows, P) float64: what all functions have in common
    own: Arrays  # (n, rows, P) float32: what each function has for itself

    @property
    def size(self) -> int:
        return int(next(iter(self.own.values())).shape[-1])

    def take(self, index: np.ndarray | slice) -> "Particles":
        return Particles(common=take(self.common, index), own=take(self.own, index))


class Marginal(NamedTuple):
    """All of each particle that does not grow with the functions. The driver holds this."""

    common: Arrays
    centre: Arrays  # the mean over the functions of their own arrays
    log_weight: np.ndarray  # (J,) normalised

    def arrays(self) -> Arrays:
        centre = {f"{_CENTRE}{name}": values for name, values in self.centre.items()}
        return self.common | centre | {"log_weight": self.log_weight}

    @staticmethod
    def of(arrays: Arrays) -> "Marginal":
        """The opposite of `arrays`. Without weights the particles count equally."""
        rest = {name: values for name, values in arrays.items() if name != "log_weight"}
        size = next(iter(rest.values())).shape[-1]
        return Marginal(
            common={k: v for k, v in rest.items() if not k.startswith(_CENTRE)},
            centre={k.removeprefix(_CENTRE): v for k, v in rest.items() if k.startswith(_CENTRE)},
            log_weight=arrays.get("log_weight", np.full(size, -np.log(size))),
        )


def take(arrays: Arrays, index: np.ndarray | slice) -> Arrays:
    return {name: values[..., index] for name, values in arrays.items()}


def join(parts: Sequence[Arrays], axis: int = -1) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}


def mean_over_functions(own: Arrays) -> Arrays:
    """The particles' centres, (rows, P) float64, by which the posterior is centred."""
    return {name: values.mean(axis=0, dtype=float) for name, values in own.items()}


def mean_tuning(tunings: Sequence[Tuning]) -> Tuning:
    return {k: np.exp(np.log([tuning[k] for tuning in tunings]).mean(axis=0)) for k in tunings[0]}


class Data(Protocol):
    """Functions in the form that a model works on."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: slice, /) -> Self: ...


class Bridge(NamedTuple):
    """A step in the exponent of one function's likelihood. From 0 the function is new."""

    start: float
    end: float
    candidates: int


class Proposal(NamedTuple):
    own: Arrays  # (rows, P) float32, of one function
    gain: np.ndarray  # (P,) log weight increments


class Earlier(NamedTuple):
    """The own arrays (rows, P) of the functions that came before a new one."""

    centre: Arrays  # their mean
    last: Arrays  # it may be empty unless the model `looks_back`


# From one function, the earlier ones, a bridge and a random stream.
Proposer = Callable[[Any, Earlier, Bridge, np.random.Generator], Proposal]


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


class Begun(NamedTuple):
    """A function that is under way."""

    function: Curves  # its label and covariates
    steps: Samples  # (1, T) all of them, with NaN where there is no value yet
    follows: Curves | None  # the state's last function, if that is the one just before


class Forecast(NamedTuple):
    """Of a function that is under way, with one draw from each particle."""

    values: np.ndarray  # (P, T) in the data's units
    knots: np.ndarray  # (P, K + 1) of its phase, not centred
    log_weight: np.ndarray  # (P,)


class Variable(NamedTuple):
    """Of the posterior Dataset."""

    dims: tuple[str, ...]
    long_name: str
    power: float = 0  # of the data's units
    shared: bool = False  # whether it is the same in every channel


class Likelihood(ABC):
    """A model with nothing left to choose. It is sent to the workers."""

    partition: np.ndarray  # (K + 1,) the template times of a phase's knots
    rows: dict[str, int]  # of each array that a function has for itself
    variables: dict[str, Variable]  # that the three `describe` methods give
    state: tuple[str, ...]  # the Dataset's variables that `log_density` takes
    periodic = False  # whether the template's end joins its start
    softest = 1.0  # the exponent on the likelihood with which chains start to warm up
    enough_functions = 2  # with fewer the user is warned
    has_drifts = False  # whether trends are inside the model
    looks_back = False  # whether a function's prior depends on the one before
    is_checked = False  # whether its chains start in two kinds of place, to check the particles
    is_outdated = False  # whether it is an earlier release's, which can be read but not updated
    is_fixed = False  # whether the user gave the template

    def __init__(self, model: dict[str, Any], points: int) -> None:
        self.model, self.points = model, points

    @property
    def parts(self) -> Sequence["Likelihood"]:
        """Each channel's."""
        return [self]

    @staticmethod
    @abstractmethod
    def for_channels() -> type["Likelihood"]:
        """The same model where several channels share the phases."""

    @staticmethod
    @abstractmethod
    def choose(given: Model, curves: Curves) -> dict[str, Any]:
        """The `model`, which JSON can hold, from the initial functions."""

    @staticmethod
    @abstractmethod
    def least_sizes(given: Model) -> tuple[int, int]:
        """How many common numbers a particle will have at least, and how many for a function."""

    @abstractmethod
    def prepare(self, curves: Curves) -> Data: ...

    # Sampling

    @abstractmethod
    def start_chains(
        self, data: Any, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        """They start from a function that is typical at 0 and odd towards 1.

        If the model `is_checked`, the even chains start in one kind of place, and the odd ones in
        another.
        """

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

    def annealing(
        self, before: Arrays, log_weight: np.ndarray, after: Arrays, functions: int
    ) -> float | None:
        """The exponent to soften all likelihoods to, if a new function has overturned the fit."""
        return None

    def explains(self, curves: Curves, common: Arrays) -> bool:
        """Whether the fit shows a shared shape, though the curves do not correlate."""
        return False

    def misfits(self, data: Any, particles: Particles) -> np.ndarray:
        """(n,): the functions that the model cannot fit."""
        return np.zeros(len(data), bool)

    def has_collapsed(self, common: Arrays) -> bool:
        """Whether it takes some values for free of noise, so that they alone fix the timing."""
        return False

    def suits(self, given: Model, curves: Curves) -> bool:
        """Whether these functions, which are all so far, still call for this model."""
        return True

    def upgraded(self, curves: Curves) -> "Likelihood":
        """Today's model in place of one that `is_outdated`, given the initial functions."""
        return self

    def paper_steps(self) -> PaperSteps:
        raise NotImplementedError("this model's METHODS do not include the paper's")

    # The posterior

    @abstractmethod
    def knots(self, own: Arrays) -> np.ndarray:
        """γ at the partition, (..., K + 1, P) float64. It is linear, so it takes centres too."""

    @abstractmethod
    def still(self, centre: Arrays) -> Arrays:
        """The centre of functions that all have the template's own timing, level and scale."""

    def centred_on(self, marginal: Marginal) -> Marginal:
        """A fixed template is not moved to the functions' mean."""
        return marginal._replace(centre=self.still(marginal.centre)) if self.is_fixed else marginal

    @abstractmethod
    def templates(self, common: Arrays, centre: Arrays, observed: np.ndarray) -> Arrays:
        """The centred "fitted_template" and "template_srvf" (P, M). `observed` is (n, M)."""

    @abstractmethod
    def describe(self, common: Arrays, centre: Arrays) -> Arrays:
        """Those `variables` that run along the particles, which are last, and not the functions."""

    def describe_data(self, curves: Curves) -> Arrays:
        """Those that do not run along the particles."""
        return {}

    def describe_functions(self, name: str, own: Arrays, marginal: Marginal) -> np.ndarray:
        """(n, P): one of those that run along both."""
        raise KeyError(name)

    @abstractmethod
    def log_density(self, data: Any, state: Arrays) -> np.ndarray:
        """(P,) of the posterior, up to a constant, from the Dataset's values, particles first."""

    def forecast(self, state: Arrays, begun: Begun, rng: np.random.Generator) -> Forecast:
        """The state is as `log_density` takes it, but may have only the last few functions."""
        raise NotImplementedError("this model's folder does not have USES_SAMPLES")
