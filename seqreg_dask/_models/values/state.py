"""Particles in the form that the sampler moves, and under their stored names."""

from dataclasses import dataclass

import numpy as np

from ..._kernels.layout import aligned, pad
from ..particles import Arrays, Particles
from .kernels.layout import (
    LEAST_DOF,
    LOG_DOF,
    LOG_MEMORY,
    LOG_SD,
    LOGIT_WHITE,
    MEMORY_SEASON,
    NOISE_ROWS,
    SEASON,
    STRETCH,
    Unknowns,
)
from .parameters import (
    CONTRASTS,
    CURVATURE,
    INTERCEPT,
    KINDS,
    LEVEL_SLOPE,
    REMEMBERED,
    SLOPE,
    FullModel,
)
from .shapes import delays_of, timing_of

# The rows that are stored under one name. There the stretch is a part of the warp.
_STORED = {kind: KINDS[kind] for kind in ("level", "scale", "shift")} | {"warp": CONTRASTS}


@dataclass
class State:
    """Standardised, in float32, and padded to whole blocks of particles."""

    coefficients: np.ndarray  # (B, P)
    noise: np.ndarray  # (NOISE_ROWS, P)
    spreads: np.ndarray  # (D + 1, P) of each latent row; those of one kind are equal
    memory: np.ndarray  # (D + 1, P) each row's correlation with last year's
    drifts: np.ndarray  # (T, D + 1, P) for each term: the covariates' effects are among them
    latents: np.ndarray  # (n, D + 1, P). Only this has a use for the tilt's row.

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values.dtype != np.float32 or not values.flags.c_contiguous:
                setattr(self, name, pad(values.astype(np.float32)))

    @property
    def unknowns(self) -> Unknowns:
        return Unknowns(**vars(self))

    @property
    def means(self) -> np.ndarray:
        """(D + 1, P): of the latent values, over the functions."""
        return self.latents.sum(axis=0).astype(float) / len(self.latents)

    def take(self, index: np.ndarray) -> "State":
        return State(**{name: pad(values[..., index]) for name, values in vars(self).items()})


def latents_of(own: Arrays, model: FullModel) -> np.ndarray:
    """(..., D + 1, P), with no tilt."""
    delay = own["delay"]
    latents = aligned(*delay.shape[:-2], delay.shape[-2] + 3, delay.shape[-1])
    parts = {"level": own["level"] / model.unit, "scale": np.log(own["scale"])}
    parts["shift"], parts["warp"] = timing_of(delay, model.contrasts, model.open_ends)
    for kind, rows in _STORED.items():
        latents[..., rows, :] = parts[kind]
    return latents


def own_of(latents: np.ndarray, model: FullModel) -> Arrays:
    parts = {kind: latents[..., rows, :] for kind, rows in _STORED.items()}
    return {
        "level": parts["level"] * np.float32(model.unit),
        "scale": np.exp(parts["scale"]),
        "delay": delays_of(parts["shift"], parts["warp"], model.contrasts, model.open_ends),
    }


def noise_of(common: Arrays, model: FullModel) -> np.ndarray:
    """(NOISE_ROWS, P)."""
    noise = np.empty((NOISE_ROWS, len(common["sigma2"])))
    noise[LOG_SD] = np.log(common["sigma2"] / model.unit**2) / 2
    noise[SEASON:LOG_MEMORY] = common["noise_season"]
    noise[LOG_MEMORY] = np.log(common["noise_memory"])
    noise[LOGIT_WHITE] = np.log(common["noise_white"] / (1 - common["noise_white"]))
    noise[LOG_DOF] = np.log(common["noise_dof"] - LEAST_DOF)
    noise[MEMORY_SEASON:] = common["noise_memory_season"]
    return noise


def state_of(particles: Particles, model: FullModel) -> State:
    """The tilt is left at zero."""
    common = {name: pad(values) for name, values in particles.common.items()}
    if not model.heights:  # the model of formats 2 and 3, as a case of this one
        common |= {"stretch_spread": common["warp_spread"], "noise_memory_season": np.zeros(1)}
    latents = latents_of({name: pad(values) for name, values in particles.own.items()}, model)
    coefficients = common["coefficient"] / model.unit
    coefficients[0] -= model.centre / model.unit
    noise = noise_of(common, model)

    spreads, memory = np.ones(latents.shape[1:]), np.zeros(latents.shape[1:])
    drifts, sds = np.zeros((model.terms, *latents.shape[1:])), _covariate_sds(model)
    for kind, rows in KINDS.items():
        spreads[rows] = common[f"{kind}_spread"] / _unit(kind, model)
        if model.origin is not None and kind in REMEMBERED:
            memory[rows] = common[f"{kind}_memory"]
    for kind, rows in _STORED.items():
        unit, matrix = _unit(kind, model), _stored_as(kind, model)
        if model.origin is not None:
            drift = common[f"{kind}_drift"].reshape(len(matrix), -1)
            drifts[_slope(kind), rows] = np.einsum("km,kp->mp", matrix, drift) / unit
            if (intercept := common.get(f"{kind}_intercept")) is not None:
                drifts[INTERCEPT, rows] = np.einsum("km,kp->mp", matrix, np.atleast_2d(intercept))
        if len(sds):
            effect = common[f"{kind}_effect"].reshape(len(sds), len(matrix), -1)
            drifts[model.effects, rows] = np.einsum("km,ckp->cmp", matrix, effect) * sds / unit
    if model.origin is not None:
        drifts[CURVATURE, KINDS["level"]] = common["level_curvature"] / model.unit
        drifts[INTERCEPT] += model.middle * drifts[SLOPE]
    return State(
        coefficients, noise=noise, spreads=spreads, memory=memory, drifts=drifts, latents=latents
    )


def particles_of(state: State, model: FullModel, size: int) -> Particles:
    """The state as named arrays, in the units of the transformed values."""
    noise = state.noise.astype(float)
    common = {
        "coefficient": state.coefficients.astype(float) * model.unit,
        "sigma2": np.exp(2 * noise[LOG_SD]) * model.unit**2,
        "noise_season": noise[SEASON:LOG_MEMORY],
        "noise_memory": np.exp(noise[LOG_MEMORY]),
        "noise_white": 1 / (1 + np.exp(-noise[LOGIT_WHITE])),
        "noise_dof": LEAST_DOF + np.exp(noise[LOG_DOF]),
        "noise_memory_season": noise[MEMORY_SEASON:],
    }
    common["coefficient"][0] += model.centre
    for kind, rows in KINDS.items():
        row = rows.start if model.n_knots > 3 else min(rows.start, STRETCH)  # the whole warp
        common[f"{kind}_spread"] = state.spreads[row] * _unit(kind, model)
        if model.origin is not None and kind in REMEMBERED:
            common[f"{kind}_memory"] = state.memory[row]
    for kind, rows in _STORED.items():
        matrix = _stored_as(kind, model) * _unit(kind, model)
        drifts = np.einsum("km,tmp->tkp", matrix, state.drifts[:, rows])
        if model.origin is not None:
            lines = drifts if kind == "warp" else drifts[:, 0]
            common[f"{kind}_drift"] = lines[_slope(kind)]
            if kind != "level":
                common[f"{kind}_intercept"] = lines[INTERCEPT] - model.middle * lines[SLOPE]
        if model.covariate_sds:
            common[f"{kind}_effect"] = np.vstack(drifts[model.effects] / _covariate_sds(model))
    if model.origin is not None:
        common["level_curvature"] = state.drifts[CURVATURE, KINDS["level"].start] * model.unit
    return Particles(
        common={name: values[..., :size].astype(float) for name, values in common.items()},
        own=own_of(state.latents[..., :size], model),
    )


def _slope(kind: str) -> int:
    return LEVEL_SLOPE if kind == "level" else SLOPE


def _unit(kind: str, model: FullModel) -> float:
    return model.unit if kind == "level" else 1


def _stored_as(kind: str, model: FullModel) -> np.ndarray:
    """The matrix from a kind's rows to its stored ones: the warp has one for each segment."""
    return model.contrasts.T if kind == "warp" else np.ones((1, 1))


def _covariate_sds(model: FullModel) -> np.ndarray:
    return np.reshape(model.covariate_sds, (-1, 1, 1))
