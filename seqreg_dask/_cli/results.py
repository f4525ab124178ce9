"""The commands that read a store: summary, report and export."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

import seqreg_dask as sr

from .._core.checks import one_of
from .._core.errors import SeqregError
from .answers import channel_option, echo_if_undatable, echo_setting, echo_table, open_channel
from .maps import echo_map, holds_a_map, with_its_seasons
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr

_MODE_ROWS = 20
_KINDS = {  # a NetCDF 4 file is an HDF5 file too
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ""), "netcdf"),
    **{".csv": "csv", ".tif": "geotiff", ".tiff": "geotiff"},
}


def echo_summary(posterior: "xr.Dataset") -> None:
    from .._posterior.channels import one_channel
    from .._present.sentences.overview import first_findings, settings, summarise

    posterior = one_channel(posterior)
    echo_setting(posterior)
    figures = summarise(posterior)
    more = "More      `seqreg summary` has the dates, their trends and the check of the fit"
    for line in (*first_findings(posterior, figures), more, "", *settings(figures)):
        say(line)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every function's shift.")
@channel_option
def summary(store: str, as_json: bool, channel: str | None) -> None:
    """Print the main figures and findings of a stored posterior or map."""
    if holds_a_map(store):
        return echo_map(store, as_json=as_json)
    from .._present.sentences.findings import find
    from .._present.sentences.overview import describe, settings, summarise
    from .._present.sentences.summary import caveats, sentences
    from .._present.sentences.tables import modes_table

    posterior = open_channel(store, channel)
    findings = find(posterior)
    if as_json:
        more = {
            "findings": sentences(findings),
            "health": findings.health.lines(),
            **{k: float(v) for k, v in findings.variation.items() if str(k).endswith("_share")},
            "modes": findings.modes.modes.values.tolist(),
        }
        click.echo(
            json.dumps({"doubts": caveats(findings)} | summarise(posterior) | more, indent=2)
        )
        return
    for line in sentences(findings):
        say(line)
    if not findings.no_season and (table := modes_table(findings.modes, findings.axis)).rows:
        say("")
        echo_table(table.header, table.rows[:_MODE_ROWS])
        if len(table.rows) > _MODE_ROWS:
            say(f"and {len(table.rows) - _MODE_ROWS} more, which posterior.seqreg.modes() gives")
    figures = summarise(posterior)
    for line in ("", *describe(figures), "", *settings(figures)):
        say(line)


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="report.html",
    show_default=True,
    help="The HTML file.",
)
@channel_option
def report(store: str, output: Path, channel: str | None) -> None:
    """Write the findings, figures and tables as one HTML file."""
    posterior = with_its_seasons(store) if holds_a_map(store) else open_channel(store, channel)
    echo_if_undatable(posterior)
    posterior.seqreg.report(output)
    _echo_written(output)
    if output.suffix.lower() not in (".html", ".htm"):
        say("It is HTML, whatever its name. A browser can print it as a PDF.")


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    help="NetCDF (.nc), a table of the dates (.csv), or a map's GeoTIFF (.tif).",
)
@click.option(
    "--drop", metavar="NAME", multiple=True, help="Leave out a variable; phase is the largest."
)
@click.option("--draws", type=int, help="Write this many equally weighted draws, for ArviZ.")
@click.option("--chains", is_flag=True, help="With --draws, keep a batch fit's chains as chains.")
@click.option("--no-cf", is_flag=True, help="Keep a posterior's dimension time, and its own units.")
@click.option(
    "--flat",
    is_flag=True,
    help="Give each event its own variables, on a time axis, as CDO and rioxarray need.",
)
def export(
    store: str,
    output: Path,
    drop: tuple[str, ...],
    draws: int | None,
    chains: bool,
    no_cf: bool,
    flat: bool,
) -> None:
    """Write a stored posterior or map as a file."""
    from .._present.export.formats import output_path, to_datatree, to_netcdf, write_netcdf

    if chains and draws is None:
        raise SeqregError("--chains is a layout of --draws; give that too")
    is_map = holds_a_map(store)
    if is_map and draws is not None:
        raise SeqregError(
            "--draws does not apply to a map; take one cell out with .seqreg.cell(...)"
        )
    posterior = sr.open_map(store) if is_map else sr.open_posterior(store)
    echo_if_undatable(posterior)
    output = output_path(output, posterior)
    kind = _KINDS.get(output.suffix.lower())
    if kind is None or (kind == "geotiff" and not is_map):
        endings = ".nc, .csv or .tif" if is_map else ".nc or .csv, as only a map can be a .tif"
        raise SeqregError(f"{output} cannot be written; end its name with {endings}")
    if flat and not is_map:
        raise SeqregError("--flat is a layout of maps; leave it out")
    if kind != "netcdf" and (flat or no_cf or draws is not None):
        raise SeqregError(
            "--flat, --no-cf and --draws are for NetCDF; leave them out, or name a .nc"
        )
    names = [one_of("--drop", name, list(map(str, posterior.data_vars))) for name in drop]
    kept = posterior.drop_vars(names)
    if kind != "netcdf":
        getattr(kept.seqreg, f"to_{kind}")(output)
    elif is_map:
        kept.seqreg.to_netcdf(output, flat=flat)
    elif draws is None:
        to_netcdf(kept, output, cf=not no_cf)
    else:
        drawn = [str(name) for name in kept if "particle" in kept[name].dims and name != "weight"]
        write_netcdf(to_datatree(kept, draws, drawn, seed=0, chains=chains), output)
    _echo_written(output)


def _echo_written(output: Path) -> None:
    say(f"Wrote {output} ({output.expanduser().stat().st_size / 1e6:,.1f} MB).")
