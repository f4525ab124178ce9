"""Some cells of a field on some days, as a call that can be sent to a worker."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._core.errors import SeqregError
from .cutting.series import clash_message
from .sources import InMemory, blaming


class Piece(NamedTuple):
    """One file's part of a block."""

    item: Path | InMemory
    read: Callable[[np.ndarray, np.ndarray], np.ndarray]
    cells: np.ndarray  # and the steps, by the file's own numbers
    steps: np.ndarray
    rows: np.ndarray  # and the columns, by the block's
    columns: np.ndarray


class Block(NamedTuple):
    pieces: list[Piece]
    size: int  # in cells
    times: np.ndarray  # the day number of each column
    calendar: str
    mean: bool  # whether the values at one time are averaged
    day_starts: np.ndarray | None  # each day's first column, if days have several
    firm: np.ndarray  # the columns at which two files must agree

    def read(self) -> np.ndarray:
        """(cells, days). Where files meet with a time in common, the earlier wins."""
        values = np.full((self.size, len(self.times)), np.nan)
        counts = np.zeros(values.shape if self.mean else 0)
        clashes, used = np.zeros(len(self.times), bool), np.zeros(len(self.times), bool)
        for piece in self.pieces:
            earlier = used & self.firm & ~clashes
            with blaming(piece.item), warnings.catch_warnings(action="ignore"):
                own = piece.read(piece.cells, piece.steps)
            for turn in _turns(piece.columns):
                columns, new = piece.columns[turn], own[:, turn]
                at = _index(piece.rows, columns)
                if self.mean:
                    counts[at] += (known := np.isfinite(new))
                    new = np.where(known, np.nan_to_num(values[at]) + new, values[at])
                elif used[columns].any():
                    clashes[columns] |= (abs(new - values[at]) > 1e-6 * abs(new)).any(axis=0)
                    new = np.where(np.isnan(values[at]), new, values[at])
                values[at], used[columns] = new, True
            if (fatal := clashes & earlier).any():
                raise SeqregError(clash_message(self.times[fatal], self.calendar))
        if clashes.sum() > max(min(len(self.pieces), 12), len(clashes) / 500):
            raise SeqregError(clash_message(self.times[clashes], self.calendar))
        values = values / np.maximum(counts, 1) if self.mean else values
        if self.day_starts is None:
            return values
        sums, counts = (
            np.add.reduceat(x, self.day_starts, axis=1, dtype=float)
            for x in (np.nan_to_num(values), np.isfinite(values))
        )
        return sums / np.where(counts > 0, counts, np.nan)


def _turns(columns: np.ndarray) -> list[np.ndarray | slice]:
    """Groups of them in which none comes twice."""
    if (np.diff(columns) > 0).all():
        return [slice(None)]
    turns = pd.Series(columns).groupby(columns).cumcount().to_numpy()
    return [turns == turn for turn in range(turns.max() + 1)]


def _index(rows: np.ndarray, columns: np.ndarray) -> tuple:
    """With slices where they will do, as those are many times quicker."""
    runs = [slice(k[0], k[-1] + 1) if (np.diff(k) == 1).all() else k for k in (rows, columns)]
    return tuple(runs) if any(isinstance(k, slice) for k in runs) else np.ix_(rows, columns)
