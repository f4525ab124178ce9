"""`posterior.seqreg`: every answer, plot and export."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr

from . import _export
from ._answers import compare, density, health, modes, surprise, template, timing, weighted
from ._answers.events import Event
from ._errors import SeqregError
from ._export import Place

if TYPE_CHECKING:
    from ._plots.methods import Plots

Events = Event | Sequence[Event] | None


@xr.register_dataset_accessor("seqreg")
class Answers:
    """`posterior.seqreg`. Weights are normalised again, so a selection of particles works too.

    `level` is the probability inside an interval, which runs from `lower` to `upper`.
    """

    def __init__(self, posterior: xr.Dataset) -> None:
        self._posterior = posterior

    def mean(self, name: str) -> xr.DataArray:
        """The posterior mean of a variable, such as "template", "phase" or "registered"."""
        return weighted.mean(self._posterior, name)

    def variance(self, name: str) -> xr.DataArray:
        """The posterior variance of a variable, point by point."""
        return weighted.variance(self._posterior, name)

    def total_variance(self, name: str) -> xr.DataArray:
        """The expected squared L² distance from the mean: the variance, integrated over time."""
        if "time" not in weighted.variable(self._posterior, name).dims:
            raise SeqregError(f"{name} is not a function of time; use variance({name!r})")
        return self.variance(name).integrate("time")

    def band(self, name: str, *, level: float = 0.9) -> xr.Dataset:
        """A variable's mean (`estimate`), `sd` and credible band, point by point and lazily."""
        values = weighted.variable(self._posterior, name)
        return weighted.describe(values, weighted.weights(self._posterior), level)

    def timing(self, events: Events = None, *, level: float = 0.9) -> xr.Dataset:
        """When each event happened in each function, and its `delay` from the template.

        An event is "peak" (the highest), "trough" (the lowest), "peak1", "trough2" and so on in
        the order of time, a number on the axis, or "MM-DD" for yearly curves. The default is
        every peak and trough. Times are in the axis's units, or in ms if it is under 10 s long.
        """
        return self._with_modes(timing.timing(self._posterior, events, level).table)

    def duration(self, start: Event, end: Event, *, level: float = 0.9) -> xr.Dataset:
        """The time between two events in each function, laid out as `timing` is.

        In periodic years, an `end` that comes before the `start` is taken from the next year.
        """
        return self._with_modes(timing.duration(self._posterior, start, end, level).table)

    def trend(
        self, event: Events = None, end: Event | None = None, *, level: float = 0.9
    ) -> xr.Dataset:
        """The linear trend of events' timing, or with `end` of the duration from one to it.

        It is per decade for years and dates. Its interval includes the scatter between functions.
        """
        if end is None:
            return timing.timing(self._posterior, event, level).trend()
        if isinstance(event, Sequence | None) and not isinstance(event, str):
            raise SeqregError("a duration starts at one event; name one before end")
        return timing.duration(self._posterior, event, end, level).trend()

    def modes(self) -> xr.Dataset:
        """Each phase's number of `modes`, and their `mass` and mean `phase`, heaviest first.

        `registered` is the function aligned by its heaviest mode.
        """
        return modes.modes(self._posterior)

    def surprise(self) -> xr.Dataset:
        """The functions, most unusual first, by the best of their ranks on three measures."""
        return surprise.surprise(self._posterior, self.modes())

    def variation(self) -> xr.Dataset:
        """The variance between functions: its `total`, `amplitude`, `phase` and `phase_share`."""
        return surprise.variation(self._posterior, self.modes())

    def principal_directions(self, count: int = 1, scale: float = 3.0) -> xr.Dataset:
        """The leading directions of the template's uncertainty.

        Returns the `variance` along each and its `share` of the total, the unit `direction` in
        SRVF space, and `template`: the mean SRVF moved by -`scale`, 0 and +`scale` standard
        deviations along it, as functions that start where the mean template does.
        """
        return template.principal_directions(self._posterior, count, scale)

    def history(self, *, level: float = 0.9) -> xr.Dataset:
        """The template's `band` as it stood once each function had been taken in, lazily."""
        return template.history(self._posterior, level)

    def template_distance(self, other: xr.Dataset | xr.DataArray) -> float:
        """The L² distance, from 0 to 2, between two mean template SRVFs scaled to norm 1.

        `other` is a posterior, or an SRVF along `time`.
        """
        return compare.template_distance(self._posterior, other)

    def compare_templates(self, other: xr.Dataset, *, level: float = 0.9) -> xr.Dataset:
        """`template_distance` with an interval. If `lower` is 0 the two cannot be told apart."""
        return compare.compare_templates(self._posterior, other, level)

    def compare_models(self, other: xr.Dataset) -> xr.Dataset:
        """This run's summed `log_predictive` less the other's, with its `sd` over functions."""
        return compare.compare_models(self._posterior, other)

    def health(self) -> list[str]:
        """Sentences on how the sampler did, of which the first is the verdict."""
        return health.health(self._posterior)

    def log_posterior(self) -> xr.DataArray:
        """Each particle's log posterior density, up to a constant. The highest marks the mode."""
        return density.log_posterior(self._posterior)

    @property
    def plot(self) -> "Plots":
        """The figures, as in `posterior.seqreg.plot.timing("peak", ax=ax)`."""
        from ._plots.methods import Plots  # matplotlib is slow to import

        return Plots(self._posterior)

    def report(self, path: Place) -> None:
        """Write the findings, figures and tables as one HTML file that needs no network."""
        from ._report.page import page

        with _export.replacing(_export.output_path(path, self._posterior)) as partial:
            partial.write_text(page(self._posterior), "utf-8", "replace")

    def to_netcdf(self, path: Place) -> None:
        """Write the weighted posterior as CF NetCDF."""
        _export.to_netcdf(self._posterior, _export.output_path(path, self._posterior))

    def to_csv(self, path: Place, events: Events = None, *, level: float = 0.9) -> None:
        """Write the `timing` table, with no cell that a spreadsheet would take for a formula."""
        output = _export.output_path(path, self._posterior)
        _export.to_csv(self.timing(events, level=level), output)

    def to_datatree(
        self,
        draws: int = 1000,
        *,
        variables: str | Sequence[str] = ("template", "sigma2"),
        seed: int = 0,
    ) -> xr.DataTree:
        """Equally weighted draws in ArviZ's layout. They are in memory, as ArviZ needs."""
        names = [variables] if isinstance(variables, str) else variables
        return _export.to_datatree(self._posterior, draws, names, seed).compute()

    def _with_modes(self, table: xr.Dataset) -> xr.Dataset:
        return table.assign(modes=self.modes().modes)
