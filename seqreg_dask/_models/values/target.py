"""The posterior's densities and derivatives, from the kernels."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from . import memory
from .bins import Bins
from .kernels import evaluate, moves
from .kernels.evaluate import Derivatives
from .kernels.layout import (
    INNOVATION,
    LEVEL,
    LOG_DOF,
    LOG_SD,
    MOST_LOG_DOF,
    VALUE,
    WARP,
    Design,
    Fit,
    Prior,
    Scratch,
    System,
    new_scratch,
    new_system,
)
from .kernels.regression import set_prior
from .parameters import (
    CURVATURE,
    DECADE,
    KINDS,
    LEVEL_SLOPE,
    NOISE_MEANS,
    NOISE_SDS,
    SLOPE,
    SPREAD_SCALES,
    FullModel,
)
from .state import State

_NO_SYSTEMS = evaluate.Systems(aligned(0, 0), aligned(0, 0, 0), aligned(0, 0, 0, 0))
_NO_MEANS = np.empty((0, 0, 0))


class Target:
    """The posterior of some functions, each with an exponent `power` on its likelihood."""

    def __init__(self, model: FullModel, data: Bins, power: np.ndarray | float = 1.0) -> None:
        self.model, self.data, self.table = model, data, data.table(power)
        self.power, self.size = self.table.power, model.n_knots + 1
        self._contrasts = np.array(model.contrasts, np.float32, order="C")
        self._scratches: dict[int, Scratch] = {}
        variance = np.broadcast_to(model.coefficient_variance, model.n_basis)
        self.coefficient_precision = model.unit**2 / variance[:, None]
        # What each drift is multiplied by, in a function's latent values and in its tilt.
        self.terms, tilts = data.terms.copy(), np.zeros_like(data.terms)
        if model.origin is not None:
            self.terms[:, SLOPE] -= model.middle
            if not model.stepped:
                tilts[:, LEVEL_SLOPE] = 1 / DECADE
                tilts[:, CURVATURE] = 2 * self.terms[:, LEVEL_SLOPE] / DECADE
        self.drift_sds = {kind: model.drift_sds(kind) for kind in KINDS}
        self.linked = data.linked[1:]
        drift_sds = aligned(model.terms, self.size + 1)
        for kind, sds in self.drift_sds.items():
            drift_sds[:, KINDS[kind]] = sds[:, None]
        self.design = Design(
            terms=np.array(self.terms, np.float32, order="C"),
            tilts=np.array(tilts, np.float32, order="C"),
            joined=np.concatenate([[0], self.linked, [0]]).astype(np.float32),
            drift_sds=drift_sds[:, :-1].copy(),
            spread_scales=np.array(list(SPREAD_SCALES.values())),
            slightness=model.slightness,
            precision=self.coefficient_precision[:, 0].copy(),
            frequency=1 / model.period,
        )

    def of(self, index: slice | np.ndarray, power: float = 1.0) -> "Target":
        """The target for some of the functions."""
        return type(self)(self.model, self.data[index], power)

    @property
    def levels(self) -> np.ndarray:
        """(n,): each function's mean."""
        return self.data.bins[..., VALUE].sum(axis=1) / self.data.count

    def set_tilts(self, state: State) -> None:
        """Within a year the level rises as its drift does."""
        state.latents[:, -1] = np.einsum("it,tp->ip", self.design.tilts, state.drifts[:, LEVEL])

    def log_likelihoods(
        self, state: State, noises: np.ndarray | None = None, out: np.ndarray | None = None
    ) -> np.ndarray:
        """(n, P), or (S, n, P) for other settings (S, rows, P) of the noise. Not tempered."""
        fit = self._fit(state, noises)
        if out is None:
            out = aligned(len(fit.noise), len(state.latents), fit.noise.shape[2])
        evaluate.log_likelihoods(self.table, fit, state.latents, self._scratch(len(out)), out)
        return out[0] if noises is None else out

    def innovations(self, state: State) -> list[np.ndarray]:
        """Each function's errors of prediction (bins, WIDTH), in the first block of particles."""
        first, errors = state.take(np.arange(WIDTH)), []
        for i, count in enumerate(self.data.count):
            one = self.of(slice(i, i + 1))
            one.log_likelihoods(replace(first, latents=first.latents[i : i + 1]))
            errors.append(one._scratch().bins[:count, INNOVATION])
        return errors

    def total(self, log_likelihoods: np.ndarray) -> np.ndarray:
        """The tempered sum over the functions."""
        total = log_likelihoods.sum(axis=-2, dtype=float)
        for i in np.flatnonzero(self.power != 1):
            total += (self.power[i] - 1.0) * log_likelihoods[..., i, :].astype(float)
        return total

    def blank(self, size: int) -> Derivatives:
        """Derivatives of zero, for so many particles."""
        return Derivatives(
            log_likelihoods=aligned(len(self.data), size),
            by_latents=aligned(len(self.data), self.size + 1, size),
            by_coefficients=aligned(self.model.n_basis, size),
        )

    def derivatives(self, state: State, out: Derivatives | None = None) -> Derivatives:
        out = out or self.blank(state.noise.shape[1])
        out.by_coefficients[:] = 0
        evaluate.derivatives(self.table, self._fit(state), state.latents, self._scratch(), out)
        return out

    def curvatures(self, state: State) -> np.ndarray:
        """(n, D + 1 + B, D + 1 + B), tempered: the mean over the first block of particles."""
        columns = self.size + 1 + self.model.n_basis
        out = np.empty((len(self.data), columns, columns))
        work = (self._scratch(), new_system(columns))
        evaluate.systems(self.table, self._fit(state), state.latents, work, (_NO_SYSTEMS, out))
        return out

    def systems(self, state: State) -> evaluate.Systems:
        """The gradient and curvature by each function's latent values, in each particle."""
        count, size = len(self.data), state.noise.shape[1]
        out = evaluate.Systems(
            height=aligned(count, size),
            gradient=aligned(count, self.size, size),
            hessian=aligned(count, self.size, self.size, size),
        )
        work = self._scratch(), self._system
        evaluate.systems(self.table, self._fit(state), state.latents, work, (out, _NO_MEANS))
        return out

    def move_latents(self, state: State, prior: Prior, steering: moves.Steering) -> np.ndarray:
        """Returns each function's acceptance rate. `prior` and the links are filled in here."""
        set_prior(self.design, state.unknowns, prior, steering.links.couplings)
        fit, accepted = self._fit(state), np.zeros(len(self.data))
        work = self._scratch(), self._system
        moves.move_latents(self.table, fit, prior, state.latents, steering, work, accepted)
        return accepted / state.latents.shape[2]

    @cached_property
    def _system(self) -> System:
        return new_system(self.size)

    def climb(self, state: State, prior: Prior, evaluations: int) -> moves.Modes:
        """Moves the latent values in place."""
        count, _, size = state.latents.shape
        out = moves.Modes(
            step=aligned(count, self.size, size),
            factor=aligned(count, self.size, self.size, size),
            height=aligned(count, size),
        )
        fit, work = self._fit(state), (self._scratch(), self._system)
        moves.climb(self.table, fit, prior, state.latents, evaluations, work, out)
        return out

    def departures(self, state: State) -> np.ndarray:
        """(n, D, P): of the latent values from their drifts."""
        return (state.latents - self.prior(state).mean)[:, :-1]

    def log_prior_of_latents(self, state: State, first: int = 0) -> np.ndarray:
        """(P,), with that of their memory, from the `first` row on."""
        departures, spreads = self.departures(state), state.spreads.astype(float)
        sums, links = memory.sums_of_squares(departures, self.linked), self.linked.sum()
        each = memory.log_density(sums, spreads[:-1], state.memory[:-1], links)
        return np.sum((each - len(departures) * np.log(spreads[:-1]))[first:], axis=0)

    def log_prior_of_template(self, coefficients: np.ndarray) -> np.ndarray:
        return -np.sum(self.coefficient_precision * coefficients**2, axis=0) / 2

    def log_prior_of_noise(self, noise: np.ndarray) -> np.ndarray:
        """The log prior of noise (..., rows, P). σ²'s inverse gamma is a density of log σ here."""
        scores = (noise[..., LOG_SD + 1 :, :] - NOISE_MEANS[:, None]) / NOISE_SDS[:, None]
        log_variance, scale = 2 * noise[..., LOG_SD, :], self.model.noise_scale / self.model.unit**2
        variance = self.model.noise_shape * log_variance + scale * np.exp(-log_variance)
        total = -variance - np.sum(scores**2, axis=-2) / 2
        return np.where(noise[..., LOG_DOF, :] < MOST_LOG_DOF, total, -np.inf)

    def log_posterior(self, state: State) -> np.ndarray:
        """(P,), up to a constant."""
        total = self.total(self.log_likelihoods(state)) + self.log_prior_of_noise(state.noise)
        return (
            total + self.log_prior_of_template(state.coefficients) + self.log_prior_from(state, 0)
        )

    def log_prior_from(self, state: State, first: int) -> np.ndarray:
        """(P,): of the latent values from this row on, and of their spreads, memory and drifts."""
        total = self.log_prior_of_latents(state, first)
        for kind, rows in list(KINDS.items())[first:]:
            spread = state.spreads[rows.start]
            used = self.drift_sds[kind] > 0
            drifts = (state.drifts[used, rows] / self.drift_sds[kind][used, None, None]) ** 2 / 2
            total += self.model.log_prior_of_spread(kind, spread) - drifts.sum(axis=(0, 1))
        return total

    def _fit(self, state: State, noises: np.ndarray | None = None) -> Fit:
        return Fit(
            coefficients=state.coefficients,
            noise=state.noise[None] if noises is None else np.ascontiguousarray(noises, np.float32),
            frequency=1 / self.model.period,
            step=self.model.step,
            floor=self.model.floor,
            follows=self.model.is_bounded / (1 + self.model.open_ends),
            contrasts=self._contrasts,
            centred=float(not self.model.open_ends),
        )

    def prior(self, state: State) -> Prior:
        """The prior of each function by itself, with its neighbours unknown."""
        rows, size = state.spreads.shape
        prior = Prior(aligned(len(self.data), rows, size), aligned(rows - 1, size))
        set_prior(self.design, state.unknowns, prior, aligned(3, WARP, size))
        return prior

    def _scratch(self, settings: int = 1) -> Scratch:
        if settings not in self._scratches:
            sizes = self.model.n_knots - 1, self.model.n_basis, settings
            self._scratches[settings] = new_scratch(self.table, *sizes)
        return self._scratches[settings]
