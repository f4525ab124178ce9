"""`map.seqreg`: a map's answers, plots and exports."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr

from .._core.files import replacing
from .._core.messages import printable
from .._maps import extract, means, regions
from .._present.export import formats
from .._present.export.cf import conforming
from .._present.export.formats import Place
from .._present.sentences import maps as words
from .._present.sentences.summary import Summary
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

    def area_mean(self, box: Sequence[float] | None = None) -> xr.Dataset:
        """Means over the dated cells, weighted by area.

        Parameters
        ----------
        box
            ``(south, north, west, east)`` in degrees, to take only the cells inside it.

        Returns
        -------
        xarray.Dataset
            The mean dates, delays and trends. The mean of `usual` goes round the year, and means
            little if its `agreement` is low. The intervals are cautious: they take all the cells to
            err together.

        Examples
        --------
        >>> seasons.seqreg.area_mean().trend.values.round(1)
        array([-6.8, -6.3, -6.6])
        """
        return means.area_mean(self._map, box)

    def drift(
        self,
        event: str | None = None,
        *,
        box: Sequence[float] | None = None,
        baseline: Sequence[int] | None = None,
    ) -> xr.Dataset:
        """The slow change of an event's mean over an area, with no assumption that it is a line.

        Parameters
        ----------
        event
            One of the map's. The default is the first.
        box
            As for `area_mean`.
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
        return regions.drift(regions.of_event(self._map, event), box, baseline)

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
        """`plot.usual()`, `plot.trend()`, `plot.delay(year)`, `plot.drift()` and `plot.status()`.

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

    def to_netcdf(self, path: Place) -> None:
        """Write the map as CF NetCDF, without its posteriors.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> seasons.seqreg.to_netcdf("map.nc")
        """
        output, names = formats.output_path(path, self._map), self._map.attrs
        title = f"Timing of the seasons in {names['data_long_name'] or names['data_name']}"
        packed = {name: {"zlib": True} for name in self._map}
        formats.write_netcdf(conforming(self._map, title), output, packed)
