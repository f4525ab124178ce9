"""One cell's posterior: a batch of its first years, then the driver's own updates."""

import zlib
from dataclasses import replace

import numpy as np

from .._core.curves import Curves
from .._core.layout import Layout
from .._models import rule
from .._models.agreement import gap, sketch
from .._models.interface import Likelihood, likelihood_class
from .._models.model import Model
from .._models.particles import Marginal, Particles, mean_over_functions
from .._models.rule import deciding
from .._smc import looks, loop
from .._smc.diagnostics import check_weights, with_verdict
from .._smc.inline import InlineRunner
from .._smc.loop import first_run
from .._smc.settings import make_settings
from .._smc.shards import Block
from .._smc.state import Context, Population, Run, Settings
from .._smc.steps.chains import ROUNDS, settled
from .._smc.steps.judge import misfits_in
from .._smc.weights import ancestors, even
from .plan import Recipe

_CHAINS = 32
_GROWTH = 1.1  # of the years since a cell's last fresh look, at which it gets another


def given_model() -> Model:
    return Model(likelihood=rule.for_maps().name)


def kind() -> type[Likelihood]:
    return likelihood_class(rule.for_maps().name)


def settings_of(recipe: Recipe, initial: int, seed: int) -> Settings:
    """A cell is one shard."""
    options = {"shard_size": recipe.particles, "resampling": "systematic"}
    return make_settings(
        initial, "adaptive", recipe.particles, initial, seed, options, rule.for_maps().name
    )


def start(curves: Curves, recipe: Recipe) -> Run:
    """The model is the one that a single run of this cell would choose."""
    count = min(recipe.initial or len(curves), len(curves))
    first = deciding(curves, count)
    reason = {"likelihood": rule.for_maps().name, "reason": rule.for_maps().reason}
    likelihood = kind()(reason | kind().choose(given_model(), first), curves.values.shape[1])
    # By the values, so that neither the tiles nor the box matter, and cells do not err together.
    values = first.measured.value
    seed = zlib.crc32(values[np.isfinite(values)].tobytes() + str(recipe.seed).encode())
    settings = settings_of(recipe, count, seed)
    data = likelihood.prepare(curves[:count])
    context = Context(settings, likelihood, InlineRunner(), data)
    population, unsettled = _batch(context)
    return with_verdict(first_run(context, given_model(), curves[:count], population), unsettled)


def extend(run: Run, curves: Curves) -> Run:
    """Take in the years of `curves` that follow those of `run`."""
    if len(curves) == len(run.curves):
        return run
    last = run.population.layout.unpack(own_arrays(run)[-1], axis=0)
    run = replace(run, population=run.population._replace(last=last))
    return loop.take_in(run, curves, InlineRunner(), _checked)


def _checked(run: Run, context: Context) -> Run:
    """If a look is due after the last year, a fresh batch replaces particles that disagree."""
    run = check_weights(run)
    if len(context.upcoming) or not looks.is_stale(run, _GROWTH):
        return run
    fresh, unsettled = _batch(context)
    run = with_verdict(run, unsettled)
    renewed = replace(run, population=fresh)
    sketches = (sketch(run.likelihood.centred_knots(_draws(each))) for each in (run, renewed))
    return renewed if gap(*sketches) > 1 else run


def misfits(run: Run) -> np.ndarray:
    return misfits_in(run.likelihood, run.likelihood.prepare(run.curves), _draws(run))


def _batch(context: Context) -> tuple[Population, float]:
    """Fit a batch by chains. Returns the particles, and the gap left between the chains."""
    likelihood, size = context.likelihood, context.settings.particles
    sweeper = likelihood.start_chains(context.data, 0, _CHAINS, context.rng("sample"))
    chains = settled(likelihood, sweeper, _CHAINS, ROUNDS, size)
    drawn, layout = chains.draws.take(slice(-size, None)), Layout.of_sizes(likelihood.rows)
    marginal = Marginal(
        common=drawn.common, centre=mean_over_functions(drawn.own), log_weight=even(size)
    )
    blocks = (Block(layout.pack(drawn.own, axis=1)),)
    return Population(marginal, blocks=blocks, layout=layout, tuning=sweeper.tuning), chains.gap


def _draws(run: Run) -> Particles:
    """Equally weighted."""
    marginal, own = run.population.marginal, run.population.layout.unpack(own_arrays(run), axis=1)
    chosen = ancestors(marginal.log_weight, looks.DRAWS, "systematic", np.random.default_rng(0))
    return Particles(common=marginal.common, own=own).take(chosen)


def own_arrays(run: Run) -> np.ndarray:
    """(years, rows, particles): what each year has for itself."""
    blocks = [block.array for block in run.population.blocks]
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
