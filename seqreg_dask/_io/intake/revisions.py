"""Years that a run has stored, and of which an input has only some values."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ..._core.curves import AXIS, PARTS, Curves, Samples, left_out, recorded
from ..._core.errors import warn
from ..._core.messages import listing
from ..cutting.observations import samples_of
from ..records import Drawn
from .curves import are_observations, whole_observations
from .recutting import days_of, in_years_of, is_dated_otherwise, starts_otherwise


def completed(given: Any, stored: Curves) -> Any:
    """Observations in which such years have their stored values too, so that they compare whole."""
    first = given.curves if isinstance(given, Drawn) else given
    if not (isinstance(first, xr.DataArray) and stored.are_years and AXIS in first.coords):
        return given
    if starts_otherwise(first, stored) or is_dated_otherwise(first, stored):
        return given
    if not (are_observations(given) and stored.samples and "channel" not in given.dims):
        if partial := set(left_out(first.attrs)) & set(map(str, stored.labels)):
            warn(f"the input has only part of {listing(sorted(partial))}, which is not compared")
        return given
    given = whole_observations(given)
    attrs, own = given[AXIS].attrs, samples_of(given)
    rows = {label: own[i : i + 1] for i, label in enumerate(given["function"].values.tolist())}
    for label, part in recorded(given.attrs, PARTS, dict).items():
        if int(label) in stored.labels:
            rows.setdefault(int(label), Samples(*np.array(part)[:, None]))
    old = {label: stored.samples[i : i + 1] for i, label in enumerate(stored.labels.tolist())}
    if all(label not in old or _times(old[label]) <= _times(row) for label, row in rows.items()):
        return given
    values: dict[float, float] = {}
    for label, row in (*old.items(), *rows.items()):
        days, known = days_of(np.array([label]), attrs, row.time), np.isfinite(row.value)
        values |= zip(days[known].tolist(), row.value[known].tolist(), strict=True)
    days, merged = np.transpose(sorted(values.items()))
    whole = in_years_of(stored, days, merged, attrs)
    whole = whole[whole["function"].isin(list(rows)).values]
    finished = given["function"].values[given.finished.values]
    whole["finished"] = whole["function"].isin([*finished, *old])
    reasons = {k: why for k, why in left_out(given.attrs).items() if int(k) not in old}
    whole.attrs = given.attrs | {"left_out": json.dumps(reasons)}
    return whole.rename(given.name)


def _times(row: Samples) -> set[float]:
    return set(row.time[np.isfinite(row.value)].round(9).tolist())
