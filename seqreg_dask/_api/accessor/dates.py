"""`posterior.seqreg`: when things happen."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..._core.axis import Axis
from ..._core.checks import tails
from ..._core.errors import SeqregError, warn
from ..._present.sentences import summary as sentences
from ..._present.sentences.drift import drift_words
from ..._results import drift, effects, modes, nowcast, outlook, timing
from ..._results.events import no_season
from ..._results.predict import predict
from ..._stats.events.names import Name as Event
from ..._stats.events.names import Names as Events
from .base import Base


class Dates(Base):
    def timing(self, events: Events = None, *, level: float = 0.9) -> xr.Dataset:
        """When each event happened in each function, and whether that was early or late.

        Parameters
        ----------
        events
            One or several. Points of the template are "peak" (the highest), "trough" (the lowest),
            "peak1", "trough2" and so on in the order of time, "steepest-rise", "steepest-fall", a
            number on the axis, and "MM-DD" for years. "shift" is the mean delay. Events of each
            function's own values are "rise:25%", "fall:50%", "above:10", "below:10", "total:50%",
            "centroid", "highest" and "lowest", and for years "spell-above:5:6", "spell-below:5:6",
            "days-above:1", "days-below:0", "onset" and "cessation", or "onset1" and so on for two
            seasons. "A..B" is the time from A to B. The default is every peak and trough.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            A table along `function` and `event`, with the `estimate` from `lower` to `upper`, the
            `usual` time, and the `delay` from it. Times are in the axis's units, or in ms if it is
            under 10 s long. Where there is no date they are NaN, and `reason` says why.
            `delay` is the best guess for one function. `delay_alone`, with `delay_alone_sd`, is
            what its own values say, and is the one to average or regress.

        Examples
        --------
        >>> peaks = posterior.seqreg.timing("peak").sel(event="peak")
        >>> peaks.delay.sel(function=[1982, 1983]).values > 0
        array([False,  True])
        """
        return self._with_modes(timing.timing(self._posterior, events, level).table)

    def duration(self, start: Event, end: Event, *, level: float = 0.9) -> xr.Dataset:
        """The time between two events in each function.

        Parameters
        ----------
        start
            The first event, as for `timing`.
        end
            The second. In periodic years, one that comes before `start` is taken from the next
            year.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            A table laid out as that of `timing`. Late means longer.

        Examples
        --------
        >>> posterior.seqreg.duration("peak", "trough").estimate.values[:3, 0].round()
        array([180., 181., 181.])
        """
        return self._with_modes(timing.duration(self._posterior, start, end, level).table)

    def trend(
        self, event: Events = None, end: Event | None = None, *, level: float = 0.9
    ) -> xr.Dataset:
        """The linear trend of an event's timing, or of a duration.

        Functions with no date are left out, with a warning.

        Parameters
        ----------
        event
            One event or several, as for `timing`.
        end
            If given, the trend is of the time from `event` to this one.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            For each event the `estimate`, per decade for years and dates, and per year for days
            and weeks. Its interval includes the scatter between functions. `significant` allows for
            how many events were asked for, and `left_out` counts the functions with no date.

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
        trends = timed.trend()
        self._warn_if_undatable(timed.table)
        for name in trends.event.values:
            if words := sentences.left_out_words(trends.sel(event=name), Axis.of(self._posterior)):
                warn(f"{name}:{words}")
        return trends

    def drift(
        self,
        event: Event | None = None,
        *,
        baseline: Sequence[Any] | None = None,
        level: float = 0.9,
    ) -> xr.Dataset:
        """The slow change of an event, with no assumption that it is a line.

        Parameters
        ----------
        event
            One event, as for `timing`. The default is the peak.
        baseline
            The first and the last label of the functions from whose mean it counts. The default is
            the first 30.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            The `estimate`, from `lower` to `upper`, along `function`. `emergence` is the year from
            which it stays beyond the `scatter`, the sd between years, or NaN if that is not sure to
            have happened. It has `_lower` and `_upper`. `probability_straight` is that a line is
            enough. The attribute `summary` has it in words.

        Examples
        --------
        >>> posterior.seqreg.drift("shift", baseline=(1981, 1985)).baseline
        '1981 to 1985'
        """
        table, axis = timing.of_one(self._posterior, event, level).table, Axis.of(self._posterior)
        found = drift.drift(table.isel(event=0), axis, baseline)
        if words := sentences.left_out_words(found, axis, "drift"):
            warn(f"{found.event.item()}:{words}")
        return found.assign_attrs(summary=drift_words(found, axis, f"event {found.event.item()}"))

    def effects(self, event: Events = None, *, level: float = 0.9) -> xr.Dataset:
        """How much later an event comes with one unit more of each covariate.

        The other covariates and the year are held fixed.

        Parameters
        ----------
        event
            One event or several, as for `timing`.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            The `estimate` and its interval, along `event` and `covariate`. A category is compared
            with its column's `baseline`. `significant` allows for how many effects were asked for.

        Examples
        --------
        >>> warmth = years.mean("sample").to_series().rename("warmth")
        >>> linked = sr.register(years, covariates=warmth, particles=200)
        >>> linked.seqreg.effects("peak").estimate.values > 0
        array([[ True]])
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
        """Forecast the rest of the year that is under way, or of the week or day.

        The run must be of observations, under the values likelihood. It is not changed.

        Parameters
        ----------
        observations
            From `read_observations`. If their last year is whole, all of the next is forecast.
        events
            Events to date, as for `timing`. By default there are none.
        covariates
            That year's covariates, if the run has any: a table indexed by year, or the path of one.
        level
            The probability inside each interval.
        seed
            Of the random draws.

        Returns
        -------
        xarray.Dataset
            Equally weighted `draws` along `draw` and `date`, in the record's units. `estimate` is
            their median, and `usual` that of the earlier years. Each event gets an `event_date`
            with an interval, `probability_passed` and `probability_late`.

        Examples
        --------
        >>> spring = xr.load_dataset(path).sel(time=slice("1996-01", "1996-04"))
        >>> so_far = sr.read_observations(spring, year_start=1)
        >>> posterior.seqreg.nowcast(so_far).estimate.values[-3:].round(1)
        array([19.9, 20.7, 21.9])
        """
        tails(level)
        year = outlook.of_observations(self._posterior, observations, covariates, seed)
        return nowcast.nowcast(year, events, level)

    def predict(self, new: Any, *, covariates: Any = None, seed: int = 0) -> xr.Dataset:
        """Register new functions under this fit, which does not change.

        Each is taken by itself, so its answers do not depend on the others that come with it.

        Parameters
        ----------
        new
            One function or several, as for `register`.
        covariates
            Theirs, if the run has any.
        seed
            Of the random draws.

        Returns
        -------
        xarray.Dataset
            A posterior of the new functions, with the fit's template and weights. Its `timing` and
            `surprise` count from the fit, and its `principal_components` are scores on the fit's.

        Examples
        --------
        >>> later = sr.read_observations(path, years=(1996, 1998), year_start=1)
        >>> new = posterior.seqreg.predict(later)
        >>> new.seqreg.timing("shift").delay.shape, new.seqreg.principal_components().score.shape
        ((3, 1), (3, 3))
        """
        return predict(self._whole, new, covariates, seed)

    def _with_modes(self, table: xr.Dataset) -> xr.Dataset:
        self._warn_if_undatable(table)
        return table.assign(modes=modes.modes(self._posterior).modes)

    def _warn_if_undatable(self, table: xr.Dataset) -> None:
        reason = no_season(self._posterior)
        if reason and table.estimate.isnull().all("function").any():
            warn(sentences.undatable_words(reason, Axis.of(self._posterior)))
