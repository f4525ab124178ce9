"""How well the warped template follows the data."""

import numpy as np
import xarray as xr

from .._core.axis import Axis, labels_of
from .._core.bounds import NONE
from .._core.levels import tilts
from .._core.messages import listing
from .._posterior.origin import measured_of, transform_of, uses_samples
from .._stats.events.extrema import mean_shape
from .._stats.events.readings import level_and_scale, reading
from .._stats.phases import compose, inverses
from .._stats.template import filled
from . import weighted

_PARTS = 24  # of the axis
_SPELLS = 48  # means, on which a bounded model is judged: no model can say which days are wet
_GOOD, _POOR = 0.5, 0.2  # shares of a function's variance that are explained
_LITTLE_GAIN = 0.75  # of what is unexplained without timing, left with it
_BIASED = 0.1  # of the template's range
_YEARS = 20  # the fewest in which a change of shape is sought
_BEYOND_CHANCE = 3.5  # standard errors


def fit(posterior: xr.Dataset, modes: xr.Dataset) -> xr.Dataset:
    """Each function gets its own level and scale, on the scale that the model was fitted on."""
    samples, times, axis = measured_of(posterior), posterior.time.values, Axis.of(posterior)
    chosen = transform_of(posterior)
    if bounded := chosen.bounds != NONE:  # such a template is the mean of the values as they are
        chosen = chosen._replace(name="none", limits=NONE)
    shape = chosen.forward(mean_shape(posterior))
    warped = compose(shape, inverses(modes.phase.values[:, 0]), weighted.is_periodic(posterior))
    tilt = np.zeros(len(times))
    if posterior.attrs.get("drifts"):  # such a model's template leaves it out
        curves = chosen.forward(filled(posterior.observed.values))
        tilt = tilts(curves, posterior["function"].values, samples)
    explained, misses = np.empty((2, len(warped))), np.full((len(warped), _PARTS), np.nan)
    for i, curve in enumerate(warped):
        read = reading(samples, i, _SPELLS if bounded else None)
        value = chosen.forward(read.value) - np.interp(read.time, times, tilt)
        for k, candidate in enumerate((shape, curve)):
            found = read.weights @ np.interp(read.nodes, times, candidate)
            level, scale = level_and_scale(found, value)
            scale = max(scale, 0)
            left = value - level - scale * (found - found.mean())
            explained[k, i] = 1 - left.var() / value.var() if value.var() else 0
        warped[i] = level + scale * (curve - found.mean())
        parts = np.minimum(read.time * _PARTS, _PARTS - 1).astype(int)
        counts = np.bincount(parts, minlength=_PARTS)
        misses[i] = np.bincount(parts, left, _PARTS) / np.where(counts, counts, np.nan)
    fitted = chosen.backward(warped + tilt)
    fitted = fitted.clip(0) if np.nanmin(samples.value) >= 0 else fitted
    variables = {
        "explained": ("function", explained[1]),
        "explained_without_timing": ("function", explained[0]),
        "fitted": (("function", "time"), fitted, posterior.observed.attrs),
        "miss": (("function", "part"), misses / (np.ptp(shape) or 1)),
    }
    middles = axis.at((np.arange(_PARTS) + 0.5) / _PARTS)
    return xr.Dataset(variables, {**posterior.observed.coords, "part": middles})


def follows_noise(posterior: xr.Dataset, found: xr.Dataset) -> bool:
    """A model that does not learn how much timing varies gives timing to noise too."""
    left, without = ((1 - found[k]).sum() for k in ("explained", "explained_without_timing"))
    return not uses_samples(posterior) and bool(left > _LITTLE_GAIN * without)


def verdict(found: xr.Dataset, axis: Axis) -> tuple[str, list[str]]:
    """How much is explained, and what is amiss."""
    usual, plain = float(found.explained.median()), float(found.explained_without_timing.median())
    fact = (
        f"In a typical {axis.noun} the model follows {_percent(usual)} of the ups and downs (of "
        f"their variance), against {_percent(plain)} if every {axis.noun} kept the same timing."
    )
    doubts = []
    if usual < _GOOD:
        doubts.append(
            f"The model follows little of the data: {_percent(usual)} of the ups and downs in a "
            f"typical {axis.noun}. The rest is noise to it, or a shape that it lacks."
        )
    elif (poor := found.explained.values < _POOR).any():
        labels = listing(np.array(labels_of(found))[poor], 6)
        doubts.append(
            f"The shared shape does not fit {labels}, so take the timing there with care."
        )
    miss = found.miss.dropna("part", thresh=3)
    mean, error = (
        miss.mean("function"),
        miss.std("function", ddof=1) / miss.count("function") ** 0.5,
    )
    biased = mean.where((abs(mean) > _BIASED) & (abs(mean) > _BEYOND_CHANCE * error), drop=True)
    if biased.size and usual >= _GOOD:
        worst = biased[int(np.argmax(abs(biased.values)))]
        doubts.append(
            f"Round {axis.words(float(worst.part))} the data are mostly "
            f"{'above' if worst > 0 else 'below'} the model, by {abs(float(worst)):.0%} of its "
            "range, so it lacks a feature there."
        )
    return fact, doubts + (
        _changing_shape(miss, axis) if axis.year_start and usual >= _GOOD else []
    )


def _changing_shape(miss: xr.DataArray, axis: Axis) -> list[str]:
    """A change that is not one of timing, level or size leaves errors that trend at some season."""
    places = xr.DataArray(np.linspace(-0.5, 0.5, miss.sizes["function"]), dims="function")
    x, y = (v - v.mean("function") for v in (places.where(miss.notnull()), miss))
    squares, count = (x**2).sum("function"), miss.count("function")
    change = (x * y).sum("function") / squares
    error = np.sqrt(((y - change * x) ** 2).sum("function") / (count - 2) / squares)
    clear = (abs(change) > _BIASED) & (abs(change) > _BEYOND_CHANCE * error) & (count >= _YEARS)
    if not clear.any():
        return []
    worst = change[int(np.argmax(abs(change.where(clear, 0).values)))]
    return [
        f"Round {axis.words(float(worst.part))} the data {'rise' if worst > 0 else 'fall'} against "
        f"the model over the years, by {abs(float(worst)):.0%} of its range. So the shape is "
        "changing, and a part of any trend in timing may be that."
    ]


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{max(share, 0):.0%}"
