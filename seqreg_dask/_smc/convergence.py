"""R-hat and ESS of the batch sampler's chains, by ArviZ."""

from functools import partial

import dask
import numpy as np

from .._core.layout import Layout
from .._models.interface import Sampler
from .._models.particles import Arrays
from .state import Population


def diagnose(
    likelihood: Sampler, population: Population, chains: int
) -> tuple[Arrays, dict[str, float]]:
    """The worst R-hat and bulk ESS of each function's increments, and of the common arrays."""
    (block,), marginal = population.blocks, population.marginal
    worst = partial(_worst, sizes=block.array.chunks[2], chains=chains)
    rows = max(2**22 // block.array[0].size, 1)
    parts = block.array.rechunk({0: rows, 2: -1}).to_delayed().ravel()
    of_phases = partial(_of_phases, likelihood, population.layout, worst)
    tasks = [dask.delayed(of_phases, name="diagnose")(part) for part in parts]
    template = np.vstack(list(marginal.common.values()))
    (rhat, ess), *phases = dask.compute(dask.delayed(worst, name="diagnose")(template), *tasks)
    each = dict(zip(("rhat", "chain_ess"), np.vstack(phases).T, strict=True))
    return each, {"template_rhat": rhat, "template_chain_ess": ess}


def _of_phases(
    likelihood: Sampler, layout: Layout, worst: partial, block: np.ndarray
) -> np.ndarray:
    knots = likelihood.knots(layout.unpack(block, axis=1))
    return np.array([worst(own) for own in np.diff(knots, axis=1)])


def _worst(values: np.ndarray, sizes: tuple[int, ...], chains: int) -> tuple[float, float]:
    """Over the rows of `values` (quantities, J). Each shard has chains of its own."""
    from arviz_stats.base import array_stats

    draws = sizes[0] // chains
    if draws < 4:
        return np.nan, np.nan
    draws = min(size // chains for size in sizes if size // chains >= draws - 1)
    shards = np.split(values.astype(float), np.cumsum(sizes)[:-1], axis=1)
    whole = [shard[:, : draws * chains] for shard in shards if shard.shape[1] >= draws * chains]
    traces = np.concatenate([shard.reshape(-1, draws, chains) for shard in whole], axis=2)
    axes = {"chain_axis": 2, "draw_axis": 1}
    return float(array_stats.rhat(traces, **axes).max()), float(
        array_stats.ess(traces, **axes).min()
    )
