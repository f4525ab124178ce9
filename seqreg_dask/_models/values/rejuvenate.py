"""Restore a shard's diversity after resampling."""

import numpy as np

from ..mixing import correlation
from .kernels.layout import SHIFT, WARP
from .parameters import SLOPE
from .sweep import Sweeper

_MEMORY = 0.8  # sweep until the state's mean correlation with where it started is below this,
_MOST_SWEEPS = 2  # or this many times,
_MOST_FOR_DRIFTS = 5  # and on to this many while one of the drifts has not moved as far
_MANY = 17  # functions. With fewer, each moves the posterior further and a sweep is cheap.
_WATCHED = 320  # the most particles on which the correlation is measured


def rejuvenate(sweeper: Sweeper, size: int) -> int:
    """One function jumps too, in case a mode has gained mass since it died out."""
    state, count = sweeper.state, len(sweeper.power)
    watched, effort = slice(0, size, -(-size // _WATCHED)), max(1, _MANY / count) ** 2

    def parts() -> list[np.ndarray]:
        latents = state.latents[:, :-1, watched]
        common = np.vstack([state.spreads[: WARP + 1], state.noise])[:, watched]
        return [common, latents - latents.mean(axis=0)]

    def drifts() -> np.ndarray:
        """A copy of the timing's drifts."""
        rows = state.drifts[SLOPE : sweeper.target.model.effects.start, SHIFT:-1, watched]
        return rows.reshape(-1, rows.shape[-1]).copy()

    start, before, sweeps = parts(), drifts(), 0
    if sweeper.power[-1] == 1:
        sweeper.jump([sweeper.rng.integers(count).item()])
    while sweeps < round(_MOST_SWEEPS * effort):
        sweeper.sweep()
        sweeps += 1
        memory = max(correlation(*pair).mean() for pair in zip(start, parts(), strict=True))
        if memory < _MEMORY**effort:
            break
    while before.size and sweeps < _MOST_FOR_DRIFTS:
        if correlation(before, drifts()).max() < _MEMORY:
            break
        sweeper.sweep()
        sweeps += 1
    return sweeps
