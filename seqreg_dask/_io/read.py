"""Send each source to its reader, and the result to the maker of its curves or observations."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from .._core.curves import AXIS
from .._core.errors import SeqregError
from .._core.limits import MAX_CHANNELS
from .._core.messages import one_line
from . import arrays
from .channels import stacked
from .checksums import describe_inputs
from .cutting import observations
from .cutting.cycles import of_cycles
from .cutting.functions import even_curves, is_even
from .cutting.periods import warn_of_notes
from .cutting.series import daily_totals, merge
from .cutting.years import yearly_curves
from .ecg.beats import beat_curves
from .ecg.wfdb_records import read_record
from .gridded import datasets
from .names import UnchosenError
from .options import Options, check_options
from .records import Drawn, Fault, Functions, Record, Series, Signal, as_data_array
from .sources import InMemory, Source, blaming, expand, format_of, name_of
from .tables.files import is_table, read_any_table
from .tables.layouts import read_table


def read_curves(
    source: Source | Iterable[Source],
    *,
    var: str | Sequence[str] | None = None,
    sel: Mapping[str, str | float] | None = None,
    box: Sequence[float] | None = None,
    year_start: int = 1,
    years: Sequence[int | None] | None = None,
    functions: Sequence[int | None] | None = None,
    points: int | None = None,
    smooth: float | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    decimal: str | None = None,
    start: str | None = None,
    layout: str | None = None,
    rate: float | None = None,
    window: Sequence[float] | None = None,
    subject: str | None = None,
    time: str | None = None,
    span: Sequence[float] | None = None,
    cyclic: bool = False,
    drop: Mapping[str, str | float | Sequence[str | float]] | None = None,
    repeats: str | None = None,
    stamps: str | None = None,
    resting: float | Sequence[float] | None = None,
    cycle: str = "year",
) -> xr.DataArray:
    """Read years of a dated series, beats of an ECG, or ready-made curves.

    Parameters
    ----------
    source
        A path, a glob, an xarray or pandas object, or several of them. Files may be NetCDF, Zarr,
        text (compressed or not), Parquet, .xlsx, .npy, .mat or WFDB.
    var
        The variable, column or ECG lead. It may be left out when there is only one. Several names,
        or "all", give a dimension ``channel`` after ``function``.
    sel
        One value for each other dimension, such as ``{"lat": 0, "lon": -120}`` or
        ``{"station": "Amos"}``. In a table it picks rows by a column's value, the ``sheet``,
        or the ``table``.
    box
        ``(south, north, west, east)`` in degrees, for an area-weighted mean.
    year_start
        The month in which a year starts. A year is labelled by the calendar year of its end.
    years, functions
        The first and last year, or beat or function number. Both are included, and None
        leaves an end open.
    points
        Points in each curve: by default 100 for years, 200 for beats, and an even grid's own.
    smooth
        The standard deviation of a Gaussian smoother, in the units of ``original_time``.
        By default 10 days for data finer than monthly and 0.004 s for beats. 0 turns it off.
    missing
        Numbers or words that mark a missing value, besides the usual ones.
    decimal
        The decimal mark of a text table, where its numbers leave that open.
    start
        The first date of values that have none: "1901-01" if monthly, "1901-01-01" if daily.
    layout
        "rows" or "columns": where a table or matrix has its functions.
    rate
        Samples a second, to read a plain signal as an ECG.
    window
        The seconds before and after each R peak. By default it follows the first beats' pace.
    subject, time
        Those columns of a long table, which has a row for each measurement, if they are unclear.
        `time` also chooses among several columns or variables of dates.
    span
        The first and last time of the axis, for functions that are neither years nor beats. By
        default these are the least and the greatest of their times.
    cyclic
        Whether such functions end as they start, as a stride does.
    drop
        Columns or variables of quality flags, and the flags whose values to leave out, such as
        ``{"SummaryQA": [2, 3]}``.
    repeats
        "mean" averages the values at a date that repeats.
    stamps
        "start" or "end" if each date marks that side of the period that its value is a mean over,
        or "instant" if the values are single readings. By default the input's own marks decide.
    resting
        Values at which a whole year may stay, such as 0 for a year with no ice. Any other constant
        year is left out. Observations need it only if no other year of the source rests there.
    cycle
        What a dated series is cut into: "year", "week" or "day". Weeks start on Monday. They and
        days are labelled by their dates, and follow the clock in which the times are written.

    Returns
    -------
    xarray.DataArray
        ``(function, time)``, with no missing values. ``time`` runs from 0 to 1 and
        ``original_time`` holds the original axis. The attribute ``notes`` says what was done,
        ``left_out`` is a JSON object of labels and reasons, and ``read_options`` is a JSON
        object of keywords that read a later edition of the source in the same way.

    Raises
    ------
    SeqregError
        If the input cannot be read, or can be read in more than one way.

    Examples
    --------
    >>> curves = sr.read_curves(path, years=(1981, 1990))
    >>> dict(curves.sizes), curves.units
    ({'function': 10, 'time': 100}, 'degC')
    """
    return cast(xr.DataArray, read_input(**locals()))


def read_observations(
    source: Source | Iterable[Source],
    *,
    var: str | Sequence[str] | None = None,
    sel: Mapping[str, str | float] | None = None,
    box: Sequence[float] | None = None,
    year_start: int | None = None,
    years: Sequence[int | None] | None = None,
    functions: Sequence[int | None] | None = None,
    points: int | None = None,
    smooth: float | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    decimal: str | None = None,
    start: str | None = None,
    layout: str | None = None,
    rate: float | None = None,
    window: Sequence[float] | None = None,
    subject: str | None = None,
    time: str | None = None,
    span: Sequence[float] | None = None,
    cyclic: bool = False,
    drop: Mapping[str, str | float | Sequence[str | float]] | None = None,
    repeats: str | None = None,
    stamps: str | None = None,
    resting: float | Sequence[float] | None = None,
    cycle: str = "year",
) -> xr.DataArray:
    """Read what `read_curves` reads, but keep the values as they were measured.

    Nothing is smoothed or interpolated, so `points` and `smooth` do not apply. Gaps stay gaps, and
    an unfinished last year is kept: `register` and `update` leave it for later.

    Parameters
    ----------
    source, var, sel, box, years, functions, points, smooth, missing, decimal
        As for `read_curves`.
    start, layout, rate, window, subject, time, span, cyclic, drop, repeats, stamps, resting
        As for `read_curves` too.
    cycle
        So is this: "year", "week" or "day".
    year_start
        The month in which a year starts. By default it is January, unless the season peaks
        between October and March: then it is a month of the quiet season, and a note says so.

    Returns
    -------
    xarray.DataArray
        ``(function, sample)``, with NaN where a function has no value. Each value is the mean
        over a period whose middle is ``time`` and whose length is ``width``, as shares of the
        axis. ``original_time`` is that middle in the axis's units, and ``finished`` is false for
        an unfinished year. The attributes are those of `read_curves`.

    Examples
    --------
    >>> measured = sr.read_observations(path, years=(1981, 1990), year_start=1)
    >>> measured.sel(function=1983).values[:4]
    array([27.25      , 28.22999954, 28.85000038, 28.81999969])
    """
    return cast(xr.DataArray, read_input(**locals(), observe="all"))


def read_input(
    source: Source | Iterable[Source], observe: str = "nothing", **keywords: Any
) -> xr.DataArray | Drawn:
    """`observe` says what is read as observations: "all", "dated" series, or "nothing".

    Irregular functions count as dated. With "beside" it reads curves, and a dated series comes
    with its observations too.
    """
    try:
        names = keywords.pop("var", None)
        options = check_options(**keywords)
        if observe in ("all", "dated"):
            options.refuse("points smooth", "observations, which stay as they were measured")
        with warnings.catch_warnings():
            # The libraries warn of oddities in files, which the readers settle or refuse.
            warnings.simplefilter("ignore")
            items = expand(source)
            # The options count January as not given, which here it must not be.
            first_month = options.year_start or (keywords.get("year_start") and 1)
            each = _channels(items[0], names, options)
            if len(each) == 1:
                records = [_read(item, each[0]) for item in items]
                first, *beside = _functions(records, each[0], observe, first_month)
            else:
                first, *beside = _with_channels(items, each, observe, first_month)
        warn_of_notes(first.attrs["notes"].splitlines())
        first = first.assign_attrs(inputs=describe_inputs(items))
        return Drawn(first, *beside) if beside else first
    except SeqregError as error:
        raise SeqregError(one_line(error)) from error.__cause__


def _channels(item: Path | InMemory, names: Any, options: Options) -> list[Options]:
    """The options of each."""
    names = list(names) if isinstance(names, list | tuple | np.ndarray | pd.Index) else [names]
    if names == ["all"] or (names == [None] and datasets.has_channels(item)):
        try:
            _read(item, options)
            names = [None]
        except UnchosenError as error:
            names = names if "all" in error.names else error.names
    each = [replace(options, var=check_options(var=name).var) for name in names]
    if not 0 < len({one.var for one in each}) == len(each) <= MAX_CHANNELS:
        raise SeqregError(f"--var must have from 1 to {MAX_CHANNELS} different names")
    return each


def _with_channels(
    items: list[Path | InMemory], each: list[Options], observe: str, first_month: int | None
) -> list[xr.DataArray]:
    """All are cut as the first is: at its R peaks, or at the start of its year."""
    parts, failures, cut = dict[str, list[xr.DataArray]](), dict[str, SeqregError](), None
    for options in each:
        records = [_read(item, options) for item in items]
        if isinstance(signal := records[0], Signal) and cut is not None:
            signal.peaks, signal.detected = cut.peaks, cut.detected
        name = str(records[0].about.chosen.get("var", options.var))
        try:
            parts[name] = _functions(records, options, observe, first_month)
        except SeqregError as error:
            failures[name] = error
            continue
        first_month = parts[name][0][AXIS].attrs.get("year_start")
        cut = cut or (signal if isinstance(signal, Signal) else None)
    if not parts:
        raise next(iter(failures.values()))
    first = next(iter(parts.values()))[0]
    notes = [f"Left out the channel {name}: {error}." for name, error in failures.items()]
    first.attrs["notes"] = "\n".join([first.attrs["notes"], *notes])
    return [
        stacked(dict(zip(parts, kind, strict=True))) for kind in zip(*parts.values(), strict=True)
    ]


def _read(item: Path | InMemory, options: Options) -> Record:
    with blaming(item):
        if isinstance(item, pd.Series | pd.DataFrame) and isinstance(item.index, xr.CFTimeIndex):
            record = datasets.read_object(_as_dataset(item, options), options)
        elif is_table(item):
            record = read_any_table(item, options, read_table)
        elif isinstance(item, Path):
            record = _read_file(item, options)
        else:
            record = datasets.read_object(item, options)
    if isinstance(record, Series):
        record.faults = [Fault(day, f"{name_of(item)}: {why}") for day, why in record.faults]
    return record


def _as_dataset(source: pd.Series | pd.DataFrame, options: Options) -> xr.Dataset:
    """As text, a model's dates would lose their calendar."""
    if isinstance(source, pd.Series):
        source = source.to_frame(options.var or "value" if source.name is None else source.name)
    dataset = xr.Dataset(source.rename_axis("time").rename(columns=str))
    for values in dataset.values():
        values.attrs["units"] = str(source.attrs.get("units", ""))
    return dataset


def _read_file(path: Path, options: Options) -> Record:
    match kind := format_of(path):
        case "npy":
            return arrays.read_npy(path, options)
        case "mat":
            return arrays.read_mat(path, options)
        case "wfdb":
            return read_record(path, options)
        case _:
            return datasets.read_store(path, kind, options)


def _functions(
    records: list[Record], options: Options, observe: str, first_month: int | None
) -> list[xr.DataArray]:
    """The curves or the observations, or both."""
    if not isinstance(records[0], Functions):
        options.refuse("subject span cyclic", "years and beats")
    if not isinstance(records[0], Series):
        options.refuse("repeats stamps resting", "data with no dates")
        if not (isinstance(records[0], Functions) and "cycle" in records[0].axis_attrs):
            options.refuse("cycle", "data with no dates")
    if isinstance(records[0], Signal):
        options.refuse("time", "beats")
    if len(records) == 1 and isinstance(records[0], Signal):
        if observe == "all":
            return [observations.of_signal(records[0], options)]
        return [as_data_array(beat_curves(records[0], options), options)]
    series = [record for record in records if isinstance(record, Series)]
    if len(series) == len(records) and options.cycle:
        own = of_cycles(series, options)
        if observe in ("all", "dated"):
            return [own]
        curves = observations.curves_through(own, False, options.points, options.smooth)
        return [curves, own] if observe == "beside" else [curves]
    if len(series) == len(records):
        whole = daily_totals(merge(series, options))
        if observe in ("all", "dated"):
            return [observations.of_series(whole, options, first_month)]
        curves = as_data_array(yearly_curves(whole, options), options)
        return (
            [curves, observations.of_series(whole, options, first_month or 1)]
            if observe == "beside"
            else [curves]
        )
    ready = [record for record in records if isinstance(record, Functions)]
    if len(ready) == len(records):
        if observe == "all" or (observe == "dated" and _are_irregular(ready, options)):
            return [observations.of_functions(ready, options)]
        if ready[0].times is not None or options.span or options.cyclic:
            own = observations.of_functions(ready, options)
            return [observations.curves_through(own, False, options.points, options.smooth)]
        options.refuse("subject time", "curves that share an axis")
        return [as_data_array(even_curves(ready, options), options)]
    raise SeqregError("these inputs cannot be joined; give one ECG record, or files of one kind")


def _are_irregular(parts: list[Functions], options: Options) -> bool:
    """Whether curves could be made only by interpolating, or by leaving the partial ones out."""
    first = parts[0]
    if first.times is not None or options.span or options.cyclic:
        return True
    uneven = first.axis is not None and first.axis.size > 1 and not is_even(np.sort(first.axis))
    return uneven or any(np.isnan(part.values[:, [0, -1]]).any() for part in parts)
