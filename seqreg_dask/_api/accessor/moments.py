"""`posterior.seqreg`: means, bands and other summaries over the particles."""

import xarray as xr

from ..._core.errors import SeqregError
from ..._results import density, template, weighted
from ..._results.figures import Figures
from ..._results.selection import with_its_template
from .base import Base


class Moments(Base):
    def mean(self, name: str) -> xr.DataArray:
        """The posterior mean of a variable, such as "template", "phase" or "registered".

        A selection of functions has its own template, here and in `variance` and `band`.

        Parameters
        ----------
        name
            "template", "phase", "registered", or any other variable along `particle`.

        Returns
        -------
        xarray.DataArray
            The weighted mean over the particles.

        Examples
        --------
        >>> posterior.seqreg.mean("template").values[::25].round(1)
        array([24. , 26.1, 22.3, 21. ])
        """
        return weighted.mean(with_its_template(self._whole, name), name)

    def variance(self, name: str) -> xr.DataArray:
        """The posterior variance of a variable, point by point.

        Parameters
        ----------
        name
            "template", "phase", "registered", or any other variable along `particle`.

        Returns
        -------
        xarray.DataArray
            The weighted variance over the particles.

        Examples
        --------
        >>> posterior.seqreg.variance("template").values[::25].round(2)
        array([0.06, 0.06, 0.06, 0.04])
        """
        return weighted.variance(with_its_template(self._whole, name), name)

    def total_variance(self, name: str) -> xr.DataArray:
        """The expected squared L² distance from the mean: the variance, integrated over time.

        Parameters
        ----------
        name
            A variable along `particle` and `time`, such as "template" or "phase".

        Returns
        -------
        xarray.DataArray
            One number, or one for each function.

        Examples
        --------
        >>> round(float(posterior.seqreg.total_variance("template")), 2)
        0.05
        """
        if "time" not in weighted.variable(self._whole, name).dims:
            raise SeqregError(f"{name} is not a function of time; use variance({name!r})")
        return self.variance(name).integrate("time")

    def band(self, name: str, *, level: float = 0.9) -> xr.Dataset:
        """A variable with its uncertainty, point by point.

        Parameters
        ----------
        name
            "template", "phase", "registered", or any other variable along `particle`.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            The mean as `estimate`, its `sd`, and the interval from `lower` to `upper`. It is lazy.

        Examples
        --------
        >>> band = posterior.seqreg.band("template", level=0.5)
        >>> band.lower.values[::25].round(1)
        array([23.8, 25.9, 22.1, 20.9])
        """
        values = weighted.variable(with_its_template(self._whole, name), name)
        band = weighted.describe(values, weighted.weights(self._posterior), level)
        return band if band.dims else Figures(band.data_vars, band.coords, band.attrs)

    def history(self, name: str = "template", *, level: float = 0.9) -> xr.Dataset:
        """How the template changed as the functions arrived.

        Parameters
        ----------
        name
            "fitted_template" or "template_srvf" as it stood then, or "template" with today's
            phases.
        level
            The probability inside each interval.

        Returns
        -------
        xarray.Dataset
            A `band` for each number of functions `taken_in`. It is lazy.

        Examples
        --------
        >>> posterior.seqreg.history().taken_in.values
        array([10, 11, 12, 13, 14, 15])
        """
        return template.history(self._posterior, name, level)

    def principal_directions(self, count: int = 1, scale: float = 3.0) -> xr.Dataset:
        """The leading directions of the template's uncertainty.

        Parameters
        ----------
        count
            How many directions.
        scale
            By how many standard deviations to move the template along each.

        Returns
        -------
        xarray.Dataset
            The `variance` along each and its `share` of the total, the unit `direction` as an SRVF,
            and `template`: the mean moved each way, as functions that start where `fitted_template`
            does.

        Examples
        --------
        >>> posterior.seqreg.principal_directions(2).share.values.round(2)
        array([0.34, 0.3 ])
        """
        return template.principal_directions(self._posterior, count, scale)

    def log_posterior(self) -> xr.DataArray:
        """Each particle's log posterior density. The highest marks the mode.

        Returns
        -------
        xarray.DataArray
            Along `particle`, up to a constant.

        Examples
        --------
        >>> posterior.seqreg.log_posterior().dims
        ('particle',)
        """
        return density.log_posterior(self._posterior)
