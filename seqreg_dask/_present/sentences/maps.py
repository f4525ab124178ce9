"""A map's findings, in plain sentences."""

import numpy as np
import xarray as xr

from ..._core.calendars import year_days
from ..._core.messages import count, figure, listing
from ..._maps.means import area_mean
from ..._maps.places import place_of
from ..._maps.plan import SEASONS
from ..._maps.regions import calendar_axis, space_of
from ..._stats.events.names import is_length
from ..._stats.reasons import Status
from ..._words.cells import REASONS

_SMALL = [
    "status",
    "doubtful",
    "event_status",
    "year_start",
    "usual",
    "trend",
    "trend_lower",
    "trend_upper",
    "significant",
    "left_out",
    "misfit",
    "fresh_year_start",
    "seasons",
]
_NAMED = 3  # places
_AGREED = 0.9  # the agreement from which a mean date is given: an sd of about 27 days


def small_part(seasons: xr.Dataset) -> xr.Dataset:
    """What the words need, loaded. A map of an earlier format lacks some of it."""
    part = seasons[[name for name in _SMALL if name in seasons]]
    return part.assign_coords(function=seasons["function"]).compute()


def noun_of(seasons: xr.Dataset) -> str:
    return "station" if len(space_of(seasons)) == 1 else "cell"


def event_name(event: str) -> str:
    names = {"shift": "the cycle as a whole", "peak": "the peak", "trough": "the trough"}
    names |= {"peak1": "the first season's peak", "peak2": "the second season's peak"}
    return names.get(event, f"the event {event}")


def sentences(seasons: xr.Dataset) -> list[str]:
    seasons = small_part(seasons)
    years, noun, caveats = seasons["function"].values, noun_of(seasons), _caveats(seasons)
    if "event" not in seasons.dims:
        seasons = seasons.expand_dims("event").assign(
            seasons[["status", "doubtful", "year_start"]].drop_vars("event")
        )
    flags, name = seasons.status.values, seasons.data_long_name or seasons.data_name
    dated, total = int(np.sum(flags == Status.DATED)), int(np.sum(flags != Status.OUTSIDE_THE_BOX))
    subject = f"{name[:1].upper()}{name[1:]}, {years.min()} to {years.max()}"
    lines = [f"{subject}: {dated:,} of {total:,} {noun}s have dates."]
    if empty := _counted(flags[flags != Status.OUTSIDE_THE_BOX], "{number:,} with {reason}"):
        lines.append(f"The rest have none: {empty}.")
    if not dated:
        return lines
    lines = [*caveats, *lines]
    means = area_mean(seasons, None)
    if two := int(np.sum(seasons.get("seasons", 1) == 2)):
        each = (
            "Each is dated by itself too, and they are counted from January."
            if {*SEASONS} & {*seasons.event.values}
            else "open_map(store, two_seasons=True) has each by itself."
        )
        lines.append(
            f"There are two seasons a year in {count(two, noun)}, whose peak is that of the higher "
            f"one. {each}"
        )
    for event in seasons.event.values:
        lines += _of_event(seasons.sel(event=event), means.sel(event=event), noun)
    return [
        *lines,
        f"A trend is called significant so that, on average, at most {1 - seasons.level:.0%} of "
        f"those of one event are false. Intervals hold {seasons.level:.0%}.",
    ]


def _caveats(seasons: xr.Dataset) -> list[str]:
    """What the checks found, cell by cell."""
    noun, lines = noun_of(seasons), []

    def where(flags: xr.DataArray) -> str:
        numbers = np.flatnonzero(flags)
        if not flags.ndim:
            return f"this {noun}"
        places = "; ".join(place_of(flags, number) for number in numbers[:_NAMED])
        return f"{count(len(numbers), noun)} ({places}{'; …' * (len(numbers) > _NAMED)})"

    if seasons.doubtful.any():
        lines.append(
            f"The timing cannot be trusted in {where(seasons.doubtful)}, marked doubtful: chains "
            "from unlike starts do not agree there, so the dates may be wrong and their intervals "
            "too narrow."
        )
    if "misfit" in seasons and seasons.misfit.any():
        misfit = (
            seasons.misfit if seasons["function"].ndim else seasons.misfit.expand_dims("function")
        )
        labels = misfit["function"].values[misfit.any(seasons.doubtful.dims)]
        lines.append(
            f"The model cannot fit {listing(labels, 6)} as it does the other years, in "
            f"{where(misfit.any('function'))}: check the units and the values. The variable "
            "misfit marks each such year."
        )
    if (
        moved := abs(seasons.get("fresh_year_start", seasons.year_start) - seasons.year_start) > 0
    ).any():
        lines.append(
            f"A fresh map would start the year in another month in {where(moved)}, so its dates "
            "would differ there. An update keeps each year_start; fresh_year_start has the other."
        )
    return lines


def _counted(flags: np.ndarray, pattern: str) -> str:
    numbers = {reason: int(np.sum(flags == flag)) for flag, reason in REASONS.items()}
    return "; ".join(pattern.format(number=n, reason=reason) for reason, n in numbers.items() if n)


def _of_event(seasons: xr.Dataset, means: xr.Dataset, noun: str) -> list[str]:
    name, lines = event_name(seasons.event.item()), []
    name = name[0].upper() + name[1:]
    flags = seasons.event_status.values[seasons.status.values == Status.DATED]
    flags = flags[flags != Status.ONE_SEASON] if (flags == Status.DATED).any() else flags
    if without := _counted(flags, f"in {{number:,}} of the dated {noun}s, as {{reason}}"):
        lines.append(f"{name} has no date {without}.")
    if not (tested := int(seasons.trend.count())):
        return lines
    length = is_length(seasons.event.item())
    if length:
        lines.append(f"{name} is usually {float(means.usual):.0f} days, on average.")
    elif means.agreement >= _AGREED:
        lines.append(
            f"{name} usually comes around {calendar_axis(seasons).words(float(means.usual))}."
        )
    months = 12 * seasons.usual / year_days(seasons.calendar) - (seasons.year_start - 1)
    if near := int((abs((months + 6) % 12 - 6) < 1).sum()) * (not length):
        lines.append(
            f"{name} is within a month of the year's edge in {count(near, noun)}, so each year's "
            "delay there blends two seasons; --year-start moves that edge."
        )
    later, earlier = (
        int((seasons.significant & (sign * seasons.trend > 0)).sum()) for sign in (1, -1)
    )
    ways = zip(
        ("longer", "shorter") if length else ("later", "earlier"), (later, earlier), strict=True
    )
    moves = " and ".join(f"{way} in {n:,}" for way, n in ways if n)
    verdict = (
        f"is {'getting' if length else 'moving'} {moves} of {count(tested, noun)}"
        if later + earlier
        else f"has a significant trend in none of {count(tested, noun)}"
    )
    over = "the stations" if noun == "station" else "their area"
    trend, lower, upper = (
        figure(float(means[key])) for key in ("trend", "trend_lower", "trend_upper")
    )
    return [
        *lines,
        f"{name} {verdict}. The mean trend over {over} is {trend} days per decade "
        f"({lower} to {upper}). {left_out_words(seasons)}".strip(),
    ]


def left_out_words(seasons: xr.Dataset) -> str:
    """A sentence on the years that one event's trends leave out, or nothing."""
    if "left_out" not in seasons or not (lost := seasons.left_out * seasons.trend.notnull()).any():
        return ""
    return (
        f"In {count(int((lost > 0).sum()), noun_of(seasons))} the trend leaves out up to "
        f"{count(int(lost.max()), 'year')} with no date, which can bias it; left_out counts them."
    )
