"""Several channels as one state, in which a function has more latent values.

Its rows are the first channel's, then each further channel's level and scale, and last the tilt.
The coefficients and the noise are the channels' own, one after the other.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._kernels.layout import aligned, pad
from ..channels import ByChannel
from .kernels.layout import SHIFT, Prior, new_system
from .kernels.moves import RETREAT, Modes
from .kernels.newton import solve
from .parameters import FullModel
from .state import State
from .target import Target

_BY_ROW = "spreads", "memory", "drifts", "latents"


def widened(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """One array of all channels' latent values, from each channel's (..., D + 1, P)."""
    first, *others = arrays
    own = (values[..., :SHIFT, :] for values in others)
    return pad(np.concatenate([first[..., :-1, :], *own, first[..., -1:, :]], axis=-2))


def joined(states: Sequence[State]) -> State:
    return State(
        coefficients=np.vstack([state.coefficients for state in states]),
        noise=np.vstack([state.noise for state in states]),
        **{name: widened([getattr(state, name) for state in states]) for name in _BY_ROW},
    )


class WideTarget(Target):
    """Several channels as one, with as much of a `Target` as redraw.py needs."""

    def __init__(
        self, models: Sequence[FullModel], data: ByChannel, power: np.ndarray | float = 1.0
    ) -> None:
        super().__init__(models[0], data.parts[0], power)
        self.models, self._channels, own = models, data, self.size
        self.parts = [Target(*pair, self.power) for pair in zip(models, data.parts, strict=True)]
        for part in self.parts:
            part.power = self.power
            part.table = part.table._replace(power=self.power)
        self.size = own + SHIFT * (len(models) - 1)
        # Where each channel's rows are among the wide ones.
        firsts = [0, *range(own, self.size, SHIFT)]
        self.rows = [np.r_[first : first + SHIFT, SHIFT:own] for first in firsts]

    def of(self, index: slice | np.ndarray, power: float = 1.0) -> "WideTarget":
        return WideTarget(self.models, self._channels[index], power)

    def split(self, state: State) -> list[State]:
        count, states = len(self.parts), []
        stacks = zip(np.split(state.coefficients, count), np.split(state.noise, count), strict=True)
        for part, rows, (coefficients, noise) in zip(self.parts, self.rows, stacks, strict=True):
            own = {name: pad(getattr(state, name)[..., np.r_[rows, -1], :]) for name in _BY_ROW}
            states.append(State(pad(coefficients), pad(noise), **own))
            part.set_tilts(states[-1])
        return states

    def summed(self, arrays: Sequence[np.ndarray], square: bool = False) -> np.ndarray:
        """Sum the channels' gradients (n, D, ...) or, if `square`, curvatures (n, D, D, ...)."""
        count, *rest = arrays[0].shape
        out = aligned(count, *[self.size] * (1 + square), *rest[1 + square :])
        for rows, values in zip(self.rows, arrays, strict=True):
            out[(slice(None), *np.ix_(*[rows] * (1 + square)))] += values
        return out

    def log_likelihoods(
        self, state: State, noises: np.ndarray | None = None, out: np.ndarray | None = None
    ) -> np.ndarray:
        pairs = zip(self.parts, self.split(state), strict=True)
        return np.sum([part.log_likelihoods(own) for part, own in pairs], axis=0)

    def climb(self, state: State, prior: Prior, evaluations: int) -> Modes:
        """Climb to the nearest mode, as the kernel of that name does for one channel."""
        (count, _, size), system = state.latents.shape, new_system(self.size)
        step, factor = aligned(count, self.size, size), aligned(count, self.size, self.size, size)
        best, diagonal = np.full((count, size), -np.inf, np.float32), np.arange(self.size)
        for _ in range(evaluations):
            trial = replace(state, latents=pad(state.latents))
            trial.latents[:, :-1] += step
            pairs = zip(self.parts, self.split(trial), strict=True)
            heights, gradients, hessians = zip(*(t.systems(own) for t, own in pairs), strict=True)
            departures = (trial.latents - prior.mean)[:, :-1]
            with np.errstate(all="ignore"):  # a wild step goes no higher
                height = sum(heights) - np.sum(departures**2 * prior.precision, axis=1) / 2
                gradient, hessian = self.summed(gradients), self.summed(hessians, square=True)
                gradient -= departures * prior.precision
                hessian[:, diagonal, diagonal] += prior.precision
            solve(hessian, gradient, system)
            better = height > best
            best, step = np.fmax(best, height), np.where(better[:, None], gradient, step * RETREAT)
            np.copyto(state.latents, trial.latents, where=better[:, None])
            np.copyto(factor, hessian, where=better[:, None, None])
        return Modes(step=step, factor=factor, height=best)
