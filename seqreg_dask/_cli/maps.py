"""`seqreg map`, and what the other commands do with a map's store."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import seqreg_dask as sr

from .._core.errors import SeqregError
from .._smc.progress import terminal_bar
from .cluster import cluster_options, connected, preload_workers
from .reading import pop_reading_options, revise_option, some_reading_options
from .terminal import say

if TYPE_CHECKING:
    import xarray as xr

_READING = {
    "var": "The variable.",
    "sel": "One level, member or sheet, as in depth=5. Repeatable.  [default: all]",
    "box": "Map only the cells in this box, in degrees.",
    "years": None,
    "year_start": "The month in which every cell's year starts.  [default: each cell's own]",
    **dict.fromkeys(("missing", "decimal", "start", "stamps", "drop", "repeats")),
    "subject": "The column that names the stations, if that is unclear.",
    "time": "One of several columns or variables of dates.",
}
_SETTINGS = "level", "particles", "initial", "seed", "tile", "covariates", "revise", "posteriors"
_TASKS = "seqreg_dask._maps.tile", "scipy.special"


@click.command("map")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--store", metavar="MAP.zarr", required=True, help="Where to keep the map.")
@some_reading_options(**_READING)
@click.option(
    "--event", multiple=True, help="What to date. Repeatable.  [default: peak, trough and shift]"
)
@click.option("--level", type=float, help="The probability inside an interval.  [default: 0.9]")
@click.option("--particles", type=int, help="The number for each cell.  [default: 256]")
@click.option(
    "--initial", type=int, help="How many years to fit in one batch first.  [default: all]"
)
@click.option("--seed", type=int, help="The random seed.  [default: 0]")
@click.option("--tile", type=int, help="The number of cells in a task.  [default: up to 32]")
@click.option(
    "--covariates", metavar="TABLE", help="A row for each year, such as its state of El Niño."
)
@click.option(
    "--posteriors/--no-posteriors",
    default=True,
    help="Without them, the store has only the answers and the values.  [default: with them]",
)
@revise_option
@cluster_options
def map_command(inputs: tuple[str, ...], store: str, event: tuple[str, ...], **flags: Any) -> None:
    """Date the seasons in every cell of a grid, or at every station of a network.

    INPUT may include a table of the stations' latitudes and longitudes.

    If the run is stopped, the same command goes on with the tiles that are not finished.
    """
    preload_workers(*_TASKS, **flags)
    settings = {name: flags[name] for name in _SETTINGS if flags[name] is not None}
    settings |= pop_reading_options(flags) | ({"events": event} if event else {})
    register = sr.register_map  # its imports overlap the workers'
    with connected(**flags), terminal_bar("Reading") as show:
        register(inputs, store=store, progress=show, **settings)
    echo_map(store, notes=True)


def holds_a_map(store: str) -> bool:
    from .._store.store import Store

    return Store(store).holds_a_map()


def map_reading(flags: dict[str, Any]) -> dict[str, Any]:
    reading = pop_reading_options(flags)
    if unfit := [name for name in reading if name not in _READING]:
        raise SeqregError(f"--{unfit[0]} does not apply to a map; leave it out")
    return reading


def update_map(
    store: str, inputs: Sequence[str], covariates: str | None, flags: dict[str, Any]
) -> None:
    from .._api import maps as api

    reading, before = map_reading(flags), sr.open_map(store)
    with connected(**flags), terminal_bar("Reading") as show:
        seasons = api.update_map(store, inputs, reading, show, covariates, flags["revise"])
    if seasons.attrs["edition"] == before.attrs["edition"] and not covariates:
        say(f"Nothing is new: {store} has all of these values already.")
    else:
        echo_map(store)


def with_its_seasons(store: str) -> "xr.Dataset":
    """The map, with each of two seasons if its peaks are dated and any cell has two."""
    seasons = sr.open_map(store)
    two = (
        "peak" in seasons.event.values
        and "seasons" in seasons
        and bool((seasons.seasons == 2).any())
    )
    return sr.open_map(store, two_seasons=True) if two else seasons


def echo_map(store: str, notes: bool = False, as_json: bool = False) -> None:
    from .._present.sentences import maps as words

    seasons = words.small_part(with_its_seasons(store))
    lines = words.sentences(seasons)
    if as_json:
        means = seasons.seqreg.area_mean().drop_dims("function").to_dataframe()
        flags = zip(seasons.status.flag_values, seasons.status.flag_meanings.split(), strict=True)
        counts = {name: int((seasons.status == k).sum()) for k, name in flags}
        area_mean = json.loads(means.to_json(orient="index"))
        click.echo(
            json.dumps({"findings": lines, "status": counts, "area_mean": area_mean}, indent=2)
        )
        return
    for line in (*(seasons.attrs["notes"].splitlines() if notes else ()), *lines):
        say(line)
