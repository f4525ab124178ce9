"""Whether registration has brought the curves closer together. No model is involved."""

import dask.array as da
import numpy as np

from .._driver.doubts import NO_SHAPE
from .._driver.state import Run
from .._errors import warn
from .._geometry import grid
from .._models.channels import marginal_of_channel
from . import centring

_PARTICLES, _FUNCTIONS = 64, 200
_NO_BETTER = 0.98  # of the misfit without timing


def check_alignment(run: Run) -> None:
    if len(run.curves) < 3 or any(warning.startswith(NO_SHAPE) for warning in run.warnings):
        return
    phases = _mean_phases(run)
    ratio = np.mean(
        [
            misfit_ratio(one.functions[: len(phases)], phases, run.likelihood.periodic)
            for one in run.curves.channels
        ]
    )
    if ratio > _NO_BETTER:
        warn(
            "registration left the curves no better aligned than they came (their misfit to the "
            f"mean is {ratio:.0%} of what it was); either their timing hardly varies, or the model "
            "has missed it, so look at plot.registered() before quoting any timing"
        )


def misfit_ratio(functions: np.ndarray, phases: np.ndarray, periodic: bool) -> float:
    """Of the functions to their warped mean, over that to their plain mean.

    The mean is warped and not the functions, whose noise interpolation would smooth.
    """
    mean = centring.compose(functions, phases, periodic).mean(axis=0)
    warped = centring.compose(mean, centring.inverses(phases), periodic)
    before, after = (_misfit(functions, fit) for fit in (functions.mean(axis=0), warped))
    return after / before if before > 1e-12 * np.sum(functions.var(axis=1)) else 1.0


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
