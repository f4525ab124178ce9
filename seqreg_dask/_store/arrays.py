"""Write-once Zarr arrays whose reads never return fill values.

A chunk is its numbers and their checksum, so it is read and written here as plain bytes. The Zarr
library's own path takes longer than the disk does, and cannot flush.
"""

import itertools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import google_crc32c
import numpy as np

from .._core.errors import SeqregError
from . import files
from .place import cause, failures, writing


class StoredArray(NamedTuple):
    """A handle that can go to a worker. Making one reads nothing."""

    location: str  # of the store
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str

    @property
    def folder(self) -> str:
        return f"{self.location}/{self.name}"

    def create(
        self, dimensions: tuple[str, ...], values: np.ndarray | None = None, flushed: bool = True
    ) -> None:
        document = json.dumps(self._metadata() | {"dimension_names": dimensions}).encode()
        with writing(self.location):
            files.make_folder(self.folder, flushed)
            files.write(f"{self.folder}/zarr.json", document, flushed)
            if values is not None:
                self._write_chunks(0, values, flushed)

    def write(self, start: int, values: np.ndarray, flushed: bool = True) -> None:
        """Fill whole chunks of the last axis, from `start` on."""
        with writing(self.location):
            self._check()  # or a task left from a killed run would bring the array back
            self._write_chunks(start, values, flushed)

    def _write_chunks(self, start: int, values: np.ndarray, flushed: bool) -> None:
        for index in self._replace(shape=values.shape).chunk_indices():
            part = values[self._region(index)]
            chunk = np.zeros(self.chunks, self._stored_type)  # one at an edge is padded
            chunk[tuple(map(slice, part.shape))] = part
            data, key = chunk.tobytes(), _key((*index[:-1], index[-1] + start // self.chunks[-1]))
            files.write(f"{self.folder}/{key}", data + _checksum(data), flushed)

    def chunk_indices(self) -> Iterator[tuple[int, ...]]:
        counts = (-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))
        return itertools.product(*map(range, counts))

    def read_chunk(self, index: tuple[int, ...], checked: bool = False) -> np.ndarray:
        """Read one chunk. If `checked`, the zarr.json must be sound too, for other programs."""
        part = "zarr.json"
        try:
            if checked:
                self._check()
            data = files.read(f"{self.folder}/{(part := _key(index))}")
            if _checksum(data[:-4]) != data[-4:]:
                raise ValueError("its checksum does not match")
            chunk = np.frombuffer(
                data, self._stored_type, (len(data) - 4) // self._stored_type.itemsize
            )
            sizes = (
                size - i * n for size, i, n in zip(self.shape, index, self.chunks, strict=True)
            )
            return chunk.reshape(self.chunks)[tuple(map(slice, sizes))].astype(
                self.dtype, order="C"
            )
        except FileNotFoundError:
            raise SeqregError(
                f"{self.name}/{part} is missing from {self.location}; if the store has been "
                "updated since it was opened, open it again, and otherwise restore it from a copy"
            ) from None
        except failures() as error:
            raise SeqregError(
                f"{self.name}/{part} in {self.location} cannot be read ({cause(error)}); "
                "check the access to it"
            ) from None
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            problem = cause(error).partition(". ")[0]
            raise SeqregError(
                f"{self.name}/{part} in {self.location} is damaged ({problem}); "
                "restore the store from a copy"
            ) from None

    def read(self) -> np.ndarray:
        values = np.empty(self.shape, self.dtype)
        for index in self.chunk_indices():
            values[self._region(index)] = self.read_chunk(index, checked=not any(index))
        return values

    @property
    def _stored_type(self) -> np.dtype:
        return np.dtype(self.dtype).newbyteorder("<")

    def _region(self, index: tuple[int, ...]) -> tuple[slice, ...]:
        return tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True))

    def _metadata(self) -> dict[str, Any]:
        # Particles are noise, and would not compress.
        codecs = {"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": self._stored_type.type(0).item(),
            "codecs": list(codecs),
        }

    def _check(self) -> None:
        metadata = json.loads(files.read(f"{self.folder}/zarr.json"))
        if any(metadata[key] != value for key, value in self._metadata().items()):
            raise ValueError("it disagrees with the manifest")


def _key(index: tuple[int, ...]) -> str:
    return ".".join(map(str, ("c", *index)))


def _checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")
