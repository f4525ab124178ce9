"""A tile's part of the input, and how it joins the values that are stored."""

import zlib
from typing import NamedTuple

import numpy as np

from .._core import calendars
from .._core.errors import SeqregError
from .store import Tiles


class Input(NamedTuple):
    tile: int
    values: np.ndarray  # (cells, steps) at the edition's steps, and NaN at those that it lacks
    inside: np.ndarray  # (cells,) whether each is in the box

    @property
    def checksum(self) -> int:
        """Short enough for float32."""
        return zlib.crc32(self.values.tobytes()) % 2**24


class Changed(SeqregError):
    """A stored value differs from the input's. The arguments are a cell's number, and a date."""


def shared_steps(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in each of the days that both have."""
    minutes = (np.round(days * 1440) for days in (ours, theirs))
    return np.intersect1d(*minutes, return_indices=True)[1:]


def joined(given: Input, before: Tiles, stored: np.ndarray) -> np.ndarray:
    """(cells, steps). The input may leave out, but not change, the values that a cell took in."""
    new, days = given.values, before.edition.days
    old = np.pad(stored, ((0, 0), (0, new.shape[1] - len(days))), constant_values=np.nan)
    taken = np.arange(new.shape[1]) < before.answers_of(given.tile)["steps_taken"][:, None]
    changed = taken & np.isfinite(new) & ~np.isclose(new, old, rtol=1e-6, atol=0)
    if changed.any():
        place, step = np.argwhere(changed)[0].tolist()
        date = calendars.date_text(days[step], before.edition.calendar)
        raise Changed(before.span(given.tile).start + place, date)
    return np.where(taken | np.isnan(new), old, new)
