"""The sampler's diagnostics, in plain words."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.axis import labels_of
from ..._core.messages import listing
from ..._results import weighted
from ..._results.events import no_season
from ..._smc.diagnostics import DEGENERATE, UNMIXED
from ..._words.warnings import Diagnosis, diagnosis_of

_FEW = 100  # effective particles; with fewer, the ends of a 90% interval rest on under 5
_OF_A_CELL = f"{Diagnosis.UNSETTLED.value}: chains from unlike starts do not settle on one answer"


class Health(NamedTuple):
    facts: list[str]
    caveats: list[str]
    distrust: str  # why the timing cannot be trusted, if it failed the check against fresh chains

    @property
    def verdict(self) -> str:
        if self.distrust:
            return self.distrust
        if self.caveats:
            return "The computation needs a second look."
        return (
            "The computation shows no sign of trouble. That says nothing of whether the model "
            "suits the data."
        )

    def lines(self) -> list[str]:
        return [self.verdict, *self.facts, *self.caveats]


def health(posterior: xr.Dataset) -> Health:
    weighted.require(posterior, "ess", "rhat")
    particles, labels = posterior.sizes["particle"], np.array(labels_of(posterior))
    now = float(1 / (weighted.weights(posterior) ** 2).sum())
    ess, rhat = posterior.ess.values, posterior.rhat.values
    facts = [f"The answers come from {particles:,} simulated versions of the shape and timings."]
    warnings, distrust = posterior.attrs.get("warnings", "").splitlines(), ""
    if (gap := posterior.attrs.get("checked_gap", math.nan)) > 1:
        text = next(
            (text for text in warnings if diagnosis_of(text) == Diagnosis.UNSETTLED), _OF_A_CELL
        )
        distrust = f"{text[0].upper()}{text[1:]}."
    elif gap <= 1:
        checked = int(posterior.attrs["checked_functions"])
        when = f"gave, at {checked:,} functions," if checked < len(labels) else "give"
        facts.insert(
            0, f"Fresh chains, started with no warps and with large ones, {when} the same dates."
        )
    said = [Diagnosis.UNSETTLED, *[Diagnosis.NO_SHAPE] * bool(no_season(posterior))]
    caveats = [f"Warning: {text}." for text in warnings if diagnosis_of(text) not in said]
    if now < _FEW:
        caveats.append(
            f"Only about {now:,.0f} of the simulated versions (particles) count, which is too few "
            "for steady intervals: use more particles."
        )
    if not np.isnan(ess).all():
        facts.append(
            f"The hardest update was {labels[np.nanargmin(ess)]}, which about "
            f"{np.nanmin(ess) / posterior.attrs['particles']:.0%} of them suited before they "
            "were renewed."
        )
    if (collapsed := ess < DEGENERATE * posterior.attrs["particles"]).any():
        caveats.append(
            f"Nearly all the weight fell on a few particles at {listing(labels[collapsed])}, so "
            "intervals may be too narrow: compare another seed."
        )
    if not np.isnan(rhat).all():
        facts.append(f"The highest R-hat of a phase is {np.nanmax(rhat):.2f}; 1 is ideal.")
    if (unmixed := rhat > UNMIXED).any():
        caveats.append(f"The chains disagree about {listing(labels[unmixed])}: run them longer.")
    return Health(facts, caveats, distrust)
