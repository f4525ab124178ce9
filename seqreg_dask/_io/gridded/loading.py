"""Load the selected part of a variable, a block at a time and with no Dask client."""

import re

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..._core.messages import count, listing
from ..missing import mask_codes
from ..options import Options
from ..records import About
from . import places, selection
from .areas import areas_of

Array = xr.DataArray | xr.Variable
BLOCK_VALUES = 2_000_000
BLOCK_STEPS = 2_000  # HDF5 holds a few kB for every chunk that one read touches
# What GDAL and others call the attribute that CF calls _FillValue.
_NO_DATA = re.compile(
    r"_?(no_?data|fill|missing|bad|undef)_?(val|value|data|flag)?s?", re.IGNORECASE
)


def load(array: xr.DataArray) -> np.ndarray:
    return np.array(
        array.variable.to_base_variable().compute(scheduler="synchronous").values, dtype=np.float64
    )


def load_series(series: xr.DataArray, about: About) -> np.ndarray:
    starts = range(0, series.size, BLOCK_STEPS)
    values = np.concatenate([load(series[start : start + BLOCK_STEPS]) for start in starts])
    present = int(np.isfinite(values).sum())
    _report_invalid(series, mask_invalid(values, series), present, about)
    return values


def box_mean(
    array: xr.DataArray, dataset: xr.Dataset, dim: str, options: Options, about: About
) -> np.ndarray:
    """The area-weighted mean of the cells that have a value, at each time."""
    box, codes = options.box or (), options.missing or ()
    weights = _weights(array, dataset, box)
    runs = [_runs(weights, name) for name in weights.dims]
    array = selection.drop_single(array, dataset, [dim, *weights.dims])
    total, area = np.zeros((2, array.sizes[dim]))
    invalid = present = cells = 0
    for choice in np.ndindex(*map(len, runs)):
        window = {name: run[i] for name, run, i in zip(weights.dims, runs, choice, strict=True)}
        weight = weights.isel(window).values.ravel()
        seen = np.zeros(weight.size, bool)
        step = min(max(BLOCK_VALUES // weight.size, 1), BLOCK_STEPS)
        for start in range(0, total.size, step):
            times = slice(start, start + step)
            block = array.isel(window | {dim: times}).compute(scheduler="synchronous")
            values = load(block.transpose(dim, *weights.dims)).reshape(-1, weight.size)
            values[:, weight == 0] = np.nan
            present += int(np.isfinite(values).sum())
            invalid += mask_invalid(values, array)
            # A code must go before it is averaged, and one block's codes hold for the next.
            found = About("")
            values = mask_codes(values.ravel(), Options(missing=codes), found).reshape(values.shape)
            codes = found.chosen.get("missing", codes)
            known = np.isfinite(values)
            total[times] += np.where(known, values, 0) @ weight
            area[times] += known @ weight
            seen |= known.any(axis=0)
        cells += int(seen.sum())
    _report_invalid(array, invalid, present, about)
    if others := [f"{code:.10g}" for code in codes if code not in (options.missing or ())]:
        about.notes.append(f"Took {listing(others)} as missing.")
    mean = "area-weighted mean" if weights.ndim > 1 else "mean"
    corners = f"{places.place_text(box[0], box[2])} to {places.place_text(box[1], box[3])}"
    about.notes.append(f"Took the {mean} of {count(cells, 'point')} with data, from {corners}.")
    return total / np.where(area > 0, area, np.nan)


def _weights(array: xr.DataArray, dataset: xr.Dataset, box: tuple[float, ...]) -> xr.DataArray:
    lat, lon = (places.find_coordinate(array, dataset, kind) for kind in places.KINDS)
    if lat is None or lon is None or not lat.ndim + lon.ndim:
        raise SeqregError(
            f"--box needs latitudes and longitudes to average over, and {array.name!r} has none "
            f"left{places.why_none(array)}; leave out --box, or the place in --sel"
        )
    inside = places.in_box(lat, lon, box)
    return (areas_of(array, dataset, lat, lon).variable * inside).fillna(0)


def _runs(weights: xr.DataArray, dim: object) -> list[slice]:
    """Slices that cover the box along a dimension: two where it crosses the grid's seam."""
    used = np.flatnonzero((weights > 0).any([d for d in weights.dims if d != dim]).values)
    if not used.size:
        raise SeqregError("the cells in the box have no area; choose another box")
    steps = np.diff(used)
    parts = np.split(used, [steps.argmax() + 1]) if (steps > 1).any() else [used]
    return [slice(part[0], part[-1] + 1) for part in parts]


def _valid_range(array: Array) -> tuple[float, float]:
    """CF's valid range in unpacked units. Integer limits of packed data are packed too."""
    attrs = array.attrs
    pair = _numbers(attrs.get("valid_range", ()))
    limits: list = (
        list(pair) if pair.size == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    )
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    ends = [-np.inf, np.inf]
    for side, limit in enumerate(limits):
        for number in _numbers(() if limit is None else limit)[:1]:
            if number.dtype.kind == "f":
                ends[side] = float(number)
            else:
                unpacked = _as_stored(number, array) * float(scale) + float(offset)
                ends[side if scale > 0 else 1 - side] = unpacked
    return ends[0], ends[1]


def _numbers(attribute: object) -> np.ndarray:
    """Some converters write an attribute's numbers as text."""
    if not isinstance(attribute, str):
        numbers = np.ravel(np.asarray(attribute))
        return numbers if numbers.dtype.kind in "iuf" else np.zeros(0)
    texts = re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", attribute)
    return np.array(texts, int if all(text.lstrip("-").isdecimal() for text in texts) else float)


def _as_stored(number: np.generic, array: Array) -> float:
    """NetCDF 3 has no unsigned type, so it writes 250 as -6, in attributes too."""
    unsigned = str(array.encoding.get("_Unsigned", "")).lower() == "true"
    bits = 8 * np.dtype(array.encoding.get("dtype", array.dtype)).itemsize
    return float(number.item() % 2**bits if unsigned else number.item())


def mask_invalid(values: np.ndarray, array: Array) -> int:
    """Blank what is outside the valid range, and count it. Also blank fills and flags."""
    values[abs(values) > 9e36] = np.nan
    for code, step in _packed_codes(values, array):
        values[abs(values - code) <= step / 2] = np.nan
    low, high = _valid_range(array)
    if (low, high) == (-np.inf, np.inf):
        return 0
    outside = (values < low - 1e-5 * abs(low)) | (values > high + 1e-5 * abs(high))
    values[outside] = np.nan
    return int(outside.sum())


def _packed_codes(values: np.ndarray, array: Array) -> list[tuple[float, float]]:
    """NetCDF's default fill, `nodata`, and flags among measurements: unpacked, with a step."""
    encoding, attrs = array.encoding, array.attrs
    stored = np.dtype(encoding.get("dtype", array.dtype))
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    whole = stored.kind in "iu"
    codes = []
    if whole and stored.itemsize > 1 and not {"_FillValue", "_Unsigned"} & set(encoding):
        limits = np.iinfo(stored)
        codes.append((limits.min + 1 if stored.kind == "i" else limits.max) * scale + offset)
    named = (_numbers(value) for key, value in attrs.items() if _NO_DATA.fullmatch(str(key)))
    codes += [_as_stored(code, array) * scale + offset for each in named for code in each]
    flags = np.ravel(attrs.get("flag_values", []))
    if flags.dtype.kind in "iu":
        flags = np.array([_as_stored(flag, array) for flag in flags]) * scale + offset
    if flags.dtype.kind == "f" and flags.size:
        measured = scale != 1 or str(attrs.get("units", "1")) not in ("", "1")
        if measured or not np.isin(values[np.isfinite(values)], flags).all():
            codes += flags.tolist()
    return [(code, abs(scale) if whole else 1e-6 * abs(code)) for code in codes]


def check_range(sample: np.ndarray, array: xr.DataArray, about: About) -> None:
    """A map's values are masked as they are read, so a sample shows what that will do."""
    present = int(np.isfinite(sample).sum())
    if (invalid := mask_invalid(sample, array)) == present:
        _report_invalid(array, invalid, present, about)
    elif invalid:
        limits = "{:g} to {:g}".format(*_valid_range(array))
        about.notes.append(f"Took the values outside {limits} as missing.")


def _report_invalid(array: xr.DataArray, invalid: int, present: int, about: About) -> None:
    limits = "{:g} to {:g}".format(*_valid_range(array))
    if invalid and invalid == present:
        raise SeqregError(
            f"every value of {about.name!r} is missing, as all lie outside its valid_range of "
            f"{limits}; if its units were changed, that attribute is stale, so correct or drop it"
        )
    if invalid:
        about.notes.append(f"Took {count(invalid, 'value')} outside {limits} as missing.")
