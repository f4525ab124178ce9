"""The commands that sample: demo, run and update."""

import json
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import click

import seqreg_dask as sr

from .._errors import SeqregError
from .._files import replacing
from .cluster import cluster_options, connected, preload_workers
from .reading import echo_notes, pop_reading_options, reading_options
from .results import echo_summary
from .terminal import progress_bar, say

_DEMO_PARTICLES = 4000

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


def _given(table: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in table if values[name] is not None}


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
    from .._plots.overview import overview

    with resources.as_file(resources.files("seqreg_dask") / "data" / "nino12.nc") as path:
        curves = sr.read_curves(path)
    echo_notes(curves)
    store, picture, report = (out / f"nino12.{kind}" for kind in ("zarr", "png", "html"))
    with connected(**cluster):
        with progress_bar("Fitting the first years") as show:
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
@_flags(_SAMPLER_FLAGS)
@click.option("--option", metavar="NAME=VALUE", multiple=True, help="A setting of the method.")
@_flags(_MODEL_FLAGS)
@cluster_options
def run(
    inputs: tuple[str, ...], store: str, srvf: bool, option: tuple[str, ...], **flags: Any
) -> None:
    """Register the curves in INPUT. Model values that are not given are chosen from the data."""
    preload_workers(**flags)
    model = sr.Model(**_given(_MODEL_FLAGS, flags))
    settings = _given(_SAMPLER_FLAGS, flags)
    settings.update(options=_method_options(option), srvf=srvf)
    curves = sr.read_curves(inputs, **pop_reading_options(flags))
    echo_notes(curves)
    with connected(**flags):
        with progress_bar("Fitting the first functions") as show:
            posterior = sr.register(curves, model, store=store, progress=show, **settings)
        echo_summary(posterior)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@reading_options
@cluster_options
def update(store: str, inputs: tuple[str, ...], **flags: Any) -> None:
    """Take in the curves of INPUT that the store does not have yet.

    INPUT is read as `run` read it, but with no last year. A flag given here overrides that.
    """
    preload_workers(**flags)
    before = sr.open_posterior(store)
    curves = sr.read_curves(inputs, **_recorded(before.attrs) | pop_reading_options(flags))
    echo_notes(curves)
    if set(curves["function"].values.tolist()) <= set(before["function"].values.tolist()):
        sr.update(store, curves)  # for its check that the stored values have not changed
        say(f"Nothing is new: {store} has all of these functions already.")
        return
    with connected(**flags):
        with progress_bar("Updating") as show:
            posterior = sr.update(store, curves, progress=show)
        new = posterior["function"].values[before.sizes["function"] :]
        span = f"{new[0]}" if len(new) == 1 else f"{len(new)} functions, {new[0]} to {new[-1]}"
        say(f"Took in {span}.")
        echo_summary(posterior)


def _recorded(attrs: dict[str, Any]) -> dict[str, Any]:
    """The run's reading options, with the ranges left open for what has come since."""
    try:
        options = dict(json.loads(attrs.get("read_options", "{}")))
    except (TypeError, ValueError):
        raise SeqregError("the store's read_options is damaged; restore it from a copy") from None
    ranges = {key: (options[key][0], None) for key in ("years", "functions") if options.get(key)}
    return options | ranges
