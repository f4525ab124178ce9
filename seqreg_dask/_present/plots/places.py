"""Draw a value for each cell or station in its place, with longitude across and latitude up."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..._core.errors import SeqregError
from ..._io.gridded.areas import cell_edges
from ..._io.gridded.grids import latitude_and_longitude
from ..._io.gridded.places import unit_vectors
from ..._maps.places import names_of
from .style import GREY, label, text

MASKED = "#b4b4b4"
_PIXELS = 720, 360  # of the picture of a curvilinear grid
_MOST_NAMES = 60
_ROOM = 0.16, 0.05  # that a name takes, of the map's width and height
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


def draw(
    ax: Axes, values: xr.DataArray, scale: ScalarMappable, sea: xr.DataArray, ends: Any = None
) -> None:
    """A coast is drawn round the cells that are `sea`, or have data. A list has the `ends` too."""
    colours: dict[str, Any] = {"cmap": scale.cmap.with_extremes(bad=MASKED), "norm": scale.norm}
    if not is_drawn_in_place(values):
        return _listed(ax, values, colours, ends)
    (x, y), located = _positions(values), latitude_and_longitude(values)
    frame = _frame(ax, values)
    if values.ndim == 1:
        edges: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.3, "plotnonfinite": True}
        size = np.clip(9000 / values.size, 6, 90)
        ax.scatter(x, y, size, values.values, **edges, **colours, **frame)
        _name(ax, x, y, names_of(values), frame)
    elif located and located[0].ndim + located[1].ndim > 2:
        _nearest(ax, (x, y), (values.values, sea.values), colours, frame)
    else:
        if np.ptp(x[:, 0]) > 0:  # longitude is the first dimension
            x, y, values, sea = x.T, y.T, values.T, sea.T
        order = np.ix_(rows := np.argsort(y[:, 0]), columns := np.argsort(x[0]))
        across, up = cell_edges(x[0, columns]), cell_edges(y[rows, 0])
        up = up.clip(-90, 90) if located else up
        ax.pcolormesh(across, up, values.values[order], rasterized=True, **colours, **frame)
        _coast(ax, across, up, sea.values[order], frame)
    if not located:
        names = [label(str(d), values[d].attrs.get("units")) for d in values.dims]
        ax.set(xlabel=names[1], ylabel=names[0])
    elif not frame:
        ax.set_ylim(*np.clip(ax.get_ylim(), -90, 90))
        for axis, sides in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
            axis.set_major_formatter(_degrees(sides))
    return None


def _frame(ax: Axes, values: xr.DataArray) -> dict[str, Any]:
    """What tells one of Cartopy's Axes that positions are in degrees."""
    if not hasattr(ax, "projection"):
        return {}
    if not latitude_and_longitude(values):
        raise SeqregError("this map has no latitudes and longitudes to project; give a plain Axes")
    from cartopy.crs import PlateCarree

    return {"transform": PlateCarree()}


def _coast(ax: Axes, across: np.ndarray, up: np.ndarray, sea: np.ndarray, frame: dict) -> None:
    """The edges between the cells that have data and those that have none."""
    (r, c), (s, d) = np.nonzero(np.diff(sea, axis=1)), np.nonzero(np.diff(sea, axis=0))
    x = np.r_[np.c_[across[c + 1], across[c + 1]], np.c_[across[d], across[d + 1]]]
    y = np.r_[np.c_[up[r], up[r + 1]], np.c_[up[s + 1], up[s + 1]]]
    if len(x):
        lines = LineCollection(list(np.dstack([x, y])), colors="black", linewidths=0.6, **frame)
        ax.add_collection(lines, autolim=False)


def _name(ax: Axes, x: np.ndarray, y: np.ndarray, names: list[str], frame: dict) -> None:
    """Name each station, unless that would be written over another's name."""
    ax.margins(0.1)
    shares, taken = (
        np.c_[x, y] / np.maximum(np.nanmax([x, y], 1) - np.nanmin([x, y], 1), 1e-9),
        list[int](),
    )
    for k in np.flatnonzero(np.isfinite(x + y))[: _MOST_NAMES * 10]:
        if len(taken) < _MOST_NAMES and not (abs(shares[taken] - shares[k]) < _ROOM).all(1).any():
            taken.append(k)
            style: dict[str, Any] = {"fontsize": "x-small", "ha": "center", "va": "bottom"}
            ax.annotate(
                *(text(names[k][:20]), (x[k], y[k]), (0, 5)),
                xycoords=frame.get("transform", "data"),
                textcoords="offset points",
                **style,
            )


def mark(ax: Axes, chosen: xr.DataArray, values: xr.DataArray, words: str) -> None:
    """A dot in each of the `chosen` cells. Its white rim shows on the darkest."""
    x, y = (
        _positions(chosen) if is_drawn_in_place(chosen) else (values.values, np.arange(chosen.size))
    )
    size = np.clip(6000 / chosen.size, 0.3, 14)
    style: dict[str, Any] = {"edgecolors": "white", "linewidths": size**0.5 / 5, "zorder": 4}
    ax.scatter(x[chosen.values], y[chosen.values], size, "black", **style, **_frame(ax, chosen))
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


def _nearest(ax: Axes, places: tuple, layers: tuple, colours: dict, frame: dict) -> None:
    """Each pixel gets its nearest cell on the globe, so folds and seams of the grid do not show."""
    from scipy.spatial import KDTree

    (x, y), (values, sea) = places, layers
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
    style: dict[str, Any] = {"extent": extent, "aspect": "auto"}
    if frame:  # Cartopy wants an image within 180° of its frame's middle
        middle, half = np.mean(extent[:2]), np.ptp(extent[:2]) / 2
        turned = type(frame["transform"])(central_longitude=(middle + 180) % 360 - 180)
        style = {"extent": (-half, half, *extent[2:]), "transform": turned}
    ax.imshow(picture, origin="lower", interpolation="nearest", **style)
    edges = np.linspace(*extent[:2], _PIXELS[0] + 1), np.linspace(*extent[2:], _PIXELS[1] + 1)
    _coast(ax, *edges, np.ma.array(sea[known][nearest], mask=distance > reach[nearest]), frame)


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
