"""The model in the form that the kernels take, and a shard of particles."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..._core.geometry import basis_cubics, grid, with_ends
from ..._kernels.layout import pad, unfilled
from ..particles import Particles
from .kernels.conjugate import Basis
from .kernels.layout import MIDDLE, Fit, Warps, new_spans, new_window
from .kernels.moves import screen
from .kernels.residuals import sum_squares, to_cubics
from .parameters import FullModel

LEAST_INCREMENT = 1e-6  # float32 knots cannot resolve much less


class Shard(NamedTuple):
    """Particles, along the last axis. Kernels take it `padded`."""

    coefficients: np.ndarray  # (B, P)
    sigma2: np.ndarray  # (P,)
    knots: np.ndarray  # (n, K - 1, P) float32, the interior γ(s_k); (n, K + 1, P) when padded

    def padded(self) -> "Shard":
        if not 0 <= self.knots.min() <= self.knots.max() <= 1:  # kernels index by them, unchecked
            raise SeqregError("some phases lie outside [0, 1]; restore the posterior from a copy")
        return Shard(
            coefficients=pad(self.coefficients),
            sigma2=pad(self.sigma2),
            knots=pad(with_ends(self.knots, 1)),
        )

    @staticmethod
    def of(particles: Particles) -> "Shard":
        """Padded."""
        common, knots = particles.common, particles.own["knots"]
        return Shard(
            coefficients=common["coefficient"], sigma2=common["sigma2"], knots=knots
        ).padded()

    def particles(self, size: int) -> Particles:
        """A copy of the first `size` of a padded shard."""
        common = {
            "coefficient": self.coefficients[:, :size].copy(),
            "sigma2": self.sigma2[:size].copy(),
        }
        return Particles(common=common, own={"knots": self.knots[:, 1:-1, :size].copy()})


def require_scale(sound: bool | np.bool_) -> None:
    """Refuse values that would overflow the kernels' float32."""
    if not sound:
        raise SeqregError(
            "the model's priors are too far from the scale of the data; check that all functions "
            "are in one unit, and give coefficient_variance and noise_scale in it or leave them out"
        )


class Target:
    """The posterior's ingredients, for functions of `points` points."""

    def __init__(self, model: FullModel, points: int) -> None:
        self.model, self.points = model, points
        self.eta = model.effective_points / points
        self.partition = np.array(model.partition)
        self.lengths = lengths = np.diff(self.partition)

        first, cubics, self.edges = basis_cubics(model.basis, model.n_basis, model.breaks)
        self.spans = new_spans(self.edges)
        products = np.zeros((*cubics.shape[:2], cubics.shape[1], 7))
        for i, j in np.ndindex(4, 4):
            products[..., i + j] += cubics[:, :, None, i] * cubics[:, None, :, j]
        variance = np.broadcast_to(model.coefficient_variance, model.n_basis)
        self.basis = Basis(
            first=first, cubics=cubics, products=products, prior_precision=1 / variance
        )

        # The floor is raised a hair, so that float32 rounding never passes an increment below it.
        floor = np.maximum(model.min_slope * lengths * (1 + 3e-7), LEAST_INCREMENT)
        self.warps = Warps(
            partition=(self.partition * len(first)).astype(np.float32),
            concentration=(model.kappa * lengths).astype(np.float32),
            floor=floor.astype(np.float32),
            steps=float(points - 1),
        )
        self.log_prior_constant = _log_dirichlet_constant(model, lengths)

    def cubics(self, coefficients: np.ndarray) -> np.ndarray:
        """(S, 4, P): the templates with padded coefficients (B, P)."""
        require_scale(np.abs(coefficients).max() < 1e17)
        coefficients = np.ascontiguousarray(coefficients, float)
        out = unfilled(len(self.basis.first), 4, coefficients.shape[1])
        to_cubics(self.basis.first, self.basis.cubics, coefficients, out)
        return out

    def templates(self, coefficients: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(P, T): each particle's template SRVF at its own times (P, T)."""
        cubics, (span, v) = self.cubics(pad(coefficients)), self._in_spans(times)
        index = span + len(cubics) * np.arange(len(times))[:, None]
        c0, c1, c2, c3 = (np.take(cubics[:, power].T, index) for power in range(4))
        return c0 + v * (c1 + v * (c2 + v * c3))

    def template(self, coefficients: np.ndarray, times: np.ndarray) -> np.ndarray:
        """One template's SRVF, at times of any shape."""
        require_scale(np.abs(coefficients).max() < 1e17)
        columns = self.basis.first[:, None] + np.arange(self.basis.cubics.shape[1])
        cubics = np.einsum("sw,swj->js", coefficients[columns], self.basis.cubics)
        span, v = self._in_spans(times)
        c0, c1, c2, c3 = cubics.take(span, axis=1)
        return c0 + v * (c1 + v * (c2 + v * c3))

    def _in_spans(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The span of each time, and its distance from that span's middle."""
        times, even = times * len(self.spans), self.model.breaks is None
        span = times.astype(int) if even else np.searchsorted(self.edges, times, "right") - 1
        span = np.minimum(span, len(self.spans) - 1)
        return span, times - self.spans[:, MIDDLE].take(span)

    @cached_property
    def projector(self) -> np.ndarray:
        """(B, M): takes an SRVF on the grid to its least-squares coefficients."""
        size = self.model.n_basis
        return np.linalg.pinv(self.templates(np.eye(size), np.tile(grid(self.points), (size, 1))).T)

    def fit(self, srvfs: np.ndarray, shard: Shard, power: np.ndarray | float = 1.0) -> Fit:
        power = np.full(len(srvfs), power, np.float32)
        require_scale(1e-35 < shard.sigma2.min() <= shard.sigma2.max() < 1e35)
        precision = (self.eta / shard.sigma2).astype(np.float32)
        rows = np.zeros((len(srvfs), 2 * self.points + 4), np.float32)
        rows[:, : self.points] = srvfs
        cubics = self.cubics(shard.coefficients)
        return Fit(srvfs=rows, power=power, cubics=cubics, precision=precision, spans=self.spans)

    def log_prior(self, knots: np.ndarray) -> np.ndarray:
        """(n, P), of padded knots. An impossible phase gets -inf and becomes the identity."""
        return np.add(self._screened(knots), self.log_prior_constant, dtype=float)

    def total_log_prior(self, knots: np.ndarray) -> np.ndarray:
        """(P,): that summed over the functions."""
        return self._screened(knots).sum(axis=0, dtype=float) + len(knots) * self.log_prior_constant

    def _screened(self, knots: np.ndarray) -> np.ndarray:
        out = unfilled(len(knots), knots.shape[2])
        screen(knots, self.warps, out)
        return out

    def sum_squares(self, srvfs: np.ndarray, shard: Shard) -> np.ndarray:
        """(n, P), of a padded shard's residuals."""
        out = unfilled(len(srvfs), len(shard.sigma2))
        sum_squares(self.fit(srvfs, shard), shard.knots, self.warps, new_window(self.points), out)
        return out

    def log_likelihood(self, srvfs: np.ndarray, shard: Shard) -> np.ndarray:
        """(n, P), of a padded shard, with the exponent η."""
        return self.log_density(self.sum_squares(srvfs, shard), shard.sigma2, 1)

    def log_density(self, squares: np.ndarray, sigma2: np.ndarray, functions: float) -> np.ndarray:
        """The log likelihood of that many functions with this residual sum."""
        constant = functions * self.points * np.log(2 * np.pi * sigma2)
        return squares * (-self.eta / 2 / sigma2) - self.eta / 2 * constant

    def draw_sigma2(
        self, squares: np.ndarray, functions: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The Gibbs step, given each particle's residual sum over that many functions."""
        shape = self.model.noise_shape + functions * self.model.effective_points / 2
        scale = self.model.noise_scale + self.eta * squares / 2
        return scale / rng.standard_gamma(shape, len(squares))


class Channel(NamedTuple):
    """Channels have the same `shard.knots`, and the same partition and prior of them."""

    target: Target
    srvfs: np.ndarray  # (n, M)
    shard: Shard

    def alone(self, index: int, knots: np.ndarray) -> "Channel":
        """One function, with these knots (1, K + 1, P)."""
        return Channel(
            target=self.target, srvfs=self.srvfs[[index]], shard=self.shard._replace(knots=knots)
        )


def log_joint_prior(target: Target, shard: Shard) -> np.ndarray:
    """(P,), of a padded shard's coefficients and phases, up to a constant."""
    template = np.einsum("b,bp->p", target.basis.prior_precision, shard.coefficients**2) / 2
    return target.total_log_prior(shard.knots) - template


def log_posterior(target: Target, srvfs: np.ndarray, shard: Shard) -> np.ndarray:
    """(P,), of a padded shard, up to a constant."""
    model, sigma2 = target.model, shard.sigma2
    noise = (model.noise_shape + 1) * np.log(sigma2) + model.noise_scale / sigma2
    return log_joint_prior(target, shard) + target.log_likelihood(srvfs, shard).sum(axis=0) - noise


def _log_dirichlet_constant(model: FullModel, lengths: np.ndarray) -> float:
    """Minus the log of ∫ Π d_k^(α_k - 1) over the increments that the floor allows."""
    alphas = model.kappa * lengths
    if model.min_slope == 0:
        return math.lgamma(model.kappa) - sum(map(math.lgamma, alphas))
    # The excesses over the floors sum to 1 - min_slope, so the integral is a convolution. Each
    # factor is tilted by exp(-rate d), which brings the bulk of that sum near the value wanted.
    slots, room = 2**15, 1 - model.min_slope
    width = room / (slots - 1 + len(alphas) / 2)
    rate = max(model.kappa - len(alphas), 0) + len(alphas) / (4 * room)
    log_integral, total = rate + (len(alphas) - 1) * math.log(width), np.ones(1)
    for alpha, floor in zip(alphas, model.min_slope * lengths, strict=True):
        increments = floor + (np.arange(slots) + 0.5) * width
        log_factor = (alpha - 1) * np.log(increments) - rate * increments
        factor = np.exp(log_factor - log_factor.max())
        total = np.fft.irfft(np.fft.rfft(total, 2 * slots) * np.fft.rfft(factor, 2 * slots))[:slots]
        log_integral += log_factor.max() + math.log(total.max())
        total /= total.max()
    return -(log_integral + math.log(total[-1]))
