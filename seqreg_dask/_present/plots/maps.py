"""Plots of a map."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..._maps import regions
from ..._maps.regions import calendar_axis, of_event, space_of
from ..._stats.events.names import is_length
from ..._stats.reasons import Status
from ..sentences.maps import event_name
from . import places, series
from .style import drawn_on, text

# Round the year, with no grey that could pass for a masked cell. Their lightness differs too.
_MONTHS = ["#3b2a8c", "#2b6fc2", "#35b5b0", "#8fd66a", "#f5e04b", "#f08a2c", "#c62f5b", "#7a1f86"]
_CYCLE = LinearSegmentedColormap.from_list("year", [*_MONTHS, _MONTHS[0]])
_FLAGS = {  # the colour of each status of a cell
    Status.DATED: "#0072B2",
    Status.NO_DATA: places.MASKED,
    Status.CONSTANT: "#56B4E9",
    Status.TOO_FEW_YEARS: "#F0E442",
    Status.NO_SEASON: "#E69F00",
    Status.TWO_SEASONS: "#CC79A7",
    Status.OUTSIDE_THE_BOX: "white",
    Status.FIT_FAILED: "#D55E00",
    Status.TOO_FEW_OFF_A_BOUND: "#B5DDF4",
    Status.NOISE_COLLAPSED: "#6B2D00",
}
_DOUBTFUL = "dated, but doubtful", "#009E73"
_BELOW = 0.45  # inches
_SHOWN = 98  # percent of the values that a scale covers


class MapPlots:
    """`map.seqreg.plot`. Cells that have no date are grey.

    Each method draws on the Axes `ax`, or else on a new figure, and returns the Axes. An `event`
    is one of the map's, and by default the first.
    """

    def __init__(self, seasons: xr.Dataset) -> None:
        if not space_of(seasons):
            raise SeqregError("this is one cell of a map; plot the posterior of .seqreg.cell(...)")
        self._map = seasons

    def __call__(self, *, ax: Axes | None = None) -> Axes:
        """The trend of the first event.

        Examples
        --------
        >>> ax = seasons.seqreg.plot()
        """
        return self.trend(ax=ax)

    def usual(self, event: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The usual date, or length.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.usual("peak")
        """
        seasons, axis = self._event(event), calendar_axis(self._map)
        if seasons.event.item() == "shift":
            raise SeqregError("shift is a delay, and has no usual date; name another event")
        if is_length(name := seasons.event.item()):
            ax, days = self._axes(ax), seasons.usual.compute()
            ends = Normalize(*np.nan_to_num([days.min(), days.max()]))
            self._draw(ax, days, ScalarMappable(ends, "viridis"), "days")
            return self._finish(ax, f"Usual length of {event_name(name)}", days)
        ax, scale = self._axes(ax), ScalarMappable(Normalize(0, axis.length), _CYCLE)
        ruler = self._draw(ax, seasons.usual, scale, "")
        edges = axis.at(axis.months()[1])
        ruler.set_ticks(edges, [""] * 13)
        ruler.set_ticks((edges[1:] + edges[:-1]) / 2, calendar.month_abbr[1:], minor=True)
        ruler.set_tick_params(which="minor", length=0, pad=5)
        return self._finish(ax, f"Usual date of {event_name(seasons.event.item())}", seasons.usual)

    def trend(self, event: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The trend, with a dot where it is significant.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.trend("shift")
        """
        seasons, ax = self._event(event), self._axes(ax)
        ends = seasons.trend_lower, seasons.trend_upper
        words = f"days {_more(seasons)} each decade"
        self._draw(ax, seasons.trend, _diverging(seasons.trend), words, ends)
        places.mark(ax, seasons.significant.compute(), seasons.trend, "significant")
        years = self._map["function"].values
        return self._finish(
            ax,
            f"Trend of {event_name(seasons.event.item())}, {years.min()} to {years.max()}",
            seasons.trend,
        )

    def delay(
        self, year: int | None = None, event: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """How late one year was.

        Parameters
        ----------
        year
            Its label. The default is the last.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.delay(1983, "peak")
        """
        years = self._map["function"].values
        if year is not None and year not in years:
            raise SeqregError(f"the map has no year {year!r}; give one of {listing(years)}")
        seasons = self._event(event).sel(function=years[-1] if year is None else year)
        ax = self._axes(ax)
        ends = seasons.delay_lower, seasons.delay_upper
        words = f"days {_more(seasons)} than usual"
        self._draw(ax, seasons.delay, _diverging(seasons.delay), words, ends)
        name = seasons.event.item()
        what = f"{'excess' if is_length(name) else 'delay'} of {event_name(name)}"
        return self._finish(ax, f"{seasons['function'].item()}: {what}", seasons.delay)

    def drift(
        self,
        event: str | None = None,
        *,
        box: Sequence[float] | None = None,
        baseline: Sequence[int] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A region's mean in each year, and its slow change.

        Parameters
        ----------
        box, baseline
            As for the drift itself.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.drift("shift")
        """
        seasons = self._event(event)
        table, name = regions.drift(seasons, box, baseline), event_name(seasons.event.item())
        return drawn_on(ax, series.drift, table, calendar_axis(seasons), name)

    def status(self, *, ax: Axes | None = None) -> Axes:
        """Which cells have dates, and why the others do not.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.status()
        """
        seasons, ax = self._map[["status", "doubtful"]].compute(), self._axes(ax)
        kinds = [(flag.name.lower().replace("_", " "), colour) for flag, colour in _FLAGS.items()]
        flags = seasons.status.copy(data=np.searchsorted(list(_FLAGS), seasons.status))
        flags, kinds = flags.where(~seasons.doubtful, len(kinds)), [*kinds, _DOUBTFUL]
        colours = ListedColormap([colour for _, colour in kinds])
        scale = ScalarMappable(Normalize(-0.5, len(kinds) - 0.5), colours)
        places.draw(ax, flags.astype(float), scale)
        keys = [
            Patch(facecolor=kinds[k][1], edgecolor="black", lw=0.4, label=kinds[k][0])
            for k in np.unique(flags)
        ]
        if not places.is_drawn_in_place(flags):
            ax.set_xticks([])
        return _legend(ax, keys, "Where there are dates")

    def _event(self, event: str | None) -> xr.Dataset:
        return of_event(self._map, event)

    def _axes(self, ax: Axes | None) -> Axes:
        if ax is not None:
            return ax
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=places.size_for(self._map.status), layout="constrained")[1]

    def _draw(
        self, ax: Axes, values: xr.DataArray, scale: ScalarMappable, words: str, ends: Any = None
    ) -> Any:
        """Returns the axis along which the values are read."""
        values = values.compute()
        places.draw(ax, values, scale, ends)
        if not places.is_drawn_in_place(values):
            ax.set_xlabel(words)
            return ax.xaxis
        extend = "neither" if scale.cmap is _CYCLE else "both"
        return ax.figure.colorbar(
            scale, ax=ax, label=words, extend=extend, pad=0.02, aspect=25
        ).ax.yaxis

    def _finish(self, ax: Axes, title: str, values: xr.DataArray) -> Axes:
        keys: list[Any] = ax.get_legend_handles_labels()[0]
        if places.is_drawn_in_place(values) and values.isnull().any():
            keys.append(Patch(facecolor=places.MASKED, label="no date"))
        return _legend(ax, keys, title)


def _legend(ax: Axes, keys: list[Any], title: str) -> Axes:
    """Below the Axes, where it hides no cell."""
    ax.set_title(text(title))
    if keys:
        below = ax.transAxes + ScaledTranslation(0, -_BELOW, ax.figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (0, 0),
            "bbox_transform": below,
        }
        ax.legend(handles=keys, ncols=4, frameon=False, fontsize="small", borderaxespad=0, **place)
    return ax


def _more(seasons: xr.Dataset) -> str:
    return "longer" if is_length(seasons.event.item()) else "later"


def _diverging(values: xr.DataArray) -> ScalarMappable:
    sizes = abs(values.values[np.isfinite(values.values)])
    reach = (np.percentile(sizes, _SHOWN) if sizes.size else 0) or 1
    return ScalarMappable(Normalize(-reach, reach), "RdBu_r")
