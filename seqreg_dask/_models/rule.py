"""Which likelihood a run gets, and why."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.curves import Curves, Samples, of_channels
from .._core.errors import SeqregError
from . import traits
from .model import Model, likelihoods_for
from .narrow import has_narrow_peaks

_CLEAN = 0.15  # the values' second differences, over their sd
_AT_A_BOUND = 1e-3  # of the range
_RESTING = 1 / 8  # of the axis
# Such values have little weather to smooth away, and all that happens is in a part of the year.
_SHARP_DAYS, _SHARP_KNOTS = 5.0, 13
# Subjects are often sorted, by sex say. The first few then mislead, and updates seldom mend that.
_SUBJECTS_BATCH = 300
_DECIDING_YEARS = 10
_NARROW_BATCH = 30  # the many coefficients of narrow peaks make each early update dear


class Choice(NamedTuple):
    name: str
    reason: str  # follows "because"
    smooth: float | None = None  # days, for curves drawn through daily values
    n_knots: int | None = None

    def completing(self, given: Model) -> Model:
        return given if given.n_knots else replace(given, n_knots=self.n_knots)


def choose_likelihood(given: Model, method: str, initial: Curves) -> Choice:
    """`initial` has samples only if it was given as observations."""
    usable = likelihoods_for(given)
    possible = [name for name in usable if method in traits(name).methods]
    if not possible:
        raise SeqregError(
            f"method {method!r} cannot be used with the {usable[0]} likelihood; leave one out"
        )
    if method == "paper" and (initial.others or initial.template is not None):
        what = "several channels" if initial.others else "a fixed template"
        raise SeqregError(f"method 'paper' cannot be used with {what}; use the default method")
    if initial.are_srvfs and initial.covariates:
        raise SeqregError("covariates need values, not SRVFs; leave one out")
    if initial.are_srvfs and all(traits(name).takes_samples for name in possible):
        raise SeqregError(f"the {possible[0]} likelihood needs values, not SRVFs; leave one out")
    if initial.covariates:
        if not (able := [name for name in possible if traits(name).takes_covariates]):
            raise SeqregError(
                f"covariates cannot be used with the {possible[0]} likelihood; leave them out, or "
                "use the values likelihood"
            )
        return Choice(able[0], "it was asked for" if given.likelihood else "there are covariates")
    if given.likelihood:
        return Choice(given.likelihood, "it was asked for")
    if initial.samples is None and "elastic" in possible:
        return Choice("elastic", "the functions were given as curves")
    # The values likelihood can take any channel, so one that needs it settles the choice.
    suited = max((_suited(one) for one in initial.channels), key=lambda c: c.name == "values")
    if suited.name in possible:
        return suited
    return Choice(possible[0], "the other settings call for it")


def deciding(curves: Curves, initial: int) -> Curves:
    """The functions that the model is chosen from, with the bounds of them all.

    They are the first that vary. Of years there are ten at most, so that a batch gets the model of
    a run that takes them one at a time.
    """
    count = min(initial, _DECIDING_YEARS) if curves.are_years else initial
    vary = np.all([one.measured.vary for one in curves.channels], axis=0)
    chosen = np.flatnonzero(vary)[:count] if curves.are_years and vary.any() else slice(count)
    return of_channels(
        [replace(one[chosen].tamed, bounds=one.measured.bounds) for one in curves.channels]
    )


def usual_initial(likelihood: str, curves: Curves) -> int | None:
    """The size of the first batch, for functions that need a large one."""
    if curves.are_years:
        return None
    if traits(likelihood).takes_samples:
        return _SUBJECTS_BATCH if curves.samples else None
    narrow = any(has_narrow_peaks(channel.functions) for channel in curves.channels)
    return _NARROW_BATCH if narrow else None


def _have_own_times(curves: Curves) -> bool:
    times = curves.measured.time
    return not curves.are_years and not (times == times[0]).all()


def _suited(curves: Curves) -> Choice:
    samples, yearly = curves.measured, curves.are_years
    if cycle := curves.axis_attrs.get("cycle"):
        return Choice("values", f"these are {cycle}s of a series whose level and noise vary")
    if _have_own_times(curves):
        return Choice("values", "each function has its own times")
    if not yearly and np.isfinite(samples.value).all() and has_narrow_peaks(curves.functions):
        return Choice("elastic", "the functions have narrow peaks")
    if not yearly and not samples.width.any():
        return Choice("values", "the times are unevenly spaced")
    if not yearly and curves.are_cyclic:
        return Choice("values", "the functions are cycles, which can be shifted as a whole")
    values = samples.value
    bends = np.diff(values, 2)
    clean = np.nansum(bends**2) < np.isfinite(bends).sum() * _CLEAN**2 * np.nanvar(values)
    if clean and _lies_like_snow(samples):
        reason = "the values are smooth and rest at a bound for long spells, as snow does at zero"
        if yearly and np.nanmedian(samples.width) < _SHARP_DAYS / 365:
            return Choice("elastic", reason, smooth=_SHARP_DAYS, n_knots=_SHARP_KNOTS)
        return Choice("elastic", reason)
    if yearly:
        return Choice("values", "these are years of a series whose level and noise vary")
    if np.isnan(values).any():
        return Choice("values", "the functions have gaps")
    if clean:
        return Choice("elastic", "the functions are whole and have little noise")
    return Choice("values", "the functions are noisy")


def _lies_like_snow(samples: Samples) -> bool:
    """Whether the usual function spends a good part of the axis at the least value, and none is
    capped at the greatest."""
    values = samples.value
    margin = _AT_A_BOUND * (np.nanmax(values) - np.nanmin(values))
    shares = np.sum(values <= np.nanmin(values) + margin, axis=1) / np.isfinite(values).sum(axis=1)
    return bool(np.median(shares) >= _RESTING) and samples.bounds[1] is None


def reading_for(given: Model, method: str | None, are_srvfs: bool, covariates: bool) -> bool | None:
    """Whether the settings call for observations or for curves, or None if the data decide."""
    if are_srvfs or method == "paper":
        return False
    if given.likelihood:
        return traits(given.likelihood).takes_samples
    if covariates or given.transform or given.bounds:
        return True
    return None if given == Model() else False


def for_maps() -> Choice:
    return Choice("values", "every cell of a map gets it")
