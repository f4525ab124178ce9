"""Each function's own curve: its measured values, and draws of what they leave open."""

from functools import cached_property

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.bounds import NONE
from .._core.curves import Samples
from .._core.geometry import grid
from .._io.cutting.observations import month_edges
from .._models.capabilities import Between, DrawsBetween, Pattern
from .._posterior.origin import curves_of, likelihood_of, measured_of, traits_of, transform_of
from .._stats.events.crossings import Curve
from .._stats.events.gaps import Gaps
from .._stats.events.names import DAILY
from .._stats.events.readings import look_up, through_means
from . import weighted
from .alone import state_in
from .events import shape_draws, usual_step
from .phases import knots_in

_NODES = 129  # of a function that is no year, where its values are further apart


class OwnCurves:
    """`draws` has equally weighted particles. A curve with nothing open comes as one draw."""

    def __init__(self, draws: xr.Dataset) -> None:
        self._draws, self._axis, self._samples = draws, Axis.of(draws), measured_of(draws)

    @property
    def has_a_model(self) -> bool:
        """Whether the run says what may happen between the values."""
        return "measured" in self._draws and self._between is not None

    def __getitem__(self, i: int) -> Curve:
        rng, pattern = np.random.default_rng(i), self._pattern(i)
        nodes, middle = pattern.nodes, days_of(self._draws["function"].values[i], self._axis)[1]
        if len(pattern.value) == len(nodes):
            return Curve(nodes, pattern.value[None], middle)
        if self._is_daily(i):
            return Curve(nodes, self._gaps.filled(self._daily.index(i), rng), middle)
        if self._between and self.has_a_model:
            return Curve(nodes, self._between(i, pattern, rng), middle)
        one = self._samples[i : i + 1]
        time, width, value = (x[np.isfinite(one.value)] for x in (one.time, one.width, one.value))
        if self._axis.year_start and width.sum() > 0.99:
            steps = Samples(time=time[None], width=width[None], value=value[None])
            return Curve(nodes, through_means(steps, value[None], nodes), middle)
        return Curve(nodes, np.interp(nodes, time, value)[None], middle)

    def _pattern(self, i: int) -> Pattern:
        """A year's nodes are its days. Each belongs to the nearest value whose period it is in."""
        one = self._samples[i : i + 1]
        time, width, value = (x[np.isfinite(one.value)] for x in (one.time, one.width, one.value))
        if self._axis.year_start:
            days = days_of(self._draws["function"].values[i], self._axis)[0]
            nodes, own = (np.arange(days) + 0.5) / days, (time * days + 1e-6).astype(int)
            own = own.clip(max=days - 1)
        else:
            even = grid(_NODES)
            apart = abs(even[:, None] - time).min(axis=1) > 0.75 * even[1]
            nodes, width = np.union1d(time, even[apart & self.has_a_model]), 0 * width
            own = np.searchsorted(nodes, time)
        own, merged = np.unique(own, return_inverse=True)
        time, width, value = (
            np.bincount(merged, x) / np.bincount(merged) for x in (time, width, value)
        )
        owner = np.full(len(nodes), -1)
        if not self._is_daily(i) and width.any():
            beyond = abs(nodes[:, None] - time) - width / 2
            owner = np.where(beyond.min(axis=1) < 1e-9, beyond.argmin(axis=1), -1)
        owner[own] = np.arange(len(own))
        return Pattern(nodes=nodes, owner=owner, value=value, least=self._least)

    def _is_daily(self, i: int) -> bool:
        step = usual_step(self._samples[i : i + 1], self._axis)
        return bool(self._axis.year_start) and 0 < step < DAILY

    @cached_property
    def _least(self) -> float:
        return float(np.nanmin(self._samples.value))

    @cached_property
    def _daily(self) -> list[int]:
        return [i for i in range(len(self._samples.value)) if self._is_daily(i)]

    @cached_property
    def _between(self) -> Between | None:
        draws = self._draws
        model = likelihood_of(draws) if traits_of(draws).takes_samples else None
        if not isinstance(model, DrawsBetween):
            return None
        particles = model.particles_of(state_in(draws, model.state))
        return model.between(model.prepare(curves_of(draws)), particles)

    @cached_property
    def _gaps(self) -> Gaps:
        scale = transform_of(self._draws)._replace(limits=NONE)
        (knots, centre), periodic = knots_in(self._draws), weighted.is_periodic(self._draws)
        shapes = scale.forward(shape_draws(self._draws))
        patterns = [self._pattern(i) for i in self._daily]

        def warped(k: int, draws: slice) -> tuple[np.ndarray, np.ndarray]:
            nodes, own = patterns[k].nodes, knots[draws, self._daily[k]]
            turns = np.floor(nodes - own[:, :1])
            each = zip(turns, own, centre[draws], strict=True)
            times = turns + [np.interp(nodes - turn, its, mean) for turn, its, mean in each]
            return times, look_up(shapes[draws], times, periodic)

        years = [np.where(one.owner < 0, np.nan, one.value[one.owner]) for one in patterns]
        return Gaps(years, warped, len(knots), scale)


def days_of(label: object, axis: Axis) -> tuple[int, int | None]:
    """The number of a year's days, and of those in its first six months. Others have none."""
    if not axis.year_start:
        return 0, None
    year = int(label) if isinstance(label, int | np.integer) else 2001
    edges = month_edges(year, axis.year_start, axis.calendar)
    return round(edges[12]), round(edges[6])
