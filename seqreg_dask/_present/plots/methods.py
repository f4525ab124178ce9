"""`posterior.seqreg.plot`."""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._core.axis import Axis, labels_of, position_of
from ..._core.checks import one_of, tails
from ..._core.errors import SeqregError
from ..._posterior.channels import one_channel
from ..._results import drift, effects, outlook, weighted
from ..._results import timing as timings
from ..._results.change import change_point
from ..._results.clusters import clusters
from ..._results.components import components
from ..._results.fit import fit
from ..._results.groups import side_by_side
from ..._results.modes import modes
from ..._stats.events.names import Name as Event
from . import analyses, curves, overview, series
from . import fit as fits
from .outlook import fan
from .style import drawn_on


class Plots:
    """`posterior.seqreg.plot`: the figures, drawn with matplotlib.

    Each method draws on the Axes `ax`, or else on a new figure, and returns the Axes. Where there
    is a `level`, it is the probability inside each interval.
    """

    def __init__(self, posterior: xr.Dataset) -> None:
        weighted.require(posterior)
        self._posterior = posterior

    def __call__(self) -> Figure:
        """The overview: the data, their timing, and the data aligned.

        Returns
        -------
        Figure
            A new pyplot figure.

        Examples
        --------
        >>> posterior.seqreg.plot().savefig("overview.png")
        """
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=overview.SIZE, layout="constrained")
        overview.overview(self._posterior, figure)
        if "inline" in pyplot.get_backend():  # Jupyter would show it, and then the result again
            pyplot.close(figure)
        return figure

    def observed(self, *, ax: Axes | None = None) -> Axes:
        """The values as they were measured or, if the run has only those, its curves.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.observed()
        """
        return drawn_on(ax, curves.observed, self._posterior)

    def registered(self, *, ax: Axes | None = None) -> Axes:
        """The functions, each aligned by its likeliest mode, and the mean template.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.registered()
        """
        return drawn_on(ax, curves.registered, self._posterior, modes(self._posterior))

    def phases(self, *, ax: Axes | None = None) -> Axes:
        """How much later than the template each function runs, faded where that is unknown.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.phases()
        """
        return drawn_on(ax, curves.phases, self._posterior, modes(self._posterior))

    def spaghetti(
        self, name: str = "template", function: Any = None, *, ax: Axes | None = None
    ) -> Axes:
        """Up to 200 draws of a curve, fainter the less their weight.

        Parameters
        ----------
        name
            "template", or one function's "phase" or "registered".
        function
            That function's label. The default is the last.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.spaghetti("phase", 1983)
        """
        return drawn_on(ax, curves.spaghetti, self._select(name, function), name)

    def band(
        self,
        name: str = "template",
        function: Any = None,
        *,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """A curve's median and its interval.

        Parameters
        ----------
        name
            "template", or one function's "phase" or "registered".
        function
            That function's label. The default is the last.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.band("template", level=0.5)
        """
        return drawn_on(ax, curves.band, self._select(name, function), name, level)

    def principal_direction(
        self, component: int = 1, scale: float = 3.0, *, ax: Axes | None = None
    ) -> Axes:
        """The mean template, moved each way along one direction of its uncertainty.

        Parameters
        ----------
        component
            Which direction, counting from 1.
        scale
            How far, in standard deviations.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.principal_direction()
        """
        return drawn_on(ax, curves.principal_direction, self._posterior, component, scale)

    def principal_component(
        self,
        kind: str = "amplitude",
        component: int = 1,
        *,
        srvf: bool = False,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """The mean function, and two standard deviations each way along one component.

        Parameters
        ----------
        kind
            "amplitude" (the shape once aligned), "phase" (the timing) or "joint" (both).
        component
            Which one, counting from 1.
        srvf
            As for the components themselves.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.principal_component("phase")
        """
        table = components(self._posterior, kind, component, level, srvf).table
        return drawn_on(ax, analyses.component, self._posterior, table)

    def clusters(
        self,
        by: str = "timing",
        count: int | None = None,
        *,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """Each cluster's mean timing or shape, and its functions, fainter the less sure it is.

        Parameters
        ----------
        by
            "timing" or "shape".
        count
            How many clusters. By default the data decide.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.clusters("shape", 2)
        """
        table = clusters(self._posterior, by, count, level).table
        return drawn_on(ax, analyses.clusters, self._posterior, modes(self._posterior), table)

    def compare_templates(
        self,
        other: xr.Dataset,
        names: Sequence[str] = ("this group", "the other"),
        *,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """Two groups' templates with their bands, shaded where they differ beyond chance.

        Parameters
        ----------
        other
            Another posterior, or a selection of functions from this one.
        names
            What to call the two.

        Examples
        --------
        >>> first, last = (posterior.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> ax = first.seqreg.plot.compare_templates(last, ["1981 to 1987", "1988 to 1995"])
        """
        table = side_by_side(self._posterior, one_channel(other), names, level)
        return drawn_on(ax, analyses.groups, self._posterior, table)

    def change_point(
        self, by: str = "timing", *, level: float = 0.9, ax: Axes | None = None
    ) -> Axes:
        """Each function's main score, and below it where a step would be.

        Parameters
        ----------
        by
            "timing" or "shape".

        Examples
        --------
        >>> ax = posterior.seqreg.plot.change_point()
        """
        table = change_point(self._posterior, by, level).table
        return drawn_on(ax, analyses.change_point, self._posterior, table)

    def history(self, *, ax: Axes | None = None) -> Axes:
        """The mean template after each of up to 12 updates.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.history()
        """
        return drawn_on(ax, curves.history, self._posterior)

    def timing(
        self, event: Event | None = None, *, level: float = 0.9, ax: Axes | None = None
    ) -> Axes:
        """When one event happened in each function, with its trend.

        Parameters
        ----------
        event
            One event, as for `timing`. The default is the peak.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.timing("trough")
        """
        posterior, (timed, name) = self._posterior, self._timed(event, level)
        table = timed.table.isel(event=0).assign(modes=modes(posterior).modes)
        trend = timed.trend_if_any()
        return drawn_on(ax, series.timing, table, trend, Axis.of(posterior), name)

    def drift(
        self,
        event: Event | None = None,
        *,
        baseline: Sequence[Any] | None = None,
        level: float = 0.9,
        ax: Axes | None = None,
    ) -> Axes:
        """Each function's own estimate of one event, its slow change, and any emergence.

        Parameters
        ----------
        event, baseline
            As for the drift itself.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.drift("shift")
        """
        (timed, name), axis = self._timed(event, level), Axis.of(self._posterior)
        table = drift.drift(timed.table.isel(event=0), axis, baseline)
        return drawn_on(ax, series.drift, table, axis, name)

    def effects(
        self, event: Event | None = None, *, level: float = 0.9, ax: Axes | None = None
    ) -> Axes:
        """How much later one event comes with each covariate.

        Parameters
        ----------
        event
            One event, as for `timing`. The default is the peak.

        Examples
        --------
        >>> warmth = years.mean("sample").to_series().rename("warmth")
        >>> ax = sr.register(years, covariates=warmth, particles=200).seqreg.plot.effects()
        """
        effects.require_covariates(self._posterior)
        timed, name = self._timed(event, level)
        table = effects.effects(timed).isel(event=0)
        return drawn_on(ax, series.effects, table, Axis.of(self._posterior), name)

    def nowcast(
        self,
        observations: xr.DataArray | None = None,
        *,
        covariates: Any = None,
        level: float = 0.9,
        seed: int = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """The year so far, the fan of what may come, and the usual year.

        Parameters
        ----------
        observations
            As for the nowcast itself. The default is the unfinished year of the input that the run
            last took years from.
        covariates
            That year's covariates, if the run has any: a table indexed by year, or the path of one.
        seed
            Of the random draws.

        Examples
        --------
        >>> spring = xr.load_dataset(path).sel(time=slice("1996-01", "1996-04"))
        >>> ax = posterior.seqreg.plot.nowcast(sr.read_observations(spring, year_start=1))
        """
        tails(level)
        outlook.require_model(self._posterior)
        if observations is not None:
            year = outlook.of_observations(self._posterior, observations, covariates, seed)
        elif (recorded := outlook.of_recorded(self._posterior)) is not None:
            year = recorded
        else:
            raise SeqregError("the run has no unfinished year; give the observations")
        return drawn_on(ax, fan, year, level)

    def fit(self, function: Any = None, *, ax: Axes | None = None) -> Axes:
        """One function's values and the model's curve.

        Parameters
        ----------
        function
            Its label. The default is the one that fits worst.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.fit(1983)
        """
        table = fit(self._posterior, modes(self._posterior))
        worst = int(table.explained.values.argmin())
        position = worst if function is None else position_of(self._posterior, function)
        return drawn_on(ax, fits.one_function, self._posterior, table, position)

    def ess(self, *, ax: Axes | None = None) -> Axes:
        """The lowest effective sample size of each update.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.ess()
        """
        return drawn_on(ax, series.ess, self._posterior)

    def sigma2(self, *, ax: Axes | None = None) -> Axes:
        """The noise variance's posterior against its prior.

        Examples
        --------
        >>> ax = posterior.seqreg.plot.sigma2()
        """
        return drawn_on(ax, series.sigma2, self._posterior)

    def _timed(self, event: Event | None, level: float) -> tuple[timings.Timing, str]:
        timed = timings.of_one(self._posterior, event, level)
        return timed, timed.table.event.item()

    def _select(self, name: str, function: Any) -> xr.Dataset:
        """The posterior with only the function to draw, which is the last unless one is named."""
        one_of("the variable", name, ("template", "phase", "registered"))
        if name == "template":
            if function is not None:
                raise SeqregError("the template belongs to no one function; leave function out")
            return self._posterior
        label = labels_of(self._posterior)[-1] if function is None else function
        return self._posterior.isel(function=[position_of(self._posterior, label)])
