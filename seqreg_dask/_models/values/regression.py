"""Draw the drifts, the spreads and the memory given the latent values.

These moves are quick where the data fix each function well. Where they do not, the latent values
only repeat their prior, and `joint.py` has the moves that are quick.
"""

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from . import memory
from .kernels.layout import STRETCH, WARP
from .kernels.regression import Axes, regress
from .state import State
from .target import Target


class RegressionMove:
    def __init__(self, target: Target, state: State, streams: np.ndarray) -> None:
        self._design, self._unknowns, self._streams = target.design, state.unknowns, streams
        self._axes, count = axes_of(target, recentring=False), len(state.latents)
        self._remembered = 0 if target.model.origin is None else STRETCH
        warps = max(count * (target.size - WARP), 2)
        self._freedom = np.array([count] * WARP + [warps])[:, None] - 1
        # With one function that proposal has no freedom, and the other moves change the spreads.
        self._idle = count < 2
        self._departures = aligned(count, WIDTH)

    def __call__(self, rng: np.random.Generator) -> None:
        if self._idle:
            return
        shape = WARP + 1, self._unknowns.spreads.shape[1]
        squares = rng.chisquare(self._freedom, shape).astype(np.float32)
        regress(
            *(self._design, self._axes, self._unknowns, self._remembered),
            *(squares, self._streams, self._departures),
        )


def axes_of(target: Target, recentring: bool) -> Axes:
    """The axes on which each kind's drifts would be independent if there were no memory.

    With `recentring` the drifts turn about the functions' mean, and one more axis moves that mean.
    """
    (count, terms), kinds = target.terms.shape, len(target.drift_sds)
    drifts, places = aligned(2, kinds, terms + 1, terms)
    lifts, bounded = aligned(2, kinds, terms + 1)
    columns = np.zeros((count, kinds, terms + 1))
    for kind, sds in enumerate(target.drift_sds.values()):
        used, size = np.flatnonzero(sds), np.count_nonzero(sds)
        design = target.terms[:, used] * sds[used]
        middle = design.mean(axis=0) * recentring
        axes = np.linalg.eigh(np.einsum("it,iu->tu", design - middle, design - middle))[1]
        drifts[kind][:size, used], places[kind][:size, used] = (
            axes.T * sds[used],
            axes.T / sds[used],
        )
        columns[:, kind, :size] = np.einsum("it,ta->ia", design - middle, axes)
        lifts[kind, :size], bounded[kind, :size] = middle @ axes, 1
        columns[:, kind, size], lifts[kind, size] = 1, -1
    forms = memory.three_forms(columns, target.linked)
    return Axes(
        counts=np.array([np.count_nonzero(sds) + recentring for sds in target.drift_sds.values()]),
        drifts=drifts,
        places=places,
        lifts=lifts,
        forms=np.array(forms.transpose(2, 3, 0, 1), np.float32, order="C"),
        grams=np.array(np.einsum("fika,ika->kaf", forms, columns), np.float32, order="C"),
        bounded=bounded,
    )
