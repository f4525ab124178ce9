"""The functions as the likelihood sees them: transformed, standardised, and in cells."""

from dataclasses import dataclass

import numpy as np

from ..._curves import Curves
from .kernels.layout import COSINE, END, SINE, START, VALUE, Table
from .parameters import DECADE, FullModel
from .transform import forward

_NARROWEST = 2**-9  # of the axis: float32 cannot find the mean over much less
_TICK = 2**-20  # ends are rounded to this, so that those of neighbours are equal


@dataclass(frozen=True)
class Cells:
    cells: np.ndarray  # (n, C, 5) float32, as the kernels take them
    count: np.ndarray  # (n,)
    pattern: np.ndarray  # (n,)
    decades: np.ndarray  # (n,) since the model's origin; zero if nothing drifts

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, index: slice | np.ndarray) -> "Cells":
        return Cells(**{name: values[index] for name, values in vars(self).items()})

    def table(self, power: np.ndarray | float = 1.0) -> Table:
        return Table(
            cells=np.array(self.cells, order="C"),
            counts=np.array(self.count),
            pattern=np.array(self.pattern),
            order=np.argsort(self.pattern, kind="stable"),
            power=np.full(len(self), power, np.float32),
        )


def cells_of(curves: Curves, model: FullModel) -> Cells:
    samples = curves.measured
    values = (forward(samples.value, model.transform, model.knee) - model.centre) / model.unit
    rows = [
        _merged(*each, model.cells)
        for each in zip(samples.time, samples.width, values, strict=True)
    ]
    cells = np.zeros((len(rows), max(map(len, rows)), 5), np.float32)
    patterns: dict[bytes, int] = {}
    for padded, row in zip(cells, rows, strict=True):
        padded[: len(row)] = row
    periods = (row[:, [START, END]].tobytes() for row in rows)
    years = np.zeros(len(rows)) if model.origin is None else curves.labels - model.origin
    return Cells(
        cells=cells,
        count=np.array([len(row) for row in rows]),
        pattern=np.array([patterns.setdefault(key, len(patterns)) for key in periods]),
        decades=years / DECADE,
    )


def _merged(time: np.ndarray, width: np.ndarray, value: np.ndarray, most: int) -> np.ndarray:
    """One function's cells (C, 5). Values for under half of 1 / `most` are averaged."""
    known = np.isfinite(value)
    time, width, value = time[known], np.maximum(width[known], _NARROWEST), value[known]
    alone = width >= 0.5 / most
    parted = (np.diff(np.floor(time * most)) > 0) | alone[1:] | alone[:-1]
    firsts = np.flatnonzero(np.r_[True, parted])
    cells = np.empty((len(firsts), 5))
    cells[:, START] = np.round(np.minimum.reduceat(time - width / 2, firsts) / _TICK) * _TICK
    cells[:, END] = np.round(np.maximum.reduceat(time + width / 2, firsts) / _TICK) * _TICK
    cells[:, VALUE] = np.add.reduceat(value, firsts) / np.diff(firsts, append=len(value))
    angle = np.pi * (cells[:, START] + cells[:, END])
    cells[:, COSINE], cells[:, SINE] = np.cos(angle), np.sin(angle)
    return cells
