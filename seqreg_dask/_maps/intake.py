"""A tile's part of the input, and how it joins the values that are stored."""

import zlib
from typing import NamedTuple

import numpy as np

from .._errors import SeqregError
from .._readers import calendars
from .store import Tiles


class Input(NamedTuple):
    tile: int
    days: np.ndarray
    values: np.ndarray  # (cells, days)
    inside: np.ndarray  # (cells,) whether each is in the box

    @property
    def checksum(self) -> int:
        """Short enough for float32."""
        of_days = zlib.crc32(self.days.tobytes())
        return zlib.crc32(self.values.tobytes(), of_days) % 2**24


class Changed(SeqregError):
    """A stored value differs from the input's. The arguments are a cell's number, and a date."""


def shared_steps(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions in each of the days that both have."""
    minutes = (np.round(days * 1440) for days in (ours, theirs))
    return np.intersect1d(*minutes, return_indices=True)[1:]


def joined(days: np.ndarray, given: Input, before: Tiles, stored: np.ndarray) -> np.ndarray:
    """(cells, days). The input may leave out, but not change, the values that a cell took in."""
    values = np.pad(stored, ((0, 0), (0, len(days) - stored.shape[1])), constant_values=np.nan)
    ours, theirs = shared_steps(days, given.days)
    old, new = values[:, ours], given.values[:, theirs]
    taken = ours < before.answers_of(given.tile)["steps_taken"][:, None]
    changed = taken & np.isfinite(new) & ~np.isclose(new, old, rtol=1e-6, atol=0)
    if changed.any():
        place, step = np.argwhere(changed)[0].tolist()
        date = calendars.date_text(days[ours[step]], before.edition.calendar)
        raise Changed(before.span(given.tile).start + place, date)
    values[:, ours] = np.where(taken | np.isnan(new), old, new)
    return values
