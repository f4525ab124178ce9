"""The sequence of posteriors: a batch, then one function at a time, each committed."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._checks import listing
from .._curves import Curves
from .._errors import SeqregWarning
from .._model import Model
from .._steps.defaults import choose_model
from .._steps.target import Target
from .._store.store import Store
from . import adaptive, records, shards
from .batch import fit_batch
from .shards import Keeper
from .state import Context, Diagnostics, Run, Settings

Progress = Callable[[dict[str, Any]], None]

_DEGENERATE = 0.02  # of J


def start(curves: Curves, given: Model, settings: Settings, store: Store | None) -> Run:
    """The posterior of the initial functions."""
    alike = _mean_correlation(curves.functions)
    curves = curves[: settings.initial]
    (model,) = shards.run("choose_model", [partial(choose_model, given, curves.srvfs)])
    context = Context(settings, Target(model, curves.values.shape[1]), Keeper(store), curves.srvfs)
    population, disputed = fit_batch(context)
    diagnostics = np.tile(Diagnostics(), (len(curves), 1))
    run = Run(settings, given, model, curves, diagnostics, population, ())
    # Sharp features at scattered times do not correlate either, but a template explains them.
    if alike < 0.15 and population.marginal.sigma2.mean() > 0.4 * np.mean(curves.srvfs**2):
        run = _warn(
            run,
            f"the curves share no shape to register (their mean correlation is {alike:.2f}), so "
            "the phases will follow noise; for an anomaly index, register the raw variable instead",
        )
    elif disputed.any():
        run = _warn(
            run,
            f"the MCMC chains disagree on function {listing(curves.labels[disputed])}: "
            "there are several modes, whose masses may be wrong; compare another seed, or lower "
            "`initial` so that these functions are taken in one at a time",
        )
    if store:
        records.commit(store, run, context.rng("history"))
    return run


def extend(run: Run, curves: Curves, store: Store | None, progress: Progress | None) -> Run:
    """Take in the functions of `curves` that follow those of `run`."""
    target, keeper, srvfs = Target(run.model, curves.values.shape[1]), Keeper(store), curves.srvfs
    _report(run, len(curves), progress)
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = Context(run.settings, target, keeper, srvfs[:count])
        population, figures = adaptive.take_in(context, run.population)
        diagnostics = np.vstack([run.diagnostics, figures])
        run = replace(run, curves=curves[:count], diagnostics=diagnostics, population=population)
        if figures.ess < _DEGENERATE * run.settings.particles:
            run = _warn(
                run,
                f"the sampler degenerated at function {curves.labels[count - 1]}, with an ESS of "
                f"{figures.ess:.0f}; check that function, and compare another seed",
            )
        if store:
            records.commit(store, run, context.rng("history"))
        _report(run, len(curves), progress)
    return run


def _mean_correlation(functions: np.ndarray) -> float:
    """Between pairs of functions, each taken about its own mean."""
    departures = functions - functions.mean(axis=1, keepdims=True)
    shared, total = np.mean(departures.mean(axis=0) ** 2), np.mean(departures**2)
    return float((len(functions) * shared / total - 1) / (len(functions) - 1)) if total else 0.0


def _warn(run: Run, message: str) -> Run:
    warnings.warn(message, SeqregWarning, stacklevel=4)
    return replace(run, warnings=(*run.warnings, message))


def _report(run: Run, total: int, progress: Progress | None) -> None:
    if progress:
        label, ess = run.curves.labels[-1:].tolist()[0], Diagnostics(*run.diagnostics[-1]).ess
        progress({"done": len(run.curves), "total": total, "function": label, "ess": float(ess)})
