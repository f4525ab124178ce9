"""The sequence of posteriors: a batch, then one function at a time, each committed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._curves import Curves
from .._errors import SeqregError, warn
from .._messages import listing
from .._model import FullModel, Model
from .._steps.defaults import choose_model
from .._steps.target import Target
from . import adaptive, paper, records
from .batch import chains_a_shard, fit_batch
from .convergence import diagnose
from .shards import Runner
from .state import Context, Diagnostics, Run, Settings

Progress = Callable[[dict[str, Any]], None]

_METHODS = {"adaptive": adaptive.take_in, "paper": paper.take_in}
_DEGENERATE = 0.02  # of J
_UNMIXED = 1.1


def start(curves: Curves, given: Model, settings: Settings, runner: Runner) -> Run:
    """The posterior of the initial functions."""
    srvfs = curves[: settings.initial].srvfs
    with runner.cluster.span("choose model"):
        (model,) = runner.run("choose_model", [partial(choose_model, given, srvfs)])
    return _batch(curves, given, model, settings, runner)


def extend(run: Run, curves: Curves, runner: Runner, progress: Progress | None) -> Run:
    """Take in the functions of `curves` that follow those of `run`."""
    if run.settings.method == "mcmc" and len(curves) > len(run.curves):
        settings = run.settings._replace(initial=len(curves))
        run = _batch(curves, run.given, run.model, settings, runner)
    target, srvfs = Target(run.model, curves.values.shape[1]), curves.srvfs
    _report(run, len(curves), progress)
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = Context(run.settings, target, runner, srvfs[:count], srvfs[count:])
        label = curves.labels[count - 1]
        try:
            with runner.cluster.span(f"update {label}"):
                population, figures = _METHODS[run.settings.method](context, run.population)
        except SeqregError as error:
            raise SeqregError(f"at function {label}, {error}") from None
        diagnostics = np.vstack([run.diagnostics, figures])
        run = replace(run, curves=curves[:count], diagnostics=diagnostics, population=population)
        run = _check_weights(run, figures.ess)
        _commit(run, context)
        runner.cluster.log(
            function=str(label), **{k: float(v) for k, v in figures._asdict().items()}
        )
        _report(run, len(curves), progress)
    return run


def _batch(
    curves: Curves, given: Model, model: FullModel, settings: Settings, runner: Runner
) -> Run:
    alike, curves = _mean_correlation(curves.functions), curves[: settings.initial]
    context = Context(settings, Target(model, curves.values.shape[1]), runner, curves.srvfs)
    with runner.cluster.span("initial batch"):
        population, disputed = fit_batch(context)
    run = Run(settings, given, model, curves, np.tile(Diagnostics(), (len(curves), 1)), population)
    if settings.method == "mcmc":
        with runner.cluster.computing():
            run.diagnostics[:, -2:], template = diagnose(population, chains_a_shard(settings))
        run = replace(run, convergence=template)
    run = _check_batch(run, alike, disputed)
    _commit(run, context)
    return run


def _commit(run: Run, context: Context) -> None:
    if context.runner.store:
        records.commit(context.runner.store, run, context.rng("history"))


def _check_batch(run: Run, alike: float, disputed: np.ndarray) -> Run:
    # Sharp features at scattered times do not correlate either, but a template explains them.
    if alike < 0.15 and run.population.marginal.sigma2.mean() > 0.4 * np.mean(run.curves.srvfs**2):
        return _warn(
            run,
            f"the curves share no shape to register (their mean correlation is {alike:.2f}), so "
            "the phases will follow noise; for an anomaly index, register the raw variable instead",
        )
    if disputed.any():
        return _warn(
            run,
            f"the MCMC chains disagree on function {listing(run.curves.labels[disputed])}: there "
            "are several modes, whose masses may be wrong; compare another seed, or take these "
            "functions in one at a time, after a smaller initial batch",
        )
    if (slow := run.diagnostics[:, Diagnostics._fields.index("rhat")] > _UNMIXED).any():
        return _warn(
            run,
            f"the MCMC chains have not mixed for function {listing(run.curves.labels[slow])} "
            f"(R-hat is over {_UNMIXED}); raise the option thinning, or the number of particles",
        )
    return run


def _check_weights(run: Run, ess: float) -> Run:
    """Only the first collapse is reported: Algorithm 1 can have one at every update."""
    if ess >= _DEGENERATE * run.settings.particles or any("degenerated" in w for w in run.warnings):
        return run
    remedy = "check that function, and compare another seed"
    return _warn(
        run,
        f"the sampler degenerated at function {run.curves.labels[-1]}, with an ESS of {ess:.0f}; "
        + ("the default method avoids this" if run.settings.method == "paper" else remedy),
    )


def _mean_correlation(functions: np.ndarray) -> float:
    """Between pairs of functions, each taken about its own mean."""
    departures = functions - functions.mean(axis=1, keepdims=True)
    shared, total = np.mean(departures.mean(axis=0) ** 2), np.mean(departures**2)
    return float((len(functions) * shared / total - 1) / (len(functions) - 1)) if total else 0.0


def _warn(run: Run, message: str) -> Run:
    warn(message)
    return replace(run, warnings=(*run.warnings, message))


def _report(run: Run, total: int, progress: Progress | None) -> None:
    if progress:
        label, ess = run.curves.labels[-1:].tolist()[0], Diagnostics(*run.diagnostics[-1]).ess
        progress({"done": len(run.curves), "total": total, "function": label, "ess": float(ess)})
