"""Restore a shard's diversity after resampling."""

import numpy as np

from ..mixing import correlation
from .sweep import Sweeper

_MEMORY = 0.6  # sweep until the state's correlation with where it started is below this
_MOST_SWEEPS = 4
_BUDGET = 150  # sweeps times functions: with few functions more sweeps are needed, and cheap
_JUMPS = 8
_WATCHED = 320  # the most particles on which the correlation is measured


def rejuvenate(sweeper: Sweeper, size: int) -> int:
    annealing = sweeper.power[0] < 1
    watched = sweeper.shard.knots[:, 1:-1, : size : -(-size // _WATCHED)]
    start = watched.copy()

    sweeps, stale_phases = 0, True
    while sweeps < max(_MOST_SWEEPS, _BUDGET // len(sweeper.power)):
        if stale_phases:
            sweeper.move_phases()
        if sweeps == 1:
            sweeper.jump(_slowest(correlation(start, watched).max(axis=1), sweeper.rng))
        sweeper.move_template(joint_moves=1 if stale_phases else 2)
        sweeps += 1
        # Annealing is there to forget the old modes, which takes every sweep that it can have.
        stale_phases = sweeps < 2 or annealing or correlation(start, watched).mean() > _MEMORY
        stale_centre = correlation(start.mean(axis=0), watched.mean(axis=0)).max() > _MEMORY
        if not stale_phases and not stale_centre:
            break
    return sweeps


def _slowest(memory: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The functions to jump: those that local moves mix worst, which have several modes, and
    some at random, in case a mode has gained mass since it died out."""
    order = np.argsort(-memory, kind="stable")
    return np.append(order[: _JUMPS // 2], rng.permutation(order[_JUMPS // 2 :])[: _JUMPS // 2])
