import json

import numpy as np
import pytest
import xarray as xr

import seqreg_dask  # noqa: F401 (registers the accessor)

TIMES = np.linspace(0, 1, 74)
PARTITION = np.linspace(0, 1, 5)
YEARLY = {"units": "days", "year_start": 1, "calendar": "standard"}


def _by_hand(delays, weight=None, labels=None, axis=(0, 365), axis_attrs=YEARLY):
    """A posterior with the template sin 2πt, whose peak is `delays` (P, n) late in 365ths."""
    particles, count = delays.shape
    knots = np.tile(PARTITION, (particles, count, 1))
    knots[..., 1] += delays / 365
    weight = np.full(particles, 1.0) if weight is None else weight
    mean = np.array([np.interp(TIMES, PARTITION, k) for k in np.average(knots, 0, weight)])
    observed = np.sin(2 * np.pi * np.array([np.interp(TIMES, g, TIMES) for g in mean]))
    variables = {
        "weight": ("particle", weight / weight.sum()),
        "increment": (("particle", "function", "segment"), np.diff(knots)),
        "mean_increment": (("particle", "segment"), np.full((particles, 4), 0.25)),
        "template": (("particle", "time"), np.tile(np.sin(2 * np.pi * TIMES), (particles, 1))),
        "phase_mean": (("function", "time"), mean),
        "observed": (("function", "time"), observed),
    }
    coordinates = {
        "particle": np.arange(particles),
        "function": 1980 + np.arange(count) if labels is None else labels,
        "time": TIMES,
        "original_time": ("time", np.linspace(*axis, len(TIMES)), axis_attrs),
    }
    return xr.Dataset(variables, coordinates, {"model": json.dumps({"partition": list(PARTITION)})})


@pytest.fixture
def by_hand():
    return _by_hand
