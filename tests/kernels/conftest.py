import naive
import numpy as np
import pytest

from seqreg_dask._models.elastic.parameters import FullModel
from seqreg_dask._models.elastic.target import Shard, Target


@pytest.fixture(scope="session")
def make_case():
    """A target, SRVFs, and a padded shard of particles.

    They are unrelated at a `spread` of 1. Near 0 their phases are close, as in a sharp posterior.
    """

    def make(
        seed=0,
        points=37,
        size=7,
        segments=4,
        kind="bspline",
        particles=32,
        functions=3,
        spread=1,
        **changes,
    ):
        rng = np.random.default_rng(seed)
        partition = tuple(naive.knots_of(rng.dirichlet([20] * segments)))
        variances = tuple(rng.uniform(1, 9, size))
        if kind == "uneven":
            spans = np.random.default_rng([seed, 1]).dirichlet([1] * (size - 3)) + 0.003
            kind, changes["breaks"] = "bspline", tuple(naive.knots_of(spans / spans.sum()))
        model = FullModel(kind, size, segments + 1, 9.0, 0.0, variances, 3.0, 2.0, 20.0, partition)
        increments = (
            rng.dirichlet([1.5] * segments, (functions, particles)) * 0.999 + 0.001 / segments
        )
        increments += (1 - spread) * (increments.mean(axis=1, keepdims=True) - increments)
        knots = naive.knots_of(increments)[..., 1:-1].transpose(0, 2, 1).astype(np.float32)
        shard = Shard(rng.normal(0, 2, (size, particles)), rng.uniform(0.5, 2, particles), knots)
        return (
            Target(model._replace(**changes), points),
            rng.normal(0, 2, (functions, points)),
            shard.padded(),
        )

    return make
