"""The commands that sample: demo, run and update."""

import json
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import seqreg_dask as sr

from .._core.errors import SeqregError
from .._core.files import replacing
from .._core.messages import text_of
from .._models import names, traits
from .._smc.progress import terminal_bar
from .cluster import (
    cluster_options,
    connected,
    on_threads,
    on_threads_at_first,
    preload_workers,
    starts_on_threads,
)
from .maps import holds_a_map, update_map
from .reading import echo_notes, pop_reading_options, reading_options, revise_option
from .results import echo_summary
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr

_DEMO_PARTICLES = 4000


def _bound(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


_MODEL_FLAGS: dict[str, tuple[Any, str]] = {
    "basis": (click.Choice(["bspline", "fourier"]), "The template's basis.  [default: bspline]"),
    "n_basis": (int, "The number of basis functions."),
    "n_knots": (int, "The number of knots of a phase, ends included."),
    "kappa": (float, "The concentration of the prior on phases."),
    "min_slope": (float, "The least slope of a phase."),
    "coefficient_variance": (float, "The prior variance of the template's coefficients."),
    "noise_shape": (float, "The shape of the prior on the noise variance."),
    "noise_scale": (float, "The scale of the prior on the noise variance."),
    "effective_points": (float, "How many independent observations one curve is worth."),
}
_LIKELIHOOD_FLAGS: dict[str, tuple[Any, str]] = {
    "likelihood": (
        click.Choice(names()),
        "elastic is the paper's, and values is on the values as measured.  [default: by the data]",
    ),
    "transform": (
        click.Choice(["none", "sqrt", "log"]),
        "Of the values, under that likelihood.  [default: by the data]",
    ),
    "bounds": (
        (_bound, _bound),
        "The lower and the upper value at which the data rest, or none, as in --bounds 0 none.  "
        "[default: by the data]",
    ),
}
_SAMPLER_FLAGS: dict[str, tuple[Any, str]] = {
    "method": (click.Choice(["adaptive", "paper", "mcmc"]), "The sampler.  [default: adaptive]"),
    "particles": (int, "The number of particles.  [default: 10000]"),
    "initial": (int, "How many functions to fit in one batch first.  [default: 10]"),
    "seed": (int, "The random seed.  [default: 0]"),
}


def _flags(table: dict[str, tuple[Any, str]]) -> Callable[..., Any]:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name, (kind, text) in reversed(table.items()):
            command = click.option("--" + name.replace("_", "-"), type=kind, help=text)(command)
        return command

    return decorate


covariates_option = click.option(
    "--covariates",
    metavar="TABLE",
    help="A text table with a row for each year or label, and columns of numbers or categories.",
)


def _given(table: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in table if values.get(name) is not None}


def _method_options(items: tuple[str, ...]) -> dict[str, Any]:
    options = {}
    for name, _, text in (item.partition("=") for item in items):
        try:
            options[name] = json.loads(text.lower())
        except ValueError:
            options[name] = text
    return options


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="seqreg-demo",
    show_default=True,
    help="The folder for the store, the figure and the report.",
)
@cluster_options
def demo(out: Path, **cluster: Any) -> None:
    """Register 61 years of sea temperature off Peru (NOAA's Niño 1+2)."""
    preload_workers(**cluster)
    from .._present.plots.overview import overview

    store, picture, report = (out / f"nino12.{kind}" for kind in ("zarr", "png", "html"))
    with resources.as_file(resources.files("seqreg_dask") / "data" / "nino12.nc") as path:
        curves = _read_for_run([path], store, sr.Model(), {"year_start": 1})
    echo_notes(_first(curves))
    with connected(**cluster):
        with terminal_bar("Fitting the first years") as show:
            posterior = sr.register(curves, particles=_DEMO_PARTICLES, store=store, progress=show)
        echo_summary(posterior)
        with replacing(picture) as partial:
            overview(posterior).savefig(partial, format="png", dpi=110)
    posterior.seqreg.report(report)
    say(f"Wrote {store}, {picture} and {report}.")


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--store", metavar="RUN.zarr", required=True, help="Where to keep the posterior.")
@reading_options
@click.option("--srvf", is_flag=True, help="The curves are SRVFs already.")
@covariates_option
@click.option(
    "--template", metavar="PATH", help="Register to this fixed curve, or to this run's template."
)
@_flags(_SAMPLER_FLAGS)
@click.option("--option", metavar="NAME=VALUE", multiple=True, help="A setting of the method.")
@_flags(_LIKELIHOOD_FLAGS)
@_flags(_MODEL_FLAGS)
@revise_option
@cluster_options
def run(
    inputs: tuple[str, ...], store: str, srvf: bool, option: tuple[str, ...], **flags: Any
) -> None:
    """Register the functions in INPUT. What is not given is chosen from the data.

    A dated series, a long table, and functions that are partial or unevenly spaced are read as they
    were measured, and get the likelihood that suits them. They are read as
    smooth curves, for the paper's likelihood, if you give --likelihood elastic, --method paper,
    --srvf, --points, --smooth, or a value of the model with no --likelihood.
    """
    if not (modest := starts_on_threads(**flags)):
        preload_workers(**flags)
    model = sr.Model(**_given(_MODEL_FLAGS | _LIKELIHOOD_FLAGS, flags))
    settings = _given(_SAMPLER_FLAGS, flags)
    settings.update(options=_method_options(option), srvf=srvf)
    settings.update(
        covariates=flags["covariates"], template=flags["template"], revise=flags["revise"]
    )
    curves = _read_for_run(inputs, store, model, flags | {"srvf": srvf})
    echo_notes(_first(curves))
    with on_threads_at_first() if modest else connected(**flags):
        with terminal_bar("Fitting the first functions") as show:
            posterior = sr.register(curves, model, store=store, progress=show, **settings)
        echo_summary(posterior)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@reading_options
@covariates_option
@revise_option
@cluster_options
def update(store: str, inputs: tuple[str, ...], covariates: str | None, **flags: Any) -> None:
    """Take in the curves of INPUT that a run or a map does not have yet.

    INPUT is read as it was at first, but with no last year. A flag given here overrides that.
    """
    from .._core.curves import PARTS
    from .._store.store import Store

    if holds_a_map(store):
        preload_workers(**flags)
        return update_map(store, inputs, covariates, flags)
    with on_threads():
        before = sr.open_posterior(store)
        curves = read_like(before, inputs, flags)
    echo_notes(_first(curves))
    nothing = f"Nothing is new: {store} has all of these functions already."
    first, committed = _first(curves), Store(store).manifest()
    if "finished" in first.coords:
        usable = first.finished | first["function"].isin(before["function"].values)
        if not usable.any() and PARTS not in first.attrs:
            return say(nothing)
    if not (modest := starts_on_threads(before.sizes["particle"], **flags)):
        preload_workers(**flags)
    with on_threads_at_first() if modest else connected(**flags):
        with terminal_bar("Updating") as show:
            settings = {"covariates": covariates, "progress": show, "revise": flags["revise"]}
            posterior = sr.update(store, curves, **settings)
        if Store(store).manifest() == committed:
            return say(nothing)
        labels = posterior["function"]
        new = list(map(text_of, labels.values[~labels.isin(before["function"].values)]))
        span = f"{len(new)} functions, {new[0]} to {new[-1]}" if len(new) > 1 else "".join(new)
        say(f"Took in {span or 'the new values'}.")
        return echo_summary(posterior)


def read_like(run: "xr.Dataset", inputs: Sequence[Any], flags: dict[str, Any]) -> Any:
    """Read as the run did, but with no last year. The reading flags override that."""
    options = _resting(run) | _recorded(run.attrs) | _var(run) | pop_reading_options(flags)
    return _read(inputs, options, _observing(run))


def _resting(run: "xr.Dataset") -> dict[str, Any]:
    """A new year may stay at a bound of the run's model, though nothing else in its file does."""
    from .._posterior.origin import bounds_of

    if "year_start" not in run.original_time.attrs:
        return {}
    return {"resting": [bound for bound in bounds_of(run) if bound is not None]}


def _var(run: "xr.Dataset") -> dict[str, Any]:
    return {"var": run["channel"].values.tolist()} if "channel" in run.dims else {}


def _read_for_run(
    inputs: Sequence[Any], store: Any, model: "sr.Model", flags: dict[str, Any]
) -> Any:
    """Read as the store's run did or, for a new run, as the flags imply."""
    from .._models.rule import reading_for
    from .._store.store import Store

    options = pop_reading_options(dict(flags))
    if Store(store).manifest():
        before = sr.open_posterior(store)
        if start := before.original_time.attrs.get("year_start"):
            options.setdefault("year_start", start)
        if window := _recorded(before.attrs).get("window"):
            options.setdefault("window", window)
        if _observing(before) == "all":
            return _read(inputs, options, "all")
        if not start:  # curves, which would now be read as observations if they are irregular
            return _read(inputs, options, "beside")
    wanted = reading_for(
        model, flags.get("method"), bool(flags.get("srvf")), bool(flags.get("covariates"))
    )
    if wanted is None and flags.get("basis"):  # whose default a Model cannot tell from a choice
        wanted = False
    return _read(inputs, options, {True: "all", False: "beside", None: "dated"}[wanted])


def _observing(posterior: "xr.Dataset") -> str:
    """How more functions are read for this run."""
    samples = "measured" in posterior and traits(posterior.attrs["likelihood"]).takes_samples
    return "all" if samples else "beside"


def _read(inputs: Sequence[Any], options: dict[str, Any], observe: str) -> Any:
    """Only curves can be smoothed, or put on a grid."""
    from .._io.read import read_input

    return read_input(
        inputs, "beside" if {"points", "smooth"} & set(options) else observe, **options
    )


def _recorded(attrs: dict[str, Any]) -> dict[str, Any]:
    """The run's reading options, with the ranges left open for what has come since."""
    try:
        options = dict(json.loads(attrs.get("read_options", "{}")))
    except (TypeError, ValueError):
        raise SeqregError("the store's read_options is damaged; restore it from a copy") from None
    ranges = {key: (options[key][0], None) for key in ("years", "functions") if options.get(key)}
    return options | ranges


def _first(read: Any) -> "xr.DataArray":
    """The curves, if they came with their observations."""
    return read[0] if isinstance(read, tuple) else read
