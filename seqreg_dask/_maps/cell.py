"""One cell's posterior: a batch of its first years, then the driver's own updates."""

import zlib
from dataclasses import replace

import numpy as np

from .._basics.curves import Curves
from .._basics.layout import Layout
from .._driver import adaptive, records
from .._driver.inline import InlineRunner
from .._driver.shards import Block
from .._driver.state import Context, Diagnostics, Population, Run, Settings
from .._driver.weights import even
from .._intake.settings import INITIAL, make_settings
from .._model import Model
from .._models import likelihood_class
from .._models.interface import Marginal, mean_over_functions
from .._steps.chains import Plan, draws
from .plan import Recipe

GIVEN = Model(likelihood="values")
LIKELIHOOD = likelihood_class("values")
_CHAINS, _BURN_IN, _THINNING = 32, 16, 5


def settings_of(recipe: Recipe, initial: int, seed: int) -> Settings:
    """A cell is one shard."""
    options = {"shard_size": recipe.particles, "resampling": "systematic"}
    return make_settings(initial, "adaptive", recipe.particles, initial, seed, options, "values")


def start(curves: Curves, recipe: Recipe) -> Run:
    """The model is the one that a single run of this cell would choose."""
    first, count = (
        curves[: min(recipe.initial or INITIAL, INITIAL)],
        min(recipe.initial or len(curves), len(curves)),
    )
    reason = {"likelihood": "values", "reason": "every cell of a map gets it"}
    likelihood = LIKELIHOOD(reason | LIKELIHOOD.choose(GIVEN, first), curves.values.shape[1])
    # By the values, so that neither the tiles nor the box matter, and cells do not err together.
    values = first.measured.value
    seed = zlib.crc32(values[np.isfinite(values)].tobytes() + str(recipe.seed).encode())
    settings, data = settings_of(recipe, count, seed), likelihood.prepare(curves[:count])

    rng = Context(settings=settings, likelihood=likelihood, runner=InlineRunner(), data=data).rng(
        "sample"
    )
    sweeper = likelihood.start_chains(data, 0, _CHAINS, rng)
    for _ in range(_BURN_IN):
        sweeper.sweep()
    drawn = draws(sweeper, _CHAINS, Plan(recipe.particles, _THINNING, centring=False))
    marginal = Marginal(
        common=drawn.common,
        centre=mean_over_functions(drawn.own),
        log_weight=even(recipe.particles),
    )
    layout = Layout.of_sizes(likelihood.rows)
    block = Block(layout.pack(drawn.own, axis=1))
    return Run(
        settings=settings,
        given=GIVEN,
        likelihood=likelihood,
        curves=curves[:count],
        diagnostics={name: np.full(count, np.nan) for name in Diagnostics._fields},
        population=Population(marginal, blocks=(block,), layout=layout, tuning=sweeper.tuning),
        history_layout=records.history_layout(marginal),
    )


def extend(run: Run, curves: Curves) -> Run:
    """Take in the years of `curves` that follow those of `run`."""
    if len(curves) == len(run.curves):
        return run
    data, population = run.likelihood.prepare(curves), run.population
    population = population._replace(last=population.layout.unpack(knots_of(run)[-1], axis=0))
    diagnostics = run.diagnostics
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = Context(
            settings=run.settings,
            likelihood=run.likelihood,
            runner=InlineRunner(),
            data=data[:count],
            upcoming=data[count:],
        )
        population, figures = adaptive.take_in(context, population)
        diagnostics = {k: np.append(diagnostics[k], v) for k, v in figures._asdict().items()}
    return replace(run, curves=curves, diagnostics=diagnostics, population=population)


def knots_of(run: Run) -> np.ndarray:
    """(years, rows, particles): what each year has for itself."""
    blocks = [block.array for block in run.population.blocks]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
