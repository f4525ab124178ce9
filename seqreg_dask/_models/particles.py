"""A model's state, as named arrays. Those who handle them need not know what the names mean.

Particles run along the last axis. n is the number of functions, and P of particles.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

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
    incremental_weight: np.ndarray  # (P,) log weight increments
    common: Arrays | None = None  # if the particles' common arrays change with it


class Earlier(NamedTuple):
    """The own arrays (rows, P) of the functions that came before a new one."""

    centre: Arrays  # their mean
    last: Arrays  # it may be empty unless the model `looks_back`


# From one function, the earlier ones, a bridge and a random stream.
Proposer = Callable[[Any, Earlier, Bridge, np.random.Generator], Proposal]
