"""Figures with a point for each function, and the noise variance."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._answers import weighted
from .._answers.axis import Axis
from .._answers.trend import positions
from .._errors import SeqregError
from . import style
from .style import BLUE, GREY, ORANGE

_CROWDED = 200  # functions


def _marker_size(count: int) -> float:
    return float(np.clip(28 / np.sqrt(count), 1.2, 6))


def timing(ax: Axes, table: xr.Dataset, trend: xr.Dataset | None, axis: Axis, name: str) -> Axes:
    """`table` is of one event, and has `modes`."""
    places, count = style.function_axis(ax, table, axis), table.sizes["function"]
    faint, share = 0.15 if count > _CROWDED else 0.5, f"{100 * table.attrs['level']:g}% interval"
    ax.vlines(places, table.lower, table.upper, color=BLUE, alpha=faint, linewidth=1, label=share)
    ax.plot(places, table.estimate, "o", color=BLUE, markersize=_marker_size(count))
    if (split := table.modes.values > 1).any():
        size = _marker_size(count) + 2
        ax.plot(places[split], table.estimate[split], "kx", markersize=size, label="several modes")
    if trend is not None:
        x, slope = positions(table, axis)[0], trend.estimate.item()
        line = float(table.estimate.mean()) + slope * (x - x.mean())
        ax.plot(places, line, color=ORANGE, label="trend")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.1 * (high - low))  # room for the legend
    if axis.year_start:
        _date_ticks(ax, axis)
    ylabel = "date" if axis.year_start else style.label(axis.name, axis.units)
    return style.finish(ax, f"Timing: {style.text(name)}", ylabel, loc="upper center", ncols=3)


def _date_ticks(ax: Axes, axis: Axis) -> None:
    low, high = ax.get_ylim()
    starts = axis.at(np.add.outer([-1, 0, 1], axis.months()[1][:-1]).ravel()) + 1e-6
    for days in ([0], [0, 14], [0, 9, 19], range(0, 28, 4), range(28)):
        ticks = [tick for tick in np.add.outer(starts, days).ravel() if low <= tick <= high]
        if len(ticks) >= 3:
            break
    ax.set_yticks(ticks, [axis.words(tick) for tick in ticks])


def ess(ax: Axes, posterior: xr.Dataset) -> Axes:
    if posterior.ess.isnull().all():
        raise SeqregError("no function was taken in by an update; see health() for a batch fit")
    places = style.function_axis(ax, posterior, Axis.of(posterior))
    particles, size = posterior.attrs["particles"], _marker_size(len(places))
    ax.plot(places, posterior.ess, "o", color=BLUE, markersize=size, clip_on=False)
    ax.axhline(particles / 2, color=GREY, linestyle="--", label="half of the particles")
    ax.set_ylim(0, particles)
    return style.finish(ax, "Lowest ESS of each update", "effective sample size [particles]")


def sigma2(ax: Axes, posterior: xr.Dataset) -> Axes:
    """Densities of log σ², each scaled to a top of 1, as the posterior can be far narrower."""
    model, weight = json.loads(posterior.attrs["model"]), weighted.weights(posterior).values
    shape, scale, logs = model["noise_shape"], model["noise_scale"], np.log(posterior.sigma2.values)
    mass, edges = np.histogram(logs, 30, weights=weight)
    ax.stairs(mass / mass.max(), np.exp(edges), fill=True, color=BLUE, label="posterior")
    ax.stairs(mass / mass.max(), np.exp(edges), color=BLUE)  # visible however narrow it is
    top, reach = np.log(scale / shape), 2 / np.sqrt(max(shape, 0.25))
    x = np.linspace(min(top - reach, edges[0]), max(top + 1.5 * reach, edges[-1]), 400)
    prior = np.exp(shape * (1 - (x - top) - np.exp(top - x)))
    ax.plot(np.exp(x), prior, color=ORANGE, linestyle="--", label="prior")
    ax.set(
        xscale="log", xlabel=style.label("σ²", posterior.sigma2.attrs.get("units")), ylim=(0, 1.05)
    )
    return style.finish(ax, "Noise variance", "density of log σ², over its highest")
