"""A column of text cells, held by Arrow, so that millions of them are read at once.

A cell's *shape* is its text with a 1 for each digit, bar a leading zero: 2003-07-15 has the shape
1111-11-11. The shape says whether a cell is a number or a date, and where its parts are. A column
has few shapes, so Python looks at each shape once, and array operations do the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Span = tuple[int, int]
_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_BLOCK = 2**19  # cells that are worked on together


class Column(Sequence[str]):
    def __init__(self, cells: Iterable[str] | pa.Array | pa.ChunkedArray) -> None:
        if not isinstance(cells, pa.Array | pa.ChunkedArray):
            cells = pa.array(cells, pa.large_string())
        cells = cells.cast(pa.large_string())
        self.array = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, row: Any) -> Any:
        return self.array[row].to_pylist() if isinstance(row, slice) else self.array[row].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.array.to_pylist())

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.array.take(rows))

    def sample(self, count: int) -> list[str]:
        """At most so many cells, evenly spread."""
        return list(self.take(np.arange(0, len(self), len(self) // count + 1)))

    def replaced(self, words: Iterable[str], by: str) -> "Column":
        found = pc.is_in(self.array, pa.array(words, pa.large_string()))
        return Column(pc.if_else(found, pa.scalar(by, pa.large_string()), self.array))

    def varies(self, rows: np.ndarray | None = None) -> bool:
        """Whether these cells differ. `rows` is a mask."""
        cells = self.array if rows is None or rows.all() else self.array.filter(rows)
        return len(cells) > 1 and pc.any(pc.not_equal(cells, cells[0])).as_py()

    @cached_property
    def _coded(self) -> pa.DictionaryArray:
        return self.array.dictionary_encode()

    @property
    def distinct(self) -> "Column":
        """Each different cell once, in the order in which they come."""
        return Column(self._coded.dictionary)

    @property
    def codes(self) -> np.ndarray:
        """Each cell's place among the `distinct`."""
        return self._coded.indices.to_numpy()

    @cached_property
    def _shaped(self) -> tuple[list[str], np.ndarray]:
        places: dict[str, int] = {}
        codes = np.empty(len(self), np.int32)
        for first in range(0, len(self), _BLOCK):
            coded = _shapes(self.array.slice(first, _BLOCK)).dictionary_encode()
            own = [places.setdefault(shape, len(places)) for shape in coded.dictionary.to_pylist()]
            codes[first : first + _BLOCK] = np.take(own, coded.indices.to_numpy())
        return list(places), codes.astype(np.min_scalar_type(len(places)))

    @property
    def shapes(self) -> list[str]:
        return self._shaped[0]

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """Whether each cell's shape passes."""
        shapes, codes = self._shaped
        return np.array([bool(test(shape)) for shape in shapes], bool)[codes]

    def by_shape(self) -> Iterator[tuple[str, np.ndarray]]:
        """A shape and some of its rows, until all rows have been given."""
        shapes, codes = self._shaped
        for first in range(0, len(self), _BLOCK):
            some = codes[first : first + _BLOCK]
            order = np.argsort(some, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(some[order])) + 1):
                yield shapes[some[rows[0]]], first + rows

    def digits(self, shape: str, rows: np.ndarray, span: Span) -> np.ndarray:
        """The whole numbers in these characters of the cells of one shape."""
        offsets, data = _buffers(self.array)
        starts = offsets[rows] + len(shape[: span[0]].encode())
        numbers = np.zeros(len(rows), np.int64)
        for place in range(span[1] - span[0]):
            numbers = 10 * numbers + (data[starts + place] - ord("0"))
        return numbers


def _buffers(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell starts and the last one ends, and the bytes."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return ends, np.frombuffer(data or b"", np.uint8)


def _shapes(cells: pa.Array) -> pa.Array:
    offsets, data = _buffers(cells)
    data, offsets = data[offsets[0] : offsets[-1]], offsets - offsets[0]
    shaped = np.frombuffer(bytearray(data).translate(_ONES), np.uint8)
    starts = offsets[:-1][np.diff(offsets) > 1]
    leading = starts + np.isin(data[starts], list(b"+-"))
    shaped[leading[data[leading] == ord("0")]] = ord("0")
    return pa.LargeStringArray.from_buffers(len(cells), pa.py_buffer(offsets), pa.py_buffer(shaped))
