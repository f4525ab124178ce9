"""`posterior.seqreg`: whether the fit can be trusted."""

import xarray as xr

from ..._present.sentences import health
from ..._results import fit, modes, scores, surprise
from .base import Base


class Checks(Base):
    def fit(self) -> xr.Dataset:
        """How well the template follows each function, at that one's timing, level and scale.

        Returns
        -------
        xarray.Dataset
            `explained` is the share of a function's variance that the `fitted` curve accounts for,
            beside `explained_without_timing`. `miss` is what is left in each `part` of the axis,
            over the template's range.

        Examples
        --------
        >>> posterior.seqreg.fit().explained.values[:3].round(2)
        array([0.98, 0.69, 0.91])
        """
        return fit.fit(self._posterior, modes.modes(self._posterior))

    def surprise(self) -> xr.Dataset:
        """Rank the functions by how unusual they are.

        Returns
        -------
        xarray.Dataset
            A table with the most unusual first. `outlier` marks those that stand out by more than
            chance. After them, `rank` goes by the best of the ranks on `log_predictive`,
            `amplitude_distance` and `phase_distance`.

        Examples
        --------
        >>> list(posterior.seqreg.surprise())[:3]
        ['log_predictive', 'amplitude_distance', 'phase_distance']
        """
        return surprise.surprise(self._posterior, modes.modes(self._posterior))

    def modes(self) -> xr.Dataset:
        """The distinct timings that fit each function.

        Returns
        -------
        xarray.Dataset
            Each function's number of `modes`, and each mode's probability (`mass`) and mean
            `phase`, likeliest first. `registered` is the function aligned by its likeliest mode.

        Examples
        --------
        >>> posterior.seqreg.modes().modes.values[:5]
        array([1, 1, 1, 1, 1])
        """
        return modes.modes(self._posterior)

    def compare_models(self, other: xr.Dataset) -> xr.Dataset:
        """Which of two models foresaw the functions better.

        Parameters
        ----------
        other
            A run of the same functions, under the same likelihood.

        Returns
        -------
        xarray.Dataset
            `estimate` is this run's summed log predictive density less the other's, with its `sd`
            over the functions. Above zero favours this run. The attribute `method` says whether
            each function is foreseen from the earlier ones, or from all the others.

        Examples
        --------
        >>> simpler = sr.register(years, sr.Model(likelihood="values", n_basis=5), particles=200)
        >>> round(float(posterior.seqreg.compare_models(simpler).estimate))
        4
        """
        return scores.compare_models(self._whole, other)

    def health(self) -> list[str]:
        """How the sampler did.

        Returns
        -------
        list[str]
            Sentences, of which the first is the verdict.

        Examples
        --------
        >>> print(posterior.seqreg.health()[0].split(".")[0])
        The computation shows no sign of trouble
        """
        return health.health(self._posterior).lines()
