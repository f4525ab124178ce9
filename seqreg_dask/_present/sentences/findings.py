"""The main answers, computed once."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import Axis, is_ordered
from ..._core.bounds import NONE
from ..._core.checks import tails
from ..._core.messages import listing
from ..._posterior.channels import channel_names
from ..._posterior.origin import bounds_of
from ..._results import timing
from ..._results.drift import drift
from ..._results.effects import effects
from ..._results.events import mean_shape, named_extrema, no_season, shape_draws
from ..._results.fit import fit, follows_noise
from ..._results.modes import modes
from ..._results.surprise import surprise
from ..._results.variation import variation
from ..._results.weighted import with_templates_loaded
from ..._stats.checks.surprise import beyond_chance
from ..._stats.events import extrema
from ..._stats.events.names import STEEPEST
from ..._stats.trends.drift import FEWEST
from .drift import is_bent
from .effects import effect_sentences, memory_sentences
from .health import Health, health


class Findings(NamedTuple):
    axis: Axis
    no_season: str
    measured: bool  # whether the run has the values as they were measured
    modes: xr.Dataset
    timing: xr.Dataset  # of every peak and trough, or of the axis's middle if there are none
    trend: xr.Dataset | None
    drifts: dict[str, xr.Dataset]  # of the main events for which a line is not enough
    ordered: bool  # whether the functions are a sequence
    main: dict[str, str]  # the events to speak of, by what to call them
    higher_at_an_end: bool  # than the main peak, on an axis that is no cycle
    surprise: xr.Dataset
    variation: xr.Dataset
    fit: xr.Dataset
    follows_noise: bool  # whether its timing may be no more than that
    effects: xr.Dataset | None  # of any covariates on the first of the main events with dates
    links: list[str]  # sentences on the covariates, and on the memory between years
    health: Health
    setting: list[str]  # sentences on the channel, and on a fixed template


def find(posterior: xr.Dataset, level: float = 0.9) -> Findings:
    posterior = with_templates_loaded(posterior)
    axis, split, peaks = Axis.of(posterior), modes(posterior), named_extrema(posterior)
    main = extrema.main_events(peaks) or _without_peaks(posterior, axis)
    shapes = mean_shape(posterior), shape_draws(posterior)
    if axis.year_start and (two := extrema.two_seasons(peaks, *shapes)):
        (other,) = set(two) - {main["peak"]} if main["peak"] in two else two[:1]
        main = {"peak": main["peak"], "other season's peak": other} | main
    elif axis.year_start and peaks and bounds_of(posterior) != NONE:
        main |= {name.replace("-", " "): name for name in STEEPEST}  # the season's start and end
    timed = timing.timing(posterior, list(dict.fromkeys([*peaks, *main.values()])), level)
    ordered = is_ordered(posterior)
    top, fitted = mean_shape(posterior).max(), fit(posterior, split)
    dated = [name for name in main if timed.table.estimate.sel(event=main[name]).notnull().any()]
    effect, links = None, []
    if "covariate_value" in posterior:
        if dated:
            effect = effects(timing.timing(posterior, main[dated[0]], level)).isel(event=0)
        links = effect_sentences(posterior, effect, "".join(dated[:1]))
    return Findings(
        axis=axis,
        no_season=no_season(posterior),
        measured="measured" in posterior,
        modes=split,
        timing=timed.table.assign(modes=split.modes),
        trend=timed.trend_if_any(),
        drifts=_bent({name: timed.table.sel(event=main[name]) for name in dated * ordered}, axis),
        ordered=ordered,
        main=main,
        higher_at_an_end="peak" in main
        and not axis.year_start
        and top > peaks[main["peak"]].height,
        surprise=surprise(posterior, split),
        variation=variation(posterior, split),
        fit=fitted,
        follows_noise=follows_noise(posterior, fitted),
        effects=effect,
        links=links + (memory_sentences(posterior) if dated else []),
        health=health(posterior),
        setting=setting(posterior),
    )


def _bent(tables: dict[str, xr.Dataset], axis: Axis) -> dict[str, xr.Dataset]:
    enough = {k: table for k, table in tables.items() if table.delay_alone.count() >= FEWEST}
    drifts = {name: drift(table, axis, None) for name, table in enough.items()}
    return {name: table for name, table in drifts.items() if is_bent(table)}


def _without_peaks(posterior: xr.Dataset, axis: Axis) -> dict[str, str]:
    """A curve that only rises or falls is timed where it is steepest, if that place stands out."""
    shape = mean_shape(posterior)
    sign, word = (1, "rise") if shape[-1] > shape[0] else (-1, "fall")
    window = extrema.steepest(shape, sign, periodic=False, yearly=False).window
    if not axis.year_start and 0 < window.start < window.stop < len(shape):
        return {f"steepest {word}": f"steepest-{word}"}
    return {"middle of the axis": f"{axis.at(0.5):g}"}


def setting(posterior: xr.Dataset) -> list[str]:
    lines = []
    if names := channel_names(posterior):
        lines.append(
            f"The channels {listing(names)} share one timing. "
            f"What follows is of {posterior.attrs['data_channel']}."
        )
    if posterior.attrs.get("fixed_template"):
        lines.append('The template was given, so "usually", "early" and "late" refer to it.')
    return lines


def clearly_off(table: xr.Dataset, axis: Axis) -> np.ndarray:
    """`beyond_chance` for a table of one event."""
    width = 2 * NormalDist().inv_cdf(tails(table.attrs["level"])[1]) * abs(axis.length)
    sd = (table.delay_upper - table.delay_lower).values / width
    return beyond_chance(table.delay.values / axis.length, sd)
