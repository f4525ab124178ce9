"""Pass a map's input to its tiles through the store, reading each of the input's chunks once.

Files mostly hold a step of all cells in a chunk, and a tile needs all steps of a few cells. So the
input is cut into blocks that follow its chunks, and each block is saved cell by cell.
"""

import os
import pickle
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core.errors import SeqregError
from .._io.blocks import Block
from .._io.fields import Field
from .._smc.cluster import Cluster
from .._smc.steps.jobs import Job
from .._store import files
from .._store.place import cause, failures, filesystem, writing
from .store import MapStore, Tiles

BLOCK = 2**23  # values


class Staged(NamedTuple):
    """The input at an edition's steps. It is small, as Dask keeps many tasks in memory."""

    location: str
    name: str
    steps: int  # of the edition
    slabs: range  # the first step of each block, up to the input's last
    band: int  # the cells in a block, which are whole tiles
    sizes: bytes = b""  # of each block's numbers: 4 where single precision loses nothing

    def read(self, cells: slice) -> np.ndarray:
        """(cells, steps) of one tile, with NaN where the input has nothing."""
        values = np.full((cells.stop - cells.start, self.steps), np.nan)
        faults: tuple[type[Exception], ...] = (*failures(), ValueError)
        band, first = divmod(cells.start, self.band)
        for number, start in enumerate(self.slabs, band * len(self.slabs)):
            part, size = values[:, start : self._end(start)], self.sizes[number]
            low, high = (size * part.shape[1] * row for row in (first, first + len(part)))
            try:
                data = filesystem(self.location).cat_file(self._path(number), start=low, end=high)
                part[:] = np.frombuffer(data, f"<f{size}").reshape(part.shape)
            except faults as error:
                raise SeqregError(
                    f"the input that was put in {self.location} cannot be read ({cause(error)}); "
                    "check that all workers share the store, and run the same command again"
                ) from None
        return values

    def write(self, number: int, block: Block, columns: np.ndarray, inside: np.ndarray) -> int:
        """Returns the size of its numbers. `columns` are the edition's for the block's days."""
        start, values = self.slabs[number % len(self.slabs)], block.read()
        if len(columns) < self._end(start) - start:
            given, values = values, np.full((len(values), self._end(start) - start), np.nan)
            values[:, columns - start] = given
        values[~inside] = np.nan
        with np.errstate(over="ignore"):
            single = values.astype("<f4")
        values = values.astype("<f8", copy=False) if (abs(single - values) > 0).any() else single
        with writing(self.location):
            files.write(self._path(number), values.tobytes(), flushed=False)
        return values.itemsize

    def _end(self, start: int) -> int:
        return min(start + self.slabs.step, self.slabs.stop)

    def _path(self, number: int) -> str:
        return f"{self.location}/{self.name}/{number}"


def checksum(values: np.ndarray) -> int:
    """Of a tile's input. It is short enough for float32."""
    return zlib.crc32(np.where(np.isnan(values), np.nan, values).tobytes()) % 2**24


def steps_of(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The position among our days of each of theirs, which are all there."""
    return np.searchsorted(np.round(ours * 1440), np.round(theirs * 1440))


@contextmanager
def staged(store: MapStore, field: Field, tiles: Tiles, cluster: Cluster) -> Iterator[Staged]:
    """Workers read the blocks if they see the files, and this process reads the rest."""
    steps, inside = steps_of(tiles.edition.days, field.days), field.grid.values.ravel()
    budget = BLOCK // field.steps_a_day
    length = max(budget // tiles.cells // field.chunk_days, 1) * field.chunk_days
    length = min(length, int(np.ptp(steps)) + 1)
    given = Staged(
        location=store.location,
        name=f"input/{len(tiles.edition.days)}-{secrets.token_hex(4)}",
        steps=len(tiles.edition.days),
        slabs=range(int(steps[0]), int(steps[-1]) + 1, length),
        band=max(budget // length // tiles.size, 1) * tiles.size,
    )
    blocks = []
    for first, start in product(range(0, tiles.cells, given.band), given.slabs):
        cells, days = (
            slice(first, first + given.band),
            np.searchsorted(steps, [start, start + length]),
        )
        blocks.append((field.block(cells, slice(*days)), steps[slice(*days)], inside[cells]))
    with writing(store.location):
        files.make_folder(f"{store.location}/{given.name}", flushed=False)
    try:
        sizes = [0] * len(blocks)
        if cluster.client and field.is_in_files and len(blocks) > 1:
            jobs = [_job(given, number, block) for number, block in enumerate(blocks)]
            sizes = cluster.map("read_input", jobs)
        pairs = enumerate(zip(sizes, blocks, strict=True))
        yield given._replace(sizes=bytes(size or given.write(k, *one) for k, (size, one) in pairs))
    finally:
        store.discard(given.name)


def _job(given: Staged, number: int, block: tuple[Block, np.ndarray, np.ndarray]) -> Job:
    """The block goes as bytes, so that its files are closed as soon as it has been read."""
    paths = {os.path.abspath(str(piece.item)) for piece in block[0].pieces}
    marks = {path: _mark(path) for path in paths}
    return Job(_write_if_seen, given, number, pickle.dumps(block), marks)


def _write_if_seen(given: Staged, number: int, block: bytes, marks: dict[str, tuple]) -> int:
    seen = all(_mark(path) == mark for path, mark in marks.items())
    return given.write(number, *pickle.loads(block)) if seen else 0


def _mark(path: str) -> tuple:
    """What tells a file from another machine's of the same name."""
    if not os.access(path, os.R_OK):
        return ()
    return (found := Path(path).stat()).st_size, int(found.st_mtime)
