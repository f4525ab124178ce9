"""One cell's dates and trends.

The tables of `_results/` build Dask graphs, which would cost several times the fit. So for the
template's events, the cell's arrays go straight to `_stats/`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.calendars import year_days
from .._core.checks import tails
from .._core.transform import Stabiliser
from .._results import timing
from .._smc.state import Run
from .._stats import phases as centring
from .._stats.checks.signal import cycles
from .._stats.events import datable, extrema
from .._stats.events.datable import Shape, why_undated
from .._stats.events.names import STEEPEST, Event, own_event
from .._stats.reasons import Status
from .._stats.trends.lines import FEWEST_DATES, Regression, student
from .._stats.weighted import positions_at, statistics
from .cell import own_arrays
from .plan import SEASONS, Recipe

Answers = dict[str, np.ndarray | float]  # for one event: under the names in plan.py

_FEW = 16  # draws, for the mean phases by which the years are aligned
_GOLDEN = 0.618  # its multiples spread evenly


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

        few = self._equal(_FEW)
        phases = centring.phases(
            self._knots[few], self._centre[few], self._partition, len(self._shape)
        )
        registered = centring.compose(curves.values, phases.mean(axis=0), periodic=True)
        self._bounded = "bounds" in likelihood.model
        scale = np.asarray if self._bounded else stabilise  # on which the template is a mean
        self._judged = Shape(
            draws=lambda: self._templates,
            mean=self._shape,
            flat=datable.flat_in([self._shape, registered.mean(axis=0)], stabilise, cyclic=True),
            cycle=cycles(curves.values, curves.labels, curves.measured, scale).mean(axis=0),
            yearly=True,
        )
        self._dated = ~datable.faint_in(stabilise(curves.measured.value))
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
        """Each event's dates and trend. Events of the own curves need the whole `posterior`."""
        own = [name for name in events if own_event(name)]
        by_name = self._of_own_curves(posterior(), own) if own else {}
        return [by_name.get(name) or self._of_template(name) for name in events]

    @property
    def seasons(self) -> list[extrema.Extremum]:
        """The peaks of two seasons from 1 January on, or none."""
        days = self._length / (len(self._shape) - 1)
        names = extrema.two_seasons(self._extrema, self._shape, self._templates)
        peaks = [self._extrema[name] for name in names]
        return sorted(peaks, key=lambda peak: self._in_calendar(days * peak.place))

    def _of_template(self, name: str) -> Answers:
        if name == "shift":
            return self._of_delays(centring.mean_delay(self._knots, self._centre))
        if name in STEEPEST:
            top = extrema.steepest(self._shape, STEEPEST[name], periodic=True)
        elif name not in SEASONS:
            top = self._extrema[extrema.main_events(self._extrema)[name]]
        elif seasons := self.seasons:
            top = seasons[SEASONS.index(name)]
        else:
            return {"event_status": Status.ONE_SEASON}
        if why_undated(Event(name, name, extremum=top, main=name in extrema.SIGNS), self._judged):
            return {"event_status": Status.ON_A_FLAT_STRETCH}
        usual = extrema.times_in(self._templates, top, periodic=True, steepest=name in STEEPEST)
        shares = centring.centring_weights(self._centre, self._partition, usual[:, None])
        middle, sd, *_ = self._described(self._length * usual)
        delays = self._of_delays(centring.delays(self._knots, self._centre, shares)[..., 0])
        return delays | {"usual": self._in_calendar(float(middle)), "usual_sd": sd}

    def _of_delays(self, delays: np.ndarray) -> Answers:
        """`delays` (P, n) are in years."""
        days, dated = self._length * delays.T, self._dated
        middle, _, lower, upper = (np.where(dated, x, np.nan) for x in self._described(days))
        answers: Answers = {"event_status": Status.DATED, "delay": middle}
        answers |= {"delay_lower": lower, "delay_upper": upper}
        if dated.sum() < FEWEST_DATES:
            return answers
        line = self._on_decades.through_draws(
            self._on_decades.solver @ days, self._weight, days[:, self._equal(4 * _FEW)]
        )
        reach, p_value = student(line, dated.sum() - 2, self._recipe.level, self._length)
        ends = {"trend_lower": line.slope - reach, "trend_upper": line.slope + reach}
        return answers | ends | {"trend": line.slope, "p_value": p_value}

    @cached_property
    def _on_decades(self) -> Regression:
        counted = self._dated | self._bounded  # as in a single run's trend
        return Regression(self._labels[:, None] / 10, self._labels, counted)

    def _of_own_curves(self, posterior: xr.Dataset, names: list[str]) -> dict[str, Answers]:
        dates = timing.timing(posterior, names, self._recipe.level)
        trends, by_name = dates.trend(), dict[str, Answers]()
        for name in names:
            table, trend = dates.table.sel(event=name), trends.sel(event=name)
            if table.delay.isnull().all():
                by_name[name] = {"event_status": Status.NEVER_REACHED}
                continue
            by_name[name] = {
                "event_status": Status.DATED,
                "usual": self._in_calendar(float(table.usual)),
                "usual_sd": float(np.sqrt((table.sd**2).mean() / table.sd.count())),
                **{key: table[key].values for key in ("delay", "delay_lower", "delay_upper")},
                "trend": float(trend.estimate),
                **{f"trend_{end}": float(trend[end]) for end in ("lower", "upper")},
                "p_value": float(trend.p_value),
            }
        return by_name

    def _described(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        return statistics(values, self._weight, tails(self._recipe.level), True)

    def _in_calendar(self, day: float) -> float:
        """The day of the calendar year, from days since the cell's own start of the year."""
        return float((day - self._new_year) % self._length)

    def _equal(self, count: int) -> np.ndarray:
        """Equally weighted draws, at uneven levels: even ones would keep to a few chains."""
        levels = (np.arange(count) + np.arange(count) * _GOLDEN % 1) / count
        return positions_at(self._weight, levels)
