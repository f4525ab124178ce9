"""One cell's posterior: a batch of its first years, then the driver's own updates."""

import zlib
from dataclasses import replace

import numpy as np

from .._core.curves import Curves
from .._core.layout import Layout
from .._models import likelihood_class
from .._models.agreement import gap, sketch
from .._models.interface import Data, Likelihood, Marginal, Particles, mean_over_functions
from .._models.model import Model
from .._models.rule import deciding
from .._smc import adaptive, looks, records
from .._smc.inline import InlineRunner
from .._smc.settings import make_settings
from .._smc.shards import Block
from .._smc.state import Context, Diagnostics, Population, Run, Settings
from .._smc.steps.chains import ROUNDS, settled
from .._smc.weights import ancestors, even
from .plan import Recipe

GIVEN = Model(likelihood="values")
LIKELIHOOD = likelihood_class("values")
_CHAINS = 32
_GROWTH = 1.1  # of the years since a cell's last fresh look, at which it gets another


def settings_of(recipe: Recipe, initial: int, seed: int) -> Settings:
    """A cell is one shard."""
    options = {"shard_size": recipe.particles, "resampling": "systematic"}
    return make_settings(initial, "adaptive", recipe.particles, initial, seed, options, "values")


def start(curves: Curves, recipe: Recipe) -> Run:
    """The model is the one that a single run of this cell would choose."""
    count = min(recipe.initial or len(curves), len(curves))
    first = deciding(curves, count)
    reason = {"likelihood": "values", "reason": "every cell of a map gets it"}
    likelihood = LIKELIHOOD(reason | LIKELIHOOD.choose(GIVEN, first), curves.values.shape[1])
    # By the values, so that neither the tiles nor the box matter, and cells do not err together.
    values = first.measured.value
    seed = zlib.crc32(values[np.isfinite(values)].tobytes() + str(recipe.seed).encode())
    settings = settings_of(recipe, count, seed)
    population, unsettled = _batch(
        _context(settings, likelihood, likelihood.prepare(curves[:count]), count)
    )
    return Run(
        settings=settings,
        given=GIVEN,
        likelihood=likelihood,
        curves=curves[:count],
        diagnostics={name: np.full(count, np.nan) for name in Diagnostics._fields},
        population=population,
        history_layout=records.history_layout(population.marginal),
        convergence=looks.verdict(count, unsettled),
    )


def extend(run: Run, curves: Curves) -> Run:
    """Take in the years of `curves` that follow those of `run`, and check the result if it is due.

    The fresh chains of that check take the place of particles that disagree with them.
    """
    if len(curves) == len(run.curves):
        return run
    data, population = run.likelihood.prepare(curves), run.population
    population = population._replace(last=population.layout.unpack(knots_of(run)[-1], axis=0))
    diagnostics = run.diagnostics
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = _context(run.settings, run.likelihood, data, count)
        population, figures = adaptive.take_in(context, population)
        diagnostics = {k: np.append(diagnostics[k], v) for k, v in figures._asdict().items()}
    run = replace(run, curves=curves, diagnostics=diagnostics, population=population)
    if not looks.is_stale(run, _GROWTH):
        return run
    fresh, unsettled = _batch(context)
    run = replace(run, convergence=looks.verdict(len(curves), unsettled))
    renewed = replace(run, population=fresh)
    sketches = (sketch(run.likelihood.centred_knots(_draws(each))) for each in (run, renewed))
    return renewed if gap(*sketches) > 1 else run


def misfits(run: Run) -> np.ndarray:
    return run.likelihood.misfits(run.likelihood.prepare(run.curves), _draws(run))


def _context(settings: Settings, likelihood: Likelihood, data: Data, count: int) -> Context:
    return Context(
        settings=settings,
        likelihood=likelihood,
        runner=InlineRunner(),
        data=data[:count],
        upcoming=data[count:],
    )


def _batch(context: Context) -> tuple[Population, float]:
    """With the gap that is left between its chains."""
    likelihood, size = context.likelihood, context.settings.particles
    sweeper = likelihood.start_chains(context.data, 0, _CHAINS, context.rng("sample"))
    found = settled(likelihood, sweeper, _CHAINS, ROUNDS, size)
    drawn, layout = found.draws.take(slice(-size, None)), Layout.of_sizes(likelihood.rows)
    marginal = Marginal(
        common=drawn.common, centre=mean_over_functions(drawn.own), log_weight=even(size)
    )
    blocks = (Block(layout.pack(drawn.own, axis=1)),)
    return Population(marginal, blocks=blocks, layout=layout, tuning=sweeper.tuning), found.gap


def _draws(run: Run) -> Particles:
    """Equally weighted."""
    marginal, own = run.population.marginal, run.population.layout.unpack(knots_of(run), axis=1)
    chosen = ancestors(marginal.log_weight, looks.DRAWS, "systematic", np.random.default_rng(0))
    return Particles(common=marginal.common, own=own).take(chosen)


def knots_of(run: Run) -> np.ndarray:
    """(years, rows, particles): what each year has for itself."""
    blocks = [block.array for block in run.population.blocks]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
