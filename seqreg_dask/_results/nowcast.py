"""The rest of the year that is under way, as a Dataset."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core.axis import CYCLES, Axis
from .._core.checks import tails
from .._core.errors import SeqregError
from .._core.messages import text_of
from .._stats.events.crossings import Curve
from .._stats.events.names import COUNTS, MEASURED, Event, Names, is_length
from .._stats.events.readings import through_means
from .._stats.weighted import GOLDEN
from .._words.events import meaning
from . import dates, weighted
from .caveats import caveat
from .events import no_season, parse
from .outlook import DRAWS, Outlook
from .own_curves import days_of
from .phases import mean_delays, phases_at
from .times import time_in_curve, times_of


class _Drawn(NamedTuple):
    """Times from 0 to 1."""

    times: np.ndarray  # (D,), and NaN in a draw in which the event does not happen
    usual: np.ndarray  # (D,)
    reason: str
    ends: np.ndarray | None = None  # (D,) the times at which a length ends


def nowcast(year: Outlook, events: Names, level: float) -> xr.Dataset:
    posterior, axis = year.posterior, Axis.of(year.posterior)
    draws, attrs = year.values[:, year.to_come], {"units": posterior.observed.units}
    quantiles = np.quantile(draws, [0.5, *tails(level)], axis=0)
    names = "estimate", "lower", "upper", "usual"
    rows = zip(names, (*quantiles, year.usual[year.to_come]), strict=True)
    middles = axis.length * year.steps.time[0, year.to_come]
    dataset = xr.Dataset(
        {"draws": (("draw", "date"), draws, attrs), **{k: ("date", v, attrs) for k, v in rows}},
        {"date": moments(middles, year.label, axis), "draw": np.arange(DRAWS)},
        {"level": level, "function": text_of(year.label) if axis.cycle else year.label},
    )
    return dataset if events is None else dataset.merge(_events(year, events, level))


def date_texts(days: np.ndarray, label: int, axis: Axis) -> xr.DataArray:
    """The dates, as text, of these days since that year's start."""
    times = xr.DataArray(np.array([days]), {"function": [label]}, ("function", "date"))
    return dates.as_text(times, axis)[0]


def moments(days: np.ndarray, label: Any, axis: Axis) -> np.ndarray:
    """The real dates of these places on that function's axis."""
    if axis.cycle:
        seconds = np.round(days / axis.length * CYCLES[axis.cycle].days * 86400)
        return (label + seconds.astype("m8[s]")).astype("M8[s]")
    return dates.as_datetimes(date_texts(days, label, axis), axis).values


def _events(year: Outlook, names: Names, level: float) -> xr.Dataset:
    """An event's date, interval and chance of being late are given that it happens."""
    posterior, axis = weighted.with_templates_loaded(year.posterior), Axis.of(year.posterior)
    events, rows = parse(posterior, names), []
    for event in events:
        drawn = _drawn(year, posterior, event)
        reached, passes = np.isfinite(drawn.times), event.kind not in ("shift", *COUNTS)
        ends = drawn.times if drawn.ends is None else drawn.ends
        dated = reached.mean() >= 0.5
        times = drawn.times[reached] if dated else np.full(DRAWS, np.nan)
        usual = drawn.usual[reached] if dated else drawn.usual
        middle, lower, upper = axis.length * np.quantile(times, [0.5, *tails(level)])
        rows.append(
            {
                "event_estimate": middle,
                "event_lower": lower,
                "event_upper": upper,
                "event_usual": axis.length * np.median(usual),
                "probability_passed": np.mean(ends <= year.now)
                if passes and reached.any()
                else np.nan,
                "probability_late": np.mean(times > usual)
                if np.isfinite(times + usual).all()
                else np.nan,
                "probability_reached": reached.mean(),
                "reason": "" if dated else drawn.reason,
                "meaning": meaning(event, axis, measured=True),
                "caveat": caveat(posterior, event) if dated else "",
            }
        )
    table = xr.Dataset(
        {name: ("event", [row[name] for row in rows]) for name in rows[0]},
        {"event": np.array([event.name for event in events], object)},
    )
    for name in ("estimate", "lower", "upper", "usual"):
        table[f"event_{name}"].attrs["units"] = axis.units
    for name, end in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper")):
        no_date = [event.name == "shift" or is_length(event.name) for event in events]
        days = np.where(no_date, np.nan, table[f"event_{name}"])
        table[f"event_date{end}"] = "event", moments(days, year.label, axis)
    return table


def _drawn(year: Outlook, posterior: xr.Dataset, event: Event) -> _Drawn:
    if event.is_own:
        return _in_own_values(year, event)
    if not event.ends:
        return _in_phase(year, posterior, event)
    first, last = (_drawn(year, posterior, end) for end in event.ends)
    if np.median(last.usual - first.usual) < 0:
        start, end = (one.name for one in event.ends)
        raise SeqregError(
            f"the {end} after {start} is in the next year; name the earlier one first"
        )
    worse, name = max(
        zip((first, last), event.ends, strict=True), key=lambda pair: np.isnan(pair[0].times).sum()
    )
    return _Drawn(
        times=last.times - first.times,
        usual=last.usual - first.usual,
        reason=f"{name.name} has no date: {worse.reason}",
        ends=last.times,
    )


def _in_own_values(year: Outlook, event: Event) -> _Drawn:
    axis, nodes = Axis.of(year.posterior), year.steps.time[0]
    curves, (days, middle) = np.vstack([year.values, year.earlier]), days_of(year.label, axis)
    if (coarse := len(nodes) < days) and event.kind not in MEASURED:
        nodes = (np.arange(days) + 0.5) / days
        curves = through_means(year.steps, curves, nodes)
    curve = Curve(nodes, curves, middle)
    times, reason = time_in_curve(curve, event, no_season(year.posterior), axis)
    if coarse and event.kind in MEASURED:  # which may be anywhere in its period
        times += np.median(year.steps.width) * (np.arange(len(times)) * GOLDEN % 1 - 0.5)
    times, past = np.split(times, [DRAWS])
    usual = past[np.isfinite(past)].mean() if np.isfinite(past).any() else np.nan
    ends = _in_own_values(year, event.ends[1]).times if event.ends else None
    return _Drawn(times=times, usual=np.full(DRAWS, usual), reason=reason, ends=ends)


def _in_phase(year: Outlook, posterior: xr.Dataset, event: Event) -> _Drawn:
    stored, numbers = times_of(posterior, [event]), {"particle": np.arange(DRAWS)}
    usual = stored.usual.isel(particle=year.particles).assign_coords(numbers)
    if (stored.reason != "").all():
        return _Drawn(
            times=np.full(DRAWS, np.nan),
            usual=usual.values.ravel(),
            reason=str(stored.reason.values[0, 0]),
        )
    one = posterior[["mean_increment", "mean_phase_start", "weight", "time"]].compute()
    one = one.isel(particle=year.particles).assign_coords(numbers | {"function": [year.label]})
    one["increment"] = ("particle", "function", "segment"), np.diff(year.knots)[:, None]
    one["phase_start"] = ("particle", "function"), year.knots[:, :1]
    times = mean_delays(one) if event.kind == "shift" else phases_at(one, usual)
    return _Drawn(times=times.values.ravel(), usual=usual.values.ravel(), reason="")
