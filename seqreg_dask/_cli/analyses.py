"""The commands that look across the functions: components, clusters, change and drift."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .._core.errors import SeqregError
from .._core.files import replacing
from .answers import channel_option, echo_setting, level_option, open_channel
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr

_FIGURES = ".png", ".svg", ".pdf"

_by_option = click.option(
    "--by", type=click.Choice(["timing", "shape"]), default="timing", show_default=True
)


def _analysis(command: Callable[..., None]) -> click.Command:
    output = click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path),
        help="A figure (.png, .svg, .pdf), a row for each function (.csv), or everything (.nc).",
    )
    store = click.argument("store", metavar="RUN.zarr")
    return click.command()(store(level_option(channel_option(output(command)))))


@_analysis
@click.option(
    "--kind",
    type=click.Choice(["amplitude", "phase", "joint"]),
    default="amplitude",
    show_default=True,
)
@click.option("--count", type=int, default=3, show_default=True, help="How many to give.")
@click.option(
    "--srvf", is_flag=True, help="Measure the differences between SRVFs, as fdasrsf does."
)
def components(kind: str, count: int, srvf: bool, **flags: Any) -> None:
    """Give the main ways in which the functions differ. The figure is of the first."""
    _answer(
        "principal_components",
        (kind, count),
        ("principal_component", kind),
        {"srvf": srvf},
        **flags,
    )


@_analysis
@_by_option
@click.option("--count", type=int, help="The number of clusters.  [default: by the data]")
def clusters(by: str, count: int | None, **flags: Any) -> None:
    """Group the functions by their timing or shape."""
    _answer("clusters", (by, count), ("clusters", by, count), **flags)


@_analysis
@_by_option
def change(by: str, **flags: Any) -> None:
    """Look for a step in timing or shape along the sequence of functions."""
    _answer("change_point", (by,), ("change_point", by), **flags)


@_analysis
@click.option("--event", help="As for timing.  [default: peak]")
@click.option("--baseline", nargs=2, type=int, metavar="FIRST LAST", help="[default: the first 30]")
def drift(event: str | None, baseline: tuple[int, int] | None, **flags: Any) -> None:
    """Give an event's slow change, which need not be a line, and the year of its emergence."""
    _answer("drift", (event,), ("drift", event), {"baseline": baseline}, **flags)


def _answer(
    method: str,
    arguments: tuple[Any, ...],
    plot: tuple[Any, ...],
    more: dict[str, Any] | None = None,
    *,
    store: str,
    level: float,
    channel: str | None,
    output: Path | None,
) -> None:
    """`plot` is the name of a figure, and its arguments."""
    from .._present.export.formats import output_path

    posterior = open_channel(store, channel)
    output = output and output_path(output, posterior)
    if output and output.suffix.lower() not in (*_FIGURES, ".csv", ".nc"):
        raise SeqregError(
            f"{output} cannot be written; end its name with .png, .svg, .pdf, .csv or .nc"
        )
    keywords = {"level": level} | (more or {})
    echo_setting(posterior)
    table = getattr(posterior.seqreg, method)(*arguments, **keywords)
    for line in table.attrs["summary"].splitlines():
        say(line)
    if output is None:
        return
    if output.suffix.lower() in _FIGURES:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 4.5), layout="constrained")
        getattr(posterior.seqreg.plot, plot[0])(*plot[1:], **keywords, ax=figure.subplots())
        with replacing(output) as partial:
            figure.savefig(partial, format=output.suffix.lower()[1:], dpi=120)
    else:
        _write(table, output)
    say(f"Wrote {output}.")


def _write(table: "xr.Dataset", output: Path) -> None:
    from .._present.export.cf import conforming
    from .._present.export.formats import to_csv, write_netcdf

    if output.suffix.lower() == ".nc":
        write_netcdf(conforming(table, "Analysis of registered functions"), output)
    else:
        to_csv(table[[name for name in table if "function" in table[name].dims]], output)
