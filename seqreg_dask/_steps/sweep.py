"""The MCMC sweep of the default sampler, which both perturbs particles and runs chains."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._kernels.conjugate import Conditional, condition, new_system
from .._kernels.elementary import lane_streams
from .._kernels.lanes import WIDTH
from .._kernels.layout import Fit, aligned, new_trace
from .._kernels.moves import move_knots
from .redraw import Bridge, Guide, redraw, sheared
from .target import Shard, Target

_LOCAL_RATE = 0.3  # the best acceptance rate for steps of nearly fixed size
_JOINT_RATE = 0.3
_JUMP_CANDIDATES = 4


class Tuning(NamedTuple):
    """Proposal scales, which one update hands to the next."""

    steps: np.ndarray  # (n, K - 1) of each knot's log ratio of increments
    joint: float  # of the joint move, in sd of the population's γ̄


def mean_tuning(tunings: list[Tuning]) -> Tuning:
    steps, joint = (np.exp(np.log(values).mean(axis=0)) for values in zip(*tunings, strict=True))
    return Tuning(steps, float(joint))


class Sweeper:
    """Moves a padded shard in place. Each method leaves the (tempered) posterior invariant.

    While `adapting`, scales follow the acceptance rates over the whole shard.
    """

    def __init__(
        self,
        target: Target,
        srvfs: np.ndarray,
        shard: Shard,
        tuning: Tuning,
        rng: np.random.Generator,
        last_power: float = 1.0,
    ) -> None:
        self.target, self.srvfs, self.shard, self.rng = target, srvfs, shard, rng
        self.steps, self.joint = tuning.steps.astype(np.float32), tuning.joint
        self.last_power = last_power
        self.adapting = True
        self.local_rate = self.joint_rate = np.nan
        self._spread = np.empty(0)
        self._streams = lane_streams(rng)
        self._traces = new_trace(target.points), new_trace(target.points)
        self._system = new_system(target.basis)
        self._gain = min(1.0, len(shard.sigma2) / 400)  # a small shard's rates are noisy

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.steps.astype(float), self.joint)

    def sweep(self) -> None:
        self.move_phases()
        self.move_template(joint_moves=1)

    def move_phases(self) -> None:
        """A Metropolis-Hastings step for every knot."""
        accepted = aligned(*self.steps.shape, WIDTH)
        knots, warps = self.shard.knots, self.target.warps
        move_knots(self._fit(), knots, warps, self.steps, self._streams, self._traces, accepted)
        rates = accepted.sum(axis=2) / knots.shape[2]
        self.local_rate = float(rates.mean())
        if self.adapting:
            self.steps = np.clip(self.steps * self._correction(rates, _LOCAL_RATE), 1e-6, 20)

    def move_template(self, joint_moves: int) -> None:
        """Shear all phases together with c integrated out, then draw c and σ² exactly.

        Given the phases the template is pinned, and given the template so are the phases. Only a
        move of both can slide template time, which is the posterior's slowest direction.
        """
        fit, knots = self._fit(), self.shard.knots
        normals = self.rng.standard_normal(self.shard.coefficients.shape)
        current = self._condition(fit, knots, normals)
        if joint_moves:
            current.log_evidence[:] += self.target.log_prior(knots).sum(axis=0)
        for _ in range(joint_moves):
            moved = sheared(knots, self._joint_shift())
            log_prior = self.target.log_prior(moved).sum(axis=0)
            proposed = self._condition(fit, moved, normals)
            proposed.log_evidence[:] += log_prior
            gain = proposed.log_evidence - current.log_evidence
            take = gain > -self.rng.standard_exponential(len(gain))
            for old, new in zip((knots, *current), (moved, *proposed), strict=True):
                np.copyto(old, new, where=take)
            self.joint_rate = float(take.mean())
            if self.adapting:
                self.joint *= float(self._correction(take.mean(), _JOINT_RATE))
                self.joint = min(max(self.joint, 1e-3), 10.0)
        self.shard.coefficients[:] = current.coefficients
        functions = len(self.srvfs) - 1 + self.last_power
        self.shard.sigma2[:] = self.target.draw_sigma2(current.sum_squares, functions, self.rng)

    def jump(self, functions: Iterable[int], fresh: bool = False) -> None:
        """Redraw these phases from the lattice. If `fresh`, they start anew: not a valid move."""
        knots, guide = self.shard.knots, Guide(self.target, self.shard)
        total = knots.sum(axis=0, dtype=float)
        for i in functions:
            power = self.last_power if i == len(knots) - 1 else 1.0
            bridge = Bridge(0.0 if fresh else power, power, _JUMP_CANDIDATES)
            total -= knots[i]
            own, centre = self.shard._replace(knots=knots[i : i + 1]), total / (len(knots) - 1)
            knots[i] = redraw(self.target, self.srvfs[i], own, centre, guide, bridge, self.rng)[0]
            total += knots[i]

    def log_posterior(self) -> np.ndarray:
        """(P,), up to a constant."""
        target, (coefficients, sigma2, knots) = self.target, self.shard
        phases = target.log_likelihood(self.srvfs, self.shard) + target.log_prior(knots)
        template = (coefficients**2 * target.basis.prior_precision[:, None]).sum(axis=0) / 2
        noise = (target.model.noise_shape + 1) * np.log(sigma2) + target.model.noise_scale / sigma2
        return phases.sum(axis=0) - template - noise

    def _fit(self) -> Fit:
        return self.target.fit(self.srvfs, self.shard, self.last_power)

    def _condition(self, fit: Fit, knots: np.ndarray, normals: np.ndarray) -> Conditional:
        out = Conditional(np.empty_like(normals), *np.empty((2, knots.shape[2])))
        target, scratch = self.target, (self._traces[0], self._system)
        coefficients = self.shard.coefficients
        condition(fit, knots, target.warps, target.basis, coefficients, normals, scratch, out)
        return out

    def _joint_shift(self) -> np.ndarray:
        """(K - 1, P): Gaussian, with the covariance that γ̄ has over the shard."""
        if self.adapting or not self._spread.size:
            centre = self.shard.knots.mean(axis=0, dtype=float)
            mean = centre.mean(axis=1, keepdims=True)
            shift = (centre - mean)[1:-1] / (mean[2:] - mean[:-2])
            covariance = np.einsum("kp,lp->kl", shift, shift) / shift.shape[1]
            ridge = 1e-3 * np.diag(covariance) + 1e-12
            self._spread = np.linalg.cholesky(covariance + np.diag(ridge))
        normals = self.rng.standard_normal((len(self._spread), len(self.shard.sigma2)))
        return (self.joint * np.einsum("kl,lp->kp", self._spread, normals)).astype(np.float32)

    def _correction(self, rate: np.ndarray, wanted: float) -> np.ndarray:
        return np.exp(2 * self._gain * (rate - wanted))
