"""The commands that read a store: summary and export."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

import seqreg_dask as sr

from .._checks import one_of
from .._errors import SeqregError
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr


def echo_summary(posterior: "xr.Dataset") -> None:
    from .overview import describe, summarise

    for line in describe(summarise(posterior)):
        say(line)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every function's shift.")
def summary(store: str, as_json: bool) -> None:
    """Print the main figures of a stored posterior."""
    from .overview import summarise

    posterior = sr.open_posterior(store)
    if as_json:
        click.echo(json.dumps(summarise(posterior), indent=2))
    else:
        echo_summary(posterior)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="The NetCDF file."
)
@click.option(
    "--drop", metavar="NAME", multiple=True, help="Leave out a variable; phase is the largest."
)
def export(store: str, output: Path, drop: tuple[str, ...]) -> None:
    """Write a stored posterior as NetCDF."""
    from .._export import to_netcdf

    posterior = sr.open_posterior(store)
    if output.resolve().is_relative_to(Path(store).resolve()):
        raise SeqregError(f"{output} is inside the store; choose another place")
    names = [one_of("--drop", name, list(map(str, posterior.data_vars))) for name in drop]
    to_netcdf(posterior.drop_vars(names), output)
    say(f"Wrote {output} ({output.stat().st_size / 1e6:,.1f} MB).")
