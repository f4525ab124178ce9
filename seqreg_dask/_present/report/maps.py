"""The report of a map."""

import json
import shlex
from collections.abc import Callable
from typing import Any

import xarray as xr

from ..plots.maps import MapPlots
from ..plots.places import is_drawn_in_place, size_for
from ..sentences import maps as words
from ..sentences.tables import Table
from .recipe import flags, input_files
from .render import Picture, picture, plain_style, render

_SMALLER = 0.85  # than a plot by itself, so that the words stay legible
_SETTINGS = "level", "particles", "initial", "seed"


def page(found: xr.Dataset) -> str:
    years, noun = found["function"].values, words.noun_of(found)
    small = words.small_part(found)
    dated = small.event.values[(small.event_status == 0).any(small.status.dims)].tolist()
    with plain_style():
        pictures = _pictures(found, small, dated)
    files = [[file["name"], file["bytes"], file["sha256"]] for file in input_files(found)]
    return render(
        "map.html",
        title=found.data_long_name or found.data_name,
        scope=f"{found.status.size:,} {noun}s, {years.min()} to {years.max()}",
        results=words.sentences(small),
        noun=noun,
        pictures=pictures,
        events={event: words.event_name(event).capitalize() for event in dated},
        notes=found.attrs["notes"].splitlines(),
        recipe=_command(found, [name for name, *_ in files]),
        files=Table(["file", "bytes", "SHA-256"], files),
    )


def _pictures(found: xr.Dataset, small: xr.Dataset, events: list[str]) -> dict[str, list[Picture]]:
    """By the section that they go in."""
    # The last year that most cells have. Those that start early may have finished a later one.
    counts = found.delay.count([dim for dim in found.delay.dims if dim != "function"]).values
    year = int(found["function"].values[counts >= 0.5 * counts.max()][-1])
    plots, of_year = MapPlots(small), MapPlots(found.sel(function=[year]).compute())
    width, height = (_SMALLER * side for side in size_for(found.status))

    def drawn(caption: str, plot: Callable[..., Any], *arguments: Any) -> Picture:
        return picture(caption, lambda ax: plot(*arguments, ax=ax), (width, height))

    pictures: dict[str, list[Picture]] = {name: [] for name in ("status", *events)}
    if is_drawn_in_place(found.status):
        pictures["status"].append(drawn("Where there are dates, and why not.", plots.status))
    for event in events:
        if event != "shift":
            pictures[event].append(drawn("When it comes in a usual year.", plots.usual, event))
        pictures[event] += [
            drawn("Red is moving later, and blue earlier.", plots.trend, event),
            drawn(f"How much later than usual it came in {year}.", of_year.delay, year, event),
        ]
    return pictures


def _command(found: xr.Dataset, names: list[str]) -> str:
    settings = {key: found.attrs[key] for key in _SETTINGS if key in found.attrs}
    events = [f"--event={event}" for event in found.event.values]
    options = flags(json.loads(found.read_options) | settings)
    return shlex.join(
        ["seqreg", "map", *(names or ["INPUT"]), *options, *events, "--store=map.zarr"]
    )
