"""Restore a shard's diversity after resampling."""

import numpy as np

from ..mixing import correlation, slowest
from .parameters import KINDS
from .sweep import Sweeper

_MEMORY = 0.6  # sweep until the state's correlation with where it started is below this
_FEWEST_SWEEPS, _MOST_SWEEPS = 2, 4
_BUDGET = 150  # sweeps times functions: with few functions more sweeps are needed, and cheap
_WATCHED = 320  # the most particles on which the correlation is measured
_STICKY = 0.8  # a function with more memory than this after two sweeps may have several modes


def rejuvenate(sweeper: Sweeper, size: int) -> int:
    state, watched = sweeper.state, slice(0, size, -(-size // _WATCHED))

    def common() -> np.ndarray:
        spreads = state.spreads[[rows.start for rows in KINDS.values()]]
        return np.vstack([spreads, state.noise, state.coefficients])[:, watched]

    start, latents = common(), state.latents[:, :-1, watched].copy()
    for sweeps in range(1, max(_MOST_SWEEPS, _BUDGET // len(latents)) + 1):
        sweeper.move_latents()
        if sweeps == _FEWEST_SWEEPS:
            memory = correlation(latents, state.latents[:, :-1, watched]).max(axis=1)
            chosen = slowest(memory, sweeper.rng)
            sweeper.jump(np.union1d(chosen[memory[chosen] > _STICKY], chosen[-1:]).tolist())
        sweeper.settle()
        if sweeps >= _FEWEST_SWEEPS and correlation(start, common()).max() < _MEMORY:
            break
    return sweeps
