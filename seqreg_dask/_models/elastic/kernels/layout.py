"""The arrays that the kernels share.

Shapes use the paper's letters: n functions, M points, K segments, B basis functions. P is the
number of particles, a multiple of `WIDTH`. The template is a cubic on each of S spans, and
template time is measured in mean spans. `knots` (n, K + 1, P) holds γ(s_k), both ends included.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.lanes import WIDTH
from ...._kernels.layout import aligned


class Warps(NamedTuple):
    """The space of warps and its prior. The arrays are float32."""

    partition: np.ndarray  # (K + 1,) s_k, in spans
    concentration: np.ndarray  # (K,) of the Dirichlet prior
    floor: np.ndarray  # (K,) the least increment
    steps: float  # of the grid, M - 1


class Fit(NamedTuple):
    """The functions and each particle's template, all float32."""

    srvfs: np.ndarray  # (n, 2 M + 4): after the M points come zeros, for lanes that read on
    power: np.ndarray  # (n,) the tempering exponent of each function
    cubics: np.ndarray  # (S, 4, P) in powers of the distance from the span's middle
    precision: np.ndarray  # (P,) η / σ²
    spans: np.ndarray  # (S, 4) as `new_spans` makes them


BEGIN, MIDDLE, END, LOOKUP = range(4)


def new_spans(edges: np.ndarray) -> np.ndarray:
    """Each span's edges and middle, then for each whole template time the span that it is in."""
    edges = edges.astype(np.float32)
    lookup = np.searchsorted(edges, np.arange(len(edges) - 1), side="right") - 1
    columns = edges[:-1], (edges[1:] + edges[:-1]) / 2, np.r_[edges[1:-1], np.inf], lookup
    return np.array(columns).T.astype(np.float32, order="C")


def new_window(points: int) -> np.ndarray:
    """Scratch for each lane's own run of a function's points."""
    return aligned(points + 4, WIDTH)
