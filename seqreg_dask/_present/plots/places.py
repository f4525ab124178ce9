"""Draw a value for each cell or station in its place, with longitude across and latitude up."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._io.gridded.grids import latitude_and_longitude
from ..._io.gridded.places import cell_edges, unit_vectors
from ..._maps.places import names_of
from .style import GREY, label, text

MASKED = "#b4b4b4"
_PIXELS = 720, 360  # of the picture of a curvilinear grid
_MOST_NAMES = 60
_WHOLE_CIRCLE = 30  # degrees: longitudes with no wider gap go round the globe


def is_drawn_in_place(values: xr.DataArray) -> bool:
    """Stations with no known places are listed instead."""
    return values.ndim > 1 or bool(latitude_and_longitude(values))


def size_for(values: xr.DataArray) -> tuple[float, float]:
    return (
        (7.5, 4.4)
        if is_drawn_in_place(values)
        else (7.5, 1.6 + 0.16 * min(values.size, _MOST_NAMES))
    )


def draw(ax: Axes, values: xr.DataArray, scale: ScalarMappable, ends: Any = None) -> None:
    """`ends` of the values' intervals are drawn in a list of stations."""
    colours: dict[str, Any] = {"cmap": scale.cmap.with_extremes(bad=MASKED), "norm": scale.norm}
    if not is_drawn_in_place(values):
        return _listed(ax, values, colours, ends)
    (x, y), located = _positions(values), latitude_and_longitude(values)
    if values.ndim == 1:
        edges: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.3, "plotnonfinite": True}
        ax.scatter(x, y, np.clip(9000 / values.size, 6, 90), values.values, **edges, **colours)
    elif located and located[0].ndim + located[1].ndim > 2:
        _nearest(ax, x, y, values.values, colours)
    else:
        if np.ptp(x[:, 0]) > 0:  # longitude is the first dimension
            x, y, values = x.T, y.T, values.T
        columns, rows = np.argsort(x[0]), np.argsort(y[:, 0])
        grid = values.values[np.ix_(rows, columns)]
        ax.pcolormesh(
            cell_edges(x[0, columns]), cell_edges(y[rows, 0]), grid, rasterized=True, **colours
        )
    if not located:
        down, across = (label(str(d), values[d].attrs.get("units")) for d in values.dims)
        ax.set(xlabel=across, ylabel=down)
        return None
    ax.set_ylim(*np.clip(ax.get_ylim(), -90, 90))
    for axis, sides in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(_degrees(sides))
    return None


def mark(ax: Axes, chosen: xr.DataArray, values: xr.DataArray, words: str) -> None:
    """A dot in each of the `chosen` cells."""
    x, y = (
        _positions(chosen) if is_drawn_in_place(chosen) else (values.values, np.arange(chosen.size))
    )
    size = np.clip(4000 / chosen.size, 0.15, 9)
    ax.scatter(x[chosen.values], y[chosen.values], size, "black", linewidths=0, zorder=4)
    ax.plot([], [], ".", color="black", label=words)


def _positions(values: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Across and up, in the values' shape."""
    located = latitude_and_longitude(values)
    up, across = located or (
        values[dim]
        if values[dim].dtype.kind in "iuf"
        else values[dim].copy(data=np.arange(values.sizes[dim]))
        for dim in values.dims
    )
    x, y = (
        item.variable.set_dims(values.sizes).transpose(*values.dims).values.astype(float)
        for item in (across, up)
    )
    return (_unbroken(x) if located else x), y


def _unbroken(longitudes: np.ndarray) -> np.ndarray:
    """The longitudes with the seam in their widest gap, so that a region is in one piece."""
    ordered = np.unique(longitudes[np.isfinite(longitudes)] % 360)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    west = ordered[gaps.argmax()] if gaps.max() > _WHOLE_CIRCLE else np.nanmin(longitudes)
    return west + (longitudes - west + 1e-6) % 360 - 1e-6


def _nearest(ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, colours: dict) -> None:
    """Each pixel gets its nearest cell on the globe, so folds and seams of the grid do not show."""
    from scipy.spatial import KDTree

    known, centres = np.isfinite(x + y), unit_vectors(y, x)
    sides = [np.gradient(centres, axis=k) if values.shape[k] > 1 else 0 * centres for k in (0, 1)]
    reach = np.nan_to_num(0.6 * np.sqrt(np.sum(np.square(sides), axis=(0, -1))))[known]
    margin = np.degrees(np.median(reach)) / 2
    west, east = x[known].min() - margin, x[known].max() + margin
    extent = (
        west,
        min(east, west + 360),
        max(y[known].min() - margin, -90),
        min(y[known].max() + margin, 90),
    )
    across, up = np.meshgrid(
        np.linspace(*extent[:2], _PIXELS[0]), np.linspace(*extent[2:], _PIXELS[1])
    )
    distance, nearest = KDTree(centres[known]).query(unit_vectors(up, across))
    picture = ScalarMappable(**colours).to_rgba(np.ma.masked_invalid(values[known]))[nearest]
    picture[distance > reach[nearest]] = 0
    ax.imshow(picture, extent=extent, origin="lower", aspect="auto", interpolation="nearest")


def _listed(ax: Axes, values: xr.DataArray, colours: dict, ends: Any) -> None:
    rows, names, every = np.arange(values.size), names_of(values), -(-values.size // _MOST_NAMES)
    if ends:
        ax.hlines(rows, ends[0].values, ends[1].values, GREY, linewidth=1)
        ax.axvline(0, color="black", linewidth=0.6)
    ax.scatter(
        values.values,
        rows,
        45,
        values.values,
        edgecolors="black",
        linewidths=0.4,
        zorder=3,
        **colours,
    )
    for row in rows[np.isnan(values.values)]:
        ax.axhspan(
            row - 0.5,
            row + 0.5,
            color=MASKED,
            alpha=0.5,
            linewidth=0,
            label="no date" * (not ax.patches),
        )
    ax.set_yticks(rows[::every], [text(name[:30]) for name in names[::every]], fontsize="small")
    ax.set_ylim(values.size - 0.5, -0.5)


def _degrees(sides: str) -> FuncFormatter:
    def words(value: float, _: int) -> str:
        value = (value + 180) % 360 - 180
        return f"{abs(value):g}°{sides[int(value < 0)] if value % 180 else ''}"

    return FuncFormatter(words)
