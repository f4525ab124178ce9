"""Several channels that share each function's phase: what is the same under any model.

Each channel has the whole model for itself, but for the arrays that describe timing. The names of
a channel's own arrays end in @ and its number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.curves import Curves
from .interface import Likelihood, Sampler
from .model import Model
from .particles import Arrays, Data, Marginal, Particles


@dataclass(frozen=True)
class ByChannel:
    """The functions in each channel."""

    parts: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, index: slice | np.ndarray) -> "ByChannel":
        return ByChannel(tuple(part[index] for part in self.parts))


def of_channel(arrays: Arrays, channel: int) -> Arrays:
    """One channel's arrays, under the names that they would have if it were the only one."""
    split = {name: name.partition("@") for name in arrays}
    return {bare: arrays[name] for name, (bare, _, k) in split.items() if k in ("", str(channel))}


def particles_of_channel(particles: Particles, channel: int) -> Particles:
    return Particles(*(of_channel(arrays, channel) for arrays in particles))


def marginal_of_channel(marginal: Marginal, channel: int) -> Marginal:
    return Marginal.of(of_channel(marginal.arrays(), channel))


def merged(parts: Sequence[dict[str, Any]], shared: Sequence[str]) -> dict[str, Any]:
    """The opposite of `of_channel`. The names that start with one of `shared` are the first's."""
    return {
        name if name.startswith(tuple(shared)) else f"{name}@{k}": values
        for k, part in reversed(list(enumerate(parts)))
        for name, values in part.items()
    }


def merged_particles(parts: Sequence[Particles], shared: Sequence[str]) -> Particles:
    return Particles(*(merged(arrays, shared) for arrays in zip(*parts, strict=True)))


class Channels(Sampler):
    """A model's subclass does the sampling. The posterior is described by each of the `parts`."""

    single: type[Likelihood]
    shared: tuple[str, ...]  # how the names of the arrays of timing start

    def __init__(self, model: dict[str, Any], points: int) -> None:
        super().__init__(model, points)
        common = {name: value for name, value in model.items() if name != "channels"}
        self._parts = [self.single(common | own, points) for own in model["channels"]]
        self.first = first = self._parts[0]
        self.rows = merged([part.rows for part in self._parts], self.shared)
        self.partition, self.periodic, self.softest = first.partition, first.periodic, first.softest
        self.enough_functions, self.looks_back = first.enough_functions, first.looks_back
        self.is_fixed, self.is_outdated = first.is_fixed, first.is_outdated

    @property
    def parts(self) -> Sequence[Any]:
        return self._parts

    @classmethod
    def choose(cls, given: Model, curves: Curves) -> dict[str, Any]:
        """Each channel's own choice, with the sizes of the one that needs the most."""
        channels = curves.channels
        models = [cls.single.choose(given, one) for one in channels]
        largest = max(models, key=lambda model: model["n_basis"])
        common = {name: largest[name] for name in cls.agreed(largest)}
        return {
            "channels": [
                model
                if all(model[name] == value for name, value in common.items())
                else cls.single.choose(replace(given, **common), one)
                for model, one in zip(models, channels, strict=True)
            ]
        }

    @staticmethod
    def agreed(model: dict[str, Any]) -> list[str]:
        """The fields that must be the same in every channel."""
        return [name for name in ("n_basis", "n_knots", "partition", "kappa") if name in model]

    def prepare(self, curves: Curves) -> Data:
        pairs = zip(self._parts, curves.channels, strict=True)
        return ByChannel(tuple(part.prepare(one) for part, one in pairs))

    def rejuvenate(self, sweeper: Any, size: int) -> int:
        return self.first.rejuvenate(sweeper, size)

    def centred_knots(self, particles: Particles) -> np.ndarray:
        return self.first.centred_knots(particles_of_channel(particles, 0))

    def knots(self, own: Arrays) -> np.ndarray:
        return self.first.knots(of_channel(own, 0))
