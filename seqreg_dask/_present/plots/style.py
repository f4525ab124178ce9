"""Colours, labels and axes that the figures share."""

import calendar
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._core.axis import Axis, labels_of
from ..._core.errors import SeqregError
from ..._core.messages import printable

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#666666"
_LONGEST_LABEL = 16
_LINE = 34  # characters that fit along the y axis


def text(value: object) -> str:
    """Keep a user's dollar signs from being read as mathematics."""
    return printable(str(value)).replace("$", r"\$")


def label(name: str, units: str | None) -> str:
    return text(name if units in (None, "", "1") else f"{name} [{units}]")


def data_label(posterior: xr.Dataset) -> str:
    name = posterior.attrs.get("data_long_name", posterior.attrs.get("data_name", "value"))
    short = name if len(name) <= 2 * _LINE else posterior.attrs.get("data_name", "value")
    return label(short[: 2 * _LINE], posterior.attrs.get("data_units"))


def delay_label(axis: Axis) -> str:
    return label("later than usual", axis.units or "axis units")


def finish(ax: Axes, title: str, ylabel: str, **legend: Any) -> Axes:
    ax.set(title=title, ylabel=textwrap.fill(ylabel, _LINE))
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none", **{"loc": "best", **legend})
    return ax


def veil(ax: Axes, axis: Axis, hidden: np.ndarray) -> None:
    """Fade out the times (M,) at which the data say nothing of timing."""
    if not hidden.any():
        return
    times = axis.at(np.linspace(0, 1, len(hidden)))
    ax.fill_between(
        *(times, 0, 1, hidden),
        transform=ax.get_xaxis_transform(),
        color="#f0f0f0",
        alpha=0.92,
        linewidth=0,
        zorder=2.4,
        label="the data say nothing of timing",
    )


def notice(ax: Axes, words: str) -> None:
    """Write the words in the middle of the Axes."""
    box = {"facecolor": "white", "edgecolor": GREY, "boxstyle": "round"}
    wrapped = textwrap.fill(text(words), 44)
    ax.text(0.5, 0.5, wrapped, transform=ax.transAxes, ha="center", va="center", bbox=box)


def time_axis(ax: Axes, axis: Axis) -> None:
    ax.set_xlim(axis.at(0), axis.at(1))
    if axis.cycle == "day":
        ax.set_xticks(range(0, 25, 3))
    if axis.cycle == "week":
        edges, names = np.arange(8.0), list(calendar.day_abbr)
    elif axis.year_start:
        months, edges = axis.months()
        edges, names = axis.at(edges), [calendar.month_abbr[month] for month in months]
    else:
        ax.set_xlabel(label(axis.name, axis.units))
        return
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks((edges[1:] + edges[:-1]) / 2, names, minor=True, fontsize="small")
    ax.tick_params(axis="x", which="minor", length=0, pad=5)


def function_axis(ax: Axes, table: xr.Dataset, axis: Axis) -> np.ndarray:
    """Label the x axis, and return each function's place on it."""
    ax.set_xlabel(axis.noun)
    values = table["function"].values
    if values.dtype.kind == "M":
        ax.tick_params(axis="x", labelrotation=30)
        return values
    ax.xaxis.set_major_locator(
        MaxNLocator(7, steps=[1, 2, 5, 10], integer=values.dtype.kind != "f")
    )
    if values.dtype.kind in "iuf":
        ax.ticklabel_format(axis="x", useOffset=False, style="plain")
        return values
    ax.xaxis.set_major_formatter(_names(labels_of(table)))
    ax.tick_params(axis="x", labelrotation=30)
    return np.arange(len(values))


def _names(labels: list[str]) -> FuncFormatter:
    def name(place: float, _: int) -> str:
        shown = place == int(place) and 0 <= place < len(labels)
        return text(labels[int(place)][:_LONGEST_LABEL]) if shown else ""

    return FuncFormatter(name)


def lines(
    ax: Axes, axis: Axis, curves: np.ndarray, times: np.ndarray | None = None, **style: Any
) -> LineCollection:
    times = axis.at(np.linspace(0, 1, curves.shape[1]) if times is None else times)
    collection = LineCollection(list(np.stack(np.broadcast_arrays(times, curves), -1)), **style)
    ax.add_collection(collection)
    ax.autoscale_view()
    time_axis(ax, axis)
    return collection


def ordered_lines(
    ax: Axes, axis: Axis, curves: xr.DataArray, times: np.ndarray | None = None
) -> None:
    """One line for each function, coloured by its order, and fainter the more there are."""
    count = curves.sizes["function"]
    # Shuffled, so that the last functions do not hide the first.
    order = np.random.default_rng(0).permutation(count)
    alpha, width = np.clip(6 / np.sqrt(count), 0.3, 1), np.clip(7 / np.sqrt(count), 0.5, 1.6)
    own = None if times is None else times[order]
    drawn = lines(ax, axis, curves.values[order], own, array=order, alpha=alpha, linewidth=width)
    drawn.set(cmap="viridis", clim=(0, (count - 1) / 0.9 or 1))  # its last tenth is too pale
    bar = ax.figure.colorbar(
        drawn, ax=ax, ticks=MaxNLocator(6, integer=True), pad=0.02, aspect=30, fraction=0.1
    )
    bar.formatter = _names(labels_of(curves))
    bar.ax.set_ylim(0, count - 1 or 1)
    bar.ax.tick_params(labelsize="small")
    bar.ax.set_title(axis.noun, fontsize="small")
    if bar.solids is not None:
        bar.solids.set_alpha(1)


def drawn_on(ax: Axes | None, plot: Callable[..., Axes], *arguments: Any) -> Axes:
    """Plot on the user's Axes, or else on a new figure."""
    if isinstance(ax, Axes):
        return plot(ax, *arguments)
    if ax is not None:
        raise SeqregError(f"ax is a {type(ax).__name__}; give one matplotlib Axes")
    from matplotlib import pyplot

    figure, new = pyplot.subplots(layout="constrained")
    try:
        return plot(new, *arguments)
    except SeqregError:
        pyplot.close(figure)
        raise
