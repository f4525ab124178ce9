"""The functions as the likelihood sees them: transformed, standardised, and in bins."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._core.bounds import sides_of, span
from ..._core.curves import Curves, Samples
from .kernels.layout import COSINE, MIDDLE, SIDE, SINE, VALUE, Table
from .parameters import CURVATURE, DECADE, INTERCEPT, LEVEL_SLOPE, SLOPE, FullModel

_NARROWEST = 2**-9  # of the axis: float32 cannot find the mean over much less
_SAME = 1e-7  # of the axis: times that differ by rounding


@dataclass(frozen=True)
class Bins:
    """The functions' values in bins, laid out as in the kernels' `Table`."""

    bins: np.ndarray
    edges: np.ndarray
    ends: np.ndarray
    count: np.ndarray
    pattern: np.ndarray
    terms: np.ndarray  # (n, T) on which the latent values are regressed
    linked: np.ndarray  # (n,) whether a function is the year next to the one before it,
    terms_before: np.ndarray  # and that one's terms
    middles: np.ndarray  # (n, 2) the functions' mean decades before this one came, and with it

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, index: slice | np.ndarray) -> "Bins":
        return Bins(**{name: values[index] for name, values in vars(self).items()})

    @property
    def free(self) -> np.ndarray:
        """(n, C): whether there is a bin, and it is at no bound."""
        there = np.arange(self.bins.shape[1]) < self.count[:, None]
        return there & (self.bins[..., SIDE] == 0)

    def table(self, power: np.ndarray | float = 1.0) -> Table:
        return Table(
            bins=np.array(self.bins, order="C"),
            edges=np.array(self.edges, order="C"),
            ends=np.array(self.ends, order="C"),
            counts=np.array(self.count),
            pattern=np.array(self.pattern),
            order=np.argsort(self.pattern, kind="stable"),
            power=np.full(len(self), power, np.float32),
        )


def bins_of(curves: Curves, model: FullModel) -> Bins:
    samples = curves.measured
    if not model.is_bounded:  # else they are averaged first, so that rain counts by how much falls
        samples = replace(samples, value=model.standardised(samples.value))
    bins, edges, ends = zip(*_each_merged(samples, model.cells), strict=True)
    for row in bins if model.is_bounded else ():
        row[:, SIDE] = sides_of(row[:, VALUE], model.limits)
        row[:, VALUE] = model.standardised(row[:, VALUE].clip(*span(model.limits)))
    for row in bins if model.open_ends else ():
        row[:, COSINE], row[:, SINE] = (
            np.cos(np.pi * row[:, MIDDLE]),
            np.sin(np.pi * row[:, MIDDLE]),
        )
    patterns: dict[bytes, int] = {}
    keys = (a.tobytes() + b.tobytes() for a, b in zip(edges, ends, strict=True))
    terms, linked = terms_of(curves, model), np.zeros(len(curves), bool)
    middles = np.zeros(len(curves))
    if model.origin is not None:
        middles = np.cumsum(terms[:, SLOPE]) / np.arange(1, len(curves) + 1)
        linked[1:] = abs(np.diff(curves.labels.astype(float))) == 1
    return Bins(
        bins=_padded(bins, np.float32),
        edges=_padded(edges, np.float32),
        ends=_padded(ends, np.int64),
        count=np.array([len(row) for row in bins]),
        pattern=np.array([patterns.setdefault(key, len(patterns)) for key in keys]),
        terms=terms,
        linked=linked,
        terms_before=np.roll(terms, 1, axis=0),
        middles=np.c_[np.r_[middles[:1], middles[:-1]], middles],
    )


def bin_means(samples: Samples, most: int) -> list[np.ndarray]:
    """Each function's values, averaged into at most so many bins."""
    return [bins[:, VALUE] for bins, _, _ in _each_merged(samples, most)]


def binned(samples: Samples, most: int) -> Samples:
    """The same with their periods, and NaN after each function's last."""
    rows = tuple(
        np.c_[bins[:, MIDDLE], 2 * (edges[ends] - bins[:, MIDDLE]), bins[:, VALUE]]
        for bins, edges, ends in _each_merged(samples, most)
    )
    return Samples(*_padded(rows, float, np.nan).transpose(2, 0, 1))


def centred(model: FullModel, data: Bins) -> FullModel:
    """The model of these functions, which are the first of all."""
    return model._replace(middle=float(data.middles[-1, 1]))


def terms_of(curves: Curves, model: FullModel) -> np.ndarray:
    """The decades count from the model's origin, and the covariates are standardised."""
    terms = np.zeros((len(curves), model.terms))
    if model.origin is not None:
        decades = (curves.labels - model.origin) / DECADE
        terms[:, INTERCEPT], terms[:, SLOPE] = 1, decades
        terms[:, LEVEL_SLOPE], terms[:, CURVATURE] = decades, decades**2
    if curves.covariates:
        departures = curves.covariates.values - model.covariate_means
        terms[:, model.effects] = departures / model.covariate_sds
    return terms


def usual_width(width: float, most: int) -> float:
    """The width of the bins that values of this width make."""
    return width if width >= 0.5 / most else 1 / most


def _padded(rows: tuple[np.ndarray, ...], dtype: type, blank: float = 0) -> np.ndarray:
    shape = len(rows), max(map(len, rows)), *rows[0].shape[1:]
    table: np.ndarray = np.full(shape, blank, dtype)
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    return table


def _each_merged(samples: Samples, most: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    each = zip(samples.time, samples.width, samples.value, strict=True)
    return [_merged(*one, most) for one in each]


def _merged(
    time: np.ndarray, width: np.ndarray, value: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One function's bins, edges and ends. Values for under half of 1 / `most` are averaged."""
    known = np.isfinite(value)
    bins, edges, ends, firsts, sizes = _periods(time[known].tobytes(), width[known].tobytes(), most)
    bins = bins.copy()
    bins[:, VALUE] = np.add.reduceat(value[known], firsts) / sizes
    return bins, edges, ends


@lru_cache(maxsize=64)  # most years have one of a few patterns
def _periods(times: bytes, widths: bytes, most: int) -> tuple[np.ndarray, ...]:
    """The bins with no values yet, then each one's first value and their number."""
    time, width = np.frombuffer(times), np.maximum(np.frombuffer(widths), _NARROWEST)
    alone = width >= 0.5 / most
    parted = (np.diff(np.floor(time * most + _SAME)) > 0) | alone[1:] | alone[:-1]
    firsts = np.flatnonzero(np.r_[True, parted])
    start = np.minimum.reduceat(time - width / 2, firsts)
    end = np.maximum.reduceat(time + width / 2, firsts)

    bins = np.zeros((len(firsts), 5))
    bins[:, MIDDLE] = (start + end) / 2
    bins[:, COSINE], bins[:, SINE] = np.cos(np.pi * (start + end)), np.sin(np.pi * (start + end))
    needed = np.c_[np.r_[True, np.abs(start[1:] - end[:-1]) > _SAME], np.ones(len(end), bool)]
    edges, ends = np.c_[start, end][needed], np.cumsum(needed.sum(axis=1)) - 1
    return bins, edges, ends, firsts, np.diff(firsts, append=len(time))
