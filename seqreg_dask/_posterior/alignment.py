"""Whether registration has brought the curves closer together. No model is involved."""

import dask.array as da
import numpy as np

from .._core.errors import warn
from .._core.geometry import grid
from .._models.channels import marginal_of_channel
from .._smc.diagnostics import NO_SHAPE, without_trend
from .._smc.state import Run
from .._stats import phases as centring

_PARTICLES, _FUNCTIONS = 64, 200
_NO_BETTER = 0.98  # of the misfit without timing
# Curves with less misfit than this are aligned already, and only harm to them is news.
_AGREEING, _WORSE, _NEGLIGIBLE = 0.1, 1.25, 0.02


def check_alignment(run: Run) -> None:
    said = any(warning.startswith(NO_SHAPE) for warning in run.warnings)
    if said or len(run.curves) < 3 or run.curves.are_srvfs:
        return
    phases, periodic = _mean_phases(run), run.likelihood.periodic
    # A level may rise through each year, or by a jump between them: the better fit tells which.
    each = [
        min(
            (
                misfits(seen[: len(phases)], phases, periodic)
                for seen in (without_trend(one), one.functions)
            ),
            key=lambda shares: shares[1],
        )
        for one in run.curves.channels
    ]
    before, after = np.mean(each, axis=0)
    limit = _NO_BETTER * before if before > _AGREEING else max(_WORSE * before, _NEGLIGIBLE)
    if after > limit:
        warn(
            "registration left the curves no better aligned than they came (the mean curve misses "
            f"{after:.0%} of their variance, and missed {before:.0%}); either their timing hardly "
            "varies or the model has missed it, so look at the aligned curves before quoting any"
        )


def misfits(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> tuple[float, float]:
    """The shares of the variance that the plain mean misses, and that the warped mean does.

    The mean is warped and not the functions, whose noise interpolation would smooth.
    """
    mean = centring.compose(functions, phases, periodic).mean(axis=0)
    warped = centring.compose(mean, centring.inverses(phases), periodic)
    total = functions.var(axis=1).sum() or 1
    return _misfit(functions, functions.mean(axis=0)) / total, _misfit(functions, warped) / total


def _misfit(functions: np.ndarray, fits: np.ndarray) -> float:
    """Each function has its own level and scale."""
    values, fits = (x - x.mean(axis=-1, keepdims=True) for x in (functions, fits))
    scales = np.sum(values * fits, axis=-1) / np.maximum(np.sum(fits**2, axis=-1), 1e-300)
    return float(np.mean((values - scales.clip(0)[:, None] * fits) ** 2, axis=1).sum())


def _mean_phases(run: Run) -> np.ndarray:
    """(n, M): of the first functions, over a few particles."""
    population, likelihood = run.population, run.likelihood.parts[0]
    size = min(_PARTICLES, population.blocks[0].shard_size)
    blocks = da.concatenate([block.array[..., :size] for block in population.blocks])
    own = population.layout.unpack(blocks[:_FUNCTIONS].compute(), axis=1)
    marginal = likelihood.centred_on(marginal_of_channel(population.marginal, 0))
    weight = np.exp(marginal.log_weight[:size] - marginal.log_weight[:size].max())
    knots, centre = run.likelihood.knots(own), likelihood.knots(marginal.centre)[:, :size]
    points = run.curves.values.shape[1]
    sums = centring.delay_sum(
        knots.transpose(2, 0, 1), centre.T, weight / weight.sum(), likelihood.partition, points
    )
    return grid(points) + sums[0]
