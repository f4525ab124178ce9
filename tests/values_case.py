"""A small state of the values model, for the tests of its kernels and moves."""

import naive_values as naive
import numpy as np

from seqreg_dask._core.curves import Curves, Samples
from seqreg_dask._kernels.layout import pad
from seqreg_dask._models.values.bins import bins_of
from seqreg_dask._models.values.parameters import FullModel
from seqreg_dask._models.values.state import State
from seqreg_dask._models.values.target import Target

POWERS = np.array([1, 0.4, 1])


def make_case(seed, segments=4, size=7, period=1.0, open_ends=False, bounds=(None, None)):
    """Three functions with uneven bins and gaps, and a block of unrelated particles."""
    rng = np.random.default_rng(seed)
    edges = np.cumsum(np.insert(rng.dirichlet([8] * 15, 3), 0, 0, axis=1), axis=1)
    values = rng.normal(size=(3, 15))
    values[1, [0, 6, 7, 11]] = np.nan
    samples = Samples((edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges), values)
    curves = Curves(np.zeros((3, 8)), False, np.arange(3), {}, None, {}, {}, samples)
    constants = naive.CONSTANTS | {"period": period, "origin": 1.0, "open_ends": open_ends}
    constants["heights"] = tuple(np.sin(np.arange(segments)))
    constants |= {"bounds": bounds, "limits": bounds}
    model = FullModel(size, segments + 1, 1.0, 2.0, 1.0, "none", **constants)
    scales = np.r_[0.5, 0.3, 0.15, [0.4] * (segments - 1), 0.3]
    noise = np.r_[-0.5, naive.NOISE_MEANS] + np.r_[0.3, naive.NOISE_SDS] * rng.normal(size=(16, 10))
    state = State(
        coefficients=rng.normal(size=(size, 16)) / np.arange(1, size + 1)[:, None],
        noise=noise.T.copy(),
        spreads=np.repeat(scales[:, None], 16, axis=1),
        memory=np.zeros((len(scales), 16)),
        drifts=np.zeros((4, len(scales), 16)),
        latents=pad((scales[:, None] * rng.normal(size=(3, len(scales), 16))).astype(np.float32)),
    )
    return Target(model, bins_of(curves, model), POWERS), state, samples
