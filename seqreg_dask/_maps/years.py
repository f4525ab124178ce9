"""Cut many cells' series into years. Cells with the same gaps share most of that work."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._core.bounds import resting_levels
from .._core.curves import AXIS, Curves, Samples
from .._core.errors import SeqregError
from .._core.geometry import grid
from .._io.cutting import observations
from .._io.cutting.periods import is_monthly
from .._io.cutting.year_start import choose_year_start
from .._io.cutting.years import POINTS
from .._io.missing import mask_codes
from .._io.options import check_options
from .._io.records import About, Series, Stamps
from .plan import Edition

_GRID = grid(POINTS)


class Years(NamedTuple):
    """One cell's finished years. Its curves are straight lines through the values."""

    curves: Curves
    steps_taken: int  # of the record, up to the end of the last of them


def masked(values: np.ndarray, edition: Edition) -> np.ndarray:
    return mask_codes(values, check_options(missing=edition.reading.get("missing")), About(""))


def year_start_of(values: np.ndarray, edition: Edition) -> int:
    series, years = _series(values, edition, About("")), edition.reading.get("years")
    return edition.reading.get("year_start") or choose_year_start(series, years)


def observations_of(
    values: np.ndarray, edition: Edition, year_start: int, about: About
) -> xr.DataArray:
    """One cell's observations, as `read_observations` gives them."""
    options = check_options(years=edition.reading.get("years"))
    return observations.of_series(_series(values, edition, about), options, year_start)


def years_of(values: np.ndarray, edition: Edition, year_start: int) -> Years | None:
    """One cell's finished years, or None if there is none that can be used."""
    known, years = np.isfinite(values), edition.reading.get("years")
    steps = _steps(
        edition.days.tobytes(),
        edition.calendar,
        years and tuple(years),
        known.tobytes(),
        year_start,
    )
    if steps is None:
        return None
    there = np.isfinite(steps.measured.value)
    index = np.nan_to_num(steps.measured.value).astype(int)
    value = np.where(there, values[index], np.nan)
    samples = Samples(time=steps.measured.time, width=steps.measured.width, value=value)
    usable = samples.vary | np.isin(np.nanmax(value, axis=1), list(resting_levels(value)))
    if not usable.any():
        return None
    each = zip(samples.time, value, there, strict=True)
    lines = np.array([_line(time[some], row[some]) for time, row, some in each])
    curves = replace(steps, values=lines, samples=samples)[usable]
    return Years(curves=curves, steps_taken=int(index[usable].max()) + 1)


def _line(time: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The year's end is joined to its start."""
    time = np.concatenate([time[-1:] - 1, time, time[:1] + 1])
    return np.interp(_GRID, time, np.concatenate([value[-1:], value, value[:1]]))


def _series(values: np.ndarray, edition: Edition, about: About) -> Series:
    known = np.isfinite(values)
    # Monthly steps are at their values' times already. Among others, a station may have its own.
    stamps = Stamps.MIDDLES if is_monthly(edition.days, edition.calendar) else Stamps.ANY
    return Series(
        days=edition.days[known],
        values=values[known],
        calendar=edition.calendar,
        about=about,
        stamps=stamps,
    )


@lru_cache(maxsize=32)
def _steps(
    days: bytes, calendar: str, years: tuple | None, known: bytes, year_start: int
) -> Curves | None:
    """The finished years of a series whose values are the numbers of its steps."""
    edition = Edition(
        name="", days=np.frombuffer(days), calendar=calendar, reading={"years": years}
    )
    numbers = np.where(np.frombuffer(known, bool), np.arange(len(edition.days)), np.nan)
    try:
        numbered = observations_of(numbers, edition, year_start, About("step"))
    except SeqregError:
        return None
    numbered = numbered[numbered.finished.values]
    if not len(numbered):
        return None
    return Curves(
        values=np.zeros((len(numbered), POINTS)),
        are_srvfs=False,
        labels=numbered["function"].values,
        extras={},
        axis=None,
        axis_attrs=numbered[AXIS].attrs,
        attrs={},
        samples=observations.samples_of(numbered),
    )
