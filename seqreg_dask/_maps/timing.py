"""One cell's dates and trends.

The tables of `_results/` build Dask graphs, which would cost several times the fit. So for the
template's events, the cell's arrays go straight to `_stats/`.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.calendars import year_days
from .._core.checks import tails
from .._core.transform import Stabiliser
from .._models.capabilities import Unpools
from .._models.particles import Particles
from .._results import timing
from .._smc.state import Run
from .._stats import alone
from .._stats import phases as centring
from .._stats.checks.signal import cycles
from .._stats.events import datable, extrema
from .._stats.events.datable import Shape, why_undated
from .._stats.events.names import STEEPEST, TO, Event, ends_of, is_length, own_event
from .._stats.reasons import Status
from .._stats.trends.lines import Dates, regress, student
from .._stats.weighted import spread_out, statistics
from .cell import own_arrays
from .plan import OF_YEAR, SEASONS, Recipe

Answers = dict[str, np.ndarray | float]  # for one event: under the names in plan.py

_DRAWS = 100  # of what a cell's values leave open


class Dating:
    def __init__(self, run: Run, recipe: Recipe, stabilise: Stabiliser) -> None:
        likelihood, marginal, curves = run.likelihood.parts[0], run.population.marginal, run.curves
        self._recipe, self._labels, self._partition = recipe, curves.labels, likelihood.partition
        self._weight = np.exp(marginal.log_weight) / np.exp(marginal.log_weight).sum()
        self._templates = likelihood.templates(marginal.common, marginal.centre, curves.values)[
            "fitted_template"
        ]
        self._shape = self._weight @ self._templates
        self._extrema = extrema.extrema_of(self._shape, periodic=True)
        own = run.population.layout.unpack(own_arrays(run), axis=1)
        self._knots = likelihood.knots(own).transpose(2, 0, 1)
        self._centre = likelihood.knots(marginal.centre).T

        self._few = few = spread_out(self._weight, alone.PARTICLES)
        phases = centring.phases(
            self._knots[few], self._centre[few], self._partition, len(self._shape)
        )
        registered = centring.compose(curves.values, phases.mean(axis=0), periodic=True)
        self._unpooled, self._bounded = None, "bounds" in likelihood.model
        if isinstance(likelihood, Unpools):
            data, particles = likelihood.prepare(curves), Particles(marginal.common, own).take(few)
            evidence = likelihood.evidence(data, particles, self._centre[few])
            self._unpooled = cache(partial(alone.unpooled, evidence))
        scale = np.asarray if self._bounded else stabilise  # on which the template is a mean
        self._judged = Shape(
            draws=lambda: self._templates,
            mean=self._shape,
            flat=datable.flat_in([self._shape, registered.mean(axis=0)], stabilise, cyclic=True),
            cycle=cycles(curves.values, curves.labels, curves.measured, scale).mean(axis=0),
            yearly=True,
        )
        values = stabilise(curves.measured.value)
        self._dated = ~datable.faint_in(values, values)
        start, calendar = curves.axis_attrs["year_start"], curves.axis_attrs["calendar"]
        self._length = year_days(calendar)
        months, edges = Axis(
            start=0, length=self._length, units="days", name="", year_start=start, calendar=calendar
        ).months()
        self._new_year = self._length * edges[months.argmin()]

    @property
    def status(self) -> Status:
        return Status.DATED if "peak1" in self._extrema else Status.NO_SEASON

    def answers(self, events: Sequence[str], posterior: Callable[[], xr.Dataset]) -> list[Answers]:
        """Each event's dates and trend. Lengths and the own curves need the whole `posterior`."""
        slow = [name for name in events if is_length(name) or own_event(name)]
        by_name = self._of_posterior(posterior(), slow) if slow else {}
        return [by_name.get(name) or self._of_template(name) for name in events]

    @property
    def main_peak(self) -> float:
        return self._in_calendar(self._length * self._shape.argmax() / (len(self._shape) - 1))

    @cached_property
    def seasons(self) -> list[str]:
        """The names of two seasons' peaks from 1 January on, or none."""
        days = self._length / (len(self._shape) - 1)
        names = extrema.two_seasons(self._extrema, self._shape, self._templates)
        return sorted(names, key=lambda name: self._in_calendar(days * self._extrema[name].place))

    def _of_template(self, name: str) -> Answers:
        if name == "shift":
            return self._of_delays(centring.mean_delay(self._knots, self._centre), None)
        if name in STEEPEST:
            top = extrema.steepest(self._shape, STEEPEST[name], periodic=True)
        elif name not in SEASONS:
            top = self._extrema[extrema.main_events(self._extrema)[name]]
        elif self.seasons:
            top = self._extrema[self.seasons[SEASONS.index(name)]]
        else:
            return {"event_status": Status.ONE_SEASON}
        event = Event(name, name, extremum=top, main=name in extrema.SIGNS)
        if why_undated(event, self._judged):
            return {"event_status": Status.ON_A_FLAT_STRETCH}
        usual = extrema.times_in(self._templates, top, periodic=True, steepest=name in STEEPEST)
        shares = centring.centring_weights(self._centre, self._partition, usual[:, None])
        middle, sd, *_ = self._described(self._length * usual)
        if rival := datable.rival_of(event, self._judged.draws, self._weight, periodic=True):
            sd = np.hypot(sd, self._length * rival.error)
        delays = centring.delays(self._knots, self._centre, shares)[..., 0]
        answers = self._of_delays(delays, usual[self._few, None])
        return answers | {"usual": self._in_calendar(float(middle)), "usual_sd": sd}

    def _of_delays(self, delays: np.ndarray, times: np.ndarray | None) -> Answers:
        """`delays` (P, n) are in years. They are at these `times` of the template, or its mean."""
        own, sd, lower, upper = each = self._described(self._length * delays.T)
        if self._unpooled:
            weights = alone.weights_of(self._centre[self._few], self._partition, times)
            own, sd = (
                self._length * x[:, 0] for x in self._unpooled(times is not None).of(weights)
            )
        rows = zip(OF_YEAR, (each[0], lower, upper, own, sd), strict=True)
        answers = self._with_trend({name: np.where(self._dated, x, np.nan) for name, x in rows})
        return answers | ({"left_out": 0} if self._bounded else {})  # as in a single run's trend

    def _with_trend(self, years: dict[str, np.ndarray]) -> Answers:
        dates = Dates(self._labels / 10, years["delay_alone"], years["delay_alone_sd"])
        line, count = regress(dates.place[:, None], dates), len(dates.kept)
        reach, p_value = student(line, max(count - 2, 1), self._recipe.level, self._length)
        return years | {
            "event_status": Status.DATED,
            "trend": line.slope,
            "trend_lower": line.slope - reach,
            "trend_upper": line.slope + reach,
            "p_value": p_value,
            "left_out": len(self._labels) - count,
        }

    def _of_posterior(self, posterior: xr.Dataset, names: list[str]) -> dict[str, Answers]:
        asked = {name: self._as_in_a_run(name) for name in names}
        by_name: dict[str, Answers] = {name: {"event_status": Status.ONE_SEASON} for name in names}
        if not (asked := {name: other for name, other in asked.items() if other}):
            return by_name
        dates = timing.timing(posterior, list(asked.values()), self._recipe.level, _DRAWS).table
        for name, other in asked.items():
            table = dates.sel(event=other)
            if not (count := int(table.delay.count())):
                by_name[name] = {"event_status": Status.NEVER_REACHED}
                continue
            usual, variance = float(table.usual), np.nanvar(table.delay_alone, ddof=count > 1)
            by_name[name] = self._with_trend({key: table[key].values for key in OF_YEAR}) | {
                "usual": usual if is_length(name) else self._in_calendar(usual),
                "usual_sd": np.sqrt(max(variance, np.nanmean(table.delay_alone_sd**2)) / count),
            }
        return by_name

    def _as_in_a_run(self, name: str) -> str:
        """A run counts seasons from its year's start, and a map from January. "" needs two."""
        ends = ends_of(name)
        for k, end in enumerate(ends):
            if numbered := re.fullmatch("(peak|onset|cessation)([12])", end):
                if not self.seasons:
                    return ""
                peak = self.seasons[int(numbered[2]) - 1]
                order = 1 + (peak != min(self.seasons, key=lambda one: self._extrema[one].place))
                ends[k] = peak if numbered[1] == "peak" else f"{numbered[1]}{order}"
        return TO.join(ends)

    def _described(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        return statistics(values, self._weight, tails(self._recipe.level), True)

    def _in_calendar(self, day: float) -> float:
        """The day of the calendar year, from days since the cell's own start of the year."""
        return float((day - self._new_year) % self._length)
