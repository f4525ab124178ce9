"""NetCDF, Zarr and xarray objects: choose a variable and reduce it to one series."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._core import calendars
from ..._core.errors import SeqregError
from ..channels import split
from ..cutting.series import check_steps
from ..missing import mask_codes
from ..names import UnchosenError, choose
from ..options import Options
from ..records import About, Dated, Record, Series, Signal, Stamps
from . import conventions, loading, selection, time_axis
from .curves import are_saved_cycles, as_functions, holds_functions, was_saved_as
from .locating import located
from .time_layouts import with_one_axis


def read_store(path: Path, engine: str, options: Options) -> Record:
    with opened(path, engine, options.var) as dataset:
        return read_dataset(dataset, options)


def read_object(source: xr.Dataset | xr.DataArray, options: Options) -> Record:
    return read_dataset(unpacked(source, options), options)


@contextmanager
def opened(path: Path, engine: str, var: str | None = None) -> Iterator[xr.Dataset]:
    """The root group or, if the variable is not there, the group that has it."""
    raw: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    with ExitStack() as stack:
        dataset = stack.enter_context(xr.open_dataset(path, engine=engine, **raw))
        if engine == "netcdf4":
            _check_length(path, dataset)
        if not conventions.has_numbers(dataset) or (var and var not in dataset.variables):
            groups = xr.open_groups(path, engine=engine, **raw)
            groups = {name: stack.enter_context(group) for name, group in groups.items()}
            dataset = conventions.in_group(groups, var)
        yield dataset


def unpacked(source: xr.Dataset | xr.DataArray, options: Options) -> xr.Dataset:
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or options.var or "value")
    # Unpacks an object that was opened with decode_cf=False, and leaves any other as it is.
    raw = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
    if any(raw & set(variable.attrs) for variable in source.data_vars.values()):
        source = xr.decode_cf(source, decode_times=False, decode_timedelta=False)
    # Dates and names are inspected in many places: have none of them computed by a Dask client.
    small = {
        name: item.compute(scheduler="synchronous")
        for name, item in source.variables.items()
        if item.chunks and item.ndim == 1
    }
    return source.assign(small)


def read_dataset(dataset: xr.Dataset, options: Options) -> Record:
    array, dataset, about = chosen_variable(dataset, options)
    dates = None if are_saved_cycles(array) else time_axis.find_dates(array, dataset, options.time)
    if dates is None and holds_functions(array, options):
        options.refuse("drop", "curves in NetCDF, Zarr or xarray")
        return as_functions(array, dataset, about, options)
    dim = time_dimension(array, dates, options)
    if options.rate is not None:
        values, blank = _one_series(array, dataset, dim, about, options)
        if np.isnan(values).all():
            raise SeqregError(blank)
        return Signal(values=values, rate=options.rate, about=about)
    dated = days_of(array, dim, dates, dataset, about, options)
    values, blank = _one_series(array, dataset, dim, about, options)
    return Series(**vars(dated), values=mask_codes(values, options, about), blank=blank)


def chosen_variable(
    dataset: xr.Dataset, options: Options, every_cell: bool = False
) -> tuple[xr.DataArray, xr.Dataset, About]:
    """With a dataset in which it lies along one axis of time and has its places in degrees."""
    if _holds_channels(dataset) and "channel" not in (options.sel or {}):
        parts = split(next(iter(dataset.data_vars.values())))
        name = list(parts)[choose(list(parts), options.var, "channel")]
        dataset = parts[name].to_dataset(name=name)
    var = options.var
    if var and var not in dataset.variables and var.rpartition("/")[2] in dataset.variables:
        var = var.rpartition("/")[2]  # the rest named its group
    names = _candidates(dataset.drop_vars(list(options.drop or ()), errors="ignore"), var)
    # Saved curves answer to the name that their column or lead had in the original.
    saved = len(names) == 1 and was_saved_as(dataset[names[0]], options.var)
    array = dataset[names[0 if saved else _choose(dataset, list(map(str, names)), var)]]
    for plainer in (conventions.unragged, with_one_axis, conventions.with_fixed_places):
        dataset = plainer(array, dataset, options)
        array = dataset[array.name]
    about = About(
        str(array.name), chosen={"var": str(array.name) if var == options.var else options.var}
    )
    about.units = str(array.attrs.get("units", ""))
    about.long_name = str(array.attrs.get("long_name", array.attrs.get("standard_name", "")))
    by_place = any(key.lower()[:3] in ("lat", "lon") for key in options.sel or ())
    dataset = located(array, dataset, about, every_cell or by_place or bool(options.box))
    array = dataset[array.name]
    if {"year", "month"} <= set(array.dims):
        array, dataset = _stack_months(array, dataset)
    return array, dataset, about


def _choose(dataset: xr.Dataset, names: list[str], var: str | None) -> int:
    try:
        return choose(names, var, "variable")
    except UnchosenError as error:
        dates = time_axis.find_dates(dataset[names[0]], dataset)
        lone = dates is not None and dates.size == 1
        raise UnchosenError("it has one time step, and " * lone + str(error), names) from None


def has_channels(item: object) -> bool:
    """Whether it is an array of curves with several channels, or a NetCDF file of one."""
    if isinstance(item, Path) and item.suffix == ".nc":
        with suppress(OSError, ValueError, RuntimeError), opened(item, "netcdf4") as dataset:
            return _holds_channels(dataset)
    if isinstance(item, xr.DataArray):
        item = item.to_dataset(name="value")
    return isinstance(item, xr.Dataset) and _holds_channels(item)


def _holds_channels(dataset: xr.Dataset) -> bool:
    return {"function", "channel"} <= set(dataset.dims) and len(dataset.data_vars) == 1


def time_dimension(array: xr.DataArray, dates: xr.DataArray | None, options: Options) -> str:
    options.refuse("decimal layout", "a series in NetCDF, Zarr or xarray")
    dim = str(dates.dims[0]) if dates is not None else _undated_dimension(array)
    if array.sizes[dim] < 1 + (dates is None):
        check_steps(array[dim].values, About(str(array.name)))
    return dim


def days_of(
    array: xr.DataArray,
    dim: str,
    dates: xr.DataArray | None,
    dataset: xr.Dataset,
    about: About,
    options: Options,
) -> Dated:
    if dates is None:
        days, calendar = time_axis.undated(array[dim], options.start)
        return Dated(days=days, calendar=calendar, about=about)
    options.refuse("start", "data that have dates")
    days, calendar, bounded = time_axis.day_numbers(dates.compute(scheduler="synchronous"), dataset)
    if options.stamps is None:
        _check_lost_bounds(dates, dataset, days, calendar, about)
    if options.time is None and (lead := time_axis.lead_of(dates, dataset)) is not None:
        sel = {k: v for k, v in (options.sel or {}).items() if k in (lead.name, *lead.dims)}
        lead = lead.isel(selection.select(lead, dataset, sel, [])[0])
        if lead.size == 1 or lead.dims == dates.dims:  # else it is still to be chosen
            days = time_axis.after_lead(days, lead, calendar)
            about.notes.append(f"Dated each forecast by its start plus {lead.name}.")
    stamps = Stamps.MIDDLES if bounded else time_axis.stamps_of(array, dim)
    return Dated(days=days, calendar=calendar, about=about, stamps=stamps)


def _check_length(path: Path, dataset: xr.Dataset) -> None:
    """The NetCDF 3 library reads zeros, and reports nothing, beyond the end of a cut file."""
    with path.open("rb") as file:
        if file.read(3) != b"CDF":
            return
    numeric = [v for v in dataset.variables.values() if v.dtype.kind in "iuf"]
    needed = sum(v.size * np.dtype(v.encoding.get("dtype", v.dtype)).itemsize for v in numeric)
    if path.stat().st_size < needed:
        raise SeqregError("the file is shorter than its header says; copy or download it again")


def _candidates(dataset: xr.Dataset, wanted: str | None) -> list:
    """The variables worth offering: numbers along time, without bounds and other helpers."""
    numeric = [n for n, v in dataset.data_vars.items() if v.dtype.kind in "iuf" and v.ndim]
    if wanted in numeric:
        return [wanted]
    helpers = {
        word
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology", "ancillary_variables", "cell_measures")
        for word in str(variable.attrs.get(key, variable.encoding.get(key, ""))).split()
    }
    names = [n for n in numeric if n not in helpers and not str(n).endswith(("_bnds", "_bounds"))]
    names = [n for n in names if not time_axis.holds_dates(dataset[n])]
    times = [v for v in dataset.variables.values() if v.ndim == 2 and time_axis.counts_time(v)]
    names = [n for n in names if not any(dataset.variables[n] is v for v in times)] or names
    dated = {
        variable.dims[0]
        for name, variable in dataset.variables.items()
        if variable.ndim == 1 and time_axis.holds_dates(dataset[name])
    }
    if not names:
        raise SeqregError("there is no variable with numbers in it; check the file")
    along = [name for name in names if dated & set(dataset.variables[name].dims)]
    return along or [n for n in names for v in times[:1] if dataset[n].dims == v.dims] or names


def _undated_dimension(array: xr.DataArray) -> str:
    dim = array.dims[0] if array.ndim == 1 else time_axis.time_dimension(array)
    if dim is None:
        raise SeqregError(
            f"{array.name!r} has no time axis among {', '.join(map(str, array.dims))}; "
            "choose another variable, or give --layout if it holds curves"
        )
    return str(dim)


def _stack_months(array: xr.DataArray, dataset: xr.Dataset) -> tuple[xr.DataArray, xr.Dataset]:
    """Make one time axis of the dimensions `year` and `month`."""
    if "year" not in array.coords or sorted(array["month"].values) != list(range(1, 13)):
        raise SeqregError("the dimensions year and month need coordinates, with months 1 to 12")
    array = array.stack(stamp=("year", "month"))
    stamps = 100 * array["year"].values + array["month"].values
    array = array.drop_vars(["stamp", "year", "month"])
    array = array.assign_coords(stamp=("stamp", stamps, {"units": "YYYYMM"}))
    return array, dataset.drop_dims(["year", "month"]).assign({array.name: array})


def _check_lost_bounds(
    dates: xr.DataArray, dataset: xr.Dataset, days: np.ndarray, calendar: str, about: About
) -> None:
    """Some models stamp a mean with the first instant of the next month. Only bounds show it."""
    bounds = dates.attrs.get("bounds", dates.encoding.get("bounds"))
    if bounds is None or bounds in dataset.variables or days.size < 2 or np.isnan(days).any():
        return
    months = calendars.months_of(days, calendar)
    if months[0] % 12 == 1 and (days == calendars.month_starts(months, calendar)).all():
        raise SeqregError(
            f"{about.name!r} starts on 1 February and its time bounds {bounds!r} are absent, so "
            "each stamp may mark the end of the month before; give the data with their bounds, "
            "or --stamps end or --stamps start"
        )


def _one_series(
    array: xr.DataArray, dataset: xr.Dataset, dim: str, about: About, options: Options
) -> tuple[np.ndarray, str]:
    """The values, and what to say if neither this file nor any other has one."""
    indexers, taken = selection.select(array, dataset, options.sel or {}, [dim])
    about.notes += [f"Took {words}." for words in taken]
    array = conventions.without_flagged(
        array.isel(indexers), dataset.isel(indexers), options, about
    )

    def load(part: xr.DataArray) -> np.ndarray:
        if options.box is not None:
            return loading.box_mean(part, dataset, dim, options, about)
        return loading.load_series(selection.drop_single(part, dataset, [dim]), about)

    values = None
    if versions := conventions.version_dimension(array, dataset, dim):
        slices = [load(array.isel({versions: k})) for k in range(array.sizes[versions])]
        values = conventions.joined_versions(np.array(slices))
    if values is None:
        values = load(array)
    else:
        about.notes.append(f"Joined the slices along {versions}, which follow one another.")
    if where := " and ".join(taken) or ("the box" if options.box else ""):
        return values, f"{about.name!r} is masked (always missing) at {where}; choose another place"
    return values, f"every value of {about.name!r} is missing; choose another variable"
