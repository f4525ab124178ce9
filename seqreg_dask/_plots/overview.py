"""The demo's picture."""

import xarray as xr
from matplotlib.figure import Figure

from .._answers.modes import modes
from . import curves


def overview(posterior: xr.Dataset) -> Figure:
    """The observed curves, their phases, and the registered curves with the template."""
    figure, found = Figure(figsize=(14, 3.7), layout="constrained"), modes(posterior)
    left, middle, right = figure.subplots(1, 3)
    right.sharey(left)
    curves.observed(left, posterior)
    curves.phases(middle, found)
    curves.registered(right, posterior, found)
    return figure
