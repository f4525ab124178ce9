"""Where the elastic model's chains start."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.layout import pad
from .projection import centred, supported
from .sweep import Sweeper
from .target import Channel, Shard, Target

_FIRST_STEP = 0.2  # in the log ratio of two increments


def start_chains(
    targets: Sequence[Target],
    data: Sequence[np.ndarray],
    quantile: float,
    chains: int,
    rng: np.random.Generator,
) -> Sweeper:
    """Alternate DP alignment and averaging, as for a Karcher mean. Each channel has a target."""
    target, count = targets[0], len(data[0])
    knots = pad(np.tile(target.partition[:, None].astype(np.float32), (count, 1, chains)))
    tuning = {
        "steps": np.full((count, len(target.partition) - 2), _FIRST_STEP),
        "joint": np.array(1.0),
    }
    squares = [((srvfs - srvfs.mean(axis=0)) ** 2).mean(axis=1) for srvfs in data]
    oddness = sum(own / (own.mean() or 1) for own in squares)
    reference = int(np.argsort(oddness, kind="stable")[int(quantile * count)])

    channels = []
    for own, srvfs, square in zip(targets, data, squares, strict=True):
        model, start = own.model, own.model.start or np.zeros(own.model.n_basis)
        spread = model.noise_scale if model.start else (model.noise_scale + square.mean()) / 2
        shard = Shard(
            coefficients=pad(np.tile(start, (chains, 1)).T),
            sigma2=pad(np.full(chains, spread)),
            knots=knots,
        )
        channels.append(Channel(target=own, srvfs=srvfs, shard=shard))
        if not model.start:  # the first template is the reference's, smoothed by the basis
            alone = Shard(
                coefficients=shard.coefficients, sigma2=shard.sigma2 / count, knots=pad(knots[:1])
            )
            Sweeper(own, srvfs[[reference]], alone, tuning, rng).settle()

    sweeper = Sweeper(*channels[0], tuning, rng, channels[1:])
    for _ in range(1 if target.model.narrow else 2):
        sweeper.jump(range(count), fresh=True)
        if not target.model.start:
            knots[:] = supported(target, centred(target, knots))
        sweeper.settle()
    return sweeper
