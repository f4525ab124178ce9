"""`posterior.seqreg`: every answer, plot and export."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from . import _export
from ._analyses.change import change_point
from ._analyses.clusters import clusters
from ._analyses.components import components
from ._answers import (
    compare,
    datable,
    density,
    effects,
    findings,
    fit,
    groups,
    health,
    modes,
    nowcast,
    outlook,
    sentences,
    surprise,
    template,
    timing,
    variation,
    weighted,
)
from ._answers.axis import Axis
from ._answers.events import Name as Event
from ._answers.events import Names as Events
from ._answers.figures import Figures
from ._cf import as_before_export
from ._errors import SeqregError, warn
from ._export import Place
from ._messages import printable
from ._posterior.channels import one_channel

if TYPE_CHECKING:
    from ._plots.methods import Plots


class Answers:
    """`posterior.seqreg`. Weights are normalised again, so a selection of particles works too.

    `level` is the probability inside an interval, which runs from `lower` to `upper`.

    With several channels, `mean`, `variance`, `band` and the exports have them all. Any other
    answer is of the first, unless another is selected: `posterior.sel(channel="knee").seqreg`.
    """

    def __init__(self, posterior: xr.Dataset) -> None:
        posterior = as_before_export(posterior)
        self._posterior = one_channel(posterior)
        self._whole = posterior if "channel" in posterior.dims else self._posterior

    def summary(self, *, level: float = 0.9) -> str:
        """The findings in plain sentences, doubts first. Jupyter shows them as a list.

        Examples
        --------
        >>> print(posterior.seqreg.summary().split(".")[0])
        The peak usually comes on 11 Mar
        """
        lines = sentences.sentences(findings.find(self._posterior, level))
        return sentences.Summary("\n".join(map(printable, lines)))

    def mean(self, name: str) -> xr.DataArray:
        """The posterior mean of a variable, such as "template", "phase" or "registered".

        Examples
        --------
        >>> posterior.seqreg.mean("template").values[::25].round(1)
        array([24. , 26.1, 22.3, 21. ])
        """
        return weighted.mean(self._whole, name)

    def variance(self, name: str) -> xr.DataArray:
        """The posterior variance of a variable, point by point.

        Examples
        --------
        >>> posterior.seqreg.variance("template").values[::25].round(2)
        array([0.06, 0.06, 0.06, 0.03])
        """
        return weighted.variance(self._whole, name)

    def total_variance(self, name: str) -> xr.DataArray:
        """The expected squared L² distance from the mean: the variance, integrated over time.

        Examples
        --------
        >>> round(float(posterior.seqreg.total_variance("template")), 2)
        0.05
        """
        if "time" not in weighted.variable(self._whole, name).dims:
            raise SeqregError(f"{name} is not a function of time; use variance({name!r})")
        return self.variance(name).integrate("time")

    def band(self, name: str, *, level: float = 0.9) -> xr.Dataset:
        """A variable's mean (`estimate`), `sd` and credible band, point by point and lazily.

        Examples
        --------
        >>> band = posterior.seqreg.band("template", level=0.5)
        >>> band.lower.values[::25].round(1)
        array([23.8, 25.9, 22.2, 20.9])
        """
        values = weighted.variable(self._whole, name)
        found = weighted.describe(values, weighted.weights(self._posterior), level)
        return found if found.dims else Figures(found.data_vars, found.coords, found.attrs)

    def timing(self, events: Events = None, *, level: float = 0.9) -> xr.Dataset:
        """When each event happened in each function, and its `delay` from the template.

        Events of the template, as each function times them: "peak" (the highest), "trough" (the
        lowest), "peak1", "trough2" and so on in the order of time, "steepest-rise",
        "steepest-fall", a number on the axis, "MM-DD" for yearly curves, and "shift" (the mean
        delay). Events of each function's own values: "rise:25%", "fall:50%", "above:10",
        "below:10", "total:50%", "centroid", "highest" and "lowest". The default is every peak and
        trough.

        Times are in the axis's units, or in ms if it is under 10 s long. Where there is no date
        they are NaN, and `reason` says why.

        Examples
        --------
        >>> peaks = posterior.seqreg.timing("peak").sel(event="peak")
        >>> peaks.delay.sel(function=[1982, 1983]).values.round()
        array([-7.,  9.])
        """
        return self._with_modes(timing.timing(self._posterior, events, level).table)

    def duration(self, start: Event, end: Event, *, level: float = 0.9) -> xr.Dataset:
        """The time between two events in each function, laid out as `timing` is.

        In periodic years, an `end` that comes before the `start` is taken from the next year.

        Examples
        --------
        >>> posterior.seqreg.duration("peak", "trough").estimate.values[:3, 0].round()
        array([178., 183., 185.])
        """
        return self._with_modes(timing.duration(self._posterior, start, end, level).table)

    def trend(
        self, event: Events = None, end: Event | None = None, *, level: float = 0.9
    ) -> xr.Dataset:
        """The linear trend of events' timing, or with `end` of the duration from one to it.

        It is per decade for years and dates. Its interval includes the scatter between functions.
        `significant` allows for how many events were asked for. Functions with no date are
        counted in `left_out`, with a warning.

        Examples
        --------
        >>> posterior.seqreg.trend("peak").significant.item()
        False
        """
        if end is None:
            timed = timing.timing(self._posterior, event, level)
        elif isinstance(event, Sequence | None) and not isinstance(event, str):
            raise SeqregError("a duration starts at one event; name one before end")
        else:
            timed = timing.duration(self._posterior, event, end, level)
        found = timed.trend()
        self._warn_if_undatable(timed.table)
        for name in found.event.values:
            if words := sentences.left_out_words(found.sel(event=name), Axis.of(self._posterior)):
                warn(f"{name}:{words}")
        return found

    def effects(self, event: Events = None, *, level: float = 0.9) -> xr.Dataset:
        """How much later an event comes with one unit more of each covariate: (event, covariate).

        The other covariates and the year are held fixed. A category is compared with its column's
        `baseline`. `significant` allows for how many effects were asked for.

        Examples
        --------
        >>> warmth = years.mean("sample").to_series().rename("warmth")
        >>> linked = sr.register(years, covariates=warmth, particles=200)
        >>> linked.seqreg.effects("peak").estimate.values.round(1)
        array([[8.2]])
        """
        effects.require_covariates(self._posterior)
        timed = timing.timing(self._posterior, event, level)
        self._warn_if_undatable(timed.table)
        return effects.effects(timed)

    def nowcast(
        self,
        observations: xr.DataArray,
        events: Events = None,
        *,
        covariates: Any = None,
        level: float = 0.9,
        seed: int = 0,
    ) -> xr.Dataset:
        """The rest of the unfinished last year in `observations`, or else all of the next year.

        `draws` (draw, date) are equally weighted, at the record's own steps and in its units.
        `estimate` is their median, and `usual` that of the earlier years. Each of the `events` gets
        an `event_date` with an interval, `probability_passed` and `probability_late`. A run with
        `covariates` needs that year's. The posterior is not changed. It must be of observations,
        under the values likelihood.

        Examples
        --------
        >>> spring = xr.load_dataset(path).sel(time=slice("1996-01", "1996-04"))
        >>> begun = sr.read_observations(spring, year_start=1)
        >>> posterior.seqreg.nowcast(begun).estimate.values[-3:].round(1)
        array([20.6, 21.3, 22.5])
        """
        weighted.tails(level)
        found = outlook.of_observations(self._posterior, observations, covariates, seed)
        return nowcast.nowcast(found, events, level)

    def modes(self) -> xr.Dataset:
        """Each phase's number of `modes`, and their `mass` and mean `phase`, likeliest first.

        A mode is one of several distinct timings that fit, and its mass is its probability.
        `registered` is the function aligned by its likeliest mode.

        Examples
        --------
        >>> posterior.seqreg.modes().modes.values[:5]
        array([1, 1, 1, 1, 1])
        """
        return modes.modes(self._posterior)

    def surprise(self) -> xr.Dataset:
        """The functions, most unusual first, by the best of their ranks on three measures.

        Examples
        --------
        >>> posterior.seqreg.surprise()["function"].values[:3]
        array([1982, 1983, 1994])
        """
        return surprise.surprise(self._posterior, self.modes())

    def variation(self) -> xr.Dataset:
        """The variance between functions: `total`, and that of `level`, `amplitude` and `phase`.

        `level_share` is of all three. `amplitude_share` and `phase_share` divide the rest.

        Examples
        --------
        >>> round(float(posterior.seqreg.variation().phase_share), 2)
        0.14
        """
        return variation.variation(self._posterior, self.modes())

    def fit(self) -> xr.Dataset:
        """How well the template follows each function, at that one's timing, level and scale.

        `explained` is the share of its variance that the `fitted` curve accounts for, beside
        `explained_without_timing`. `miss` is what is left in each `part` of the axis, over the
        template's range.

        Examples
        --------
        >>> posterior.seqreg.fit().explained.values[:3].round(2)
        array([0.98, 0.7 , 0.9 ])
        """
        return fit.fit(self._posterior, self.modes())

    def principal_directions(self, count: int = 1, scale: float = 3.0) -> xr.Dataset:
        """The leading directions of the template's uncertainty.

        Returns the `variance` along each and its `share` of the total, the unit `direction` in
        SRVF space, and `template`: the mean SRVF moved by -`scale`, 0 and +`scale` standard
        deviations along it, as functions that start where `fitted_template` does.

        Examples
        --------
        >>> posterior.seqreg.principal_directions(2).share.values.round(2)
        array([0.33, 0.28])
        """
        return template.principal_directions(self._posterior, count, scale)

    def principal_components(
        self, kind: str = "amplitude", count: int = 3, *, level: float = 0.9
    ) -> xr.Dataset:
        """The main ways in which the functions differ: in "amplitude", "phase" or both ("joint").

        Each component has its `share` of that variation, and each function a `score` on it, in
        standard deviations. One standard deviation brings a `change` of the aligned values and a
        `delay`. All four have `_lower` and `_upper`. `curve` is the mean function, and that two
        standard deviations each way. `distinct` is false if a component could as well be a blend
        with its neighbours. The attribute `summary` has it in words.

        Examples
        --------
        >>> posterior.seqreg.principal_components("amplitude", 2).share.values.round(2)
        array([0.75, 0.16])
        """
        return components(self._posterior, kind, count, level)

    def clusters(
        self, by: str = "timing", count: int | None = None, *, level: float = 0.9
    ) -> xr.Dataset:
        """Groups of functions with like "timing" or "shape". By default the data set their `count`.

        `probability` (function, cluster) is that of each membership, and `membership` the
        likeliest. Each cluster has a `share` of the functions, a `template` and a `delay`, with
        `_lower` and `_upper`. `support` weighs each count. The attribute `summary` has it in words.

        Examples
        --------
        >>> print(posterior.seqreg.clusters().summary)
        By timing, the years form one cluster: no gap divides them.
        """
        return clusters(self._posterior, by, count, level)

    def change_point(self, by: str = "timing", *, level: float = 0.9) -> xr.Dataset:
        """A step in "timing" or "shape" along the sequence, beyond any steady drift.

        It is `significant` if its `probability` is above `level`. Given a step, `location` is the
        probability that each function is the first after it; `estimate`, `lower` and `upper` are
        labels. `change` and `delay` are the mean after it less the mean before, with `_lower` and
        `_upper`. The attribute `summary` has it in words.

        Examples
        --------
        >>> posterior.seqreg.change_point().significant.item()
        False
        """
        return change_point(self._posterior, by, level)

    def history(self, name: str = "template", *, level: float = 0.9) -> xr.Dataset:
        """The `band` of the functions up to each update, lazily.

        "fitted_template" and "template_srvf" are as they stood then. "template" has today's phases.

        Examples
        --------
        >>> posterior.seqreg.history().taken_in.values
        array([10, 11, 12, 13, 14, 15])
        """
        return template.history(self._posterior, name, level)

    def template_distance(self, other: xr.Dataset | xr.DataArray) -> float:
        """The L² distance, from 0 to 2, between two mean template SRVFs scaled to norm 1.

        `other` is a posterior, or an SRVF along `time`. A selection has its own template.

        Examples
        --------
        >>> first, last = (posterior.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> round(first.seqreg.template_distance(last), 2)
        0.23
        """
        other = one_channel(other) if isinstance(other, xr.Dataset) else other
        return groups.template_distance(self._posterior, other)

    def compare_templates(self, other: xr.Dataset, *, level: float = 0.9) -> xr.Dataset:
        """Whether two runs, or two selections of functions, differ in shape or timing.

        `estimate` is `template_distance`. If `lower` is 0 the two cannot be told apart. `delay` is
        how much later this group runs than the other, with `delay_lower` and `delay_upper`.

        Examples
        --------
        >>> first, last = (posterior.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> round(float(first.seqreg.compare_templates(last).lower), 2)
        0.0
        """
        return groups.compare_templates(self._posterior, one_channel(other), level)

    def compare_models(self, other: xr.Dataset) -> xr.Dataset:
        """This run's summed `log_predictive` less the other's, with its `sd` over functions.

        Examples
        --------
        >>> simpler = sr.register(years, sr.Model(likelihood="values", n_basis=5), particles=200)
        >>> round(float(posterior.seqreg.compare_models(simpler).estimate))
        3
        """
        return compare.compare_models(self._posterior, one_channel(other))

    def health(self) -> list[str]:
        """Sentences on how the sampler did, of which the first is the verdict.

        Examples
        --------
        >>> print(posterior.seqreg.health()[0].split(".")[0])
        The computation shows no sign of trouble
        """
        return health.health(self._posterior).lines()

    def log_posterior(self) -> xr.DataArray:
        """Each particle's log posterior density, up to a constant. The highest marks the mode.

        Examples
        --------
        >>> posterior.seqreg.log_posterior().dims
        ('particle',)
        """
        return density.log_posterior(self._posterior)

    @property
    def plot(self) -> "Plots":
        """The figures: `plot()` for the overview, and `plot.timing("peak", ax=ax)` and so on.

        Examples
        --------
        >>> posterior.seqreg.plot.timing("peak").figure.savefig("peak.png")
        """
        from ._plots.methods import Plots  # matplotlib is slow to import

        return Plots(self._posterior)

    def report(self, path: Place) -> None:
        """Write the findings, figures and tables as one HTML file that needs no network.

        Examples
        --------
        >>> posterior.seqreg.report("report.html")
        """
        from ._report.page import page

        with _export.replacing(_export.output_path(path, self._posterior)) as partial:
            partial.write_text(page(self._posterior), "utf-8", "replace")

    def to_netcdf(self, path: Place) -> None:
        """Write the weighted posterior as CF NetCDF.

        Examples
        --------
        >>> posterior.seqreg.to_netcdf("posterior.nc")
        """
        _export.to_netcdf(self._whole, _export.output_path(path, self._posterior))

    def to_csv(self, path: Place, events: Events = None, *, level: float = 0.9) -> None:
        """Write the `timing` table, with no cell that a spreadsheet would take for a formula.

        Examples
        --------
        >>> posterior.seqreg.to_csv("timing.csv", ["peak", "trough"])
        """
        output = _export.output_path(path, self._posterior)
        _export.to_csv(self.timing(events, level=level), output)

    def to_datatree(
        self,
        draws: int = 1000,
        *,
        variables: str | Sequence[str] = ("template", "sigma2"),
        seed: int = 0,
    ) -> xr.DataTree:
        """Equally weighted draws in ArviZ's layout. They are in memory, as ArviZ needs.

        Examples
        --------
        >>> posterior.seqreg.to_datatree(50).posterior.template.shape
        (1, 50, 100)
        """
        names = [variables] if isinstance(variables, str) else variables
        return _export.to_datatree(self._whole, draws, names, seed).compute()

    def _with_modes(self, table: xr.Dataset) -> xr.Dataset:
        self._warn_if_undatable(table)
        return table.assign(modes=self.modes().modes)

    def _warn_if_undatable(self, table: xr.Dataset) -> None:
        reason = datable.no_season(self._posterior)
        if reason and table.estimate.isnull().all("function").any():
            warn(sentences.undatable_words(reason, Axis.of(self._posterior)))
