"""`posterior.seqreg`: how the functions differ from one another."""

import xarray as xr

from ..._posterior.channels import one_channel
from ..._present.sentences.analyses import of_change, of_clusters, of_components, with_summary
from ..._results import groups, modes, variation
from ..._results.change import change_point
from ..._results.clusters import clusters
from ..._results.components import components, fitted_scores
from .base import Base


class Differences(Base):
    def variation(self) -> xr.Dataset:
        """Split the variance between the functions into level, amplitude and timing.

        Returns
        -------
        xarray.Dataset
            The `total`, and the parts `level`, `amplitude` and `phase`. `level_share` is of all
            three. `amplitude_share` and `phase_share` divide the rest.

        Examples
        --------
        >>> round(float(posterior.seqreg.variation().phase_share), 1)
        0.2
        """
        return variation.variation(self._posterior, modes.modes(self._posterior))

    def principal_components(
        self, kind: str = "amplitude", count: int = 3, *, srvf: bool = False, level: float = 0.9
    ) -> xr.Dataset:
        """The main ways in which the functions differ.

        Of a prediction, this has only each new function's `score` on the fit's components.

        Parameters
        ----------
        kind
            "amplitude" (the shape once aligned), "phase" (the timing) or "joint" (both).
        count
            How many components.
        srvf
            Whether to measure amplitude by the aligned SRVFs and phase by the root of its slope, as
            fdasrsf does. Those are slopes, so noise can swamp them. By default they are the aligned
            values and the delays.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            Each component has its `share` of that variation, and each function a `score` on it, in
            standard deviations. One standard deviation brings a `change` of the aligned values and
            a `delay`. All four have `_lower` and `_upper`. `curve` is the mean function, and that
            two standard deviations each way. `distinct` is false if a component could as well be a
            blend with its neighbours. The attribute `summary` has it in words.

        Examples
        --------
        >>> posterior.seqreg.principal_components("amplitude", 2).share.values.round(2)
        array([0.78, 0.17])
        """
        if "score" in self._posterior:
            return fitted_scores(self._posterior, kind, count, level, srvf)
        return with_summary(components(self._posterior, kind, count, level, srvf), of_components)

    def clusters(
        self, by: str = "timing", count: int | None = None, *, level: float = 0.9
    ) -> xr.Dataset:
        """Groups of functions with like timing or shape.

        Parameters
        ----------
        by
            "timing" or "shape".
        count
            How many clusters. By default the data decide.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            `probability` is that of each function being in each cluster, and `membership` the
            likeliest. Each cluster has a `share` of the functions, a `template` and a `delay`, with
            `_lower` and `_upper`. `support` weighs each count. The attribute `summary` has it in
            words.

        Examples
        --------
        >>> print(posterior.seqreg.clusters().summary)
        By timing, the years form one cluster: no gap divides them.
        What is clustered is each year's delays along the axis.
        """
        return with_summary(clusters(self._posterior, by, count, level), of_clusters)

    def change_point(self, by: str = "timing", *, level: float = 0.9) -> xr.Dataset:
        """Look for one step along the sequence, beyond any steady drift.

        Parameters
        ----------
        by
            "timing" or "shape".
        level
            The probability inside each interval. A step is `significant` if its `probability` is
            above it.

        Returns
        -------
        xarray.Dataset
            Given a step, `location` is the probability that each function is the first after it;
            `estimate`, `lower` and `upper` are labels. `change` and `delay` are its size, beyond
            any drift, with `_lower` and `_upper`. The attribute `summary` has it in
            words.

        Examples
        --------
        >>> posterior.seqreg.change_point().significant.item()
        False
        """
        return with_summary(change_point(self._posterior, by, level), of_change)

    def template_distance(self, other: xr.Dataset | xr.DataArray) -> float:
        """How far apart two templates' shapes are.

        Parameters
        ----------
        other
            A posterior, or an SRVF along `time`. A selection of functions has its own template.

        Returns
        -------
        float
            The L² distance, from 0 to 2, between the mean SRVFs scaled to norm 1.

        Examples
        --------
        >>> first, last = (posterior.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> round(first.seqreg.template_distance(last), 2)
        0.21
        """
        other = one_channel(other) if isinstance(other, xr.Dataset) else other
        return groups.template_distance(self._posterior, other)

    def compare_templates(self, other: xr.Dataset, *, level: float = 0.9) -> xr.Dataset:
        """Whether two runs, or two selections of functions, differ in shape or timing.

        Parameters
        ----------
        other
            Another posterior, or a selection of functions from this one.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            `estimate` is `template_distance`, and is clear only if `lower` is above 0. `delay`
            is how much later this group runs than the other, with `delay_lower` and `delay_upper`.

        Examples
        --------
        >>> first, last = (posterior.isel(function=k) for k in (slice(7), slice(7, None)))
        >>> round(float(first.seqreg.compare_templates(last).lower), 2)
        0.0
        """
        return groups.compare_templates(self._posterior, one_channel(other), level)
