"""How much later each cell's events come with each covariate."""

from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from .._io.intake.covariates import Yearly
from .._stats.trends.lines import Dates, Line, regress, student
from .._stats.trends.significance import discoveries
from .regions import area_in, calendar_axis, events_of, lined_up, of_event

EFFECTS = {
    "effect": "days later with one unit more of the covariate",
    "effect_lower": "lower end of the effect's interval",
    "effect_upper": "upper end of the effect's interval",
    "effect_significant": "whether the effect stands out, with the false discovery rate held",
}


def effects(seasons: xr.Dataset, covariates: Yearly) -> np.ndarray:
    """(`EFFECTS`, event, covariate, cells...). The year and the other covariates are held fixed."""
    labels, area = seasons["function"].values, area_in(seasons, None)
    values, each = covariates.at(labels), []
    units = np.array([column.sd for column in covariates.columns])
    terms, given = np.c_[values / units, labels / 10], np.isfinite(values).all(axis=1)
    for event in events_of(seasons):
        one = lined_up(of_event(seasons, event), area).isel(function=given)
        own, sds = (
            one[name].values.reshape(given.sum(), -1).T
            for name in ("delay_alone", "delay_alone_sd")
        )
        lines = [
            regress(terms[given], Dates(labels[given], *pair))
            for pair in zip(own, sds, strict=True)
        ]
        slope, variance = np.transpose(lines, (1, 2, 0))[:, :-1]
        line = Line(slope / units[:, None], variance / units[:, None] ** 2)
        freedom = np.maximum(np.isfinite(own).sum(axis=1) - 1 - terms.shape[1], 1)
        reach, p_values = student(line, freedom, seasons.level, calendar_axis(seasons).length)
        found = [discoveries(row, 1 - seasons.level) for row in p_values]
        each.append([line.slope, line.slope - reach, line.slope + reach, found])
    return np.moveaxis(np.array(each, "f4"), 1, 0).reshape(len(EFFECTS), len(each), -1, *area.shape)


def with_effects(seasons: xr.Dataset, covariates: Yearly) -> xr.Dataset:
    """The map with the `EFFECTS`, which are lazy."""
    names = np.array([column.name for column in covariates.columns], object)
    needed = "delay_alone", "delay_alone_sd", "usual", "main_peak", "year_start"
    task = dask.delayed(effects)(seasons[[*needed, "status", "event_status"]], covariates)
    shape = len(EFFECTS), seasons.sizes["event"], len(names), *seasons.status.shape
    rows, dims = da.from_delayed(task, shape, "f4"), ("event", "covariate", *seasons.status.dims)
    for row, (name, words) in zip(rows, EFFECTS.items(), strict=True):
        flag = name.endswith("significant")
        attrs: dict[str, Any] = {"long_name": words} | ({} if flag else {"units": "day"})
        seasons[name] = dims, row > 0 if flag else row, attrs
    baselines = np.array([column.baseline or "" for column in covariates.columns], object)
    return seasons.assign_coords(covariate=names, baseline=("covariate", baselines))
