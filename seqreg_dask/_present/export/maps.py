"""A map in the layouts that other tools read: flat NetCDF, a tidy table, and GeoTIFF."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._core.errors import SeqregError
from ..._core.files import replacing
from ..._io.gridded.grids import AREA, latitude_and_longitude, member_dims, pooled_dims
from ..._io.gridded.places import mapping_of
from .formats import inert

_LABELS = "event", "covariate"  # dimensions of text, which become parts of the variables' names
_ON_THE_GLOBE = {"grid_mapping_name": "latitude_longitude", "long_name": "latitude and longitude"}
_ROWS = 2**19  # of a table, that are written at once


def flat(seasons: xr.Dataset) -> xr.Dataset:
    """A variable for each event and member, along (time, y, x), with no text in its coordinates."""
    grid, variables = seasons[AREA], {}
    members = pooled_dims(grid)
    order = _down_and_across(grid, members)
    for name, values in seasons.reset_coords(AREA).items():
        labelled = [dim for dim in (*_LABELS, *members) if dim in values.dims]
        for index in np.ndindex(*(values.sizes[dim] for dim in labelled)):
            chosen = dict(zip(labelled, index, strict=True))
            labels = {dim: str(values[dim].values[k]) for dim, k in chosen.items()}
            one = values.variable.isel(chosen).transpose("function", *order, missing_dims="ignore")
            one = one.astype("i1") if one.dtype == bool else one.copy(deep=False)
            words = ": ".join([*labels.values(), one.attrs["long_name"]])
            one.attrs = one.attrs | labels | {"long_name": words}
            before = [label for dim, label in labels.items() if dim in _LABELS]
            after = [f"{dim}_{label}" for dim, label in labels.items() if dim in members]
            key = _as_a_name("_".join([*before, str(name), *after]))
            while key in variables:  # as above:1.5 and above:1_5 would be
                key += "_"
            variables[key] = one
    coords = {
        name: item.variable
        for name, item in grid.coords.items()
        if name not in (AREA, *_LABELS) and not {*item.dims} & {*members}
    }
    attrs = {key: value for key, value in seasons.attrs.items() if key != "kind"}
    for name, item in list(coords.items()):
        if item.dtype.kind in "OUS":
            attrs[f"{name}_names"] = "\n".join(map(str, coords.pop(name).values.ravel()))
            if item.dims == (name,):
                words = f"number of the {name}, as listed in {name}_names"
                numbers = np.arange(1, item.size + 1, dtype="i4")
                coords[name] = xr.Variable(name, numbers, {"long_name": words})
    result = xr.Dataset(variables, coords, attrs)
    if "function" in result.dims:
        result = result.rename(function="time").assign_coords(time=_mid_years(seasons))
    return _placed(result)


def _as_a_name(label: str) -> str:
    text = re.sub(r"(?<=:)-", "minus", label).replace("..", "_to_").replace("%", "")
    return re.sub(r"\W+", "_", text, flags=re.ASCII).strip("_")


def _down_and_across(grid: xr.DataArray, members: list[str]) -> list[str]:
    def is_across(dim: str) -> bool:
        attrs = grid[dim].attrs
        name = str(attrs.get("standard_name", ""))
        return (
            attrs.get("axis") == "X" or name.endswith(("longitude", "x_coordinate")) or dim == "x"
        )

    return sorted((str(dim) for dim in grid.dims if dim not in members), key=is_across)


def _mid_years(seasons: xr.Dataset) -> xr.Variable:
    import cftime

    calendar, labels = seasons.calendar, seasons["function"].values
    units = f"days since {labels.min():04}-01-01"
    dates = [cftime.datetime(year, 7, 1, calendar=calendar) for year in labels]
    attrs = {"units": units, "calendar": calendar, "standard_name": "time", "axis": "T"}
    words = {"long_name": "1 July of the calendar year in which the cell's year ends"}
    return xr.Variable("time", cftime.date2num(dates, units, calendar).astype(float), attrs | words)


def _placed(result: xr.Dataset) -> xr.Dataset:
    """A plain grid of latitudes and longitudes says that it is one."""
    located, name = latitude_and_longitude(result), mapping_of(result)
    if not name and located and all(item.dims == (item.name,) for item in located):
        result = result.assign_coords({(name := "crs"): ((), np.int32(0), _ON_THE_GLOBE)})
    elif name:
        with suppress(ImportError, RuntimeError):  # GDAL knows some projections only in this form
            result[name].attrs = result[name].attrs | {"crs_wkt": _crs(result[name].attrs)}
    # GDAL reads latitudes and longitudes of two dimensions as layers too.
    for key, values in result.variables.items():
        if name and (key in result.data_vars or values.ndim > 1):
            values.attrs = values.attrs | {"grid_mapping": name}
    return result


def to_csv(seasons: xr.Dataset, path: Path) -> None:
    """A row for each event, year and cell. Each covariate's effects have columns of their own."""
    seasons = seasons.drop_vars(
        [k for k, v in seasons.coords.items() if not v.ndim and k != "event"]
    )
    if "covariate" in seasons.dims:
        effects = [name for name in seasons if "covariate" in seasons[name].dims]
        columns = {
            f"{name}_{label}": seasons[name].variable.isel(covariate=k)
            for name in effects
            for k, label in enumerate(seasons.covariate.values)
        }
        seasons = seasons.drop_dims("covariate").assign(columns)
    seasons = seasons if "event" in seasons.dims else seasons.expand_dims("event")
    order = [dim for dim in ("event", "function", *seasons[AREA].dims) if dim in seasons.dims]
    years = max(_ROWS // seasons[AREA].size, 1)
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for k in range(seasons.sizes["event"]):
            one = seasons.isel(event=[k]).compute()
            for first in range(0, one.sizes.get("function", 1), years):
                part = one.isel(function=slice(first, first + years), missing_dims="ignore")
                frame = part.to_dataframe(order).reset_index().rename(columns=inert)
                texts = [name for name in frame if frame[name].dtype.kind not in "biuf"]
                frame[texts] = frame[texts].map(inert)
                frame.to_csv(file, index=False, header=not file.tell(), lineterminator="\n")


def to_geotiff(seasons: xr.Dataset, path: Path) -> None:
    """A named band for each variable, event, year and member."""
    try:
        import rioxarray  # noqa: F401
    except ImportError:
        raise SeqregError(
            "a GeoTIFF needs rioxarray; install it with `pip install 'seqreg_dask[gis]'`, or write "
            "a .nc file"
        ) from None
    layers, bands = flat(seasons).compute(), dict[Any, np.ndarray]()
    order = _down_and_across(seasons[AREA], member_dims(seasons[AREA]))
    mapping = next(iter(layers.values())).attrs.get("grid_mapping")
    down, across = _even_axes(layers, order, placed=bool(mapping))
    for name, values in layers.items():
        names = (
            [f"{name}_{year}" for year in seasons["function"].values] if values.ndim > 2 else [name]
        )
        bands |= zip(names, values.values.reshape(-1, *values.shape[-2:]), strict=True)
    axes = {"y": _in_metres(layers[down]), "x": _in_metres(layers[across])}
    raster = xr.DataArray(np.array(list(bands.values()), "f4"), axes, ("band", "y", "x"))
    raster = raster.sortby("y", ascending=False).sortby("x").assign_attrs(long_name=tuple(bands))
    if mapping:
        raster = raster.rio.write_crs(_crs(layers[mapping].attrs))
    quiet = warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning)
    with replacing(path) as partial, quiet:  # of rioxarray's own use of affine
        raster.rio.write_nodata(np.nan).rio.to_raster(partial, driver="GTiff", compress="deflate")
        # GDAL keeps a projection that TIFF has no tags for, as a rotated pole, beside the file.
        beside = Path(f"{path}.aux.xml")
        beside.unlink(missing_ok=True)
        if (made := Path(f"{partial}.aux.xml")).exists():
            made.replace(beside)


def _even_axes(layers: xr.Dataset, dims: list[str], placed: bool) -> list[str]:
    steps = [np.diff(np.sort(layers[dim].values)) for dim in dims]
    placed = placed or not latitude_and_longitude(layers)
    if len(dims) != 2 or not placed or not set(dims) <= set(layers.coords):
        cause = "this map is of stations, or of a curvilinear grid with no projection"
    # A Gaussian grid's latitudes are even to within a hundredth of a cell.
    elif any(not step.size or np.ptp(step) > 0.02 * step.mean() for step in steps):
        cause = "this map's are uneven, or there is only one"
    else:
        return dims
    raise SeqregError(
        f"a GeoTIFF needs even rows and columns, and {cause}; write a .nc or .csv file"
    )


def _in_metres(axis: xr.DataArray) -> np.ndarray:
    return axis.values * (1000.0 if str(axis.attrs.get("units")).startswith(("km", "kilom")) else 1)


def _crs(attrs: dict[str, Any]) -> str:
    from pyproj import CRS

    if attrs == _ON_THE_GLOBE:
        return "EPSG:4326"
    return attrs.get("crs_wkt") or attrs.get("spatial_ref") or CRS.from_cf(attrs).to_wkt()
