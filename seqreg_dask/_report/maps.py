"""The report of a map."""

import json
import shlex
from collections.abc import Callable
from typing import Any

import xarray as xr

from .._answers.tables import Table
from .._maps import words
from .._plots.maps import MapPlots
from .._plots.places import is_drawn_in_place, size_for
from .recipe import flags, input_files
from .render import Picture, picture, plain_style, render

_HEADINGS = {"peak": "The peak", "trough": "The trough", "shift": "The cycle as a whole"}
_SMALLER = 0.85  # than a plot by itself, so that the words stay legible


def page(found: xr.Dataset) -> str:
    years, noun, events = (
        found["function"].values,
        words.noun_of(found),
        found.event.values.tolist(),
    )
    # The last year that most cells have: only those that start early can have finished a later one.
    counts = found.delay.count([dim for dim in found.delay.dims if dim != "function"]).values
    year = int(years[counts >= 0.5 * counts.max()][-1])
    small = found[words.SMALL].assign_coords(function=years).compute()
    size = tuple(_SMALLER * side for side in size_for(found.status))
    plots, of_year = MapPlots(small), MapPlots(found.sel(function=[year]).compute())

    def drawn(caption: str, plot: Callable[..., Any], *arguments: Any) -> Picture:
        return picture(caption, lambda ax: plot(*arguments, ax=ax), (size[0], size[1]))

    with plain_style():
        pictures = {
            "status": [drawn(f"Why a {noun} has no dates.", plots.status)]
            if is_drawn_in_place(found.status)
            else []
        }
        dated = [event for event in events if small.trend.sel(event=event).notnull().any()]
        for event in dated:
            pictures[event] = (
                [drawn("When it comes in a usual year.", plots.usual, event)]
                if event != "shift"
                else []
            )
            pictures[event] += [
                drawn(
                    "Red is later, and blue is earlier. A dot marks a significant trend.",
                    plots.trend,
                    event,
                ),
                drawn(f"How much later than usual it came in {year}.", of_year.delay, year, event),
            ]
    files = input_files(found)
    settings = {
        key: found.attrs[key]
        for key in ("level", "particles", "initial", "seed")
        if key in found.attrs
    }
    command = [
        *("seqreg", "map", *(file["name"] for file in files), *(["INPUT"] if not files else [])),
        *flags(json.loads(found.read_options) | settings),
        *(f"--event={event}" for event in events),
        "--store=map.zarr",
    ]
    return render(
        "map.html",
        title=found.data_long_name or found.data_name,
        scope=f"{found.status.size:,} {noun}s, {years.min()} to {years.max()}",
        results=words.sentences(small),
        noun=noun,
        pictures=pictures,
        events={event: _HEADINGS.get(event, f"The event {event}") for event in dated},
        notes=found.attrs["notes"].splitlines(),
        recipe=shlex.join(command),
        files=Table(
            ["file", "bytes", "SHA-256"], [[f["name"], f["bytes"], f["sha256"]] for f in files]
        ),
    )
