"""Restore a shard's diversity after resampling."""

from collections.abc import Iterator

import numpy as np

from ..mixing import correlation
from .sweep import Sweeper

_MEMORY = 0.6  # sweep until the state's correlation with where it started is below this
_LEAST_SWEEPS, _MOST_SWEEPS = 2, 4
_BUDGET = 150  # sweeps times functions: with few functions more sweeps are needed, and cheap
_JUMPS = 8
_WATCHED = 320  # the most particles on which the correlation is measured


def rejuvenate(sweeper: Sweeper, size: int) -> int:
    """Once the phases have forgotten their start, two slides for their mean count as a sweep."""
    annealing, most = sweeper.power[0] < 1, max(_MOST_SWEEPS, _BUDGET // len(sweeper.power))
    watched = sweeper.shard.knots[:, 1:-1, : size : -(-size // _WATCHED)]
    start, sweeps, stale = watched.copy(), 0, True
    centre = start.mean(axis=0)

    def slides() -> Iterator[None]:
        nonlocal sweeps, stale
        yield
        sweeps += 1
        # Annealing is there to forget the old modes, which takes every sweep that it can have.
        stale = sweeps < _LEAST_SWEEPS or annealing or correlation(start, watched).mean() > _MEMORY
        while (
            not stale
            and sweeps < most
            and correlation(centre, watched.mean(axis=0)).max() > _MEMORY
        ):
            yield from (None, None)
            sweeps += 1

    while stale and sweeps < most:
        sweeper.move_phases()
        if sweeps == 1:
            sweeper.jump(_slowest(correlation(start, watched).max(axis=1), sweeper.rng))
        sweeper.move_template(slides())
    return sweeps


def _slowest(memory: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The functions to jump: those that local moves mix worst, which have several modes, and
    some at random, in case a mode has gained mass since it died out."""
    order = np.argsort(-memory, kind="stable")
    return np.append(order[: _JUMPS // 2], rng.permutation(order[_JUMPS // 2 :])[: _JUMPS // 2])
