"""`map.seqreg`: a map's answers, plots and exports."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr

from .._core.checks import flag
from .._core.files import replacing
from .._core.messages import printable
from .._io.sources import Source
from .._maps import differences, extract, means, regions
from .._maps.nowcast import nowcast
from .._maps.regions import Region
from .._present.export import formats
from .._present.export import maps as layouts
from .._present.export.cf import conforming
from .._present.export.formats import Place
from .._present.sentences import maps as words
from .._present.sentences.drift import drift_words
from .._present.sentences.summary import Summary
from .._stats.events.names import Names
from .runs import register

if TYPE_CHECKING:
    from .._present.plots.maps import MapPlots


class MapAnswers:
    """`map.seqreg`. A selection of cells works too, and keeps the whole map's `significant`."""

    def __init__(self, seasons: xr.Dataset) -> None:
        self._map = seasons

    def summary(self) -> str:
        """The findings in plain sentences. Jupyter shows them as a list.

        Returns
        -------
        str
            One sentence a line.

        Examples
        --------
        >>> print(seasons.seqreg.summary().split(".")[0])
        Niño 1+2 sea surface temperature, 1981 to 1995: 2 of 2 stations have dates
        """
        return Summary("\n".join(map(printable, words.sentences(self._map))))

    def area_mean(self, box: Region = None, *, mask: Region = None) -> xr.Dataset:
        """The mean of a region in each year, weighted by area, and its trend. Members are pooled.

        Parameters
        ----------
        box
            ``(south, north, west, east)`` in degrees, to take only the cells inside it.
        mask
            An array on the map's grid: true for the cells to take, or a weight for each.

        Returns
        -------
        xarray.Dataset
            `delay` is the mean of the cells' own estimates, and `trend` is that series's. The mean
            of `usual` goes round the year, and means little if its `agreement` is low. For an
            ensemble, `between_sd` and `between_share` say how much the members' trends differ.

        Examples
        --------
        >>> round(float(seasons.seqreg.area_mean().trend.sel(event="shift")), 1)
        -6.5
        """
        return means.area_mean(self._map, regions.area_in(self._map, box, mask))

    def compare(self, other: xr.Dataset) -> xr.Dataset:
        """This map less another of the same grid, cell by cell.

        Parameters
        ----------
        other
            Another map, or other years of this one. If only one of the two has members, each is
            compared with the other map.

        Returns
        -------
        xarray.Dataset
            For each event of both, the `difference` of the usual days, with `difference_lower`,
            `difference_upper` and `significant`, and the same with `trend_` before them. The false
            discovery rate is held as in a map. The attribute `summary` has it in words.

        Examples
        --------
        >>> first, last = (seasons.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> last.seqreg.compare(first).difference.dims
        ('event', 'station')
        """
        found = differences.compare(self._map, other)
        return found.assign_attrs(summary="\n".join(words.of_difference(found)))

    def drift(
        self,
        event: str | None = None,
        *,
        box: Region = None,
        mask: Region = None,
        baseline: Sequence[int] | None = None,
    ) -> xr.Dataset:
        """The slow change of an event's mean over an area, with no assumption that it is a line.

        Parameters
        ----------
        event
            One of the map's. The default is the first.
        box, mask
            The region, as for `area_mean`.
        baseline
            The first and the last of the years from whose mean it counts. The default is the
            first 30.

        Returns
        -------
        xarray.Dataset
            As the drift of a single run.

        Examples
        --------
        >>> seasons.seqreg.drift("shift").estimate.dims
        ('function',)
        """
        one, area = regions.of_event(self._map, event), regions.area_in(self._map, box, mask)
        found = means.drift(one, area, baseline)
        name = words.event_name(one.event.item()).removeprefix("the ")
        return found.assign_attrs(summary=drift_words(found, regions.calendar_axis(one), name))

    def nowcast(
        self,
        source: Source | Iterable[Source],
        events: Names = None,
        *,
        level: float = 0.9,
        seed: int = 0,
    ) -> xr.Dataset:
        """Forecast the rest of each cell's year that is under way. The map is not changed.

        Parameters
        ----------
        source
            As for `update`. It need have only the values that the map lacks.
        events
            Events to date, as for a run's `timing`. By default there are none.
        level
            The probability inside each interval.
        seed
            Of the random draws.

        Returns
        -------
        xarray.Dataset
            The variables of a run's nowcast, but for `draws`, on the map's own dimensions.
            `function` is each cell's year, and `no_outlook` says why a cell has none.

        Examples
        --------
        >>> spring = stations.sel(time=slice("1996-01", "1996-04"))
        >>> seasons.seqreg.nowcast(spring).estimate.dims
        ('date', 'station')
        """
        return nowcast(self._map, source, {}, events, level, seed)

    def cell(self, *, particles: int | None = None, **place: Any) -> xr.Dataset:
        """Take one cell out of the map.

        Parameters
        ----------
        particles
            If given, the cell is fitted afresh with so many. By default it has the map's own.
        **place
            As in ``lat=60, lon=10`` or ``station="A"``.

        Returns
        -------
        xarray.Dataset
            An ordinary posterior, with all its answers.

        Examples
        --------
        >>> seasons.seqreg.cell(station="later").sizes["function"]
        15
        """
        fit = None if particles is None else partial(register, particles=particles)
        return extract.cell(self._map, place, fit)

    @property
    def plot(self) -> "MapPlots":
        """The map's figures, such as `plot.usual()`, `plot.trend()` and `plot.drift()`.

        Examples
        --------
        >>> seasons.seqreg.plot.usual().figure.savefig("usual.png")
        """
        from .._present.plots.maps import MapPlots

        return MapPlots(self._map)

    def report(self, path: Place) -> None:
        """Write the findings and the maps as one HTML file.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> seasons.seqreg.report("map.html")
        """
        from .._present.report.maps import page

        with replacing(formats.output_path(path, self._map)) as partial:
            partial.write_text(page(self._map), "utf-8")

    def to_netcdf(self, path: Place, *, flat: bool = False) -> None:
        """Write the map as CF NetCDF, without its posteriors.

        Parameters
        ----------
        path
            The file to write.
        flat
            Whether to give each event its own variables, such as `peak_trend`, and to put the years
            on a time axis. CDO, GDAL and rioxarray need that. By default the layout is the map's.

        Examples
        --------
        >>> seasons.seqreg.to_netcdf("map.nc", flat=True)
        """
        output, names = formats.output_path(path, self._map), self._map.attrs
        title = f"Timing of the seasons in {names['data_long_name'] or names['data_name']}"
        data = layouts.flat(self._map) if flag("flat", flat) else self._map
        formats.write_compressed(conforming(data, title, timed=flat), output)

    def to_csv(self, path: Place) -> None:
        """Write the map as a table, with a row for each event, year and cell.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> seasons.seqreg.to_csv("map.csv")
        """
        layouts.to_csv(self._map, formats.output_path(path, self._map))

    def to_geotiff(self, path: Place) -> None:
        """Write a map of an even grid as a GeoTIFF with named bands. This needs rioxarray.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> grid = sst.expand_dims(lat=[-5.0, 0], lon=[270.0, 275]).sel(time=slice("1981", "1988"))
        >>> sr.register_map(grid, store="grid.zarr", particles=32).seqreg.to_geotiff("map.tif")
        """
        layouts.to_geotiff(self._map, formats.output_path(path, self._map))
