"""The values model behind the interface."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.bounds import NONE
from ..._core.curves import Curves
from ..._core.geometry import grid, invert_turning, to_srvf
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import pad
from ..._stats.alone import Evidence
from ..capabilities import Between, Forecast, PartialYear, Pattern, Scored
from ..channels import ByChannel, Channels, merged, of_channel, particles_of_channel
from ..interface import Likelihood
from ..model import Model
from ..particles import Arrays, Bridge, Earlier, Marginal, Particles, Proposal, Proposer, Tuning
from . import FIELDS, bounded
from .between import between
from .bins import Bins, binned, bins_of, centred
from .defaults import choose_model, heights_of
from .evidence import evidence
from .forecast import forecast
from .kernels.layout import SHIFT
from .misfits import FEWEST, misfits
from .noise import noise_scales
from .parameters import FullModel
from .redraw import prior_on_arrival, redraw, weight_of_middle
from .rehearsal import rehearse
from .rejuvenate import rejuvenate
from .shapes import seasonal
from .start import start_chains, start_tied_chains
from .state import State, latents_of, noise_of, own_of, state_of
from .sweep import Sweeper
from .target import Target
from .tied import TiedSweeper
from .variables import SHARED, variables_of
from .wide import WideTarget, joined, widened

_TIMES = (np.arange(24) + 0.5) / 24  # that stand for the whole axis
# Tied values look free of noise. It has collapsed if, at some season, it is this small a share of
# the data's sd, and smaller by this factor than at another. Real records reach a factor of ten.
_SILENT, _UNEVEN = 0.01, 50


class Values(Likelihood):
    """A function has its own `level` above the template's, `scale`, and `delay` γ(s_k) - s_k."""

    enough_functions, looks_back = 5, True
    softest = 0.5  # so that chains can leave a poor mode that they start in

    def __init__(self, model: dict[str, Any], points: int) -> None:
        super().__init__(model, points)
        self.full = FullModel(**{k: model[k] for k in FIELDS if k in model}, **model["constants"])
        self.partition, self.variables = grid(self.full.n_knots), variables_of(self.full)
        self.rows = {"level": 1, "scale": 1, "delay": self.full.n_knots - 1}
        self.periodic, self.has_drifts = self.full.period == 1, self.full.origin is not None
        self.is_fixed, self.is_outdated = self.full.fixed is not None, not self.full.heights
        derived = "shift", "mean_phase_start", "cells", *("level",) * self.full.is_bounded
        self.state = "increment", *(name for name in self.variables if name not in derived)

    @staticmethod
    def choose(given: Model, curves: Curves) -> dict[str, Any]:
        constants = choose_model(given, curves)._asdict()
        del constants["middle"]
        if constants["bounds"] == NONE:
            del constants["bounds"], constants["limits"], constants["floor"]
        return {k: constants.pop(k) for k in FIELDS if k in constants} | {"constants": constants}

    rehearse = staticmethod(rehearse)

    @staticmethod
    def least_sizes(given: Model) -> tuple[int, int]:
        return (given.n_basis or 7) + 12, (given.n_knots or 7) + 1

    def prepare(self, curves: Curves) -> Bins:
        return bins_of(curves.tamed, self.full)

    def start_chains(
        self, data: Bins, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        return start_chains(self.full, data, quantile, chains, rng, apart=True)

    def sweeper(
        self, data: Bins, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> Sweeper:
        model = centred(self.full, data)
        return Sweeper(Target(model, data), state_of(particles, model), tuning, rng)

    def proposer(self, particles: Particles) -> Proposer:
        size, state = particles.size, state_of(particles, self.full)

        def propose(
            function: Bins, earlier: Earlier, bridge: Bridge, rng: np.random.Generator
        ) -> Proposal:
            others, last = (pad(latents_of(x, self.full)) for x in (earlier.centre, earlier.last))
            target = Target(self.full, function)
            prior = prior_on_arrival(target, state, last)
            latents, incremental_weight = redraw(target, state, prior, others, bridge, rng)
            incremental_weight += 0 if bridge.start else weight_of_middle(target, state)
            # So that the predictive density is of the transformed values, not standardised ones.
            incremental_weight -= (
                (bridge.end - bridge.start) * function.free.sum() * np.log(self.full.unit)
            )
            return Proposal(
                own=own_of(latents[:, :size], self.full),
                incremental_weight=incremental_weight[:size],
            )

        return propose

    def rejuvenate(self, sweeper: Sweeper, size: int) -> int:
        return rejuvenate(sweeper, size)

    def misfits(self, data: Bins, particles: Particles) -> np.ndarray:
        if not self.has_drifts or len(data) < FEWEST:
            return np.zeros(len(data), bool)
        few = particles.take(np.linspace(0, particles.size - 1, WIDTH).astype(int))
        return misfits(Target(self.full, data), state_of(few, self.full))

    def has_collapsed(self, common: Arrays) -> bool:
        if "noise_memory_season" not in common:  # of formats 2 and 3
            common = common | {"noise_memory_season": np.zeros(1)}
        scales = np.median(noise_scales(self.full, noise_of(common, self.full), _TIMES), axis=0)
        return bool(scales.min() <= min(_SILENT, scales.max() / _UNEVEN))

    def refit_for(self, given: Model, curves: Curves) -> bool:
        return given.bounds is None and tuple(self.full.bounds) != curves.measured.bounds

    def upgraded(self, curves: Curves) -> "Values":
        return Values(
            _with_heights(self.model, heights_of(curves, self.full.n_knots - 1)), self.points
        )

    def centred_knots(self, particles: Particles) -> np.ndarray:
        delay = particles.own["delay"]
        return delay if self.is_fixed else delay - delay.mean(axis=0)

    def knots(self, own: Arrays) -> np.ndarray:
        delay = own["delay"]
        return np.concatenate([delay, delay[..., :1, :]], axis=-2) + self.partition[:, None]

    def still(self, centre: Arrays) -> Arrays:
        return {name: np.full(mean.shape, float(name == "scale")) for name, mean in centre.items()}

    def templates(self, common: Arrays, centre: Arrays, observed: np.ndarray) -> Arrays:
        """The templates at the functions' mean level, scale and timing, in the data's units."""
        template = self._curves(common, centre, grid(self.points))
        return {"fitted_template": template, "template_srvf": to_srvf(template)}

    def _curves(self, common: Arrays, own: Arrays, times: np.ndarray) -> np.ndarray:
        """(P, T): one function in each particle. If there are bounds, that is its mean."""
        times = invert_turning(self.knots(own).T, self.partition, times)
        level = common["coefficient"][0] + own["level"]
        hidden = level.T + own["scale"].T * seasonal(
            common["coefficient"], times / self.full.period
        )
        if not self.full.is_bounded:
            return self.full.scale.backward(hidden)
        return bounded.expected(self.full, hidden, noise_of(common, self.full), times)

    def describe(self, common: Arrays, centre: Arrays) -> Arrays:
        return common | {"mean_phase_start": centre["delay"][0], "mean_scale": centre["scale"][0]}

    def describe_data(self, curves: Curves) -> Arrays:
        return {"cells": self.prepare(curves).count}

    def describe_functions(self, name: str, own: Arrays, marginal: Marginal) -> np.ndarray:
        centre = marginal.centre
        if name == "level" and self.full.is_bounded:
            each = ({k: rows[i] for k, rows in own.items()} for i in range(len(own["level"])))
            return np.array([self._curves(marginal.common, one, _TIMES).mean(1) for one in each])
        if name in ("level", "hidden_level"):
            level = marginal.common["coefficient"][0] + own["level"][:, 0]
            return self.full.scale.backward(level) if name == "level" else level
        if name == "scale":
            return own["scale"][:, 0] / centre["scale"]
        if name == "phase_start":
            return own["delay"][:, 0].astype(float)
        # The centred phase's delay is linear between the mean phase's knots.
        lengths = np.diff(self.knots(centre), axis=0)
        weights = (lengths + np.roll(lengths, 1, axis=0)) / 2
        return np.einsum("ikp,kp->ip", own["delay"] - centre["delay"], weights)

    def log_density(self, data: Bins, state: Arrays) -> np.ndarray:
        particles, target = self.particles_of(state), Target(centred(self.full, data), data)
        moved = state_of(particles, target.model)
        target.set_tilts(moved)
        return target.log_posterior(moved)[: particles.size]

    def forecast(self, state: Arrays, under_way: PartialYear, rng: np.random.Generator) -> Forecast:
        particles = self.particles_of(state)
        drawn = forecast(self.full, state_of(particles, self.full), under_way, rng)
        return Forecast(*(values[: particles.size] for values in drawn))

    def evidence(self, data: Bins, particles: Particles, centre: np.ndarray) -> Evidence:
        delays = (centre - self.partition)[:, :-1].T
        return evidence(Target(self.full, data), state_of(particles, self.full), delays)

    def between(self, data: Bins, particles: Particles) -> Between:
        state, size = state_of(particles, self.full), particles.size
        Target(self.full, data).set_tilts(state)
        knots = pad(self.knots(particles.own)).astype(float)

        def draw(i: int, pattern: Pattern, rng: np.random.Generator) -> np.ndarray:
            return between(self.full, state, (state.latents[i], knots[i].T), pattern, rng)[:size]

        return draw

    @property
    def resolution(self) -> float:
        return self.full.cells

    @property
    def measure(self) -> tuple[Any, ...]:
        full = self.full
        knee = full.knee * (full.transform == "log")
        return full.cells, full.transform, knee, *full.bounds, *full.limits

    def at_resolution(self, resolution: float) -> "Values":
        constants = self.model["constants"] | {"cells": int(resolution)}
        return Values(self.model | {"constants": constants}, self.points)

    def scored(self, curves: Curves) -> Scored:
        """Values are averaged before they are transformed, so that the transform has no say."""
        means = binned(curves.tamed.measured, self.full.cells)
        free = self.prepare(curves := replace(curves, samples=means)).free
        slopes = self.full.scale.slope(means.value)
        return Scored(curves, np.log(np.where(free, slopes, 1)).sum(axis=1), free.sum(axis=1))

    def particles_of(self, state: Arrays) -> Particles:
        common = {name: np.moveaxis(values, 0, -1) for name, values in state.items()}
        increments, level = common.pop("increment"), common.pop("hidden_level", None)
        knots = common.pop("phase_start")[:, None] + np.cumsum(increments, axis=1) - increments
        level = self.full.scale.forward(common.pop("level")) if level is None else level
        own = {
            "level": (level - common["coefficient"][0])[:, None],
            "scale": (common.pop("scale") * common.pop("mean_scale"))[:, None],
            "delay": knots - self.partition[:-1, None],
        }
        return Particles(common=common, own=own)


class ValuesChannels(Channels):
    single, shared = Values, SHARED

    @classmethod
    def choose(cls, given: Model, curves: Curves) -> dict[str, Any]:
        """The first channel's season is the one that a stretch lengthens."""
        models = super().choose(given, curves)["channels"]
        return {"channels": [_with_heights(m, models[0]["constants"]["heights"]) for m in models]}

    def upgraded(self, curves: Curves) -> "ValuesChannels":
        heights = heights_of(curves, len(self.partition) - 1)
        models = [_with_heights(model, heights) for model in self.model["channels"]]
        return ValuesChannels(self.model | {"channels": models}, self.points)

    def start_chains(
        self, data: ByChannel, quantile: float, chains: int, rng: np.random.Generator
    ) -> TiedSweeper:
        return start_tied_chains(self._target(data), quantile, chains, rng)

    def sweeper(
        self, data: ByChannel, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> TiedSweeper:
        target = self._target(data)
        return TiedSweeper(target, _states(particles, target.models), tuning, rng)

    def proposer(self, particles: Particles) -> Proposer:
        models = [part.full for part in self.parts]
        size, states = particles.size, _states(particles, models)
        state = joined(states)

        def propose(
            function: ByChannel, earlier: Earlier, bridge: Bridge, rng: np.random.Generator
        ) -> Proposal:
            others, last = (
                widened([latents_of(of_channel(own, c), model) for c, model in enumerate(models)])
                for own in (earlier.centre, earlier.last)
            )
            target = WideTarget(models, function)
            prior = prior_on_arrival(target, state, last)
            latents, incremental_weight = redraw(target, state, prior, others, bridge, rng)
            if not bridge.start:  # each channel has its own scale, and the first has the timing
                for part, own in zip(target.parts, states, strict=True):
                    incremental_weight += weight_of_middle(part, own) - weight_of_middle(
                        part, own, SHIFT
                    )
                incremental_weight += weight_of_middle(target.parts[0], states[0], SHIFT)
            each = []
            for model, bins, rows in zip(models, function.parts, target.rows, strict=True):
                incremental_weight -= (
                    (bridge.end - bridge.start) * bins.free.sum() * np.log(model.unit)
                )
                each.append(own_of(latents[np.r_[rows, -1], :size], model))
            return Proposal(own=merged(each, SHARED), incremental_weight=incremental_weight[:size])

        return propose

    def has_collapsed(self, common: Arrays) -> bool:
        return any(part.has_collapsed(of_channel(common, k)) for k, part in enumerate(self.parts))

    def refit_for(self, given: Model, curves: Curves) -> bool:
        return any(
            p.refit_for(given, one) for p, one in zip(self.parts, curves.channels, strict=True)
        )

    def misfits(self, data: ByChannel, particles: Particles) -> np.ndarray:
        each = enumerate(zip(self.parts, data.parts, strict=True))
        return np.any(
            [p.misfits(one, particles_of_channel(particles, k)) for k, (p, one) in each], 0
        )

    def _target(self, data: ByChannel) -> WideTarget:
        return WideTarget([centred(part.full, data.parts[0]) for part in self.parts], data)


def _states(particles: Particles, models: Sequence[FullModel]) -> list[State]:
    return [state_of(particles_of_channel(particles, c), model) for c, model in enumerate(models)]


def _with_heights(model: dict[str, Any], heights: tuple[float, ...]) -> dict[str, Any]:
    return model | {"constants": model["constants"] | {"heights": heights}}


Values.for_channels = ValuesChannels
LIKELIHOOD = Values
