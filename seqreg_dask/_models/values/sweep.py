"""The MCMC sweep of the values model, which both perturbs particles and runs chains."""

from collections.abc import Iterable

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from ..particles import Particles, Tuning
from .frame import frame_of, spread_over
from .joint import JointMoves
from .kernels.layout import WARP, Links, Prior
from .kernels.moves import Steering
from .noise import NoiseMove, template_response
from .redraw import jump, log_volume
from .regression import RegressionMove
from .state import State, particles_of
from .target import Target

# The acceptance rate that each move's step size follows, while it is under 1.
RATES = {"latents": 0.5, "joint": 0.4, "means": 0.35, "noise": 0.3, "shrink": 0.4}
FEW = 8  # functions: their posterior is far from Gaussian, so two jump in every sweep
_RECENTRING_SHARE = 0.4  # of the sweeps at a step size of 1, which gives fresh draws
_LONG, _SHORT_STEPS = 0.6, 3  # the noise takes this many steps if its step size is not that long,
_FINE = 1 / 24  # and there are few functions, or bins so narrow that memory can pass for a warp
_REFIT = 8  # sweeps
_LEAST_STEP_SIZE = 1e-4


class Sweeper:
    """Moves a state in place. Each method leaves the (tempered) posterior invariant.

    One that is `tied` has one channel of several, and can only `settle` what is its own.
    """

    def __init__(
        self,
        target: Target,
        state: State,
        tuning: Tuning,
        rng: np.random.Generator,
        tied: bool = False,
    ) -> None:
        self.target, self.state, self.rng, self.power = target, state, rng, target.power
        first = {move: np.full(len(self.power) if move == "latents" else (), 0.5) for move in RATES}
        self.tuning = {
            name: np.array(step_size, float) for name, step_size in (first | tuning).items()
        }
        self.adapting, self.local_rate = True, np.nan
        target.set_tilts(state)
        (count, _, size), rows, streams = state.latents.shape, target.size, lane_streams(rng)
        self._noise = NoiseMove(target, state, streams)
        self.joint = JointMoves(target, state, streams, tied)
        self._regression, self._prior = RegressionMove(target, state, streams), target.prior(state)
        self.steering = Steering(
            known=self.joint.known,
            curvatures=aligned(count, rows, rows),
            sharpness=aligned(size),  # a particle with less noise has more curvature
            step_sizes=self.tuning["latents"],
            links=Links(
                joined=target.design.joined,
                couplings=aligned(3, WARP, size),
                given=Prior(mean=aligned(1, rows, WIDTH), precision=aligned(rows, WIDTH)),
            ),
            streams=streams,
        )
        self._sweeps = 0

    def particles(self, size: int) -> Particles:
        return particles_of(self.state, self.target.model, size)

    def sweep(self) -> None:
        """The joint move leaves the gradient that the move of the latent values starts from."""
        if len(self.power) <= FEW:
            self.jump(self.rng.choice(len(self.power), min(len(self.power), 2), replace=False))
        self.settle()
        rates = self.target.move_latents(self.state, self._prior, self.steering)
        self.local_rate = float(rates.sum()) / len(rates)
        self._adapt("latents", rates)

    def settle(self) -> None:
        noise, joint, sharpness = self._noise, self.joint, self.steering.sharpness
        self._adapt("noise", self._move_noise(float(self.tuning["noise"])))
        self._refit()
        np.divide(noise.precision, self._precision, out=sharpness)
        if joint.shrinks:
            step_size = float(self.tuning["shrink"])
            self._adapt("shrink", joint.shrink(noise.log_likelihoods, sharpness, step_size))
        step_size, chances = float(self.tuning["means"]), self.rng.random(2).tolist()
        if chances[0] < _RECENTRING_SHARE / step_size and not self.target.model.fixed:
            self._adapt("means", joint.recentre(noise.log_likelihoods, step_size, chances[1] < 0.5))
        self._regression(self.rng)
        self._adapt("joint", joint.step(sharpness, float(self.tuning["joint"])))

    def jump(self, functions: Iterable[int]) -> None:
        jump(self.target, self.state, functions, self.rng)

    def log_posterior(self) -> np.ndarray:
        """The log posterior, with the latent values roughly integrated out, as theirs can soar."""
        return self.target.log_posterior(self.state) + log_volume(self.target, self.state)

    def log_likelihoods(self) -> np.ndarray:
        each = self.joint.known.log_likelihoods  # as the last sweep left them
        return np.stack([each[:-1].sum(0, float), each[-1]])

    def _move_noise(self, step_size: float) -> float:
        """Returns the acceptance rate."""
        if self.target.model.is_bounded:
            if self._is_due:
                self._response = template_response(self.target, self.state)
            return self._noise.with_template(step_size, self.adapting, self._response)
        hard = self.target.model.step < _FINE or len(self.power) <= FEW
        steps = _SHORT_STEPS if hard and step_size <= _LONG else 1
        return sum(self._noise(step_size, self.adapting) for _ in range(steps)) / steps

    @property
    def _is_due(self) -> bool:
        """Whether this sweep fits the shapes of its proposals afresh."""
        return self._sweeps == 0 or (self.adapting and self._sweeps % _REFIT == 0)

    def _refit(self) -> None:
        """The frame and the curvatures, which the whole shard shares."""
        target, state, size = self.target, self.state, self.target.size
        if self._is_due:
            frame = frame_of(target, state)
            self._precision = self._noise.precision[spread_over(state)].mean()
            self.joint.refit(frame)
            self.steering.curvatures[:] = frame.curvatures[:, :size, :size]
        self._sweeps += 1

    def _adapt(self, move: str, rate: np.ndarray | float) -> None:
        if self.adapting:
            adapt(self.tuning[move], rate - RATES[move], self.state.noise.shape[1])


def adapt(step_size: np.ndarray, excess: np.ndarray | float, size: int) -> None:
    """Adapt a step size in place, by its excess acceptance. A small shard's rates are noisy."""
    moved = step_size * np.exp(3 * min(1.0, size / 200) * excess)
    step_size[...] = np.minimum(np.maximum(moved, _LEAST_STEP_SIZE), 1)
