"""`posterior.seqreg`: sentences, plots, the report and files."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from ..._core.checks import flag
from ..._core.messages import printable
from ..._present.export import formats
from ..._present.export.formats import Place
from ..._present.sentences import findings
from ..._present.sentences import summary as sentences
from ..._stats.events.names import Names as Events
from .dates import Dates

if TYPE_CHECKING:
    from ..._present.plots.methods import Plots

_USUAL = "template", "sigma2"


class Outputs(Dates):
    def summary(self, *, level: float = 0.9) -> str:
        """The findings in plain sentences, caveats first. Jupyter shows them as a list.

        Parameters
        ----------
        level
            The probability inside each interval.

        Returns
        -------
        str
            One sentence a line.

        Examples
        --------
        >>> print(posterior.seqreg.summary().split(".")[0])
        The peak usually comes on 12 Mar
        """
        lines = sentences.sentences(findings.find(self._posterior, level))
        return sentences.Summary("\n".join(map(printable, lines)))

    @property
    def plot(self) -> "Plots":
        """The figures: `plot()` for the overview, and `plot.timing("peak", ax=ax)` and so on.

        Examples
        --------
        >>> posterior.seqreg.plot.timing("peak").figure.savefig("peak.png")
        """
        from ..._present.plots.methods import Plots  # matplotlib is slow to import

        return Plots(self._posterior)

    def report(self, path: Place) -> None:
        """Write the findings, figures and tables as one HTML file that needs no network.

        Parameters
        ----------
        path
            The file to write.

        Examples
        --------
        >>> posterior.seqreg.report("report.html")
        """
        from ..._present.report.page import page

        with formats.replacing(formats.output_path(path, self._posterior)) as partial:
            partial.write_text(page(self._posterior), "utf-8", "replace")

    def to_netcdf(self, path: Place, *, cf: bool = True) -> None:
        """Write the weighted posterior as CF NetCDF.

        Parameters
        ----------
        path
            The file to write.
        cf
            False keeps the posterior's own layout: the dimension `time`, the functions' order, and
            units with square roots. The CF conventions allow none of those.

        Examples
        --------
        >>> posterior.seqreg.to_netcdf("posterior.nc")
        """
        formats.to_netcdf(self._whole, formats.output_path(path, self._posterior), flag("cf", cf))

    def to_csv(self, path: Place, events: Events = None, *, level: float = 0.9) -> None:
        """Write the `timing` table, with no cell that a spreadsheet would take for a formula.

        Parameters
        ----------
        path
            The file to write.
        events
            One event or several, as for `timing`.
        level
            The probability inside each interval.

        Examples
        --------
        >>> posterior.seqreg.to_csv("timing.csv", ["peak", "trough"])
        """
        output = formats.output_path(path, self._posterior)
        formats.to_csv(self.timing(events, level=level), output)

    def to_datatree(
        self,
        draws: int = 1000,
        *,
        variables: str | Sequence[str] = _USUAL,
        chains: bool = False,
        seed: int = 0,
    ) -> xr.DataTree:
        """Equally weighted draws in ArviZ's layout.

        Parameters
        ----------
        draws
            How many.
        variables
            The names of the variables to draw.
        chains
            Whether to give a batch fit's Markov chains as they ran, for R-hat and ESS: as many
            whole chains as `draws` allows, and at least four. Otherwise there is one "chain".
        seed
            Of the random draws.

        Returns
        -------
        xarray.DataTree
            In memory, as ArviZ needs. The group `log_likelihood` has each function's score, for
            ArviZ's `loo`.

        Examples
        --------
        >>> posterior.seqreg.to_datatree(50).posterior.template.shape
        (1, 50, 100)
        """
        names = [variables] if isinstance(variables, str) else variables
        if variables is _USUAL:  # which not every model has
            names = [name for name in _USUAL if name in self._whole]
        return formats.to_datatree(
            self._whole, draws, names, seed, flag("chains", chains)
        ).compute()
