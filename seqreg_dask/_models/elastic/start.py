"""Where the elastic model's chains start."""

import numpy as np

from ..._kernels.layout import pad
from .projection import centred, supported
from .sweep import Sweeper
from .target import Shard, Target


def start_chains(
    target: Target, srvfs: np.ndarray, reference: int, chains: int, rng: np.random.Generator
) -> Sweeper:
    """Alternate DP alignment and averaging, as for a Karcher mean."""
    model, identity = target.model, target.partition[1:-1, None].astype(np.float32)
    knots = np.broadcast_to(identity, (len(srvfs), len(identity), chains))
    spread = (model.noise_scale + np.mean((srvfs - srvfs.mean(axis=0)) ** 2)) / 2
    shard = Shard(np.zeros((model.n_basis, chains)), np.full(chains, spread), knots).padded()
    tuning = {"steps": np.full(knots.shape[:2], 0.2), "joint": np.array(1.0)}

    # The first template is the reference's, smoothed by the basis.
    alone = Shard(shard.coefficients, shard.sigma2 / len(srvfs), pad(shard.knots[:1]))
    Sweeper(target, srvfs[[reference]], alone, tuning, rng).settle()

    sweeper = Sweeper(target, srvfs, shard, tuning, rng)
    for _ in range(2):
        sweeper.jump(range(len(srvfs)), fresh=True)
        shard.knots[:] = supported(target, centred(target, shard.knots))
        sweeper.settle()
    return sweeper
