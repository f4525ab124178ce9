"""The sequence of posteriors: a batch, then one function at a time, each committed."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.curves import Curves
from .._core.errors import SeqregError
from .._models import likelihood_class
from .._models.interface import Likelihood
from .._models.model import Model
from .._models.rule import Choice, deciding
from . import adaptive, looks, paper, records
from . import diagnostics as doubts
from .batch import chains_a_shard, drawn_from, fit_batch
from .convergence import diagnose
from .progress import Bar
from .shards import Runner
from .state import Context, Diagnostics, Population, Run, Settings

Progress = Callable[[dict[str, Any]], None]

_log = logging.getLogger("seqreg_dask")
_GROWTH = 1.01  # a look costs in proportion to the functions, so it waits for this many more
_METHODS = {"adaptive": adaptive.take_in, "paper": paper.take_in}


def start(curves: Curves, given: Model, choice: Choice, settings: Settings, runner: Runner) -> Run:
    """The posterior of the initial functions."""
    likelihood = _chosen(curves, given, choice, settings, runner)
    return _batch(curves, given, likelihood, settings, runner)


def _chosen(
    curves: Curves, given: Model, choice: Choice, settings: Settings, runner: Runner
) -> Likelihood:
    kind = likelihood_class(choice.name, channels=bool(curves.others))
    with runner.cluster.span("choose model"):
        choose = partial(kind.choose, choice.completing(given), deciding(curves, settings.initial))
        (model,) = runner.run("choose_model", [choose])
    return kind(
        {"likelihood": choice.name, "reason": choice.reason} | model, curves.values.shape[1]
    )


def extend(run: Run, curves: Curves, runner: Runner, progress: Progress | None) -> Run:
    """Take in the functions of `curves` that follow those of `run`."""
    if len(curves) > len(run.curves):
        if run.settings.method == "mcmc":
            run = replace(run, settings=run.settings._replace(initial=len(curves)))
            likelihood = _with_todays_model(run, curves, runner).likelihood
            run = _batch(curves, run.given, likelihood, run.settings, runner)
        elif (todays := _with_todays_model(run, curves, runner)) is not run:
            run = _refitted(todays, runner)
    data = run.likelihood.prepare(curves)
    _report(run, len(curves), runner, progress)
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = Context(
            settings=run.settings,
            likelihood=run.likelihood,
            runner=runner,
            data=data[:count],
            upcoming=data[count:],
        )
        label = curves.labels[count - 1]
        try:
            with runner.cluster.span(f"update {label}"):
                population, figures = _METHODS[run.settings.method](context, run.population)
        except SeqregError as error:
            raise SeqregError(f"at function {label}, {error}") from None
        diagnostics = {k: np.append(run.diagnostics[k], v) for k, v in figures._asdict().items()}
        run = replace(run, curves=curves[:count], diagnostics=diagnostics, population=population)
        run = doubts.check_weights(run)
        last = count == len(curves) and looks.is_stale(run, _GROWTH)
        if last or looks.has_doubled(context):
            run = _looked_at(run, context, last)
        _commit(run, context)
        runner.cluster.log(
            function=str(label), **{k: float(v) for k, v in figures._asdict().items()}
        )
        _report(run, len(curves), runner, progress)
    doubts.check_count(run)
    return run


def _batch(
    curves: Curves, given: Model, likelihood: Likelihood, settings: Settings, runner: Runner
) -> Run:
    initial = curves[: settings.initial]
    context = Context(
        settings=settings, likelihood=likelihood, runner=runner, data=likelihood.prepare(initial)
    )
    with runner.cluster.span("initial batch"):
        population, disputed = fit_batch(context)
    run = Run(
        settings=settings,
        given=given,
        likelihood=likelihood,
        curves=initial,
        diagnostics={name: np.full(len(initial), np.nan) for name in Diagnostics._fields},
        population=population,
        history_layout=records.history_layout(population.marginal),
    )
    if settings.method == "mcmc":
        with runner.cluster.computing():
            each, common = diagnose(likelihood, population, chains_a_shard(settings))
        run = replace(run, diagnostics=run.diagnostics | each, convergence=common)
    run = doubts.check_batch(run, curves, disputed)
    if len(initial) == len(curves):
        run = _looked_at(run, context, last=True)
    _commit(run, context)
    return run


def _looked_at(run: Run, context: Context, last: bool) -> Run:
    """With the particles renewed if they are wrong. A call's `last` look gives the verdict."""
    if not run.likelihood.is_checked:
        return run
    with context.runner.cluster.span("fresh look"):
        found = looks.look(context, run.population)
        if found.better and run.settings.method != "mcmc":  # whose R-hat is of its own chains
            run = _renewed(run, drawn_from(context, [found.better]), context.runner)
            found = found._replace(particles=0.0)
    return doubts.check_look(run, found) if last else run


def _renewed(run: Run, population: Population, runner: Runner) -> Run:
    runner.release(run.population.blocks)
    count = {"renewals": run.convergence.get("renewals", 0) + 1}
    return replace(run, population=population, convergence=run.convergence | count)


def _refitted(run: Run, runner: Runner) -> Run:
    """The store keeps the old particles until the next update is committed."""
    context = Context(
        settings=run.settings,
        likelihood=run.likelihood,
        runner=runner,
        data=run.likelihood.prepare(run.curves),
    )
    with runner.cluster.span("refit"):
        run = _renewed(run, fit_batch(context)[0], runner)
    if run.history_from <= len(run.curves):
        return run
    return replace(run, history_layout=records.history_layout(run.population.marginal))


def _with_todays_model(run: Run, curves: Curves, runner: Runner) -> Run:
    """The same run, unless its model is an earlier release's, or does not suit all of `curves`."""
    old, again = run.likelihood, f"so its {len(run.curves)} functions are fitted again"
    if not old.suits(run.given, curves):
        _log.warning(
            f"the values' bounds are not those of the store's model, {again}; their dates may "
            "change, and the template's history starts afresh"
        )
        choice = Choice(old.model["likelihood"], old.model["reason"])
        likelihood = _chosen(curves, run.given, choice, run.settings, runner)
        return replace(run, likelihood=likelihood, history_from=len(run.curves) + 1)
    if not old.is_outdated:
        return run
    _log.warning(
        f"the store has an earlier release's model, {again} under this one's, and their dates may "
        "change"
    )
    return replace(run, likelihood=old.upgraded(deciding(run.curves, run.settings.initial)))


def _commit(run: Run, context: Context) -> None:
    if context.runner.store:
        size = sum(values.nbytes for values in run.population.marginal.arrays().values())
        arguments = context.runner.store, run, context.rng("history")
        context.runner.commits.add(records.commit, *arguments, size=size)


def _report(run: Run, total: int, runner: Runner, progress: Progress | None) -> None:
    if progress:
        if not isinstance(progress, Bar):  # a user's function may look at the store
            runner.commits.wait()
        label, ess = run.curves.labels[-1:].tolist()[0], float(run.diagnostics["ess"][-1])
        progress({"done": len(run.curves), "total": total, "function": label, "ess": ess})
