"""The year so far, and the fan of what may come."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..._core.axis import Axis
from ..._core.checks import tails
from ..._core.messages import text_of
from ..._io.gridded.grids import AREA, pooled_dims
from ..._maps.places import place_of
from ..._results.outlook import Outlook
from . import places, style
from .style import BLUE, GREY

_FEW = 60  # values, which are marked one by one
_MOST_PANELS = 64
_INNER = 0.5  # the probability in the fan's darker part


def fan(ax: Axes, year: Outlook, level: float) -> Axes:
    axis, values = Axis.of(year.posterior), year.steps.value[0]
    times, seen = axis.at(year.steps.time[0]), np.flatnonzero(np.isfinite(values))
    name = text_of(year.label)
    ahead = slice(seen.max(initial=0), None)  # from the last value
    for share, alpha in ((level, 0.2), (_INNER, 0.4))[: 1 + (level > _INNER)]:
        lower, upper = np.quantile(year.values[:, ahead], tails(share), axis=0)
        label = f"{100 * share:g}% interval"
        ax.fill_between(times[ahead], lower, upper, color=BLUE, alpha=alpha, lw=0, label=label)
    middle = np.median(year.values[:, ahead], axis=0)
    ax.plot(times[ahead], middle, color=BLUE, label="best estimate")
    ax.plot(times, year.usual, "--", color=GREY, linewidth=1.2, label=f"the usual {axis.noun}")
    if seen.size:
        size = 4 if len(times) < _FEW else 1.2  # a value between two gaps has no line
        ax.plot(times, values, "o-", color="black", ms=size, lw=1.2, label=f"{name} so far")
    style.time_axis(ax, axis)
    return style.finish(ax, f"The outlook for {name}", style.data_label(year.posterior))


def of_a_map(table: xr.Dataset) -> Figure:
    """A panel for each station or, if there are too many, a map of the next step."""
    grid = table[AREA]
    if grid.size > _MOST_PANELS:
        return _as_a_map(table)
    columns = int(np.ceil(np.sqrt(grid.size)))
    rows = -(-grid.size // columns)
    figure = Figure(figsize=(1.5 + 2.6 * columns, 1.2 + 1.8 * rows), layout="constrained")
    days = np.array(
        [(date - table.date.values[0]) / np.timedelta64(1, "D") for date in table.date.values]
    )
    months = table.date.dt.strftime("%b").values
    for number in range(grid.size):
        one = table.isel(dict(zip(grid.dims, np.unravel_index(number, grid.shape), strict=True)))
        ax, steps = (
            figure.add_subplot(rows, columns, number + 1),
            np.flatnonzero(one.estimate.notnull()),
        )
        ax.set_title(style.text(place_of(grid, number).removeprefix("station ")[:30]), size="small")
        if not steps.size:
            ax.text(0.5, 0.5, "no outlook", ha="center", color=GREY, transform=ax.transAxes)
            ax.set(xticks=[], yticks=[])
            continue
        one, at, size = one.isel(date=steps), days[steps], 3 * (steps.size < _FEW)
        band: dict[str, Any] = {
            "color": BLUE,
            "alpha": 0.25,
            "label": f"{100 * table.level:g}% interval",
        }
        ax.fill_between(at, one.lower, one.upper, lw=4 * (steps.size == 1), **band)
        ax.plot(at, one.estimate, "o-", color=BLUE, ms=size, label="best estimate")
        ax.plot(at, one.usual, "o--", color=GREY, ms=size, lw=1.2, label="the usual year")
        ticks = steps[np.r_[True, months[steps[1:]] != months[steps[:-1]]]]
        ticks = ticks[:: -(-len(ticks) // 5)]
        ax.set_xticks(days[ticks], months[ticks])
        ax.tick_params(labelsize="small")
        keys = ax.get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"The outlook from {table.date[0].dt.strftime('%B %Y').item()}")
    figure.supylabel(style.label("value", table.estimate.units))
    return figure


def _as_a_map(table: xr.Dataset) -> Figure:
    step = table.isel(date=int(table.estimate.count(table[AREA].dims).values.argmax()))
    change = (step.estimate - step.usual).drop_vars("date").mean(pooled_dims(table[AREA]))
    figure = Figure(figsize=places.size_for(change), layout="constrained")
    most = float(np.nanquantile(abs(change), 0.98)) or 1
    scale, ax = ScalarMappable(Normalize(-most, most), "RdBu_r"), figure.subplots()
    places.draw(ax, change, scale, change.notnull())
    figure.colorbar(
        scale, ax=ax, label=style.label("best estimate less usual", step.estimate.units)
    )
    ax.set_title(f"The outlook for {step.date.dt.strftime('%d %B %Y').item().lstrip('0')}")
    return figure
