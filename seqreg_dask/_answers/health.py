"""The sampler's diagnostics, in plain words."""

import numpy as np
import xarray as xr

from .._messages import listing
from . import weighted
from .axis import labels_of

_FEW = 100  # effective particles; with fewer, the ends of a 90% interval rest on under 5
_COLLAPSE = 0.02  # of the particles
_RHAT = 1.1


def health(posterior: xr.Dataset) -> list[str]:
    """A verdict, and then its grounds."""
    weighted.require(posterior, "ess", "rhat")
    particles, labels = posterior.sizes["particle"], np.array(labels_of(posterior))
    now = float(1 / (weighted.weights(posterior) ** 2).sum())
    ess, rhat = posterior.ess.values, posterior.rhat.values
    facts = [f"The {particles:,} weighted particles are worth {now:,.0f} equally weighted ones."]
    doubts = [f"Warning: {text}." for text in posterior.attrs.get("warnings", "").splitlines()]
    if now < _FEW:
        doubts.append("That is too few for steady intervals: use more particles.")
    if not np.isnan(ess).all():
        facts.append(
            f"The hardest update was {labels[np.nanargmin(ess)]}, where the effective sample "
            f"size fell to {np.nanmin(ess):,.0f}."
        )
    if (collapsed := ess < _COLLAPSE * posterior.attrs["particles"]).any():
        doubts.append(
            f"Nearly all the weight fell on a few particles at {listing(labels[collapsed])}, so "
            "intervals may be too narrow: compare another seed."
        )
    if not np.isnan(rhat).all():
        facts.append(f"The highest R-hat of a phase is {np.nanmax(rhat):.2f}; 1 is ideal.")
    if (unmixed := rhat > _RHAT).any():
        doubts.append(f"The chains disagree about {listing(labels[unmixed])}: run them longer.")
    verdict = (
        "The sampler needs a second look." if doubts else "The sampler shows no sign of trouble."
    )
    return [verdict, *facts, *doubts]
