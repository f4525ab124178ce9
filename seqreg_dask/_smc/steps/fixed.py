"""Draw functions' own arrays under particles that stay as they are."""

import zlib
from typing import NamedTuple

import numpy as np

from ..._core.curves import Curves
from ..._models.interface import Sampler
from ..._models.particles import Arrays, Bridge, Earlier, Particles
from .arrivals import with_one_function

_CANDIDATES = 32


class Drawn(NamedTuple):
    own: Arrays  # (n, rows, P)
    log_density: np.ndarray  # (n, P) of each function given the particle, by importance sampling


def draw_shard(
    likelihood: Sampler, curves: Curves, centres: Particles, moves: int, key: tuple[int, ...]
) -> Drawn:
    """`centres` has one function: the mean of those that were fitted.

    Each function is taken by itself, and its values seed its random stream, so nothing depends on
    the others. Its first draw is only nearly from its posterior, and each of the `moves` is exact.
    """
    centre = {name: values[0].astype(float) for name, values in centres.own.items()}
    earlier, propose, each = Earlier(centre, last=centre), likelihood.proposer(centres), []
    for i in range(len(curves)):
        one = curves[i : i + 1]
        data, rng = (
            likelihood.prepare(one),
            np.random.default_rng([*key, zlib.crc32(one.values[0])]),
        )
        own, log_density, _ = propose(data, earlier, Bridge(0.0, 1.0, _CANDIDATES), rng)
        for _ in range(moves):
            move = likelihood.proposer(with_one_function(centres.common, own))
            own = move(data, earlier, Bridge(1.0, 1.0, _CANDIDATES // 2), rng).own
        each.append((own, log_density))
    return Drawn(
        own={name: np.stack([own[name] for own, _ in each]) for name in centre},
        log_density=np.stack([log_density for _, log_density in each]),
    )
