"""A first alignment of curves with narrow peaks, which needs no basis.

The phases get a knot at each of the main peaks. One peak then fixes one knot, and the posterior
has no thin ridges.
"""

from typing import NamedTuple

import numpy as np

from ..._core.geometry import from_srvf, grid, root_slope
from ..._kernels.elementary import lane_streams
from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from .kernels.lattice import draw
from .lattice import TABLE, Match, Template, blurred, build_lattice
from .parameters import FullModel
from .target import Target

_MOST_PEAKS = 30
_PROMINENCE = 0.01  # of the range
_APART = 0.003  # of the axis
_FIRST_KAPPA = 200.0  # a peak in the middle moves by about 3.5% of the axis
_CAUTION = 0.5  # of the concentration that the first fit shows, in the segment that varies most
_LEAST_ALPHA = 2.0
_PRECISION = 0.3  # of the first fit's errors, times the SRVFs' mean square


class Alignment(NamedTuple):
    partition: tuple[float, ...]
    kappa: float
    srvfs: np.ndarray  # (n, M) aligned


def align_peaks(
    srvfs: np.ndarray, template: np.ndarray | None, model: FullModel, given: dict
) -> Alignment:
    """Align peaks to a fixed `template`, or to the most typical function and then the mean."""
    reference, kappa = _typical(srvfs) if template is None else template, _FIRST_KAPPA
    times = grid(srvfs.shape[1])
    for _ in range(2):
        partition = np.array(given.get("partition", _at_peaks(reference, given.get("n_knots"))))
        shaped = model._replace(partition=tuple(partition), n_knots=len(partition), kappa=kappa)
        knots = _fit_knots(Target(shaped, len(times)), srvfs, reference)
        if template is None and "partition" not in given:
            partition = knots.mean(axis=0)
        warps = np.array([np.interp(times, partition, own) for own in knots])
        aligned_ = np.array([np.interp(w, times, q) for w, q in zip(warps, srvfs, strict=True)])
        aligned_ *= root_slope(warps)
        reference = aligned_.mean(axis=0) if template is None else template
        lengths = np.diff(partition)
        scatter = np.max(np.mean((np.diff(knots) - lengths) ** 2, 0) / lengths) + times[1] ** 2
        kappa = max(_CAUTION / scatter, _LEAST_ALPHA / lengths.min())
    return Alignment(partition=tuple(partition.tolist()), kappa=float(kappa), srvfs=aligned_)


def _typical(srvfs: np.ndarray) -> np.ndarray:
    broad = blurred(srvfs, 0.005)
    return srvfs[np.argmin(((broad - np.median(broad, axis=0)) ** 2).sum(axis=1))]


def _at_peaks(srvf: np.ndarray, knots: int | None) -> np.ndarray:
    """Knots at the peaks, or at the dips if those stand out more. Any more halve long segments."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    values, apart = from_srvf(srvf), max(_APART * len(srvf), 3)
    values = values - median_filter(values, len(values) // 10)
    values *= np.sign(np.mean(values**3)) or 1
    places, properties = find_peaks(values, distance=apart, prominence=_PROMINENCE * np.ptp(values))
    inside = (places >= apart) & (places < len(values) - apart)
    order = np.argsort(-properties["prominences"][inside], kind="stable")
    chosen = places[inside][order[: knots - 2 if knots else _MOST_PEAKS]]
    partition = np.r_[0, np.sort(chosen) / (len(values) - 1), 1]
    while len(partition) < (knots or 3):
        longest = np.diff(partition).argmax()
        partition = np.insert(partition, longest + 1, partition[longest : longest + 2].mean())
    return partition


def _fit_knots(target: Target, srvfs: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """(n, K + 1): the medians of some draws from each function's lattice."""
    template = Template(np.interp(TABLE, grid(len(reference)), reference))
    precision, streams = _PRECISION / np.mean(srvfs**2), lane_streams(np.random.default_rng(0))
    knots = aligned(len(srvfs), len(target.partition), WIDTH)
    for i, srvf in enumerate(srvfs):
        draw(build_lattice(target, [Match(srvf, template, precision)]), streams, knots[i : i + 1])
    increments = np.diff(np.median(knots.astype(float), axis=2))
    increments = np.maximum(increments, target.warps.floor)
    return np.c_[np.zeros(len(srvfs)), np.cumsum(increments, 1) / increments.sum(1, keepdims=True)]
