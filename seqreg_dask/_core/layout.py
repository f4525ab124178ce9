"""Named arrays side by side in one table, so that they travel and are stored as one."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class Layout:
    """Where each name lies along one axis: at an index, or from a start up to a stop."""

    def __init__(self, places: Mapping[str, Any]) -> None:
        self.places = dict(places)
        spans = sorted(self._span(name) for name in places)
        self.length = spans[-1][1]
        if [start for start, _ in spans] != [0, *(stop for _, stop in spans[:-1])]:
            raise ValueError("the parts of a table overlap, or leave a hole")

    @classmethod
    def of_sizes(cls, sizes: Mapping[str, int | None]) -> "Layout":
        """A size of None is that of an array without the axis."""
        places: dict[str, Any] = {}
        start = 0
        for name, size in sizes.items():
            places[name] = start if size is None else [start, start + size]
            start += 1 if size is None else size
        return cls(places)

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], axis: int) -> "Layout":
        """The layout that packs arrays of one or two dimensions into one table."""
        return cls.of_sizes({k: v.shape[axis] if v.ndim > 1 else None for k, v in arrays.items()})

    def pack(self, arrays: Mapping[str, np.ndarray], axis: int) -> np.ndarray:
        parts = [
            np.expand_dims(arrays[name], axis)
            if isinstance(self.places[name], int)
            else arrays[name]
            for name in sorted(self.places, key=self._span)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)

    def unpack(self, table: np.ndarray, axis: int) -> dict[str, np.ndarray]:
        """Views of the table."""
        if table.shape[axis] != self.length:
            raise ValueError("a table does not have the size of its parts")
        before = (slice(None),) * (axis % table.ndim)
        return {
            name: table[(*before, place if isinstance(place, int) else slice(*place))]
            for name, place in self.places.items()
        }

    def _span(self, name: str) -> tuple[int, int]:
        place = self.places[name]
        return (place, place + 1) if isinstance(place, int) else (place[0], place[1])
