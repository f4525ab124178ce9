"""How much later an event comes with each covariate."""

import numpy as np
import xarray as xr

from .._core.axis import Axis
from .._core.curves import Covariates
from .._core.errors import SeqregError
from .._posterior.origin import covariates_of
from .._stats.trends.lines import Line
from . import trend
from .timing import Timing


def require_covariates(posterior: xr.Dataset) -> Covariates:
    if covariates := covariates_of(posterior):
        return covariates
    raise SeqregError(
        "this run has no covariates; register the record in a new store, with covariates= or "
        "--covariates"
    )


def effects(timed: Timing) -> xr.Dataset:
    """Regress the times on the covariates, each with the others and the year held fixed."""
    posterior = timed.posterior
    covariates, axis = require_covariates(posterior), Axis.of(posterior)
    count, terms = len(covariates.columns), covariates.values
    if posterior.attrs.get("drifts"):
        terms = np.c_[terms, trend.positions(timed.table, axis)[0]]
    units = np.where(terms.std(axis=0) > 0, terms.std(axis=0), 1)
    slope, variance = trend.regress_each(timed.table, axis, terms / units)
    line = Line((slope / units[:, None])[:count], (variance / units[:, None] ** 2)[:count])
    table = trend.slope_table(
        line, timed.table, axis, "unit", terms.shape[1], ("covariate", "event")
    ).assign_coords(covariate=posterior.covariate)
    baselines = np.array([column.baseline or "" for column in covariates.columns], object)
    table = table.transpose("event", "covariate").assign(baseline=("covariate", baselines))
    return trend.with_significance(table)
