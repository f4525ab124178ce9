"""Draws of the whole of the year that is under way. A "year" may be a week or a day too."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr

from .._core.axis import Axis, label_step
from .._core.bounds import span
from .._core.checks import checked_seed
from .._core.curves import Samples
from .._core.errors import SeqregError, warn
from .._core.messages import text_of
from .._io.intake.partial_year import SoFar, recorded_so_far, so_far_in
from .._models import UNNAMED
from .._models.capabilities import Forecast, Forecasts, PartialYear
from .._posterior.origin import bounds_of, curves_of, likelihood_of, measured_of, transform_of
from .._stats.events.gaps import in_fragments
from .._stats.forecast.blend import Years, at_steps, blended, following
from . import dates, weighted
from .selection import is_selection

DRAWS = 2000
_PAST_DRAWS = 64  # for each stored year's forecast
_LATEST = 8  # stored years, from which a forecast finds its bearings
_FURTHEST = 5  # of the record's range on the model's scale, by which a draw may lie outside it
_FEW = 50  # effective draws
_SAME = 1e-6  # of the year


class Outlook(NamedTuple):
    """One year at all its steps. The draws are equally weighted."""

    posterior: xr.Dataset
    label: Any
    steps: Samples  # (1, T), with the values so far
    to_come: np.ndarray  # (T,) true after the last value
    values: np.ndarray  # (D, T), which are the measured ones where there are any
    knots: np.ndarray  # (D, K + 1) of its phase, not centred
    particles: np.ndarray  # (D,) the position of the one behind each draw

    @property
    def now(self) -> float:
        """The end of the last value's period, from 0 to 1."""
        return float((self.steps.time - self.steps.width / 2)[0, self.to_come][0])

    @property
    def earlier(self) -> np.ndarray:
        """(years, T): the stored years that have no long gap, at these steps."""
        values = at_steps(measured_of(self.posterior), self.steps.time[0])
        return values[np.isfinite(values).all(axis=1)]

    @property
    def usual(self) -> np.ndarray:
        """(T,): the stored years' median."""
        stored, times = measured_of(self.posterior), self.steps.time[0]
        return np.median(self.earlier if self.earlier.size else at_steps(stored, times, 1), axis=0)


def require_model(posterior: xr.Dataset) -> None:
    weighted.require(posterior, "observed")
    if not (able := isinstance(likelihood_of(posterior), Forecasts)) or "measured" not in posterior:
        raise SeqregError(
            "a nowcast needs a run of observations under the values likelihood, and this one is "
            f"{'of curves' if able else posterior.attrs.get('likelihood', UNNAMED)}; register the "
            "record in a new store, with --likelihood values, or with read_observations and "
            'Model(likelihood="values")'
        )
    axis = Axis.of(posterior)
    if not (
        dates.has_dates(posterior, axis) or (axis.cycle and posterior["function"].dtype.kind == "M")
    ):
        raise SeqregError(
            "a nowcast is of a year, a week or a day, and these are not years, weeks or days; "
            "give a dated series"
        )


def of_observations(
    posterior: xr.Dataset, observations: xr.DataArray, covariates: Any, seed: int
) -> Outlook:
    if "weight" in posterior:  # which much below would each compute again
        posterior = posterior.assign(weight=posterior.weight.compute())
    require_model(posterior)
    if is_selection(posterior):
        raise SeqregError(
            "these years were selected from a run that has learnt from the others too; use the "
            "whole run, or register these years alone"
        )
    seed = checked_seed(seed)
    return outlook(posterior, so_far_in(observations, curves_of(posterior), covariates), seed)


def of_recorded(posterior: xr.Dataset) -> Outlook | None:
    """The outlook for the unfinished year in the run's last input, if there was one."""
    if "unfinished" not in posterior.attrs or is_selection(posterior):
        return None
    so_far = recorded_so_far(posterior.attrs, curves_of(posterior))
    return so_far and outlook(posterior, so_far, seed=0)


def outlook(posterior: xr.Dataset, so_far: SoFar, seed: int) -> Outlook:
    forecaster, axis = _Forecaster(posterior, so_far, seed), Axis.of(posterior)
    forecast, steps = forecaster.given_the_values(), forecaster.steps
    weight = np.exp(forecast.log_weight - forecast.log_weight.max())
    weight = xr.Dataset({"weight": ("particle", weight / weight.sum())})
    if (effective := float(1 / (weight.weight**2).sum())) < _FEW:
        warn(
            f"{text_of(so_far.label)} so far is so unlike the earlier {axis.noun}s that only about "
            f"{effective:.0f} draws fit it; check its values, and take the nowcast with care"
        )
    kept = np.random.default_rng(seed).permutation(weighted.ancestors(weight, DRAWS))
    transform, times = forecaster.transform, steps.time[0]
    drawn, seen = transform.forward(forecast.values[kept]), np.flatnonzero(np.isfinite(steps.value))
    to_come = np.arange(len(times)) > seen.max(initial=-1)
    wanted = blended(drawn, times, forecaster.past(), np.random.default_rng(seed))
    values = transform.backward(wanted)
    if likelihood_of(posterior).is_outdated:  # so it knows of no bounds
        values = values.clip(*span(measured_of(posterior).bounds))
    if not any((each.value < 0).any() for each in (measured_of(posterior), so_far.samples)):
        values = values.clip(0)  # a flow that has never rested at zero has no bound in its model
    knots = following(
        forecast.knots[kept], drawn[:, to_come], transform.forward(values[:, to_come])
    )
    lower, upper = span(bounds_of(posterior))
    if lower == 0 and upper == np.inf and axis.year_start and len(times) >= axis.length:
        values = in_fragments(values, measured_of(posterior).value, np.random.default_rng(seed))
    if seen.size:
        known = slice(seen[0], seen[-1] + 1)
        values[:, known] = np.interp(times[known], times[seen], steps.value[0, seen])
    return Outlook(
        posterior=posterior,
        label=so_far.label,
        steps=steps,
        to_come=to_come,
        values=values,
        knots=knots,
        particles=forecaster.particles[kept],
    )


class _Forecaster:
    """The model's years, at the steps of the one under way."""

    def __init__(self, posterior: xr.Dataset, so_far: SoFar, seed: int) -> None:
        self._likelihood = cast(Forecasts, likelihood_of(posterior))
        self._curves = curves = curves_of(posterior)
        self._so_far, self._seed, self._order = so_far, seed, np.argsort(curves.labels)
        weighted.require(posterior, *self._likelihood.state)
        self._variables = posterior[list(self._likelihood.state)]
        self.transform = transform_of(posterior)
        known = self.transform.forward(
            np.r_[curves.measured.value.ravel(), so_far.samples.value[0]]
        )
        low, high = np.nanmin(known), np.nanmax(known)
        self._furthest = np.array([low, high]) + _FURTHEST * np.array([low - high, high - low])
        self.particles = weighted.ancestors(posterior, DRAWS)
        self.steps = _steps(Axis.of(posterior), so_far, curves.measured)
        labels, step = (
            np.r_[curves.labels[self._order], so_far.label],
            label_step(curves.axis_attrs),
        )
        self._follows = np.r_[False, np.diff(labels) == step]

    def given_the_values(self) -> Forecast:
        state = self._state(self.particles, self._order[-_LATEST:])
        return self._forecast(state, len(self._order), self.steps)

    def past(self) -> Years:
        """The stored years with no long gap, and the one under way, on the model's scale."""
        stored, seen = self._curves.measured[self._order], np.isfinite(self.steps.value)
        values = np.vstack([at_steps(stored, self.steps.time[0]), self.steps.value])
        usable = np.isfinite(values).all(axis=1)
        usable[0] = False  # which has no year to take its bearings from
        rows = [*np.flatnonzero(usable).tolist(), len(stored.value)]
        # All have the same few particles and random numbers, so they err alike.
        state = self._state(self.particles[:: DRAWS // _PAST_DRAWS][:_PAST_DRAWS], self._order)
        own_names = {name for name, each in self._variables.items() if "function" in each.dims}
        expected = []
        for i in rows:
            latest = {
                name: each[:, max(i - _LATEST, 0) : i] if name in own_names else each
                for name, each in state.items()
            }
            steps = replace(self.steps, value=np.where(seen, values[i], np.nan))
            drawn = self.transform.forward(self._forecast(latest, i, steps).values)
            expected.append(drawn.mean(axis=0))
        own = self.transform.forward(values)
        whole = np.isfinite(own).all(axis=1)
        known = (self._follows & np.roll(whole, 1))[:, None]
        before = np.where(
            known, np.roll(own, 1, axis=0), own[whole].sum(axis=0) / max(whole.sum(), 1)
        )
        return Years(own=own[rows], before=before[rows], expected=np.array(expected))

    def _state(self, particles: np.ndarray, functions: np.ndarray) -> dict[str, np.ndarray]:
        state, (chosen, places) = (
            self._variables.isel(function=functions),
            np.unique(particles, return_inverse=True),
        )
        # Choosing particles lazily is slow, and pays only if most are left out.
        if state.sizes["particle"] > 10 * DRAWS:
            state, particles = state.isel(particle=chosen), places
        state = state.compute().transpose("particle", "function", ...)
        return {str(name): values.values[particles] for name, values in state.items()}

    def _forecast(self, state: dict[str, np.ndarray], i: int, steps: Samples) -> Forecast:
        """Of year `i` in their order. The state has the years before it."""
        last, so_far = self._curves[self._order[i - 1 : i]], self._so_far
        function = self._curves[self._order[i : i + 1]]
        if not len(function):
            function = replace(last, labels=np.array([so_far.label]), covariates=so_far.covariates)
        under_way = PartialYear(function, steps, follows=last if self._follows[i] else None)
        drawn = self._likelihood.forecast(state, under_way, np.random.default_rng(self._seed))
        ends = self.transform.backward(self._furthest)
        return drawn._replace(values=drawn.values.clip(*ends))


def _steps(axis: Axis, under_way: SoFar, stored: Samples) -> Samples:
    """The values so far, with the record's own steps in their gaps and after them."""
    label, so_far = under_way.label, under_way.samples
    known = np.isfinite(stored.value[-1])
    times, widths = (
        (so_far.time[0], so_far.width[0])
        if so_far.time.size > 1
        else (stored.time[-1, known], stored.width[-1, known])
    )
    last = so_far.time[0, -1] if so_far.time.size else None
    if axis.cycle:
        step = float(np.median(widths))
        time = np.arange(
            ((times[-1] if last is None else last) + _SAME) % step - _SAME, 1 - 2 * _SAME, step
        ).clip(0)
        width = np.full(len(time), step)
    else:
        time, width = _steps_of_a_year(axis, label, times[-1], np.median(widths), last)
    free = abs(time[:, None] - so_far.time[0]).min(axis=1, initial=1) > width / 2 + _SAME
    joined = np.hstack(
        [
            np.vstack([so_far.time, so_far.width, so_far.value]),
            np.array([time, width, time * np.nan])[:, free],
        ]
    )
    time, width, value = joined[:, None, np.argsort(joined[0])]
    if np.isfinite(value[0, -1]):
        raise SeqregError(f"no step of {text_of(label)} is still to come; take it in with update")
    return Samples(time=time, width=width, value=value)


def _steps_of_a_year(
    axis: Axis, label: int, time: float, width: float, last: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Months, or whole days in step with the `last` value so far, or else with that `time`."""
    from .._io.cutting.observations import month_edges

    edges = month_edges(label, axis.year_start or 1, axis.calendar)
    if (days := width * edges[-1]) > 27:
        return (edges[1:] + edges[:-1]) / 2 / edges[-1], np.diff(edges) / edges[-1]
    step, noon = max(round(days), 1) / edges[-1], (np.floor(time * edges[-1]) + 0.5) / edges[-1]
    times = np.arange((noon if last is None else last) % step, 1 - _SAME, step)
    return times, np.full(len(times), step)
