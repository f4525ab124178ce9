"""The MCMC sweep of the values model, which both perturbs particles and runs chains."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from ..interface import Bridge, Particles, Tuning
from .frame import Frame, anchored_curvatures, spread_over
from .joint import JointMoves
from .kernels.layout import WARP, Links, Prior
from .kernels.moves import Steering
from .memory import given_neighbours
from .noise import NoiseMove
from .redraw import log_determinants, redraw
from .regression import RegressionMove
from .state import State, particles_of
from .target import Target

# The acceptance rate that each move's stride follows, while it is under 1.
RATES = {"latents": 0.5, "joint": 0.4, "means": 0.35, "noise": 0.3, "shrink": 0.4}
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
        first = {move: np.full(len(self.power) if move == "latents" else (), 0.5) for move in RATES}
        self.tuning = {name: np.array(stride, float) for name, stride in (first | tuning).items()}
        self.adapting, self.local_rate = True, np.nan
        target.set_tilts(state)
        (count, _, size), rows, streams = state.latents.shape, target.size, lane_streams(rng)
        self._noise, self._joint = (
            NoiseMove(target, state, streams),
            JointMoves(target, state, streams),
        )
        self._regression, self._prior = RegressionMove(target, state, streams), target.prior(state)
        self._steering = Steering(
            known=self._joint.known,
            curvatures=aligned(count, rows, rows),
            sharpness=aligned(size),  # a particle with less noise has more curvature
            strides=self.tuning["latents"],
            links=Links(
                joined=target.design.joined,
                couplings=aligned(3, WARP, size),
                given=Prior(mean=aligned(1, rows, WIDTH), precision=aligned(rows, WIDTH)),
            ),
            streams=streams,
        )
        self._sweeps, self._gain = 0, min(1.0, size / 200)  # a small shard's rates are noisy

    def particles(self, size: int) -> Particles:
        return particles_of(self.state, self.target.model, size)

    def sweep(self) -> None:
        """The joint move leaves the gradient that the move of the latent values starts from."""
        if len(self.power) <= _FEW:
            self.jump(self.rng.choice(len(self.power), 2, replace=False))
        self.settle()
        rates = self.target.move_latents(self.state, self._prior, self._steering)
        self.local_rate = float(rates.sum()) / len(rates)
        self._adapt("latents", rates)

    def settle(self) -> None:
        noise, joint, sharpness = self._noise, self._joint, self._steering.sharpness
        self._adapt("noise", noise(float(self.tuning["noise"]), self.adapting))
        self._refit()
        np.divide(noise.precision, self._precision, out=sharpness)
        self._adapt(
            "shrink", joint.shrink(noise.log_likelihoods, sharpness, float(self.tuning["shrink"]))
        )
        stride, chances = float(self.tuning["means"]), self.rng.random(2).tolist()
        if chances[0] < _RECENTRING_SHARE / stride:
            self._adapt("means", joint.recentre(noise.log_likelihoods, stride, chances[1] < 0.5))
        self._regression(self.rng)
        self._adapt("joint", joint.step(sharpness, float(self.tuning["joint"])))

    def jump(self, functions: Iterable[int]) -> None:
        state, target = self.state, self.target
        latents, total = state.latents, state.latents.sum(axis=0, dtype=float)
        priors, joined = target.prior(state), target.design.joined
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
        each = self._joint.known.log_likelihoods  # as the last sweep left them
        return np.stack([each[:-1].sum(0, float), each[-1]])

    def _refit(self) -> None:
        """The frame and the curvatures, which the whole shard shares."""
        target, state, size = self.target, self.state, self.target.size
        if self._sweeps == 0 or (self.adapting and self._sweeps % _REFIT == 0):
            self.frame = Frame(target.model.period, state.coefficients, state.means)
            curvatures = anchored_curvatures(target, state, self.frame)
            self._precision = self._noise.precision[spread_over(state)].mean()
            self._joint.refit(self.frame, curvatures)
            self._steering.curvatures[:] = curvatures[:, :size, :size]
        self._sweeps += 1

    def _adapt(self, move: str, rate: np.ndarray | float) -> None:
        if self.adapting:
            stride = self.tuning[move] * np.exp(3 * self._gain * (rate - RATES[move]))
            self.tuning[move][...] = np.minimum(np.maximum(stride, _LEAST_STRIDE), 1)
