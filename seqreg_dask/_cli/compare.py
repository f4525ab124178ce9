"""`seqreg compare`: two runs, or two maps."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

import seqreg_dask as sr

from .._core.errors import SeqregError
from .answers import channel_option, echo_if_undatable, level_option, open_channel
from .maps import holds_a_map
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.argument("other", metavar="OTHER.zarr")
@click.option("--event", multiple=True, help="Compare its usual time and its trend. Repeatable.")
@level_option
@channel_option
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write two maps' difference (.nc)."
)
def compare(
    store: str,
    other: str,
    event: tuple[str, ...],
    level: float,
    channel: str | None,
    output: Path | None,
) -> None:
    """Compare two maps cell by cell, or two runs' timing, shapes and models."""
    maps = [holds_a_map(store), holds_a_map(other)]
    if all(maps):
        given = click.get_current_context().get_parameter_source("level") != ParameterSource.DEFAULT
        return _of_maps(
            sr.open_map(store), sr.open_map(other), event, level if given else None, output
        )
    if any(maps):
        open_channel(other if maps[0] else store)  # which may be no store at all
        raise SeqregError(f"only {store if maps[0] else other} is a map; give two maps or two runs")
    if output:
        raise SeqregError("--output is for the difference of two maps; leave it out")
    from .._posterior.channels import one_channel

    runs = sr.open_posterior(store), sr.open_posterior(other)
    first, second = (one_channel(run, channel) for run in runs)
    for posterior in (first, second):
        echo_if_undatable(posterior)
    from .._present.sentences import comparison

    for name in event:
        say(comparison.of_event(first, second, name, level))
    for line in comparison.of_templates(first, second, level):
        say(line)
    say(comparison.of_models(runs[0], runs[1], (store, other)))


def _of_maps(
    first: "xr.Dataset",
    second: "xr.Dataset",
    events: tuple[str, ...],
    level: float | None,
    output: Path | None,
) -> None:
    from .._core.checks import one_of, tails
    from .._present.export.cf import conforming
    from .._present.export.formats import output_path, write_compressed

    if output and output.suffix.lower() != ".nc":
        raise SeqregError(f"{output} cannot be written; end its name with .nc")
    if events:
        first = first.sel(event=[one_of("--event", e, first.event.values.tolist()) for e in events])
    if level is not None:
        tails(level)
        first = first.assign_attrs(level=level)
    found = first.seqreg.compare(second)
    for line in found.summary.splitlines():
        say(line)
    if output:
        output = output_path(output_path(output, first), second)
        write_compressed(conforming(found, "Difference between two maps of the seasons"), output)
        say(f"Wrote {output}.")
