"""What each function's own values say of its phase, with the drifts and the others left out."""

import numpy as np

from ..._stats.alone import Evidence
from .kernels.layout import SHIFT
from .shapes import delays_of, timing_of
from .state import State
from .target import Target

_WIDE = np.diag([1 / 9, 1.0])  # precisions of the level and the log scale, which barely bind
_NUDGE = 1e-5


def evidence(target: Target, state: State, centre: np.ndarray) -> Evidence:
    """The likelihood's quadratic expansion at each particle, in terms of the knots' delays.

    `centre` (K, P) has the mean phase's delays. The level and the scale are integrated out.
    """
    target.set_tilts(state)
    size, found = centre.shape[1], target.systems(state)
    slope, bend = (np.moveaxis(x[..., :size], -1, 0).astype(float) for x in found[1:])
    slope, bend = np.nan_to_num(slope, posinf=0, neginf=0), np.nan_to_num(bend, posinf=0, neginf=0)
    others = np.linalg.solve(bend[..., :SHIFT, :SHIFT] + _WIDE, bend[..., :SHIFT, SHIFT:])
    slope = slope[..., SHIFT:] - np.einsum("pia,piab->pib", slope[..., :SHIFT], others)
    bend = bend[..., SHIFT:, SHIFT:] - bend[..., SHIFT:, :SHIFT] @ others

    model = target.model
    delays, jacobian = _delays(target, state.latents[:, SHIFT:-1, :size].astype(float))
    inverse = np.linalg.inv(jacobian)
    precision = inverse.mT @ bend @ inverse
    departures = np.moveaxis(delays - centre, -1, 0)
    pull = np.einsum("pia,piab->pib", slope, inverse) + (precision @ departures[..., None])[..., 0]

    usual = np.vstack(timing_of(centre, model.contrasts, model.open_ends))
    axes = _delays(target, usual[None])[1][:, 0] * state.spreads[SHIFT:-1, :size].T[:, None]
    lines = target.prior(state).mean[:, SHIFT:-1, :size].astype(float)
    lines[:, 0] = usual[0]
    drifts = delays_of(lines[:, :1], lines[:, 1:], model.contrasts, model.open_ends) - centre
    return Evidence(pull, precision, scatter=axes @ axes.mT, warps=np.moveaxis(drifts, -1, 0))


def _delays(target: Target, timing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots' delays (n, K, P), and their derivatives (P, n, K, K) by these latent values."""
    count, model = timing.shape[1], target.model
    nudged = timing + _NUDGE * np.eye(count + 1, count, -1)[:, None, :, None]
    delays = delays_of(nudged[:, :, :1], nudged[:, :, 1:], model.contrasts, model.open_ends)
    return delays[0], (delays[1:] - delays[0]).transpose(3, 1, 2, 0) / _NUDGE
