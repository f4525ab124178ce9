"""Whether registration has brought the curves closer together. No model is involved."""

import dask.array as da
import numpy as np

from .._core.errors import warn
from .._core.geometry import grid
from .._models.channels import marginal_of_channel
from .._smc.state import Run
from .._stats import phases as centring
from .._stats.checks.signal import is_no_better_aligned, unexplained, without_trend
from .._words.warnings import Diagnosis, diagnosis_of

_PARTICLES, _FUNCTIONS = 64, 200


def check_alignment(run: Run) -> None:
    said = Diagnosis.NO_SHAPE in map(diagnosis_of, run.warnings)
    if said or len(run.curves) < 3 or run.curves.are_srvfs:
        return
    phases, periodic = _mean_phases(run), run.likelihood.periodic
    # A level may rise through each year, or by a jump between them: the better fit tells which.
    each = [
        min(
            (
                unexplained(seen[: len(phases)], phases, periodic)
                for seen in (without_trend(one), one.functions)
            ),
            key=lambda shares: shares[1],
        )
        for one in (channel.tamed for channel in run.curves.channels)
    ]
    before, after = np.mean(each, axis=0)
    if is_no_better_aligned(before, after):
        warn(
            "registration left the curves no better aligned than they came (the mean curve misses "
            f"{after:.0%} of their variance, and missed {before:.0%}); either their timing hardly "
            "varies or the model has missed it, so look at the aligned curves before quoting any"
        )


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
