"""Restore a shard's diversity after resampling."""

import numpy as np

from ..mixing import correlation
from .kernels.layout import WARP
from .sweep import Sweeper

_MEMORY = 0.85  # sweep until the state's mean correlation with where it started is below this
_MANY = 13  # functions: with fewer, each moves the posterior further, and less memory may stay
_MOST_SWEEPS = 2
_BUDGET = 96  # sweeps times functions: with few functions more sweeps are needed, and cheap
_WATCHED = 320  # the most particles on which the correlation is measured


def rejuvenate(sweeper: Sweeper, size: int) -> int:
    """One function jumps too, in case a mode has gained mass since it died out."""
    state, count = sweeper.state, len(sweeper.power)
    watched = slice(0, size, -(-size // _WATCHED))

    def parts() -> list[np.ndarray]:
        latents = state.latents[:, :-1, watched]
        common = np.vstack([state.spreads[: WARP + 1], state.noise])[:, watched]
        return [common, latents - latents.mean(axis=0)]

    start, memory = parts(), _MEMORY ** max(1, _MANY / count) ** 2
    sweeper.jump([sweeper.rng.integers(count).item()])
    sweeps = 0
    while sweeps < max(_MOST_SWEEPS, _BUDGET // count):
        sweeper.sweep()
        sweeps += 1
        if all(correlation(*pair).mean() < memory for pair in zip(start, parts(), strict=True)):
            break
    return sweeps
