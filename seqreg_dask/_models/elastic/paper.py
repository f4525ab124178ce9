"""The steps of the paper's Algorithm 1, with its printed slips corrected."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ..._core.geometry import grid, hats, with_ends
from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from ..align import align
from ..particles import Arrays, Particles, Proposal
from .kernels.compose import Proposals, compose_moves
from .kernels.layout import new_window
from .projection import project, supported
from .sweep import Sweeper
from .target import Shard, Target, log_joint_prior

# Drawing a warp costs more than evaluating it, so particles share a pool of WIDTH times this
# many. Each particle's chain is still exact, but a small pool's own error would be common to all.
_POOL = 2**14


class Algorithm1:
    def __init__(self, target: Target) -> None:
        self.target = target

    def initialise(
        self,
        function: np.ndarray,
        particles: Particles,
        power: float,
        options: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> list[Proposal]:
        """One proposal, since every update moves the particles."""
        target, kappa = self.target, options["kappa_ini"]
        size, shard = particles.size, Shard.of(particles)
        times, partition = grid(target.points), target.partition
        templates = target.templates(shard.coefficients, np.tile(times, (len(shard.sigma2), 1)))
        best = supported(target, fit_knots(partition, align(templates, function[0]))).astype(float)

        concentration = kappa * target.lengths
        increments = np.maximum(rng.dirichlet(concentration, len(shard.sigma2)).T, 1e-300)
        drawn = np.cumsum(increments, axis=0)[:-1]
        segment = np.clip(np.searchsorted(partition, drawn) - 1, 0, len(concentration) - 1)
        slopes = np.take_along_axis(np.diff(best, axis=0) / target.lengths[:, None], segment, 0)
        interior = np.take_along_axis(best, segment, 0) + (drawn - partition[segment]) * slopes
        log_density = xlogy(concentration[:, None] - 1, increments).sum(axis=0) - np.log(
            slopes
        ).sum(0)
        log_density += gammaln(kappa) - gammaln(concentration).sum()

        knots = np.ascontiguousarray(with_ends(interior, 0)[None], np.float32)
        log_weight = target.log_prior(knots)[0] - log_density
        log_weight += power * target.log_likelihood(function, shard._replace(knots=knots))[0]
        return [
            Proposal(own={"knots": knots[0, 1:-1, :size]}, incremental_weight=log_weight[:size])
        ]

    def spread(self, common: Arrays, log_weight: np.ndarray, before: Arrays) -> np.ndarray:
        """A square root of Σ̂_c, the centred weighted covariance of the coefficients.

        When a few particles hold all the weight it is singular, and the walk could never leave
        their span. A twentieth of the variances that they had before the update prevents that.
        """
        coefficients, weight = common["coefficient"], np.exp(log_weight)
        departures = coefficients - np.sum(coefficients * weight, 1, keepdims=True)
        covariance = np.einsum("ap,bp->ab", departures * weight, departures)
        floor = before["coefficient"].var(axis=1) / 20 + 1e-12 * np.mean(coefficients**2)
        return np.linalg.cholesky(covariance + np.diag(floor))

    def move(
        self, sweeper: Sweeper, spread: np.ndarray, options: Mapping[str, Any]
    ) -> tuple[float, np.ndarray]:
        """Move c, then each phase; centre, unless more annealing is to come; then draw σ²."""
        target, shard = self.target, sweeper.shard
        move_coefficients(sweeper, spread, options["steps"])
        acceptance = move_phases(sweeper, options["kappa_move"], options["steps"])

        log_weight = np.zeros(len(shard.sigma2))
        if sweeper.power[-1] == 1 and options["centring"]:
            log_weight -= log_joint_prior(target, shard)
            project(target, shard)
            log_weight += log_joint_prior(target, shard)
        sweeper.move_noise()
        return acceptance, log_weight * options["centring_weight"]

    def project(self, sweeper: Sweeper) -> None:
        project(self.target, sweeper.shard)
        sweeper.move_noise()


def fit_knots(partition: np.ndarray, warps: np.ndarray) -> np.ndarray:
    """(K + 1, P): least-squares piecewise linear fits to warps (P, M), with fixed ends."""
    design = hats(partition, grid(warps.shape[1]))
    departures = warps - grid(warps.shape[1])
    interior = np.einsum("mk,pm->kp", np.linalg.pinv(design[1:-1]), departures)
    return with_ends(partition[1:-1, None] + interior, 0)


def move_coefficients(sweeper: Sweeper, spread: np.ndarray, steps: int) -> None:
    """Random-walk steps. Given the phases the target is Gaussian, so none needs the data again."""
    mean, band = sweeper.conditional()
    coefficients, rng = sweeper.shard.coefficients, sweeper.rng

    def energy(values: np.ndarray) -> np.ndarray:
        departure = values - mean
        whitened = band[:, 0] * departure
        for j in range(1, min(band.shape[:2])):
            whitened[:-j] += band[j:, j] * departure[j:]
        return np.einsum("bp,bp->p", whitened, whitened) / 2

    current = energy(coefficients)
    for _ in range(steps):
        moved = coefficients + np.einsum("ab,bp->ap", spread, rng.standard_normal(mean.shape))
        proposed = energy(moved)
        take = proposed - current < rng.standard_exponential(len(current))
        np.copyto(coefficients, moved, where=take)
        np.copyto(current, proposed, where=take)


def move_phases(sweeper: Sweeper, kappa: float, steps: int) -> float:
    """Returns the acceptance rate."""
    target, knots, rng = sweeper.target, sweeper.shard.knots, sweeper.rng
    concentration, each = kappa * target.lengths, len(knots) * steps
    count = max(each, min(each * knots.shape[2] // WIDTH, _POOL))
    pool = aligned(count, len(target.partition), WIDTH)
    pool[:, 1:] = np.cumsum(rng.dirichlet(concentration, (count, WIDTH)), axis=2).transpose(0, 2, 1)
    pool[:, -1] = 1
    starts = rng.integers(count, size=knots.shape[2] // WIDTH)
    proposals = Proposals(
        pool=pool, concentration=concentration.astype(np.float32), starts=starts, steps=steps
    )
    scratch = new_window(target.points), aligned(4, len(target.partition), WIDTH)
    accepted, streams = aligned(1, WIDTH), lane_streams(rng)
    compose_moves(sweeper.fit(), knots, target.warps, proposals, streams, scratch, accepted)
    return float(accepted.sum()) / (steps * len(knots) * knots.shape[2])
