"""`seqreg nowcast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import seqreg_dask as sr

from .._core.errors import SeqregError
from .._core.files import replacing
from .answers import channel_option, echo_table, level_option, open_channel
from .cluster import connected, no_cluster_flags, on_threads
from .fitting import covariates_option, read_like
from .maps import holds_a_map, map_reading
from .reading import reading_options
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr

    from .._results.outlook import Outlook

_FEW_CELLS = 40  # for more, a local cluster pays
_FORMATS = (".png", ".svg", ".pdf", ".csv", ".nc")


@click.command()
@click.argument("store", metavar="RUN.zarr")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--event", multiple=True, help="As for timing. Repeatable.  [default: peak]")
@covariates_option
@level_option
@channel_option
@click.option("--seed", type=int, default=0, show_default=True, help="The random seed.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A figure (.png, .svg, .pdf), each step's interval (.csv), or all with the draws (.nc).",
)
@reading_options
def nowcast(
    store: str,
    inputs: tuple[str, ...],
    event: tuple[str, ...],
    covariates: str | None,
    level: float,
    channel: str | None,
    seed: int,
    output: Path | None,
    **flags: Any,
) -> None:
    """Forecast the rest of INPUT's unfinished year, week or day. The store is not changed.

    INPUT is read as `update` reads it. If its last year is whole, the next one is forecast. A map
    gives the outlook for each of its cells or stations.
    """
    from .._present.sentences import nowcast as nowcast_words
    from .._results import outlook
    from .._results.events import main_of
    from .._results.nowcast import nowcast as as_dataset

    if holds_a_map(store):
        if covariates or channel:
            raise SeqregError("a map's nowcast takes no --covariates or --channel; leave them out")
        return _of_a_map(store, inputs, event, level, seed, output, flags)
    posterior = open_channel(store, channel)
    outlook.require_model(posterior)
    output = output and _checked(output, posterior, (*inputs, *filter(None, [covariates])))
    observations = read_like(posterior, inputs, flags)
    year = outlook.of_observations(posterior, observations, covariates, seed)
    has_peak = "peak" in main_of(posterior)
    table = as_dataset(year, event or (["peak"] if has_peak else None), level)
    for line in (*nowcast_words.sentences(year, table), ""):
        say(line)
    echo_table(*nowcast_words.by_part(year, table))
    if output:
        with replacing(output) as partial:
            _write(partial, output.suffix.lower(), year, table)
        say(f"Wrote {output}.")
    return None


def _of_a_map(
    store: str,
    inputs: tuple[str, ...],
    events: tuple[str, ...],
    level: float,
    seed: int,
    output: Path | None,
    flags: dict[str, Any],
) -> None:
    from .._maps.nowcast import nowcast
    from .._present.export.cf import conforming
    from .._present.export.formats import inert
    from .._present.plots.outlook import of_a_map
    from .._present.sentences.nowcast import by_cell

    seasons = sr.open_map(store)
    output = output and _checked(output, seasons, inputs)
    asked = events or [name for name in seasons.event.values if name == "peak"] or None
    with on_threads() if seasons.status.size <= _FEW_CELLS else connected(**no_cluster_flags()):
        table = nowcast(seasons, inputs, map_reading(flags), asked, level, seed)
    rows, notes = by_cell(table)
    echo_table(*rows)
    for note in notes:
        say(note)
    if not output:
        return
    with replacing(output) as partial:
        if (suffix := output.suffix.lower()) == ".nc":
            conforming(table, "Nowcast").to_netcdf(partial, engine="netcdf4")
        elif suffix == ".csv":
            frame = table[["estimate", "lower", "upper", "usual"]].reset_coords(drop=True)
            frame = frame.to_dataframe([*seasons.status.dims, "date"]).dropna().reset_index()
            frame.assign(level=level).map(inert).to_csv(partial, index=False, float_format="%.6g")
        else:
            of_a_map(table).savefig(partial, format=suffix[1:], dpi=110)
    say(f"Wrote {output}.")


def _checked(output: Path, posterior: "xr.Dataset", inputs: tuple[str, ...]) -> Path:
    from .._io.sources import is_input
    from .._present.export.formats import output_path

    output = output_path(output, posterior)
    if output.suffix.lower() not in _FORMATS:
        raise SeqregError(f"{output} cannot be written; end its name with {', '.join(_FORMATS)}")
    if is_input(output, inputs):
        raise SeqregError(f"{output} is part of the input; choose another name for -o")
    return output


def _write(path: Path, suffix: str, year: "Outlook", table: "xr.Dataset") -> None:
    if suffix == ".nc":
        from .._present.export.cf import conforming

        conforming(table, "Nowcast").to_netcdf(path, engine="netcdf4")
    elif suffix == ".csv":
        from .._core.axis import Axis

        form = "%Y-%m-%d %H:%M:%S" if Axis.of(year.posterior).cycle else "%Y-%m-%d"
        frame = table[["estimate", "lower", "upper", "usual"]].to_dataframe()
        frame.index = frame.index.map(lambda date: date.strftime(form)).rename("date")
        frame.assign(level=table.level).to_csv(path, float_format="%.6g")
    else:
        from matplotlib.figure import Figure

        from .._present.plots.outlook import fan

        figure = Figure(figsize=(8, 4.5), layout="constrained")
        fan(figure.subplots(), year, table.level)
        figure.savefig(path, format=suffix[1:], dpi=120)
