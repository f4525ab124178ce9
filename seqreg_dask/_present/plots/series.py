"""Figures with a point for each function, and the noise variance."""

import json
import statistics

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler

from ..._core.axis import Axis
from ..._core.errors import SeqregError
from ..._results import weighted
from ..._results.drift import emergence_numbers
from ..._results.trend import positions
from ..._stats.events.names import is_length
from ..._words.events import ways_of
from ..sentences.tables import extreme_of
from . import style
from .style import BLUE, GREY, ORANGE

_CROWDED = 200  # functions
_MOST_TICKS = 9


def _marker_size(count: int) -> float:
    return float(np.clip(28 / np.sqrt(count), 1.2, 6))


def timing(ax: Axes, table: xr.Dataset, trend: xr.Dataset | None, axis: Axis, name: str) -> Axes:
    """`table` is of one event, and has `modes`."""
    places, count = style.function_axis(ax, table, axis), table.sizes["function"]
    title = f"Timing: {style.text(name)}"
    if table.estimate.isnull().all():
        style.notice(ax, f"No date: {statistics.mode(table.reason.values)}.")
        ax.plot(places, np.zeros(count), alpha=0)
        ax.set_yticks([])
        return style.finish(ax, title, "no date")
    faint, share = 0.15 if count > _CROWDED else 0.5, f"{100 * table.attrs['level']:g}% interval"
    ax.vlines(places, table.lower, table.upper, color=BLUE, alpha=faint, linewidth=1, label=share)
    ax.plot(places, table.estimate, "o", color=BLUE, markersize=_marker_size(count))
    if (split := table.modes.values > 1).any():
        size = _marker_size(count) + 2
        ax.plot(
            places[split], table.estimate[split], "kx", markersize=size, label="two timings fit"
        )
    dated = table.estimate.notnull().values
    if trend is not None and trend.estimate.notnull():
        x, slope = positions(table, axis)[0], trend.estimate.item()
        line = float(table.estimate.mean()) + slope * (x - x[dated].mean())
        look = ("-", "trend") if trend.significant else (":", "no clear trend")
        ax.plot(places, line, look[0], color=ORANGE, label=look[1])
    if not dated.all():
        foot, frame = np.full((~dated).sum(), 0.02), ax.get_xaxis_transform()
        ax.plot(places[~dated], foot, "|", color=GREY, transform=frame, label="no date")
    if table.extreme.notnull().any():
        _extremes(ax, places, table)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.22 * (high - low))  # room for the legend
    if table.event == "shift":
        return style.finish(ax, title, style.delay_label(axis), loc="upper center", ncols=2)
    if is_length(table.event.item()):
        return style.finish(
            ax, title, style.label("length", axis.units), loc="upper center", ncols=2
        )
    if axis.year_start:
        date_ticks(ax.yaxis, axis)
    ylabel = "date" if axis.year_start else style.label(axis.name, axis.units)
    return style.finish(ax, title, ylabel, loc="upper center", ncols=2)


def drift(ax: Axes, table: xr.Dataset, axis: Axis, name: str) -> Axes:
    places, share = style.function_axis(ax, table, axis), f"{100 * table.level:g}% interval"
    size, scatter = _marker_size(len(places)), float(table.scatter)
    ax.axhspan(-scatter, scatter, color=GREY, alpha=0.15, lw=0, label="one sd of the scatter")
    ax.plot(places, table.delay_alone, "o", color=GREY, markersize=size, label=f"each {axis.noun}")
    ax.fill_between(places, table.lower, table.upper, color=BLUE, alpha=0.25, lw=0, label=share)
    ax.plot(places, table.estimate, color=BLUE, linewidth=2)
    if table.emergence.notnull():
        middle, *ends = places[emergence_numbers(table)]
        ax.axvspan(*ends, color=ORANGE, alpha=0.12, lw=0)
        ax.axvline(middle, color=ORANGE, label="emergence")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.22 * (high - low))  # room for the legend
    more = ways_of(table.event.item())[0]
    ylabel = style.label(f"{more} than in {table.baseline}", axis.units)
    return style.finish(ax, f"Drift: {style.text(name)}", ylabel, loc="upper center", ncols=2)


def _extremes(ax: Axes, places: np.ndarray, table: xr.Dataset) -> None:
    """Mark each year's extreme. One far off is drawn at the edge, to leave room for the rest."""
    low, high = ax.get_ylim()
    low, high = low - (high - low) / 2, high + (high - low) / 2
    name = extreme_of(table)
    times, size = table.extreme.values, _marker_size(len(places))
    inside = (low <= times) & (times <= high)
    ax.plot(places[inside], times[inside], "+", color=GREY, markersize=size + 1, label=name)
    for beyond, edge, marker in ((times < low, low, "v"), (times > high, high, "^")):
        ax.plot(
            places[beyond], np.full(beyond.sum(), edge), marker, color=GREY, markersize=size / 2 + 1
        )


def date_ticks(ruler: Ruler, axis: Axis) -> None:
    low, high = ruler.get_view_interval()
    starts = axis.at(np.add.outer([-1, 0, 1], axis.months()[1][:-1]).ravel()) + 1e-6
    for days in ([0], [0, 14], [0, 9, 19], range(0, 28, 4), range(28)):
        ticks = [tick for tick in np.add.outer(starts, days).ravel() if low <= tick <= high]
        if len(ticks) >= 3:
            break
    ticks = ticks[:: -(-len(ticks) // _MOST_TICKS) or 1]
    ruler.set_ticks(ticks, [axis.words(tick) for tick in ticks])


def effects(ax: Axes, table: xr.Dataset, axis: Axis, name: str) -> Axes:
    """`table` is of one event."""
    places, share = np.arange(table.sizes["covariate"]), f"{100 * table.level:g}% interval"
    ax.axvline(0, color=GREY, linewidth=1)
    ax.hlines(places, table.lower, table.upper, color=BLUE, linewidth=2, label=share)
    ax.plot(table.estimate, places, "o", color=BLUE)
    if table.estimate.isnull().all():
        style.notice(ax, "Too few dates to tell.")
    labels = [
        f"{covariate}\nagainst {baseline}" if baseline else f"one unit more\nof {covariate}"
        for covariate, baseline in zip(table.covariate.values, table.baseline.values, strict=True)
    ]
    ax.set_yticks(places, ["\n".join(map(style.text, each.split("\n"))) for each in labels])
    ax.set(ylim=(len(places) - 0.5, -0.8), xlabel=style.label("later by", axis.units))
    return style.finish(
        ax, f"What goes with the {style.text(name)}'s timing", "", loc="upper right"
    )


def ess(ax: Axes, posterior: xr.Dataset) -> Axes:
    if posterior.ess.isnull().all():
        raise SeqregError("no function was taken in by an update; see health() for a batch fit")
    places = style.function_axis(ax, posterior, Axis.of(posterior))
    particles, size = posterior.attrs["particles"], _marker_size(len(places))
    ax.plot(places, posterior.ess, "o", color=BLUE, markersize=size, clip_on=False)
    ax.axhline(particles / 2, color=GREY, linestyle="--", label="half of the particles")
    ax.set_ylim(0, particles)
    return style.finish(ax, "How hard each update was", "particles that still counted")


def sigma2(ax: Axes, posterior: xr.Dataset) -> Axes:
    """Densities of log σ², each scaled to a top of 1, as the posterior can be far narrower."""
    weighted.require(posterior, "sigma2")
    model, weight = json.loads(posterior.attrs["model"]), weighted.weights(posterior).values
    shape, scale, logs = model["noise_shape"], model["noise_scale"], np.log(posterior.sigma2.values)
    mass, edges = np.histogram(logs, 30, weights=weight)
    ax.stairs(mass / mass.max(), np.exp(edges), fill=True, color=BLUE, label="given the data")
    ax.stairs(mass / mass.max(), np.exp(edges), color=BLUE)  # visible however narrow it is
    top, reach = np.log(scale / shape), 2 / np.sqrt(max(shape, 0.25))
    x = np.linspace(min(top - reach, edges[0]), max(top + 1.5 * reach, edges[-1]), 400)
    prior = np.exp(shape * (1 - (x - top) - np.exp(top - x)))
    ax.plot(np.exp(x), prior, color=ORANGE, linestyle="--", label="assumed beforehand")
    ax.set(
        xscale="log", xlabel=style.label("σ²", posterior.sigma2.attrs.get("units")), ylim=(0, 1.05)
    )
    _log_ticks(ax)
    return style.finish(ax, "Noise variance", "relative probability")


def _log_ticks(ax: Axes) -> None:
    """Matplotlib labels every minor tick of a short log axis, and they print over each other."""
    low, high = ax.get_xlim()
    ticks = [float(f"{tick:.1g}") for tick in np.geomspace(low, high, 7)[1:-1]]
    if len(set(ticks)) < 3:
        ticks = [float(f"{tick:.3g}") for tick in np.geomspace(low, high, 7)[1:-1]]
    ticks = sorted({tick for tick in ticks if low <= tick <= high})
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
