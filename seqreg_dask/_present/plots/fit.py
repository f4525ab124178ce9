"""Figures that set the model beside the data."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..._core.axis import Axis, labels_of
from ..._posterior.origin import measured_of
from . import style
from .style import BLUE, GREY, ORANGE


def one_function(ax: Axes, posterior: xr.Dataset, fit: xr.Dataset, position: int) -> Axes:
    axis, samples, own = Axis.of(posterior), measured_of(posterior), fit.isel(function=position)
    size = float(np.clip(40 / np.sqrt(samples.time.shape[1]), 1.5, 5))
    data = "measured" if "measured" in posterior else "curve"
    times, values = axis.at(samples.time[position]), samples.value[position]
    ax.plot(times, values, "o", color=GREY, markersize=size, markeredgewidth=0, label=data)
    ax.plot(axis.at(own.time), own.fitted, color=ORANGE, label="model")
    style.time_axis(ax, axis)
    title = f"{style.text(labels_of(own)[0])}: the model follows {max(float(own.explained), 0):.0%}"
    return style.finish(ax, title, style.data_label(posterior))


def misses(ax: Axes, posterior: xr.Dataset, fit: xr.Dataset) -> Axes:
    axis, miss = Axis.of(posterior), 100 * fit.miss.dropna("part", how="all")
    lower, upper = np.nanquantile(miss, [0.05, 0.95], axis=miss.get_axis_num("function"))
    share = f"90% of the {axis.noun}s"
    ax.fill_between(miss.part, lower, upper, color=BLUE, alpha=0.25, linewidth=0, label=share)
    ax.plot(miss.part, miss.mean("function"), color=BLUE, label="their mean")
    ax.axhline(0, color="black", linewidth=0.8)
    style.time_axis(ax, axis)
    return style.finish(ax, "What the model misses", "data less model [% of the template's range]")
