"""The report of a map."""

import json
import shlex
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..._io.gridded.grids import pooled_dims
from ..._stats.events.names import is_length
from ..._words.events import ways_of
from ..plots.maps import MapPlots
from ..plots.places import is_drawn_in_place, size_for
from ..sentences import maps as words
from ..sentences.tables import Table
from .recipe import flags, input_files
from .render import Picture, picture, plain_style, render

_SMALLER = 0.85  # than a plot by itself, so that the words stay legible
_WHICH = (
    "This is the variable delay, the best guess for one year. Where the values say little, it "
    "leans on the trend. To average years or cells, or to regress them, use delay_alone."
)
_SERIES = "The mean of delay_alone over the whole map in each year, and its slow change."
_SETTINGS = "level", "particles", "initial", "seed"


def page(seasons: xr.Dataset) -> str:
    years, noun = seasons["function"].values, words.noun_of(seasons)
    small = words.small_part(seasons)
    dated = small.event.values[(small.event_status == 0).any(small.status.dims)].tolist()
    with plain_style():
        pictures = _pictures(seasons, small, dated)
    files = [[file["name"], file["bytes"], file["sha256"]] for file in input_files(seasons)]
    return render(
        "map.html",
        title=seasons.data_long_name or seasons.data_name,
        scope=f"{seasons.status.size:,} {noun}s, {years.min()} to {years.max()}",
        results=words.sentences(small),
        noun=noun,
        pictures=pictures,
        events={event: words.event_name(event).capitalize() for event in dated},
        notes=seasons.attrs["notes"].splitlines(),
        recipe=_command(seasons, [name for name, *_ in files]),
        files=Table(["file", "bytes", "SHA-256"], files),
    )


def _pictures(
    seasons: xr.Dataset, small: xr.Dataset, events: list[str]
) -> dict[str, list[Picture]]:
    """The report's maps, by the section that they go in."""
    # The last year that most cells have. Those that start early may have finished a later one.
    counts = seasons.delay.count([dim for dim in seasons.delay.dims if dim != "function"]).values
    year = int(seasons["function"].values[counts >= 0.5 * counts.max()][-1])
    plots = MapPlots(small)
    of_year = MapPlots(seasons.sel(function=slice(year - 1, year + 1)).compute())
    places = seasons.status.isel(dict.fromkeys(pooled_dims(seasons.status), 0))
    width, height = (_SMALLER * side for side in size_for(places))

    def drawn(caption: str, plot: Callable[..., Any], *arguments: Any) -> Picture:
        return picture(caption, lambda ax: plot(*arguments, ax=ax), (width, height))

    def series(event: str) -> Picture:
        return picture(_SERIES, lambda ax: plots.drift(event, ax=ax))

    pictures: dict[str, list[Picture]] = {name: [] for name in ("status", *events)}
    if is_drawn_in_place(places):
        pictures["status"].append(drawn("Where there are dates, and why not.", plots.status))
    for event in events:
        usual, (more, less) = "Its length" if is_length(event) else "Its date", ways_of(event)
        if event != "shift":
            pictures[event].append(drawn(f"{usual} in a usual year.", plots.usual, event))
        pictures[event] += [
            drawn(f"Red is getting {more}, and blue {less}.", plots.trend, event),
            drawn(
                f"How much {more} than usual it was in {year}. {_WHICH}", of_year.delay, year, event
            ),
        ]
        for name in np.atleast_1d(small.covariate.values) if "effect" in small else ():
            caption = "What goes with a timing need not be its cause."
            pictures[event].append(drawn(caption, plots.effect, event, name))
        with suppress(SeqregError):  # too few years, or the map of an earlier release
            pictures[event].append(series(event))
    return pictures


def _command(seasons: xr.Dataset, names: list[str]) -> str:
    settings = {key: seasons.attrs[key] for key in _SETTINGS if key in seasons.attrs}
    events = [f"--event={event}" for event in seasons.event.values]
    options = flags(json.loads(seasons.read_options) | settings)
    options += ["--covariates=TABLE"] * ("effect" in seasons)
    return shlex.join(
        ["seqreg", "map", *(names or ["INPUT"]), *options, *events, "--store=map.zarr"]
    )
