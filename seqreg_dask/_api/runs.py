"""Register curves, update a stored posterior, and open one."""

import logging
import os
from collections.abc import Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._core.checks import flag
from .._core.curves import Curves, left_out, with_usual_size
from .._core.errors import SeqregError, warn
from .._core.messages import listing
from .._io.intake.covariates import covariates_for, stored_covariates, with_covariates
from .._io.intake.curves import are_observations, as_curves, as_curves_like
from .._io.intake.extension import extended
from .._io.intake.partial_year import with_unfinished
from .._io.intake.recordings import numbered_on
from .._io.intake.revisions import completed
from .._io.intake.template import same_templates, with_template
from .._io.records import Drawn
from .._models import traits
from .._models.interface import likelihood_class
from .._models.model import Model
from .._models.rule import choose_likelihood, deciding, usual_initial
from .._posterior.alignment import check_alignment
from .._posterior.dataset import to_dataset
from .._smc import capacity, loop, records
from .._smc.progress import reporting
from .._smc.settings import make_settings
from .._smc.shards import Runner
from .._smc.state import Run, Settings
from .._store.store import Store
from .._words.warnings import warn_of_outsized

_log = logging.getLogger("seqreg_dask")


def register(
    curves: xr.DataArray | ArrayLike,
    model: Model | None = None,
    *,
    method: str = "adaptive",
    particles: int = 10_000,
    initial: int | None = None,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    srvf: bool = False,
    covariates: pd.DataFrame | pd.Series | str | os.PathLike[str] | None = None,
    template: xr.DataArray | xr.Dataset | ArrayLike | str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    progress: loop.Progress | bool | None = None,
    revise: bool = False,
) -> xr.Dataset:
    """Estimate the curves' shared template and each curve's phase.

    The work runs on the current Dask client, or on threads if there is none.

    Parameters
    ----------
    curves
        Observations from `read_observations`, a DataArray (function, time), or a table with one
        function a row. A DataFrame's rows keep their labels, and an array's count from 0. With a
        dimension `channel` between the two, all channels share each function's phase.
    model
        What it leaves out, the likelihood too, is chosen from the initial functions, or from
        the first 10 if they are more years than that.
    method
        "adaptive", "paper" (the paper's Algorithm 1), or "mcmc" (one batch, refitted on update).
    particles
        The number of weighted draws.
    initial
        How many functions are fitted in one batch before the updates start: by default 10, but 30
        with narrow peaks, and 300 for observations under the values likelihood that are not years.
        If there are fewer, it is all of them.
    seed
        One seed gives the same particles on any scheduler.
    store
        The Zarr folder or s3:// URL to which every update is committed. If it holds this same
        run, that goes on from where it stopped. With no store the particles stay in memory.
    srvf
        Whether the rows are SRVFs already.
    covariates
        A table of numbers or categories, indexed by the functions' labels, or the path of one.
        Timing, level and scale may then go with each column. It needs the values likelihood.
    template
        A template to register to, which then stays fixed: its values along the axis, a posterior
        whose mean template it is, or the path of a store or of a table with one curve.
    options
        Settings of the method, by name; see docs/method.md.
    progress
        By default a bar shows in a notebook or a terminal. False turns it off, and True shows it
        anywhere. A function is called in its place after each commit, with a dict of `done`,
        `total`, `function` and `ess`.
    revise
        As for `update`, if the store holds this run.

    Returns
    -------
    xarray.Dataset
        The posterior, lazy, and labelled by particle, function and time.

    Examples
    --------
    >>> fitted = sr.register(years[:12], particles=200, store="first.zarr")
    >>> fitted.phase.dims, fitted.phase.shape
    (('particle', 'function', 'time'), (200, 12, 100))
    """
    checked = as_curves(curves, flag("srvf", srvf), keep_gaps=True)
    revise = flag("revise", revise)
    model = Model() if model is None else model
    if not isinstance(model, Model):
        raise SeqregError(f"model is a {type(model).__name__}; give a seqreg_dask.Model")
    asked = partial(
        make_settings,
        method=method,
        particles=particles,
        initial=initial,
        seed=seed,
        options=options,
        fixed=template is not None,
    )
    template = _opened(template)
    checked = with_template(with_covariates(checked, covariates), template)
    choice = choose_likelihood(model, method, deciding(checked, asked(len(checked)).initial))
    if larger := initial is None and usual_initial(choice.name, checked):
        asked = partial(asked, initial=larger)
    if (are_observations(curves) or isinstance(curves, Drawn)) and not traits(
        choice.name
    ).takes_samples:
        checked = with_template(_whole(curves, checked, choice.smooth), template)
    else:
        checked = with_unfinished(checked, curves, covariates)
    settings = asked(len(checked), likelihood=choice.name)
    if not (checked.are_years and traits(choice.name).takes_samples):  # which have misfits instead
        checked = with_usual_size(checked, settings.initial)
    if (
        settings.method == "mcmc"
        and settings.options["centring"]
        and (checked.others or checked.template is not None)
    ):
        raise SeqregError("centring cannot be used with channels or a fixed template; leave it out")
    target = None if store is None else Store(store)
    common, own = likelihood_class(choice.name).least_sizes(model)
    capacity.check(common * len(checked.channels), own, len(checked), settings.particles, target)
    with reporting(progress) as report, target.locked() if target else nullcontext():
        if target is None or target.manifest() is None:
            runner = Runner(target)
            if target:
                target.prepare(set())
            with closing(runner.commits):
                run = loop.start(checked, model, choice, settings, runner)
                run = loop.extend(run, checked, runner, report)
            return _posterior(run, target)
        run = records.load(target)
        if _covariate_names(run.curves) != _covariate_names(checked):
            raise _another_run(target, ["other covariates"])
        if not same_templates(run.curves, checked):
            raise _another_run(target, ["another template"])
        if larger:  # which grows with the data
            asked = partial(asked, initial=run.settings.initial)
        if are_observations(curves):
            curves = completed(curves, run.curves)
            checked = as_curves_like(curves, run.curves, run.takes_samples)
        settings = asked(len(checked), likelihood=run.likelihood.model["likelihood"])
        _check_same_run(target, run, checked, model, settings)
        return _extend(target, run, _joined(run, checked, curves, covariates, revise), report)


def update(
    store: str | os.PathLike[str],
    curves: xr.DataArray | ArrayLike,
    *,
    covariates: pd.DataFrame | pd.Series | str | os.PathLike[str] | None = None,
    progress: loop.Progress | bool | None = None,
    revise: bool = False,
) -> xr.Dataset:
    """Take new functions into a stored posterior, with no refit.

    The model, the seed and the options are the stored ones. An unfinished year of observations is
    left for a later update.

    Parameters
    ----------
    store
        The Zarr folder or s3:// URL.
    curves
        As for `register`. Those whose labels the store lacks are taken in, in the order given. A
        plain array's rows are labelled from 0, so pass the old rows too. They are SRVFs if the
        stored ones were. The beats of a later piece of a recording are numbered on from the
        stored ones. If the store holds a map, this is a source as for `register_map`.
    covariates
        The new functions', if the run has covariates.
    progress
        As for `register`.
    revise
        Whether to take in values that differ from the stored ones. The run, or each cell that has
        such values, is then fitted again. Values that only fill gaps need no permission.

    Returns
    -------
    xarray.Dataset
        The new posterior, or the new map.

    Examples
    --------
    >>> before = sr.register(years[:12], particles=200, store="second.zarr")
    >>> after = sr.update("second.zarr", years[:13])
    >>> before.sizes["function"], after.sizes["function"]
    (12, 13)
    """
    target, revise = Store(store), flag("revise", revise)
    if target.holds_a_map():
        from .maps import update_map

        return update_map(store, cast(Any, curves), {}, progress, covariates, revise)
    target.require_manifest()  # before the lock, which would make a folder
    with reporting(progress) as report, target.locked():
        run = records.load(target)
        curves = completed(curves, run.curves)
        given = numbered_on(as_curves_like(curves, run.curves, run.takes_samples), run.curves)
        return _extend(target, run, _joined(run, given, curves, covariates, revise), report)


def open_posterior(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored posterior.

    Parameters
    ----------
    store
        The Zarr folder or s3:// URL.

    Returns
    -------
    xarray.Dataset
        The posterior after the last complete update. It is lazy.

    Examples
    --------
    >>> sr.open_posterior("run.zarr")["function"].values[-3:]
    array([1993, 1994, 1995])
    """
    source = Store(store)
    return to_dataset(records.load(source), source)


def _opened(template: Any) -> Any:
    """The posterior, if this is the path of a store."""
    is_path = isinstance(template, str | os.PathLike)
    is_run = is_path and (os.path.isdir(template) or "://" in str(template))
    return open_posterior(template) if is_run and Store(template).manifest() else template


def _joined(run: Run, checked: Curves, given: Any, covariates: Any, revise: bool) -> Curves:
    """The run's functions, then the new ones. `checked` was made from `given`."""
    stored, curves = run.curves, extended(run.curves, checked, run.takes_samples, revise)
    if more := covariates_for(stored, curves.labels[len(stored) :], covariates):
        earlier = stored_covariates(stored, covariates, revise)
        assert earlier
        values = np.vstack([earlier.values, more.values])
        curves = replace(curves, covariates=replace(more, values=values))
    if not run.takes_samples:
        return curves
    return with_unfinished(_in_order(curves, stored), given, covariates)


def _in_order(curves: Curves, stored: Curves) -> Curves:
    """A year follows on from the one before, so one that comes late goes to its place."""
    dated = stored.are_years or "cycle" in stored.axis_attrs
    if (
        not dated
        or stored.labels.dtype.kind not in "iM"
        or (stored.labels != np.sort(stored.labels)).any()
    ):
        return curves
    later, last = curves.labels[curves.labels > stored.labels[-1]], stored.labels[-1]
    if stored.are_years and later.size:
        between = set(map(str, range(last + 1, later.min()))) - set(left_out(curves.attrs))
        if between:
            warn(
                f"the run ends in {last} and the input goes on from {later.min()}; give the years "
                "between them to a later update, if there are any"
            )
    return curves[np.argsort(curves.labels)]


def _extend(store: Store, run: Run, curves: Curves, progress: loop.Progress | None) -> xr.Dataset:
    holds = loop.goes_on(run, curves)
    if holds and len(curves) == len(run.curves):
        _log.info("nothing is new: %s has all the functions", store.location)
        return to_dataset(run, store)
    common = sum(values[..., 0].size for values in run.population.marginal.common.values())
    capacity.check(common, run.population.layout.length, len(curves), run.settings.particles, store)
    runner = Runner(store)
    store.prepare({array.name for array in records.arrays_of(store, store.require_manifest())})
    with closing(runner.commits):
        run = (loop.extend if holds else loop.redo)(run, curves, runner, progress)
    return _posterior(run, store)


def _posterior(run: Run, store: Store | None) -> xr.Dataset:
    check_alignment(run)
    warn_of_outsized(run.curves)
    return to_dataset(run, store)


def _whole(given: Any, checked: Curves, smooth: float | None) -> Curves:
    """The curves for a model that needs them whole. `checked` was made with the gaps kept."""
    whole = as_curves(given, checked.are_srvfs, keep_gaps=False, smooth=smooth)
    if (
        not whole.are_years
        and (lost := checked.labels[~np.isin(checked.labels, whole.labels)]).size
    ):
        warn(
            f"left out function {listing(lost)}: the elastic likelihood needs whole curves; "
            "the values likelihood takes partial ones too"
        )
    return whole


def _check_same_run(store: Store, run: Run, curves: Curves, model: Model, asked: Settings) -> None:
    ours = {**run.settings._asdict(), **vars(run.given), "srvf": run.curves.are_srvfs}
    theirs = {**asked._asdict(), **vars(model), "srvf": curves.are_srvfs}
    ours["likelihood"] = run.likelihood.model["likelihood"]
    theirs["likelihood"] = model.likelihood or ours["likelihood"]
    if asked.method == "mcmc":  # whose batch grows with the data
        del ours["initial"]
    causes = [f"{name}={ours[name]!r}" for name in ours if ours[name] != theirs[name]]
    shared = min(len(curves), len(run.curves))
    in_order = curves.labels[:shared].tolist() == run.curves.labels[:shared].tolist()
    if not in_order and not (curves.are_years and np.isin(run.curves.labels, curves.labels).all()):
        causes.append("other functions")
    elif not causes:
        try:
            extended(run.curves, curves, run.takes_samples, revise=True)
        except SeqregError:
            causes.append("other values")
    if causes:
        raise _another_run(store, causes)


def _covariate_names(curves: Curves) -> set[str]:
    return {column.source for column in curves.covariates.columns} if curves.covariates else set()


def _another_run(store: Store, causes: list[str]) -> SeqregError:
    return SeqregError(
        f"{store.location} holds another run (with {', '.join(causes)}); "
        "use `update` to add to it, or name a new store"
    )
