"""Figures along the time axis."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..._core.axis import Axis, labels_of
from ..._results import template as templates
from ..._results import weighted
from ..._results.events import flat_times, no_season
from ..._results.selection import is_selection, with_its_template
from ..._stats.template import filled
from . import style
from .style import BLUE, GREY, ORANGE

_DRAWS = 200  # lines in a spaghetti plot
_UPDATES = 12


def observed(ax: Axes, posterior: xr.Dataset) -> Axes:
    if "measured" in posterior:
        style.ordered_lines(ax, Axis.of(posterior), *_broken_at_gaps(posterior))
    else:
        style.ordered_lines(ax, Axis.of(posterior), posterior.observed)
    title = "As measured" if "measured" in posterior else f"Observed{smoothing(posterior)}"
    return style.finish(ax, title, style.data_label(posterior))


def smoothing(posterior: xr.Dataset) -> str:
    """A remark for a title, if the curves are not the data themselves."""
    drawn = Axis.of(posterior).year_start or "Smoothed" in posterior.attrs.get("notes", "")
    return ", as smooth curves" if drawn else ""


def _broken_at_gaps(posterior: xr.Dataset) -> tuple[xr.DataArray, np.ndarray]:
    """The measured values, each twice, and their times. The second is NaN if a gap follows."""
    times, widths = posterior.measured_time.values, posterior.measured_width.values
    values = posterior.measured.isel(sample=np.repeat(np.arange(times.shape[1]), 2)).copy()
    gaps = (np.diff(times) > 1.5 * widths[:, 1:]) & (widths[:, 1:] > 0)
    values.values[:, 1:-1:2][gaps] = np.nan
    return values, np.repeat(times, 2, axis=1)


def registered(ax: Axes, posterior: xr.Dataset, modes: xr.Dataset) -> Axes:
    axis, template = Axis.of(posterior), weighted.mean(posterior, "template").values
    if is_selection(posterior):  # whose curves are aligned to the whole run's timing
        template = filled(modes.registered.values).mean(axis=0)
    style.ordered_lines(ax, axis, modes.registered)
    ax.plot(axis.at(posterior.time), template, color="black", linewidth=2, label="template")
    _say_if_undatable(ax, posterior)
    return style.finish(ax, f"Aligned{smoothing(posterior)}", style.data_label(posterior))


def phases(ax: Axes, posterior: xr.Dataset, modes: xr.Dataset) -> Axes:
    axis = Axis.of(modes)
    style.ordered_lines(ax, axis, (modes.phase.isel(mode=0) - modes.time) * axis.length)
    _mark_phases(ax, posterior)
    return style.finish(ax, f"Each {axis.noun}'s timing", style.delay_label(axis))


def _mark_phases(ax: Axes, posterior: xr.Dataset) -> None:
    ax.axhline(0, color="black", linewidth=0.8)
    hidden = flat_times(posterior) | bool(no_season(posterior))
    style.veil(ax, Axis.of(posterior), hidden)
    _say_if_undatable(ax, posterior)


def _say_if_undatable(ax: Axes, posterior: xr.Dataset) -> None:
    if reason := no_season(posterior):
        style.notice(ax, f"This timing means little: {reason}.")


def _shown(posterior: xr.Dataset, name: str) -> tuple[xr.DataArray, str, str]:
    """The particles' curves, a title and a y label. A phase is the first function's."""
    values = weighted.variable(posterior, name)
    if name == "template":
        return values, "Template", style.data_label(posterior)
    values, title = values.isel(function=0), style.text(labels_of(posterior)[0])
    if name == "registered":
        return values, f"{title}, registered", style.data_label(posterior)
    axis = Axis.of(posterior)
    return (values - values.time) * axis.length, f"Timing of {title}", style.delay_label(axis)


def spaghetti(ax: Axes, posterior: xr.Dataset, name: str) -> Axes:
    few = weighted.thinned(with_its_template(posterior, name), _DRAWS)
    values, title, ylabel = _shown(few, name)
    # Ink adds up in proportion to weight: n lines let through the product of their 1 - alpha.
    alpha = 1 - np.exp(-12 * weighted.weights(few).values)
    style.lines(ax, Axis.of(posterior), values.values, color=BLUE, alpha=alpha, linewidth=0.8)
    if name == "phase":
        _mark_phases(ax, posterior)
    return style.finish(ax, f"{title}: versions that fit", ylabel)


def band(ax: Axes, posterior: xr.Dataset, name: str, level: float) -> Axes:
    axis, (values, title, ylabel) = (
        Axis.of(posterior),
        _shown(with_its_template(posterior, name), name),
    )
    table = weighted.describe(values, weighted.weights(posterior), level, median=True).compute()
    times, share = axis.at(table.time), f"{100 * level:g}% band"
    ax.fill_between(times, table.lower, table.upper, color=BLUE, alpha=0.3, lw=0, label=share)
    ax.plot(times, table.estimate, color=BLUE, label="median")
    if name == "phase":
        _mark_phases(ax, posterior)
    style.time_axis(ax, axis)
    return style.finish(ax, title, ylabel)


def principal_direction(ax: Axes, posterior: xr.Dataset, component: int, scale: float) -> Axes:
    direction = templates.principal_directions(posterior, component, scale).isel(component=-1)
    axis, names = Axis.of(posterior), (f"−{scale:g} sd", "mean", f"+{scale:g} sd")
    # An SRVF's integral drifts, so only its changes are shown, and on the template itself.
    mean = weighted.mean(with_its_template(posterior), "template").values
    moved = direction.template - direction.template[1] + mean
    moved = moved.clip(0 if posterior.observed.min() >= 0 else None)
    looks = zip(moved, (BLUE, GREY, ORANGE), ("--", "-", "-."), names, strict=True)
    for curve, colour, dashes, name in looks:
        ax.plot(axis.at(direction.time), curve, color=colour, linestyle=dashes, label=name)
    style.time_axis(ax, axis)
    title = f"Template's direction {component}: {float(direction.share):.0%} of its variance"
    return style.finish(ax, title, style.data_label(posterior))


def history(ax: Axes, posterior: xr.Dataset) -> Axes:
    means = templates.history(posterior, "template", 0.9).estimate
    # The template moves most in the first updates, so they are shown more densely.
    chosen = np.unique(np.geomspace(means.taken_in[0], means.taken_in[-1], _UPDATES).round())
    places = np.unique(np.searchsorted(means.taken_in.values, chosen))
    style.ordered_lines(ax, Axis.of(posterior), means.isel(function=places).compute())
    return style.finish(ax, "Template, update by update", style.data_label(posterior))
