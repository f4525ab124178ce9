"""The MCMC sweep of the default sampler, which both perturbs particles and runs chains."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned, unfilled
from ..._kernels.select import overwrite
from ..channels import merged_particles
from ..particles import Bridge, Particles, Tuning
from .collapsed import NO_FACTOR
from .kernels.conjugate import Conditional, condition, new_system
from .kernels.layout import Fit
from .kernels.moments import new_moments
from .kernels.moves import move_knots
from .redraw import Guide, redraw
from .slide import Slide
from .target import Channel, Shard, Target, log_posterior

_LOCAL_RATE = 0.3  # the best acceptance rate for steps of nearly fixed size
_JOINT_RATE = 0.3
_JUMP_CANDIDATES = 4
_SETTLED = 8  # the joint proposal is refitted for this many moves, and then once in as many
SHARED = ("knots",)


class Sweeper:
    """Moves a padded shard in place. Each method leaves the (tempered) posterior invariant.

    While `adapting`, scales follow the acceptance rates over the whole shard. They are the `steps`
    (n, K - 1) of each knot's log ratio of increments, and the `joint` move's, in sd of γ̄.
    """

    def __init__(
        self,
        target: Target,
        srvfs: np.ndarray,
        shard: Shard,
        tuning: Tuning,
        rng: np.random.Generator,
        others: Sequence[Channel] = (),
    ) -> None:
        self.channels = [Channel(target, srvfs, shard), *others]
        self.target, self.srvfs, self.shard, self.rng = target, srvfs, shard, rng
        self.steps, self.joint = tuning["steps"].astype(np.float32), float(tuning["joint"])
        self.power = np.ones(len(srvfs))  # the exponent of each function's likelihood
        self.adapting = True
        self.local_rate = self.joint_rate = np.nan
        self._joint_proposal: tuple[Slide, np.ndarray] | None = None
        self._slides = 0
        self._streams = lane_streams(rng)
        self._moments = new_moments(len(target.spans), target.points)
        self._system = new_system(target.basis)
        self._squares = np.empty((len(self.channels), len(shard.sigma2)))
        self._gain = min(1.0, len(shard.sigma2) / 400)  # a small shard's rates are noisy

    @property
    def tuning(self) -> Tuning:
        return {"steps": self.steps.astype(float), "joint": np.array(self.joint)}

    def particles(self, size: int) -> Particles:
        each = [channel.shard.particles(size) for channel in self.channels]
        return merged_particles(each, SHARED) if each[1:] else each[0]

    def sweep(self) -> None:
        self.move_phases()
        self.move_template(slides=range(1))

    def settle(self) -> None:
        self.move_template(slides=())

    def log_posterior(self) -> np.ndarray:
        total = np.sum([log_posterior(*channel) for channel in self.channels], axis=0)
        return total - (len(self.channels) - 1) * self.target.total_log_prior(self.shard.knots)

    def move_phases(self) -> None:
        """A Metropolis-Hastings step for every knot."""
        accepted = aligned(*self.steps.shape, WIDTH)
        knots, warps = self.shard.knots, self.target.warps
        fits = _stacked(self._fits())
        move_knots(fits, knots, warps, self.steps, self._streams, self._moments.window, accepted)
        rates = accepted.sum(axis=2) / knots.shape[2]
        self.local_rate = float(rates.mean())
        if self.adapting:
            self.steps = np.clip(self.steps * self._correction(rates, _LOCAL_RATE), 1e-6, 20)

    def move_template(self, slides: Iterable[object]) -> None:
        """Slide all phases together with c integrated out, then draw c and σ² exactly.

        Given the phases the template is pinned, and given the template so are the phases. Only a
        move of both can slide template time, which is the posterior's slowest direction. There is
        one move for each of `slides`, which may be a generator that watches their effect.
        """
        if self.target.model.fixed:
            deque(slides, maxlen=0)
            return self.move_noise()
        fits, knots = self._fits(), self.shard.knots
        normals = self.rng.standard_normal((len(fits), *self.shard.coefficients.shape))
        current = self._condition_all(fits, knots, normals)
        current.log_evidence[:] += self.target.total_log_prior(knots)
        for _ in slides:
            moved, log_jacobian = self._slid()
            log_prior = self.target.total_log_prior(moved)
            proposed = self._condition_all(fits, moved, normals)
            proposed.log_evidence[:] += log_prior
            log_ratio = proposed.log_evidence - current.log_evidence + len(knots) * log_jacobian
            take = log_ratio > -self.rng.standard_exponential(len(log_ratio))
            overwrite(knots, moved, take)
            current = Conditional(
                *(np.where(take, *pair) for pair in zip(proposed, current, strict=True))
            )
            self.joint_rate = float(take.mean())
            if self.adapting:
                self.joint *= float(self._correction(self.joint_rate, _JOINT_RATE))
                self.joint = min(max(self.joint, 1e-3), 10.0)
        for channel, coefficients in zip(self.channels, current.coefficients, strict=True):
            channel.shard.coefficients[:] = coefficients
        self._draw_noise(current.sum_squares)

    def jump(self, functions: Iterable[int], fresh: bool = False) -> None:
        """Redraw these phases from the lattice. If `fresh`, they start anew: not a valid move."""
        knots, guide = self.shard.knots, Guide(self.channels)
        total = knots.sum(axis=0, dtype=float)
        for i in functions:
            bridge = Bridge(
                start=0.0 if fresh else self.power[i],
                end=self.power[i],
                candidates=_JUMP_CANDIDATES,
            )
            total -= knots[i]
            own = [channel.alone(i, knots[i : i + 1]) for channel in self.channels]
            centre = total / (len(knots) - 1) if len(knots) > 1 else knots[0]  # a fixed template's
            knots[i] = redraw(own, centre, guide, bridge, self.rng)[0]
            total += knots[i]

    def log_likelihoods(self) -> np.ndarray:
        """(2, P), after σ² has moved: of all functions but the last, and of the last."""
        last, powered = np.zeros((2, len(self.shard.sigma2)))
        for channel, squares in zip(self.channels, self._squares, strict=True):
            target, srvfs, shard = channel.alone(-1, self.shard.knots[-1:])
            last += target.log_likelihood(srvfs, shard)[0]
            powered += target.log_density(squares, shard.sigma2, self.power.sum())
        return np.stack([(powered - self.power[-1] * last) / self.power[0], last])

    def move_noise(self) -> None:
        """The Gibbs step for σ² alone."""
        squares = [target.sum_squares(srvfs, shard) for target, srvfs, shard in self.channels]
        self._draw_noise(np.einsum("i,cip->cp", self.power, squares))

    def _draw_noise(self, squares: np.ndarray) -> None:
        self._squares = squares
        for (target, _, shard), own in zip(self.channels, squares, strict=True):
            shard.sigma2[:] = target.draw_sigma2(own, self.power.sum(), self.rng)

    def conditional(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean (B, P) of c given the rest, and the band (B, W, P) of its precision's factor."""
        shape = self.shard.coefficients.shape
        factor = np.empty((shape[0], self._system.band.shape[1], shape[1]))
        gaussian = Conditional.like(self.shard.coefficients)
        self._condition(
            self.channels[0], self.fit(), self.shard.knots, np.zeros(shape), gaussian, factor
        )
        return gaussian.coefficients, factor

    def fit(self) -> Fit:
        return self.target.fit(self.srvfs, self.shard, self.power)

    def _fits(self) -> list[Fit]:
        return [target.fit(srvfs, shard, self.power) for target, srvfs, shard in self.channels]

    def _condition_all(
        self, fits: list[Fit], knots: np.ndarray, normals: np.ndarray
    ) -> Conditional:
        """Condition every channel's template on these knots, and sum their evidence."""
        out = Conditional.like(normals)
        for c, channel in enumerate(self.channels):
            own = Conditional(*(values[c] for values in out))
            self._condition(channel, fits[c], knots, normals[c], own, NO_FACTOR)
        return out._replace(log_evidence=out.log_evidence.sum(axis=0))

    def _condition(
        self,
        channel: Channel,
        fit: Fit,
        knots: np.ndarray,
        normals: np.ndarray,
        out: Conditional,
        factor: np.ndarray,
    ) -> None:
        (target, _, shard), scratch = channel, (self._moments, self._system)
        condition(
            fit,
            knots,
            target.warps,
            target.basis,
            shard.coefficients,
            normals,
            scratch,
            out,
            (NO_FACTOR, factor),
        )

    def _slid(self) -> tuple[np.ndarray, np.ndarray]:
        """Propose a Gaussian shift of template time, with the covariance it has over the shard."""
        self._slides += 1
        due = self._slides <= _SETTLED or self._slides % _SETTLED == 0
        if self._joint_proposal is None or (self.adapting and due):
            slide = Slide(self.target, self.shard.coefficients.mean(axis=1))
            centre = self.shard.knots.mean(axis=0).astype(float)
            shift = slide.between(centre.mean(axis=1), centre)
            covariance = np.einsum("kp,lp->kl", shift, shift) / shift.shape[1]
            covariance += np.diag(1e-3 * np.diag(covariance) + 1e-12)
            self._joint_proposal = slide, np.linalg.cholesky(covariance)
        slide, spread = self._joint_proposal
        normals = self.rng.standard_normal((len(spread), len(self.shard.sigma2)))
        return slide.apply(self.shard.knots, self.joint * np.einsum("kl,lp->kp", spread, normals))

    def _correction(self, rate: np.ndarray | float, wanted: float) -> np.ndarray:
        return np.exp(2 * self._gain * (rate - wanted))


def _stacked(fits: list[Fit]) -> Fit:
    """Stack the fits on a first axis of channels, as `move_knots` takes them."""

    def along_channels(name: str) -> np.ndarray:
        parts = [getattr(fit, name) for fit in fits]
        return (
            np.stack(parts, out=unfilled(len(parts), *parts[0].shape))
            if parts[1:]
            else parts[0][None]
        )

    return fits[0]._replace(**{k: along_channels(k) for k in Fit._fields if k != "power"})
