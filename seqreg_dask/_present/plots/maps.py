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

from ..._core.checks import one_of
from ..._core.errors import SeqregError
from ..._core.messages import listing
from ..._io.gridded.grids import pooled_dims
from ..._maps import means
from ..._maps.differences import compare
from ..._maps.regions import Region, area_in, calendar_axis, lined_up, of_event, space_of
from ..._stats.events.names import is_length
from ..._stats.reasons import Status
from ..._words.events import ways_of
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
_NARROWEST = 4  # days on a scale
_ALL_YEAR = 0.5  # of the year: dates that span more get the scale that goes round it
_SHOWN = 98  # percent of the values that a scale covers


class MapPlots:
    """`map.seqreg.plot`. Cells that have no date are grey.

    Each method draws on the Axes `ax`, or else on a new figure, and returns the Axes. An `event`
    is one of the map's, and by default the first. `ax` may be one of Cartopy's. An ensemble is
    drawn as the mean of its members, with a dot where most of them are significant.
    """

    def __init__(self, seasons: xr.Dataset) -> None:
        if not space_of(seasons):
            raise SeqregError("this is one cell of a map; plot the posterior of .seqreg.cell(...)")
        self._map, self._members = seasons, pooled_dims(seasons.status)
        self._sea = _pooled(seasons.status != Status.NO_DATA) > 0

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
        if (name := seasons.event.item()) == "shift":
            raise SeqregError("shift is a delay, and has no usual date; name another event")
        ax = self._axes(ax)
        if is_length(name):
            days = _pooled(seasons.usual)
            self._draw(ax, days, _sequential(days), "days")
            return self._finish(ax, f"Usual length of {event_name(name)}", days)
        # The year is cut open opposite the mean date, so that dates round New Year stay together.
        turns = np.exp(2j * np.pi * seasons.usual.compute().astype(float) / axis.length)
        middle = np.nansum(turns.values) or 1
        days = xr.ufuncs.angle(_pooled(turns) / middle) + np.angle(middle) % (2 * np.pi)
        days *= axis.length / (2 * np.pi)
        scale = _sequential(days)
        if np.ptp(scale.get_clim()) > _ALL_YEAR * axis.length:
            days, scale = days % axis.length, ScalarMappable(Normalize(0, axis.length), _CYCLE)
        ruler = self._draw(ax, days, scale, "")
        if scale.cmap is _CYCLE:
            edges = axis.at(axis.months()[1])
            ruler.set_ticks(edges, [""] * 13)
            ruler.set_ticks((edges[1:] + edges[:-1]) / 2, calendar.month_abbr[1:], minor=True)
            ruler.set_tick_params(which="minor", length=0, pad=5)
        else:
            series.date_ticks(ruler, axis)
        return self._finish(ax, f"Usual date of {event_name(name)}", days)

    def trend(self, event: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The trend, with a dot where it is significant.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.trend("shift")
        """
        seasons, years = self._event(event), self._map["function"].values
        title = f"Trend of {event_name(seasons.event.item())}, {years.min()} to {years.max()}"
        words = f"days {_more(seasons)} each decade"
        return self._tested(ax, seasons, ("trend", "significant"), words, title)

    def effect(
        self, event: str | None = None, covariate: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """What goes with one unit more of a covariate, with a dot where it is significant.

        Parameters
        ----------
        covariate
            One of the map's. The default is the first.

        Examples
        --------
        >>> warmth = sst.groupby("time.year").mean().to_series().rename("warmth")
        >>> linked = sr.register_map(
        ...     stations, store="warm.zarr", years=(1981, 1992), particles=32, covariates=warmth
        ... )
        >>> ax = linked.seqreg.plot.effect("shift")
        """
        if "effect" not in self._map:
            raise SeqregError(
                "this map has no covariates; give them to register_map, or --covariates"
            )
        names = np.atleast_1d(self._map.covariate.values).tolist()
        name, seasons = one_of("the covariate", covariate or names[0], names), self._event(event)
        seasons = seasons.sel(covariate=name) if "covariate" in seasons.dims else seasons
        words = f"than with {seasons.baseline.item()}" if seasons.baseline else "for one unit more"
        title = f"{name}: effect on {event_name(seasons.event.item())}"
        words = f"days {_more(seasons)} {words}"
        return self._tested(ax, seasons, ("effect", "effect_significant"), words, title)

    def difference(
        self,
        other: xr.Dataset,
        event: str | None = None,
        *,
        trend: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """This map less another, with a dot where that is significant.

        Parameters
        ----------
        other
            As for `compare`.
        trend
            Whether it is the difference of the trends, and not of the usual dates.

        Examples
        --------
        >>> first, last = (seasons.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> ax = last.seqreg.plot.difference(first, "peak")
        """
        found = compare(self._event(event), other).isel(event=0)
        if not trend and found.difference.isnull().all() and found.event == "shift":
            raise SeqregError("shift has no usual date; name another event, or give trend=True")
        prefix, what = ("trend_", "trend") if trend else ("", "usual time")
        title = f"Difference in the {what} of {event_name(found.event.item())}"
        words = f"days {_more(found)}{' each decade' * trend} than in the other map"
        return self._tested(
            ax, found, (f"{prefix}difference", f"{prefix}significant"), words, title
        )

    def delay(
        self, year: int | None = None, event: str | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """How late one year was, with the cells' labels lined up so that it is one season.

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
        seasons = self._event(event)
        seasons = lined_up(seasons, area_in(seasons, None))
        seasons = seasons.sel(function=[years[-1] if year is None else year]).isel(function=0)
        ax, days, name = self._axes(ax), _pooled(seasons.delay), seasons.event.item()
        ends = _pooled(seasons.delay_lower), _pooled(seasons.delay_upper)
        self._draw(ax, days, _diverging(days), f"days {_more(seasons)} than usual", ends)
        what = f"{'excess' if is_length(name) else 'delay'} of {event_name(name)}"
        return self._finish(ax, f"{seasons['function'].item()}: {what}", days)

    def drift(
        self,
        event: str | None = None,
        *,
        box: Region = None,
        mask: Region = None,
        baseline: Sequence[int] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """A region's mean in each year, and its slow change.

        Parameters
        ----------
        box, mask, baseline
            As for the drift itself.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.drift("shift")
        """
        seasons = self._event(event)
        table = means.drift(seasons, area_in(seasons, box, mask), baseline)
        name = f"{event_name(seasons.event.item())}, over the region"
        return drawn_on(ax, series.drift, table, calendar_axis(seasons), name)

    def status(self, *, ax: Axes | None = None) -> Axes:
        """Which cells have dates, and why the others do not.

        Examples
        --------
        >>> ax = seasons.seqreg.plot.status()
        """
        seasons, ax = self._map[["status", "doubtful"]].compute(), self._axes(ax)
        seasons = seasons.max(self._members) if self._members else seasons
        kinds = [(flag.name.lower().replace("_", " "), colour) for flag, colour in _FLAGS.items()]
        flags = seasons.status.copy(data=np.searchsorted(list(_FLAGS), seasons.status))
        flags, kinds = flags.where(~seasons.doubtful, len(kinds)), [*kinds, _DOUBTFUL]
        colours = ListedColormap([colour for _, colour in kinds])
        scale = ScalarMappable(Normalize(-0.5, len(kinds) - 0.5), colours)
        places.draw(ax, flags.astype(float), scale, self._sea)
        keys = [
            Patch(facecolor=kinds[k][1], edgecolor="black", lw=0.4, label=kinds[k][0])
            for k in np.unique(flags)
        ]
        if not places.is_drawn_in_place(flags):
            ax.set_xticks([])
        return _legend(ax, keys, "Where there are dates")

    def _tested(
        self, ax: Axes | None, table: xr.Dataset, names: tuple[str, str], words: str, title: str
    ) -> Axes:
        """`names` are of the estimate, and of whether it is significant."""
        name, ax = names[0], self._axes(ax)
        table = table[[*names, f"{name}_lower", f"{name}_upper"]].compute()
        values, *ends = (_pooled(table[name + end]) for end in ("", "_lower", "_upper"))
        self._draw(ax, values, _diverging(values), words, ends)
        clear = abs(_pooled(table[names[1]] * np.sign(table[name].fillna(0)))) > 0.5
        places.mark(
            ax, clear, values, "significant" + " in most members" * bool(pooled_dims(table[name]))
        )
        return self._finish(ax, title, values)

    def _event(self, event: str | None) -> xr.Dataset:
        return of_event(self._map, event)

    def _axes(self, ax: Axes | None) -> Axes:
        if ax is not None:
            return ax
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=places.size_for(self._sea), layout="constrained")[1]

    def _draw(
        self, ax: Axes, values: xr.DataArray, scale: ScalarMappable, words: str, ends: Any = None
    ) -> Any:
        """Returns the axis along which the values are read."""
        values = values.compute()
        places.draw(ax, values, scale, self._sea, ends)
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


def _pooled(values: xr.DataArray) -> xr.DataArray:
    values = values.compute()
    return values.mean(members) if (members := pooled_dims(values)) else values


def _sequential(values: xr.DataArray) -> ScalarMappable:
    known = values.values[np.isfinite(values.values)]
    low, high = np.percentile(known, [100 - _SHOWN, _SHOWN]) if known.size else (0, 0)
    margin = max(_NARROWEST - (high - low), 0) / 2
    return ScalarMappable(Normalize(low - margin, high + margin), "viridis")


def _more(seasons: xr.Dataset) -> str:
    return ways_of(seasons.event.item())[0]


def _diverging(values: xr.DataArray) -> ScalarMappable:
    sizes = abs(values.values[np.isfinite(values.values)])
    reach = (np.percentile(sizes, _SHOWN) if sizes.size else 0) or 1
    return ScalarMappable(Normalize(-reach, reach), "RdBu_r")
