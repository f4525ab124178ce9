"""The MCMC sweep of the values model, which both perturbs particles and runs chains."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..interface import Bridge, Particles, Tuning
from . import regression
from .frame import Frame, anchored_curvatures, spread_over
from .joint import JointMove
from .kernels.evaluate import Derivatives
from .kernels.moves import Steering
from .memory import given_neighbours
from .noise import move_noise, precisions
from .parameters import KINDS
from .redraw import log_determinants, redraw
from .state import State, particles_of
from .target import Target

# The acceptance rate that each move's stride follows, while it is under 1.
RATES = {"latents": 0.5, "joint": 0.4, "means": 0.35, "noise": 0.3}
_LEVEL_STRIDE = 10  # over the other means': the frame is exact for the level
_JUMP_CANDIDATES = 4
_FEW = 8  # functions: their posterior is far from Gaussian, so two jump in every sweep
_RECENTRING_SHARE = 0.4  # of the sweeps at a stride of 1, which gives fresh draws
_REFIT = 8  # sweeps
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
        self._streams, self._sweeps = lane_streams(rng), 0
        self._log_likelihoods = np.empty((0, 0))  # (n, P), as the last sweep left them
        self._gain = min(1.0, state.noise.shape[1] / 200)  # a small shard's rates are noisy

    def particles(self, size: int) -> Particles:
        return particles_of(self.state, self.target.model, size)

    def sweep(self) -> None:
        """The joint move leaves the gradient that the move of the latent values starts from."""
        if len(self.power) <= _FEW:
            self.jump(self.rng.choice(len(self.power), 2, replace=False))
        known = self._move_common()
        steering = Steering(
            known=known,
            sharpness=self._sharpness().astype(np.float32),
            curvatures=self._curvatures,
            strides=self.tuning["latents"],
            links=self.target.links(self.state),
            streams=self._streams,
        )
        rates = self.target.move_latents(self.state, steering)
        self.local_rate = float(rates.mean())
        self._adapt("latents", rates)

    def settle(self) -> None:
        self._move_common()

    def jump(self, functions: Iterable[int]) -> None:
        state, target = self.state, self.target
        latents, total = state.latents, state.latents.sum(axis=0, dtype=float)
        priors, joined = target.prior(state), target.links(state).joined
        for i in functions:
            total -= latents[i]
            bridge = Bridge(float(self.power[i]), float(self.power[i]), _JUMP_CANDIDATES)
            own, others = replace(state, latents=latents[i : i + 1]), total / (len(latents) - 1)
            near = [latents[k] - priors.mean[k] for k in (i - 1, i + 1) if joined[max(i, k)]]
            prior = given_neighbours(priors._replace(mean=priors.mean[[i]]), state.memory, near)
            function = target.data[i : i + 1]
            latents[i] = redraw(target.model, function, own, prior, others, bridge, self.rng)[0]
            total += latents[i]

    def log_posterior(self) -> np.ndarray:
        """With the latent values integrated out, roughly. Their density soars as a spread falls."""
        copy = replace(self.state, latents=self.state.latents.copy())
        found = self.target.climb(copy, self.target.prior(copy), 1)
        return self.target.log_posterior(self.state) - log_determinants(found.factor).sum(axis=0)

    def log_likelihoods(self) -> np.ndarray:
        return np.stack([self._log_likelihoods[:-1].sum(0, float), self._log_likelihoods[-1]])

    def _move_common(self) -> Derivatives:
        target, state, rng = self.target, self.state, self.rng
        log_likelihoods, taken = move_noise(target, state, float(self.tuning["noise"]), rng)
        self._adapt("noise", taken.mean())
        self._refit()
        if rng.random() < _RECENTRING_SHARE / self.tuning["means"]:
            self._recentre(log_likelihoods)
        regression.draw_drifts(target, state, [kind for kind in KINDS if kind != "level"], rng)
        regression.move_spreads(target, state, rng)
        known, taken = self._joint(state, self._sharpness(), float(self.tuning["joint"]), rng)
        self._adapt("joint", taken.mean())
        self._log_likelihoods = known.log_likelihoods
        return known

    def _refit(self) -> None:
        """The frame and the curvatures, which the whole shard shares."""
        target, state, size = self.target, self.state, self.target.size
        if self._sweeps == 0 or (self.adapting and self._sweeps % _REFIT == 0):
            self.frame = Frame(target.model.period, state.coefficients, state.means)
            curvatures = anchored_curvatures(target, state, self.frame)
            self._precision = precisions(target, state)[spread_over(state)].mean()
            self._joint = JointMove(target, self.frame, curvatures)
            self._curvatures = curvatures[:, :size, :size].astype(np.float32)
        self._sweeps += 1

    def _sharpness(self) -> np.ndarray:
        """(P,): a particle with less noise than the others has more curvature."""
        return precisions(self.target, self.state) / self._precision

    def _recentre(self, log_likelihoods: np.ndarray) -> None:
        """Add an amount to all functions' latent values, and take it out of the template."""
        target, state, frame, means = self.target, self.state, self.frame, self.state.means
        stride = float(self.tuning["means"])
        strides = dict.fromkeys(KINDS, stride) | {"level": min(_LEVEL_STRIDE * stride, 1)}
        new, added = regression.recentred(target, state, strides, self.rng)
        new.coefficients = frame.released(frame.anchored(state.coefficients, means), means + added)
        gain = target.total(target.log_likelihoods(new) - log_likelihoods) + frame.log_jacobian(
            added
        )
        gain += target.log_prior_of_template(new.coefficients)
        gain -= target.log_prior_of_template(state.coefficients)
        taken = gain > -self.rng.standard_exponential(len(gain))
        state.accept(new, taken)
        self._adapt("means", taken.mean())

    def _adapt(self, move: str, rate: np.ndarray) -> None:
        if self.adapting:
            correction = np.exp(3 * self._gain * (rate - RATES[move]))
            self.tuning[move] = np.clip(self.tuning[move] * correction, _LEAST_STRIDE, 1)
