"""What the driver knows of a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._core.curves import Curves
from .._core.layout import Layout
from .._models import traits
from .._models.capabilities import IsChecked, Refits
from .._models.interface import Sampler
from .._models.model import Model
from .._models.particles import Arrays, Data, Marginal, Proposal, Tuning, join
from .shards import Block, Runner, slices
from .steps.stream import Stream
from .weights import ancestors, even

_STAGES = ("warm-up", "sample", "align", "resample", "perturb", "history", "check")
_SHARD_BYTES = 2**26


class Settings(NamedTuple):
    """The settings that, with the model and the curves, fix every particle."""

    method: str
    particles: int
    initial: int
    seed: int
    options: dict[str, Any]


class Population(NamedTuple):
    marginal: Marginal
    blocks: tuple[Block, ...]
    layout: Layout  # of the blocks' rows
    tuning: Tuning
    ahead: tuple[Proposal, ...] = ()  # for the next functions, until the particles are moved
    last: Arrays | None = None  # the last function's own arrays, if the driver has them at hand


class Diagnostics(NamedTuple):
    """The figures of one update, or NaN in the initial batch. The last two are the batch's."""

    ess: float = math.nan
    log_predictive: float = math.nan
    tempering_steps: float = math.nan
    sweeps: float = math.nan
    acceptance: float = math.nan
    rhat: float = math.nan
    chain_ess: float = math.nan


@dataclass(frozen=True)
class Run:
    """A complete posterior: what one commit holds."""

    settings: Settings
    given: Model
    likelihood: Sampler
    curves: Curves
    diagnostics: Arrays  # (n,) for each field of Diagnostics
    population: Population
    history_layout: Layout  # of the rows of every update's stored draws
    history_from: int = 0  # the count of functions from which those are of this model
    warnings: tuple[str, ...] = ()
    convergence: dict[str, float] = field(default_factory=dict)  # of the batch's common arrays

    @property
    def has_collapsed(self) -> bool:
        model = self.likelihood
        return isinstance(model, IsChecked) and model.has_collapsed(self.population.marginal.common)

    def needs_a_new_model(self, curves: Curves) -> bool:
        return isinstance(self.likelihood, Refits) and self.likelihood.refit_for(self.given, curves)

    @property
    def takes_samples(self) -> bool:
        return traits(self.likelihood.model["likelihood"]).takes_samples


@dataclass(frozen=True)
class Context:
    """What every stage of one update needs."""

    settings: Settings
    likelihood: Sampler
    runner: Runner
    data: Data  # the update's own function is the last
    upcoming: Data = ()  # the functions of later updates

    def stream(self, stage: str, attempt: int, shard: int, later: int = 0) -> Stream:
        """A random stream that depends on what it is for, and never on who runs it or when.

        It is for this update, or for the one that comes `later` updates after it.
        """
        key = len(self.data) + later, _STAGES.index(stage), attempt, shard
        return Stream(self.settings.seed, key)

    def rng(self, stage: str, attempt: int = 0, shard: int = 0) -> np.random.Generator:
        return self.stream(stage, attempt, shard).start()

    def resample(self, log_weight: np.ndarray, step: int) -> np.ndarray:
        scheme, rng = self.settings.options["resampling"], self.rng("resample", step)
        return ancestors(log_weight, len(log_weight), scheme, rng)

    @property
    def shard_size(self) -> int:
        """The particles in a new shard. Shards narrow as functions accumulate, to stay small."""
        particles, asked = self.settings.particles, self.settings.options["shard_size"]
        fits = _SHARD_BYTES // (4 * len(self.data) * (sum(self.likelihood.rows.values()) + 2))
        if asked:
            return min(asked, max(fits, 16), particles)
        pairs = math.ceil(particles / (2 * min(2500, max(fits, 16))))  # two cores share evenly
        return math.ceil(particles / (2 * pairs))

    @property
    def shards(self) -> list[slice]:
        return slices(self.settings.particles, self.shard_size)


def renewed(reports: list[Any]) -> Marginal:
    """The equally weighted particles of which the shards report."""
    common, centre = join([r.common for r in reports]), join([r.centre for r in reports])
    return Marginal(
        common=common, centre=centre, log_weight=even(next(iter(centre.values())).shape[-1])
    )


def collect(reports: Sequence[Any], name: str) -> np.ndarray:
    """One per-particle field of the shards' reports, joined."""
    return np.concatenate([getattr(report, name) for report in reports], axis=-1)
