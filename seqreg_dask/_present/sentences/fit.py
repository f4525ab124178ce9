"""How well the model fits, in sentences."""

import numpy as np
import xarray as xr

from ..._core.axis import Axis, labels_of
from ..._core.messages import listing
from ..._stats.checks.fit import worst_bias, worst_change

_GOOD, _POOR = 0.5, 0.2  # shares of a function's variance that are explained


def verdict(fit: xr.Dataset, axis: Axis) -> tuple[str, list[str]]:
    """How much is explained, and what is amiss."""
    usual, plain = np.nanmedian(fit.explained), np.nanmedian(fit.explained_without_timing)
    fact = (
        f"In a typical {axis.noun} the model follows {_percent(usual)} of the ups and downs (of "
        f"their variance), against {_percent(plain)} if every {axis.noun} kept the same timing."
    )
    if usual < _GOOD:
        return fact, [
            f"The model follows little of the data: {_percent(usual)} of the ups and downs in a "
            f"typical {axis.noun}. The rest is noise to it, or a shape that it lacks."
        ]
    faults, miss = [], fit.miss.dropna("part", thresh=3)
    if (poor := fit.explained.values < _POOR).any():
        labels = listing(np.array(labels_of(fit))[poor], 6)
        faults.append(
            f"The shared shape does not fit {labels}, so take the timing there with care."
        )
    if miss.size and (worst := worst_bias(miss.values)):
        place, size = axis.words(float(miss.part[worst[0]])), worst[1]
        faults.append(
            f"Round {place} the data are mostly {'above' if size > 0 else 'below'} the model, by "
            f"{abs(size):.0%} of its range, so it lacks a feature there."
        )
    if miss.size and axis.year_start and (worst := worst_change(miss.values)):
        place, size = axis.words(float(miss.part[worst[0]])), worst[1]
        faults.append(
            f"Round {place} the data {'rise' if size > 0 else 'fall'} against the model over the "
            f"years, by {abs(size):.0%} of its range. So the shape is changing, and a part of any "
            "trend in timing may be that."
        )
    return fact, faults


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{max(share, 0):.0%}"
