"""A map's findings, in plain sentences."""

import numpy as np
import xarray as xr

from ..._core.calendars import year_days
from ..._core.messages import count, figure, listing, percent
from ..._io.gridded.grids import AREA, latitude_and_longitude, member_dims
from ..._io.gridded.places import place_text
from ..._maps.effects import EFFECTS
from ..._maps.means import area_mean
from ..._maps.places import place_of
from ..._maps.plan import OF_EVENT, OF_YEAR, SEASONS
from ..._maps.regions import area_in, calendar_axis, offsets_in
from ..._stats.events.names import is_length
from ..._stats.reasons import Status
from ..._words.cells import REASONS
from ..._words.events import ways_of

_LARGE = "delay", "delay_lower", "delay_upper"  # which the words do not need
_NAMED = 3  # places
_AGREED = 0.9  # the agreement from which a mean date is given: an sd of about 27 days
_MOST = 0.1, 0.9  # the quantiles between which most of some cells lie
_CONFINED = 180  # degrees of longitude


def small_part(seasons: xr.Dataset) -> xr.Dataset:
    """What the words need, loaded."""
    return seasons.drop_vars(_LARGE, errors="ignore").compute()


def noun_of(seasons: xr.Dataset) -> str:
    places = len(seasons[AREA].dims) - len(member_dims(seasons[AREA]))
    return "member" if seasons[AREA].ndim and not places else "station" if places == 1 else "cell"


def event_name(event: str) -> str:
    names = {"shift": "the cycle as a whole", "peak": "the peak", "trough": "the trough"}
    names |= {"peak1": "the first season's peak", "peak2": "the second season's peak"}
    return names.get(event, f"the event {event}")


def sentences(seasons: xr.Dataset) -> list[str]:
    seasons = small_part(seasons)
    years, noun, caveats = seasons["function"].values, noun_of(seasons), _caveats(seasons)
    if "event" not in seasons.dims:
        of_events = [
            name for name in seasons if name in (*OF_EVENT, *OF_YEAR, *EFFECTS, "significant")
        ]
        seasons = seasons.drop_vars("event").assign(seasons[of_events].expand_dims("event"))
    flags, name = seasons.status.values, seasons.data_long_name or seasons.data_name
    dated, total = int(np.sum(flags == Status.DATED)), int(np.sum(flags != Status.OUTSIDE_THE_BOX))
    subject = f"{name[:1].upper()}{name[1:]}, {years.min()} to {years.max()}"
    lines = [f"{subject}: {dated:,} of {total:,} {noun}s have dates."]
    if empty := _counted(flags[flags != Status.OUTSIDE_THE_BOX], "{number:,} with {reason}"):
        lines.append(f"The rest have none: {empty}.")
    if not dated:
        return lines
    lines = [*caveats, *lines]
    means = area_mean(seasons, area_in(seasons, None))
    for dim in member_dims(seasons[AREA]) if noun != "member" else ():
        lines.append(
            f"Each {noun} counts once for each of the {seasons.sizes[dim]} along {dim}, and means "
            "pool those."
        )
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
            "would differ there. The month in use is year_start, and a fresh map's is "
            "fresh_year_start."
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
    words = ways_of(seasons.event.item())
    moves = " and ".join(f"{w} in {n:,}" for w, n in zip(words, (later, earlier), strict=True) if n)
    verdict = (
        f"is {'getting' if length else 'moving'} {moves} of {count(tested, noun)}"
        if later + earlier
        else f"has a significant trend in none of {count(tested, noun)}"
    )
    over = "their area" if noun == "cell" else f"the {noun}s"
    trend, lower, upper = (
        figure(float(means[key])) for key in ("trend", "trend_lower", "trend_upper")
    )
    cautious = "" if "delay_alone" in seasons else ", if they all err together"
    parts = [
        f"{name} {verdict}.",
        *(
            f"It is {way} {where}."
            for way, sign in zip(words, (1, -1), strict=True)
            if (where := _where(seasons.significant & (sign * seasons.trend > 0)))
        ),
        f"The trend of the mean over {over} is {trend} days per decade "
        f"({lower} to {upper}{cautious}).",
        _between(means),
        left_out_words(seasons),
    ]
    lines.append(" ".join(filter(None, parts)))
    if moved := int(np.count_nonzero(offsets_in(seasons, area_in(seasons, None)))):
        lines.append(
            f"In {count(moved, noun)} the year starts in another month, so the same season has the "
            "label of the year before or after. Means, effects and the map of one year allow for "
            "that, so they lack its first or last year there."
        )
    return lines + (_effects(seasons, noun, words) if "effect" in seasons else [])


def _where(chosen: xr.DataArray) -> str:
    """Where most of these cells are, or nothing."""
    numbers, located = np.flatnonzero(chosen), latitude_and_longitude(chosen)
    if not numbers.size or not chosen.ndim:
        return ""
    if len(numbers) <= _NAMED or not located or located[0].where(chosen, 0).isnull().any():
        places = "; ".join(place_of(chosen, number) for number in numbers[:_NAMED])
        return f"at {places}{'; …' * (len(numbers) > _NAMED)}"
    lat, lon = (item.broadcast_like(chosen).values.ravel()[numbers] for item in located)
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    south, north = np.quantile(lat, _MOST, method="nearest")
    west, east = np.quantile((lon - middle + 180) % 360 - 180, _MOST, method="nearest") + middle
    ends = [place_text(round(y), round(x)).split(", ") for y, x in ((south, west), (north, east))]
    spans = [f"at {a}" if a == b else f"from {a} to {b}" for a, b in zip(*ends, strict=True)]
    return "mostly " + ", and ".join(spans[: 1 + bool(east - west < _CONFINED)])


def _between(means: xr.Dataset) -> str:
    if "between_sd" not in means or means.between_sd.isnull():
        return ""
    if not means.between_sd:
        return "The members' trends differ no more than their weather would make them."
    return (
        f"Real differences between the members, of sd {float(means.between_sd):.2g}, make up "
        f"{percent(float(means.between_share))} of the spread of their trends, and the interval "
        "allows for them."
    )


def _effects(seasons: xr.Dataset, noun: str, ways: tuple[str, str]) -> list[str]:
    lines, name = [], event_name(seasons.event.item())
    for covariate in np.atleast_1d(seasons.covariate.values):
        one = seasons.sel(covariate=covariate) if seasons.covariate.ndim else seasons
        cause = (
            f"{covariate}, against {one.baseline.item()}" if one.baseline else f"more {covariate}"
        )
        found = _tally(one.effect, one.effect_significant, ways, noun)
        lines.append(f"With {cause}, {name} is {found or f'not clearly different in any {noun}'}.")
    return lines


def _tally(values: xr.DataArray, clear: xr.DataArray, ways: tuple[str, str], noun: str) -> str:
    """ "later in 3 cells (at ...) and earlier in ...", or nothing."""
    each = ((way, clear & (sign * values > 0)) for way, sign in zip(ways, (1, -1), strict=True))
    return " and ".join(
        f"{way} in {count(int(chosen.sum()), noun)}" + f" ({_where(chosen)})" * bool(chosen.ndim)
        for way, chosen in each
        if chosen.any()
    )


def of_difference(found: xr.Dataset) -> list[str]:
    noun = noun_of(found)
    lines = [
        f"The first map ({found.attrs['first']}), relative to the second ({found.attrs['second']}):"
    ]
    for event in found.event.values:
        one, ways = found.sel(event=event), ways_of(event)
        for prefix, verb in (("", "is usually"), ("trend_", "moves")):
            if tested := int(one[f"{prefix}difference"].count()):
                words = _tally(one[f"{prefix}difference"], one[f"{prefix}significant"], ways, noun)
                what = "trend" if prefix else "usual length" if is_length(event) else "usual date"
                words = f"{verb} {words}" if words else f"has a different {what} in none"
                lines.append(f"Of {count(tested, noun)}, {event_name(event)} {words}.")
    return [*lines, f"On average, at most {1 - found.level:.0%} of each of these finds are false."]


def left_out_words(seasons: xr.Dataset) -> str:
    """A sentence on the years that one event's trends leave out, or nothing."""
    if "left_out" not in seasons or not (lost := seasons.left_out * seasons.trend.notnull()).any():
        return ""
    return (
        f"In {count(int((lost > 0).sum()), noun_of(seasons))} the trend leaves out up to "
        f"{count(int(lost.max()), 'year')} with no date, which can bias it; left_out counts them."
    )
