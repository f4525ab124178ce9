"""The sequence of posteriors: a batch, then one function at a time, each committed."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.curves import Curves
from .._core.errors import SeqregError, warn
from .._models.capabilities import IsChecked, Refits, Rehearses
from .._models.interface import Sampler, sampler_class
from .._models.model import Model
from .._models.rule import Choice, deciding
from .._words.warnings import Diagnosis
from . import adaptive, diagnostics, looks, paper, records
from .batch import chains_a_shard, drawn_from, fit_batch
from .convergence import diagnose
from .progress import Bar
from .shards import Call, Runner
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
) -> Sampler:
    kind = sampler_class(choice.name, channels=bool(curves.others))
    with runner.span("choose model"):
        first, client = deciding(curves, settings.initial), runner.cluster.client
        calls: list[Call] = [partial(kind.choose, choice.completing(given), first)]
        if isinstance(kind, Rehearses) and client and len(client.nthreads()) > 1:
            calls.append(kind.rehearse)
        model, *_ = runner.run("choose_model", calls)
    return kind(
        {"likelihood": choice.name, "reason": choice.reason} | model, curves.values.shape[1]
    )


def extend(run: Run, curves: Curves, runner: Runner, progress: Progress | None) -> Run:
    """Take in the functions of `curves` that follow those of `run`, under a fitting model."""
    if len(curves) > len(run.curves):
        if run.settings.method == "mcmc":
            run = replace(run, settings=run.settings._replace(initial=len(curves)))
            likelihood = _with_todays_model(run, curves, runner).likelihood
            run = _batch(curves, run.given, likelihood, run.settings, runner)
        elif (todays := _with_todays_model(run, curves, runner)) is not run:
            run = _refitted(todays, runner)
    run = take_in(run, curves, runner, _checked, progress)
    enough = run.likelihood.enough_functions
    if len(run.curves) < enough and not run.likelihood.is_fixed:  # not kept: later ones mend it
        warn(
            f"{len(run.curves)} functions are too few to learn how much they vary, so the timing "
            f"rests largely on the priors; give at least {enough}"
        )
    return run


def goes_on(run: Run, curves: Curves) -> bool:
    """Whether these start with the run's own functions, unchanged."""
    ours, theirs = run.curves, curves[: len(run.curves)]
    rows = [one.covariates and one.covariates.values.tolist() for one in (ours, theirs)]
    pairs = zip(ours.channels, theirs.channels, strict=True)
    same = all(np.array_equal(a.values, b.values) for a, b in pairs)
    return same and rows[0] == rows[1] and np.array_equal(ours.labels, theirs.labels)


def redo(run: Run, curves: Curves, runner: Runner, progress: Progress | None) -> Run:
    """Fit them as a new run would. The store keeps the old one until the last is taken in."""
    _log.warning(
        f"functions have changed or come out of turn, so all {len(curves)} are fitted again"
    )
    settings, model = run.settings, run.likelihood.model
    if settings.method == "mcmc":
        settings = settings._replace(initial=len(curves))
    assert runner.store
    records.start_afresh(runner.store)
    runner.first_commit = len(curves)
    choice = Choice(model["likelihood"], model["reason"])
    return extend(start(curves, run.given, choice, settings, runner), curves, runner, progress)


def take_in(
    run: Run,
    curves: Curves,
    runner: Runner,
    check: Callable[[Run, Context], Run],
    progress: Progress | None = None,
) -> Run:
    """The updates, for a single run and a map's cell alike. Each is checked, and then committed."""
    data = run.likelihood.prepare(curves)
    _report(run, len(curves), runner, progress)
    for count in range(len(run.curves) + 1, len(curves) + 1):
        context = Context(run.settings, run.likelihood, runner, data[:count], upcoming=data[count:])
        label = curves.labels[count - 1]
        try:
            with runner.span(f"update {label}"):
                population, figures = _METHODS[run.settings.method](context, run.population)
        except SeqregError as error:
            raise SeqregError(f"at function {label}, {error}") from None
        rows = {k: np.append(run.diagnostics[k], v) for k, v in figures._asdict().items()}
        run = replace(run, curves=curves[:count], diagnostics=rows, population=population)
        run = check(run, context)
        _commit(run, context)
        runner.log(function=str(label), **{k: float(v) for k, v in figures._asdict().items()})
        _report(run, len(curves), runner, progress)
    return run


def first_run(context: Context, given: Model, curves: Curves, population: Population) -> Run:
    """The run of a batch of functions, which had no updates."""
    return Run(
        settings=context.settings,
        given=given,
        likelihood=context.likelihood,
        curves=curves,
        diagnostics={name: np.full(len(curves), np.nan) for name in Diagnostics._fields},
        population=population,
        history_layout=records.history_layout(population.marginal),
    )


def _checked(run: Run, context: Context) -> Run:
    """Check the weights, and take a fresh look at each doubling and at the end of a call."""
    run = _shown(run, diagnostics.check_weights(run))
    last = not len(context.upcoming) and looks.is_stale(run, _GROWTH)
    return _looked_at(run, context, last) if last or looks.has_doubled(context) else run


def _shown(before: Run, after: Run) -> Run:
    """Show the warnings that are new."""
    for text in after.warnings:
        if text not in before.warnings:
            warn(text)
    return after


def _batch(
    curves: Curves, given: Model, likelihood: Sampler, settings: Settings, runner: Runner
) -> Run:
    initial = curves[: settings.initial]
    context = Context(
        settings=settings, likelihood=likelihood, runner=runner, data=likelihood.prepare(initial)
    )
    with runner.span("initial batch"):
        population, disputed = fit_batch(context)
    run = first_run(context, given, initial, population)
    if settings.method == "mcmc":
        with runner.cluster.computing():
            each, common = diagnose(likelihood, population, chains_a_shard(settings))
        run = replace(run, diagnostics=run.diagnostics | each, convergence=common)
    run = _shown(run, diagnostics.check_batch(run, curves, disputed))
    if len(initial) == len(curves):
        run = _looked_at(run, context, last=True)
    _commit(run, context)
    return run


def _looked_at(run: Run, context: Context, last: bool) -> Run:
    """Take a fresh look, and renew wrong particles. A call's `last` one gives the verdict."""
    if not isinstance(run.likelihood, IsChecked):
        return run
    with context.runner.span("fresh look"):
        look = looks.look(context, run.population)
        if look.better and run.settings.method != "mcmc":  # whose R-hat is of its own chains
            run = _renewed(run, drawn_from(context, [look.better]), context.runner)
            look = look._replace(particles=0.0)
    judged = diagnostics.with_verdict(run, look.chains, look.particles)
    before = diagnostics.without(run, Diagnosis.UNSETTLED, Diagnosis.MISFIT)  # shown at each call
    return _shown(before, diagnostics.with_misfits(judged, look.misfits)) if last else run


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
    with runner.span("refit"):
        run = _renewed(run, fit_batch(context)[0], runner)
    if run.history_from <= len(run.curves):
        return run
    return replace(run, history_layout=records.history_layout(run.population.marginal))


def _with_todays_model(run: Run, curves: Curves, runner: Runner) -> Run:
    """The same run, unless its model is an earlier release's, or does not suit all of `curves`."""
    old, again = run.likelihood, f"so its {len(run.curves)} functions are fitted again"
    if run.needs_a_new_model(curves):
        _log.warning(
            f"the values' bounds are not those of the store's model, {again}; their dates may "
            "change, and the template's history starts afresh"
        )
        choice = Choice(old.model["likelihood"], old.model["reason"])
        likelihood = _chosen(curves, run.given, choice, run.settings, runner)
        return replace(run, likelihood=likelihood, history_from=len(run.curves) + 1)
    if not (old.is_outdated and isinstance(old, Refits)):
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
        early = len(run.curves) < context.runner.first_commit
        step = records.write_history if early else records.commit
        context.runner.commits.add(step, *arguments, size=size)


def _report(run: Run, total: int, runner: Runner, progress: Progress | None) -> None:
    if progress:
        if not isinstance(progress, Bar):  # a user's function may look at the store
            runner.commits.wait()
        label, ess = run.curves.labels[-1:].tolist()[0], float(run.diagnostics["ess"][-1])
        progress({"done": len(run.curves), "total": total, "function": label, "ess": ess})
