"""The MCMC sweep of the values model, which both perturbs particles and runs chains."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..interface import Bridge, Particles, Tuning
from . import regression
from .frame import Frame
from .joint import JointMove
from .noise import move_noise
from .redraw import redraw
from .state import State, particles_of
from .target import Target

# The acceptance rate that each move's stride follows, while it is under 1.
RATES = {"latents": 0.5, "joint": 0.4, "levels": 0.4, "means": 0.4, "noise": 0.55}
_TIMING_AND_SCALE = ("scale", "shift", "warp")
_JUMP_CANDIDATES = 4
_SETTLED = 8  # the curvature is refitted for this many sweeps, and then once in as many
_LEAST_STRIDE = 1e-4


class Sweeper:
    """Moves a state in place. Each method leaves the (tempered) posterior invariant."""

    def __init__(
        self, target: Target, state: State, tuning: Tuning, rng: np.random.Generator
    ) -> None:
        self.target, self.state, self.rng, self.power = target, state, rng, target.power
        self.tuning = {name: np.array(stride, float) for name, stride in tuning.items()}
        self.adapting, self.local_rate = True, np.nan
        state.latents[:, -1] = target.tilt(state.drifts)
        self._streams, self._settles = lane_streams(rng), 0
        self._log_likelihoods = np.empty((0, 0))  # (n, P), as `settle` leaves them
        self._gain = min(1.0, state.noise.shape[1] / 200)  # a small shard's rates are noisy

    def particles(self, size: int) -> Particles:
        return particles_of(self.state, self.target.model, size)

    def sweep(self) -> None:
        self.move_latents()
        self.settle()

    def move_latents(self) -> None:
        rates = self.target.move_latents(self.state, self.tuning["latents"], self._streams)
        self.local_rate = float(rates.mean())
        self._adapt("latents", rates)

    def settle(self) -> None:
        target, state, rng = self.target, self.state, self.rng
        due = self._settles < _SETTLED or self._settles % _SETTLED == 0
        if not self._settles or (self.adapting and due):
            self.frame = Frame(target.model.period, state.coefficients, state.means)
            self._joint = JointMove(target, state, self.frame)
        self._settles += 1

        regression.draw_drifts(target, state, _TIMING_AND_SCALE, rng)
        regression.move_spreads(target, state, rng)
        self._log_likelihoods, taken = self._joint(state, float(self.tuning["joint"]), rng)
        self._adapt("joint", taken.mean())
        self._recentre("levels", ["level"])
        self._recentre("means", _TIMING_AND_SCALE)
        self._log_likelihoods, taken = move_noise(target, state, float(self.tuning["noise"]), rng)
        self._adapt("noise", taken.mean())

    def jump(self, functions: Iterable[int]) -> None:
        state, model = self.state, self.target.model
        latents, total = state.latents, state.latents.sum(axis=0, dtype=float)
        for i in functions:
            total -= latents[i]
            bridge = Bridge(float(self.power[i]), float(self.power[i]), _JUMP_CANDIDATES)
            own, others = replace(state, latents=latents[i : i + 1]), total / (len(latents) - 1)
            latents[i] = redraw(model, self.target.data[i : i + 1], own, others, bridge, self.rng)[
                0
            ]
            total += latents[i]

    def log_posterior(self) -> np.ndarray:
        return self.target.log_posterior(self.state)

    def log_likelihoods(self) -> np.ndarray:
        return np.stack([self._log_likelihoods[:-1].sum(0, float), self._log_likelihoods[-1]])

    def _recentre(self, move: str, kinds: Iterable[str]) -> None:
        """Add an amount to these kinds in all functions, and take it out of the template."""
        target, state, frame, means = self.target, self.state, self.frame, self.state.means
        new, added = regression.recentred(target, state, kinds, float(self.tuning[move]), self.rng)
        new.coefficients = frame.released(frame.anchored(state.coefficients, means), means + added)
        log_likelihoods = target.log_likelihoods(new)
        gain = target.total(log_likelihoods - self._log_likelihoods) + frame.log_jacobian(added)
        gain += target.log_prior_of_template(new.coefficients)
        gain -= target.log_prior_of_template(state.coefficients)
        taken = gain > -self.rng.standard_exponential(len(gain))
        state.accept(new, taken)
        np.copyto(self._log_likelihoods, log_likelihoods, where=taken)
        self._adapt(move, taken.mean())

    def _adapt(self, move: str, rate: np.ndarray) -> None:
        if self.adapting:
            correction = np.exp(3 * self._gain * (rate - RATES[move]))
            self.tuning[move] = np.clip(self.tuning[move] * correction, _LEAST_STRIDE, 1)
