"""Date each value: a mean at the middle of its period, and an instant at its stamp.

The file's bounds come first, then what the user or `cell_methods` says, then the stamps' spacing.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._core import calendars
from ..._core.errors import SeqregError, warn
from ..options import Options
from ..records import Dates, Stamps

DATED = "Dated each value"  # how the note of this rule starts
END_STAMPS = (
    "The months are stamped on their first instant, from 1 February to 1 January, as they are when "
    "each stamp marks the end of the month before. If so, every date is a month late: give "
    "--stamps end. If not, give --stamps start."
)
_OR_SAY = "That is assumed: if not, give --stamps."
SUB_DAILY = 0.9  # days; a shorter step means several values a day
_SEVERAL = 1.5  # days; a longer step is not daily
_SHORT = 300  # days; a file that covers less cannot show its own schedule
_MOST = 0.95  # of the stamps: a few may be out of step


class Placed(NamedTuple):
    days: np.ndarray
    note: str = ""
    stamps: str | None = None  # the option that says what was assumed
    final: bool = True  # if not, a year of monthly values may still go to its months' middles


class _Times(NamedTuple):
    stamps: np.ndarray  # in order, and each once
    calendar: str
    known_step: float | None

    @property
    def steps(self) -> np.ndarray:
        """A known step counts unless the stamps are plainly closer than that."""
        own = np.diff(self.stamps)
        if self.known_step and not (own.size and np.median(own) < 0.6 * self.known_step):
            return np.array([self.known_step])
        return own if own.size else np.ones(1)

    @property
    def step(self) -> float:
        return float(np.median(self.steps))

    @property
    def usual(self) -> int:
        """The commonest whole number of days, since gaps may make most steps longer."""
        steps, counts = np.unique(np.round(self.steps), return_counts=True)
        return max(int(steps[counts.argmax()]), 1)


def centred(
    parts: Sequence[Dates], options: Options, as_stamped: bool = False, step: float | None = None
) -> list[Dates]:
    """The parts with each day number at its value's own time, and with a note that says how.

    `as_stamped` knows only months and days, as the stores of earlier releases do. `step` is that of
    the record that they go on from, which a few stamps cannot show.
    """
    own = [_distinct(part.days) for part in parts]
    every = np.unique(np.concatenate(own))
    if np.ptp(every) > 4e7:
        raise SeqregError("the times span more than 100000 years; check the time axis's units")
    done, known = [], dict[tuple, tuple[Placed, float]]()
    for part, stamps in zip(parts, own, strict=True):
        stamps = every if np.ptp(stamps) < _SHORT else stamps
        if (key := (part.stamps, stamps is every or stamps.tobytes())) not in known:
            times = _Times(stamps, part.calendar, step if np.ptp(stamps) < _SHORT else None)
            plain = Placed(_by_month_or_day(times, options.stamps), final=False)
            placed = _placed(times, plain, part.stamps, options.stamps)
            moved = float(np.median(placed.days - plain.days))
            known[key] = plain if as_stamped else placed, moved if abs(moved) > 1 else 0
        placed, part.about.moved = known[key]
        part.about.notes += filter(None, [placed.note])
        part.about.chosen |= {"stamps": placed.stamps} if placed.stamps else {}
        days = placed.days
        if stamps is not part.days:
            days = np.r_[days, np.nan][np.searchsorted(stamps, part.days)]
        done.append(replace(part, days=days, stamps=Stamps.MIDDLES if placed.final else Stamps.ANY))
    if not options.stamps and not step and parts[0].stamps in (Stamps.ANY, Stamps.OF_MEANS):
        parts[0].about.notes += [END_STAMPS] * _may_be_ends(every, parts[0].calendar)
    return done


def warn_of_notes(notes: Sequence[str]) -> None:
    if END_STAMPS in notes:
        warn(END_STAMPS)


def warn_of_old_dates(moved: float) -> None:
    warn(
        f"an earlier release dated this store's values {abs(moved):g} days too "
        f"{'early' if moved > 0 else 'late'}, so the new ones are too; delays and trends hold, "
        "but for the right dates start a new store"
    )


def is_monthly(days: np.ndarray, calendar: str) -> bool:
    """Whether ordered stamps come one a month at most, at about the same point of each month."""
    if (np.diff(days[:100]) < 20).any():
        return False
    months = calendars.months_of(days, calendar)
    into = days - calendars.month_starts(months, calendar)
    return bool((np.diff(months) > 0).all() and np.ptp(into) <= 4)


def _distinct(days: np.ndarray) -> np.ndarray:
    if not (dated := np.isfinite(days)).any():
        raise SeqregError("some values have a time that is missing or no date; mend the time axis")
    return days if dated.all() and (days[1:] > days[:-1]).all() else np.unique(days[dated])


def _by_month_or_day(times: _Times, said: str | None) -> np.ndarray:
    """A monthly stamp stands for its month, and a date with no time of day for that day."""
    stamps, calendar = times.stamps, times.calendar
    if said == "end":
        stamps = stamps - times.step / 2
    if stamps.size > np.ptp(stamps) + 1:
        return stamps
    # Steps of a twelfth of a year fall on either side of the first of the month: the second
    # shift takes them all to the month that starts there.
    for shift in (0, 5) if min(np.diff(stamps), default=times.step) >= 26 <= times.step else ():
        if is_monthly(stamps + shift, calendar):
            return calendars.month_middles_at(stamps + shift, calendar)
    return _at_noon(stamps)


def _at_noon(stamps: np.ndarray) -> np.ndarray:
    return stamps + 0.5 if (stamps == np.floor(stamps)).all() else stamps


def _placed(times: _Times, plain: Placed, kind: Stamps, said: str | None) -> Placed:
    stamps, step, middles = times.stamps, times.step, calendars.month_middles_at
    monthly = 26 < step < 33 and bool((plain.days == middles(plain.days, times.calendar)).all())
    if kind is Stamps.MIDDLES:
        return _with_bounds(times, monthly, said)
    if said in ("start", "end"):
        note = f"Took each stamp as the {said} of its period."
        if step < SUB_DAILY:
            return Placed(plain.days + (said == "start") * step / 2, note)
        if step < _SEVERAL or (monthly and _name_months(times)):
            return plain._replace(note=note)
        return Placed(_middles(times, said), _at_middles(times, said))
    if step < _SEVERAL:
        return plain
    if said == "instant":
        return Placed(_at_noon(stamps), f"{DATED} at its stamp, as an instant.")
    if kind is Stamps.INSTANTS:
        note = "as cell_methods says that it is an instant. For means, give --stamps start or end."
        return Placed(stamps, f"{DATED} at its stamp, {note}")
    return plain if monthly else _assumed(times, plain, means=kind is Stamps.OF_MEANS)


def _with_bounds(times: _Times, monthly: bool, said: str | None) -> Placed:
    """A month's bounds may end on its last day, and a day's may run from noon to noon."""
    usual = _by_month_or_day(times, None)
    unused = "The input gives each value's period, so --stamps was not used." if said else ""
    if times.step < _SEVERAL or (monthly and abs(usual - times.stamps).max() <= 1.5):
        return Placed(usual, unused)
    note = f"{DATED} at the middle of the period that the input gives. {unused}"
    return Placed(times.stamps, note)


def _name_months(times: _Times) -> bool:
    """Whether monthly stamps lie at a month's edge or its middle, and not on the 21st, say."""
    middles = calendars.month_middles_at(times.stamps, times.calendar)
    return not 2 < np.median(abs(times.stamps - middles)) < 13.6


def _assumed(times: _Times, plain: Placed, means: bool) -> Placed:
    """Stamps that keep to the calendar's periods are of means. A satellite's visits drift."""
    # A few stamps may fit by chance, and a record of such periods has said so by now.
    for side in () if times.known_step else ("start", "end", "middle"):
        if (middles := _of_the_calendar(times, side)) is None:
            continue
        if side == "middle" and times.usual == 16 and (middles == times.stamps).mean() > 0.9:
            side, middles = "start", _middles(times, "start")  # as Aqua's are
        elif side == "middle":
            return Placed(middles, f"{_at_middles(times, side)} {_OR_SAY}")
        remedy = " That is assumed: for single scenes or readings, give --stamps instant."
        return Placed(middles, _at_middles(times, side) + remedy * (not means), side)
    if means:
        return Placed(_middles(times, "start"), f"{_at_middles(times, 'start')} {_OR_SAY}")
    note = (
        f"{DATED} at its stamp, as an instant. That is assumed: for means over periods, give "
        "--stamps start or --stamps end."
    )
    even = np.mean(np.round(times.steps) == times.usual) > _MOST and not times.known_step
    return Placed(plain.days, note, "instant") if even else plain._replace(note=note)


def _at_middles(times: _Times, side: str) -> str:
    period = f"a period of about {times.usual} days"
    return f"{DATED} at the middle of {period}, with its stamp at the {side}."


def _middles(times: _Times, side: str) -> np.ndarray:
    """Periods of uneven lengths follow one another. Even ones may have gaps between them."""
    if (middles := _of_the_calendar(times, side)) is not None:
        return middles
    steps, usual = times.steps, times.usual
    lengths: np.ndarray | float = steps[abs(steps - usual) <= max(1.5, usual / 10)].mean()
    if np.mean(abs(steps - np.round(steps / lengths) * lengths) <= min(3, usual / 8)) < 0.8:
        lengths = np.r_[steps, times.step] if side == "start" else np.r_[times.step, steps]
        lengths = np.minimum(lengths, 2 * times.step)
    return times.stamps + lengths / 2 if side == "start" else times.stamps - lengths / 2


def _of_the_calendar(times: _Times, side: str) -> np.ndarray | None:
    """The periods' middles, if the stamps lie at this side of periods such as dekads."""
    stamps, calendar, step = times.stamps, times.calendar, times.usual
    years = np.ptp(calendars.months_of(stamps[[0, -1]], calendar) // 12)
    if not 3 <= step <= 20 or (step == 7 and not years):  # as any seventh year's weeks fit
        return None
    # An end is stamped on the period's last day, or on the next one's first.
    for schedule, back in product(calendars.schedules(step), (0, 1) if side == "end" else (0,)):
        days = np.floor(stamps) - back
        starts, ends = calendars.period_edges(days, schedule, calendar)
        middles = (starts + ends) / 2
        fits = {"start": days == starts, "end": days + 1 == ends}.get(side)
        fits = abs(stamps - middles) <= 1 if fits is None else fits
        if np.mean(fits) > _MOST:
            return np.where(fits, middles, stamps + np.median(middles - stamps))
    return None


def _may_be_ends(stamps: np.ndarray, calendar: str) -> bool:
    """Whether the stamps look like the ends of whole years' months."""
    if stamps.size < 12 or (stamps[:100] % 1 > 0).any() or abs(stamps).max() > 1e8:
        return False
    months = calendars.months_of(stamps, calendar)
    whole_years = (months[0] % 12, months[-1] % 12) == (1, 0)
    return whole_years and bool((stamps == calendars.month_starts(months, calendar)).all())
