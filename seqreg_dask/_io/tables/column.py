"""A column of text cells, held by Arrow, so that millions of them are read at once.

A cell's *shape* is its text with a 1 for each digit, bar a leading zero: 2003-07-15 has the shape
1111-11-11. The shape says whether a cell is a number or a date, and where its parts are. A column
has few shapes, so Python looks at each shape once, and array operations do the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import sliding_window_view

Span = tuple[int, int]
BLOCK = 2**17  # cells that are worked on together
_MOST_THREADS = 4
Part = TypeVar("Part")
Result = TypeVar("Result")


def in_threads(work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
    """Arrow and NumPy let other threads run meanwhile."""
    if len(parts) < 2:
        return list(map(work, parts))
    with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as pool:
        return list(pool.map(work, parts))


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
        listed = pc.is_in(self.array, pa.array(words, pa.large_string()))
        return Column(pc.if_else(listed, pa.scalar(by, pa.large_string()), self.array))

    def varies(self, rows: np.ndarray | None = None) -> bool:
        """Whether these cells differ. `rows` is a mask."""
        cells = self.array if rows is None or rows.all() else self.array.filter(pa.array(rows))
        if len(cells) < 2 or cells[0] != cells[-1]:
            return len(cells) > 1
        return pc.any(pc.not_equal(cells, cells[0])).as_py()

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
        blocks = [self.array.slice(first, BLOCK) for first in range(0, len(self), BLOCK)]
        codes = [np.zeros(0, np.uint8)]
        for shapes, indices in in_threads(_shapes, blocks):
            own = [places.setdefault(shape, len(places)) for shape in shapes]
            codes.append(np.array(own, np.min_scalar_type(len(places))).take(indices))
        return list(places), np.concatenate(codes)

    @property
    def shapes(self) -> list[str]:
        return self._shaped[0]

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """Whether each cell's shape passes."""
        shapes, codes = self._shaped
        passes = np.array([bool(test(shape)) for shape in shapes], bool)
        return (
            passes.take(codes)
            if 0 < passes.sum() < len(shapes)
            else np.full(len(codes), passes.any())
        )

    def for_each_shape(self, work: Callable[[str, np.ndarray, np.ndarray], None]) -> None:
        """Call it with a shape, some rows of that shape, and their bytes (rows, length)."""
        (shapes, codes), (offsets, data) = self._shaped, buffers_of(self.array)

        def block(first: int) -> None:
            some = codes[first : first + BLOCK]
            order = np.argsort(some, kind="stable")
            for rows in np.split(first + order, np.flatnonzero(np.diff(some[order])) + 1):
                shape = shapes[codes[rows[0]]]
                if length := len(shape.encode()):
                    work(shape, rows, sliding_window_view(data, length)[offsets[rows]])

        in_threads(block, range(0, len(self), BLOCK))


def digits(shape: str, cells: np.ndarray, span: Span) -> np.ndarray:
    """The whole numbers in these characters of cells of one shape, given as their bytes."""
    start, length = len(shape[: span[0]].encode()), span[1] - span[0]
    numbers: np.ndarray = np.zeros(len(cells), np.int32 if length < 9 else np.int64)
    for place in range(start, start + length):
        numbers *= 10
        numbers += cells[:, place] & 0x0F
    return numbers


def joined(parts: Sequence[pa.Array]) -> Column:
    """Arrow can do this too, but NumPy's large arrays get huge pages, which fill far sooner."""
    buffers = [buffers_of(part) for part in parts]
    data = np.concatenate([data[offsets[0] : offsets[-1]] for offsets, data in buffers])
    ends, first = np.zeros(sum(map(len, parts)) + 1, np.int64), 0
    for offsets, _ in buffers:
        np.add(offsets, ends[first] - offsets[0], out=ends[first : first + len(offsets)])
        first += len(offsets) - 1
    return Column(pa.LargeStringArray.from_buffers(first, pa.py_buffer(ends), pa.py_buffer(data)))


def buffers_of(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell starts and the last one ends, and the bytes."""
    if not len(cells):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    return ends, np.frombuffer(data or b"", np.uint8)


def _shapes(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The different ones, and each cell's place among them."""
    offsets, data = buffers_of(cells)
    data, offsets = data[offsets[0] : offsets[-1]], offsets - offsets[0]
    shaped = data - np.uint8(ord("0"))  # which wraps round, so only digits are below 10
    shaped = data - (shaped < 10) * (shaped - np.uint8(1))
    starts = offsets[:-1][np.diff(offsets) > 1]
    leading = starts + ((data[starts] == ord("+")) | (data[starts] == ord("-")))
    shaped[leading[data[leading] == ord("0")]] = ord("0")
    buffers = pa.py_buffer(offsets), pa.py_buffer(shaped)
    coded = pa.LargeStringArray.from_buffers(len(cells), *buffers).dictionary_encode()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy().astype(
        np.min_scalar_type(len(coded.dictionary))
    )
