"""Figures of a posterior."""

import calendar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ._curves import AXIS


def overview(posterior: xr.Dataset) -> Figure:
    """The observed curves, their mean phases, and the registered curves with the template."""
    shown = posterior[["observed", "registered", "phase_mean"]]
    shown = shown.assign(template=posterior.template.weighted(posterior.weight).mean("particle"))
    shown = shown.compute()
    axis = shown[AXIS]
    figure = Figure(figsize=(12, 3.7), layout="constrained")
    observed, phases, registered = figure.subplots(1, 3)
    registered.sharey(observed)
    name = posterior.attrs.get("data_long_name", posterior.attrs.get("data_name", "value"))

    _curves(observed, shown.observed)
    observed.set(title="Observed", ylabel=_label(name, posterior.attrs.get("data_units")))
    _curves(phases, (shown.phase_mean - shown.time) * float(axis[-1] - axis[0]))
    phases.axhline(0, color="black", linewidth=0.8)
    phases.set(title="Phases", ylabel=_label("later than the template, γ(t) − t", axis.units))
    lines = _curves(registered, shown.registered)
    registered.plot(axis, shown.template, color="black", linewidth=2.5, label="template")
    registered.set(title="Registered")
    registered.legend(frameon=False)

    labels = shown["function"].values
    bar = figure.colorbar(lines, ax=registered, ticks=MaxNLocator(6, integer=True))
    bar.formatter = FuncFormatter(lambda i, _: _text(labels[int(np.clip(i, 0, len(labels) - 1))]))
    return figure


def _curves(ax: Axes, curves: xr.DataArray) -> LineCollection:
    """One line for each function, coloured by its order, and fainter the more there are."""
    count, axis = curves.sizes["function"], curves[AXIS]
    points = np.stack(np.broadcast_arrays(axis.values, curves.values), axis=-1)
    alpha = float(np.clip(6 / np.sqrt(count), 0.08, 1))
    lines = LineCollection(
        list(points), array=np.arange(count), cmap="viridis", alpha=alpha, linewidth=0.9
    )
    ax.add_collection(lines)
    ax.autoscale_view()
    ax.spines[["top", "right"]].set_visible(False)
    _time_axis(ax, axis)
    return lines


def _time_axis(ax: Axes, axis: xr.DataArray) -> None:
    ax.set_xlim(float(axis[0]), float(axis[-1]))
    if "year_start" not in axis.attrs:
        ax.set_xlabel(_label(axis.attrs["long_name"], axis.attrs["units"]))
        return
    months = (np.arange(12) + axis.attrs["year_start"] - 1) % 12 + 1
    edges = np.linspace(float(axis[0]), float(axis[-1]), 13)
    ax.set_xticks(edges, [""] * 13)
    names = [calendar.month_abbr[month] for month in months]
    ax.set_xticks((edges[1:] + edges[:-1]) / 2, names, minor=True, fontsize="small")
    ax.tick_params(axis="x", which="minor", length=0, pad=5)


def _label(name: str, units: str | None) -> str:
    return _text(name if units in (None, "", "1") else f"{name} [{units}]")


def _text(value: object) -> str:
    """Keep a user's dollar signs from being read as mathematics."""
    return str(value).replace("$", r"\$")
