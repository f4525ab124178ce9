"""The year so far, and the fan of what may come."""

import numpy as np
from matplotlib.axes import Axes

from ..._core.axis import Axis
from ..._core.checks import tails
from ..._core.messages import text_of
from ..._results.outlook import Outlook
from . import style
from .style import BLUE, GREY

_FEW = 60  # values, which are marked one by one
_INNER = 0.5  # the probability in the fan's darker part


def fan(ax: Axes, year: Outlook, level: float) -> Axes:
    axis, values = Axis.of(year.posterior), year.steps.value[0]
    times, seen = axis.at(year.steps.time[0]), np.flatnonzero(np.isfinite(values))
    name = text_of(year.label)
    ahead = slice(seen.max(initial=0), None)  # from the last value
    for share, alpha in ((level, 0.2), (_INNER, 0.4))[: 1 + (level > _INNER)]:
        lower, upper = np.quantile(year.values[:, ahead], tails(share), axis=0)
        label = f"{100 * share:g}% interval"
        ax.fill_between(times[ahead], lower, upper, color=BLUE, alpha=alpha, lw=0, label=label)
    middle = np.median(year.values[:, ahead], axis=0)
    ax.plot(times[ahead], middle, color=BLUE, label="best estimate")
    ax.plot(times, year.usual, "--", color=GREY, linewidth=1.2, label=f"the usual {axis.noun}")
    if seen.size:
        size = 4 if len(times) < _FEW else 1.2  # a value between two gaps has no line
        ax.plot(times, values, "o-", color="black", ms=size, lw=1.2, label=f"{name} so far")
    style.time_axis(ax, axis)
    return style.finish(ax, f"The outlook for {name}", style.data_label(year.posterior))
