"""Figures of principal components, clusters, groups and change points."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..._core.axis import Axis
from . import style
from .style import BLUE, GREY, ORANGE

_COLOURS = BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9"


def component(ax: Axes, posterior: xr.Dataset, table: xr.Dataset) -> Axes:
    """The last of those `table`."""
    one, axis = table.isel(component=-1), Axis.of(posterior)
    times = axis.at(one.time)
    for sd, colour, dashes in zip(
        one.sd.values, (BLUE, GREY, ORANGE), ("--", "-", "-."), strict=True
    ):
        curve, name = one.curve.sel(sd=sd), f"{sd:+g} sd".replace("-", "−") if sd else "mean"
        ax.plot(times, curve, color=colour, linestyle=dashes, label=name)
        # The doubt in the change is up and down, and that in the delay from side to side.
        lean = curve.differentiate("time") / axis.length * (one.delay_upper - one.delay_lower)
        reach = abs(sd) / 2 * np.hypot(one.change_upper - one.change_lower, lean)
        ax.fill_between(times, curve - reach, curve + reach, color=colour, alpha=0.15, linewidth=0)
    style.time_axis(ax, axis)
    shares = (f"{float(one[name]):.0%}" for name in ("share", "share_lower", "share_upper"))
    title = "{} component {}: {} ({} to {})".format(
        table.kind.title(), one.component.item(), *shares
    )
    return style.finish(ax, title, style.data_label(posterior))


def clusters(ax: Axes, posterior: xr.Dataset, modes: xr.Dataset, table: xr.Dataset) -> Axes:
    axis, timing = Axis.of(posterior), table.by == "timing"
    name, times = "delay" if timing else "template", axis.at(table.time)
    own = (modes.phase.isel(mode=0) - modes.time) * axis.length if timing else modes.registered
    strength = float(np.clip(3 / np.sqrt(table.sizes["function"]), 0.08, 0.6))
    for k, number in enumerate(table.cluster.values):
        one, colour = table.sel(cluster=number), _COLOURS[k % len(_COLOURS)]
        if (members := table.membership.values == number).any():
            alpha = strength * one.probability.values[members]
            style.lines(ax, axis, own.values[members], color=colour, alpha=alpha, linewidth=0.7)
        ax.fill_between(
            times, one[f"{name}_lower"], one[f"{name}_upper"], color=colour, alpha=0.3, lw=0
        )
        ax.plot(
            times, one[name], color=colour, linewidth=2, label=f"cluster {number} ({members.sum()})"
        )
    ylabel = style.delay_label(axis) if timing else style.data_label(posterior)
    return style.finish(ax, f"Clusters by {table.by}", ylabel)


def groups(ax: Axes, posterior: xr.Dataset, table: xr.Dataset) -> Axes:
    axis = Axis.of(posterior)
    times, frame = axis.at(table.time.values), ax.get_xaxis_transform()
    for k, colour in enumerate(_COLOURS[:2]):
        one = table.isel(group=k)
        ax.fill_between(times, one.lower, one.upper, color=colour, alpha=0.3, lw=0)
        label = style.text(f"{one.group.item()} ({one.functions.item()})")
        ax.plot(times, one.estimate, color=colour, linestyle=("-", "--")[k], label=label)
    if (differ := table.differ.values).any():
        edges = np.clip(
            times.repeat(2) + np.resize([-0.5, 0.5], 2 * len(times)) * np.diff(times)[0],
            *times[[0, -1]],
        )
        ax.fill_between(
            edges,
            0,
            1,
            differ.repeat(2),
            transform=frame,
            color=GREY,
            alpha=0.15,
            lw=0,
            zorder=0,
            label="they differ",
        )
    style.time_axis(ax, axis)
    title = f"Two templates with {table.level:.0%} bands" + ": no clear difference" * (
        not differ.any()
    )
    return style.finish(ax, title, style.data_label(posterior))


def change_point(ax: Axes, posterior: xr.Dataset, table: xr.Dataset) -> Axes:
    places = style.function_axis(ax, table, Axis.of(posterior))
    ax.vlines(places, table.score_lower, table.score_upper, color=BLUE, alpha=0.35, linewidth=1)
    ax.plot(places, table.score, "o", color=BLUE, markersize=3)
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.3 * (high - low), high + 0.1 * (high - low))
    ax.vlines(
        *(places, 0, 0.2 * table.location / table.location.max()),
        transform=ax.get_xaxis_transform(),
        color=ORANGE if table.significant else GREY,
        linewidth=2,
        label="where a step would start",
    )
    verdict = "A step" if table.significant else "No clear step"
    title = f"{verdict} in {table.by}: probability {min(float(table.probability), 0.99):.2f}"
    title += " or more" * bool(table.probability > 0.99)
    return style.finish(ax, title, f"main score of {table.by}", loc="upper right")
