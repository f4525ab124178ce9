"""`map.seqreg`: a map's answers, plots and exports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from .. import _export
from .._answers.sentences import Summary
from .._cf import conforming
from .._export import Place
from .._files import replacing
from .._messages import printable
from . import extract, means, words

if TYPE_CHECKING:
    from .._plots.maps import MapPlots


class MapAnswers:
    """`map.seqreg`. A selection of cells works too, and keeps the whole map's `significant`."""

    def __init__(self, found: xr.Dataset) -> None:
        self._map = found

    def summary(self) -> str:
        """The findings in plain sentences. Jupyter shows them as a list.

        Examples
        --------
        >>> print(seasons.seqreg.summary().split(".")[0])
        Niño 1+2 sea surface temperature, 1981 to 1995: 2 of 2 stations have dates
        """
        return Summary("\n".join(map(printable, words.sentences(self._map))))

    def area_mean(self, box: Sequence[float] | None = None) -> xr.Dataset:
        """Means over the dated cells, or those in ``(south, north, west, east)``, weighted by area.

        The mean of `usual` goes round the year, and means little if its `agreement` is low. The
        intervals are cautious: they take all the cells to err together.

        Examples
        --------
        >>> seasons.seqreg.area_mean().trend.values.round(1)
        array([-8.1, -4.5, -5.7])
        """
        return means.area_mean(self._map, box)

    def cell(self, *, particles: int | None = None, **place: Any) -> xr.Dataset:
        """One cell as an ordinary posterior: ``cell(lat=60, lon=10)`` or ``cell(station="A")``.

        It has the map's own particles, with no refit. With `particles` it is fitted afresh.

        Examples
        --------
        >>> seasons.seqreg.cell(station="later").sizes["function"]
        15
        """
        return extract.cell(self._map, place, particles)

    @property
    def plot(self) -> "MapPlots":
        """`plot.usual()`, `plot.trend()`, `plot.delay(year)` and `plot.status()`.

        Examples
        --------
        >>> seasons.seqreg.plot.usual().figure.savefig("usual.png")
        """
        from .._plots.maps import MapPlots

        return MapPlots(self._map)

    def report(self, path: Place) -> None:
        """Write the findings and the maps as one HTML file.

        Examples
        --------
        >>> seasons.seqreg.report("map.html")
        """
        from .._report.maps import page

        with replacing(_export.output_path(path, self._map)) as partial:
            partial.write_text(page(self._map), "utf-8")

    def to_netcdf(self, path: Place) -> None:
        """Write the map as CF NetCDF, without its posteriors.

        Examples
        --------
        >>> seasons.seqreg.to_netcdf("map.nc")
        """
        output, names = _export.output_path(path, self._map), self._map.attrs
        title = f"Timing of the seasons in {names['data_long_name'] or names['data_name']}"
        packed = {name: {"zlib": True} for name in self._map}
        _export.write_netcdf(conforming(self._map, title), output, packed)
