"""The picture of a whole run."""

import xarray as xr
from matplotlib.figure import Figure

from ..._results.modes import modes
from ..._results.weighted import with_templates_loaded
from . import curves

SIZE = 14, 3.7


def overview(posterior: xr.Dataset, figure: Figure | None = None) -> Figure:
    """The observed curves, their phases, and the registered curves with the template."""
    figure = figure or Figure(figsize=SIZE, layout="constrained")
    posterior = with_templates_loaded(posterior)
    split = modes(posterior)
    left, middle, right = figure.subplots(1, 3)
    right.sharey(left)
    curves.observed(left, posterior)
    curves.phases(middle, posterior, split)
    curves.registered(right, posterior, split)
    return figure
