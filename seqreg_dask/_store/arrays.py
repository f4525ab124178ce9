"""Write-once Zarr arrays whose reads never return fill values."""

import itertools
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import StorePath, WrapperStore

from .._errors import SeqregError
from .place import cause, failures, writing, zarr_store


class _Strict(WrapperStore):
    """Zarr reads a missing chunk as fill values. Here it is an error."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer:
        value = await self._store.get(key, prototype, byte_range)
        if value is None:
            raise FileNotFoundError(key)
        return value


class StoredArray(NamedTuple):
    """A handle that can go to a worker. Making one reads nothing."""

    location: str  # of the store
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str

    def create(self, dimensions: tuple[str, ...], values: np.ndarray | None = None) -> None:
        document = json.dumps(self._metadata() | {"dimension_names": dimensions}).encode()
        with writing(self.location):
            store = zarr_store(f"{self.location}/{self.name}")
            sync(store.set("zarr.json", default_buffer_prototype().buffer.from_bytes(document)))
            if values is not None:
                self._open(store)[...] = values

    def write(self, start: int, values: np.ndarray) -> None:
        """Fill whole chunks of the last axis, from `start` on."""
        with writing(self.location):
            store = zarr_store(f"{self.location}/{self.name}")
            self._check(store)  # or a task left from a killed run would bring the array back
            self._open(store)[..., start : start + values.shape[-1]] = values

    def chunk_indices(self) -> Iterator[tuple[int, ...]]:
        counts = (-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))
        return itertools.product(*map(range, counts))

    def read_chunk(self, index: tuple[int, ...], checked: bool = False) -> np.ndarray:
        """If `checked`, the array's own zarr.json must also be sound, for other programs' sake."""
        part = "zarr.json"
        try:
            store = _Strict(zarr_store(f"{self.location}/{self.name}", read_only=True))
            if checked:
                self._check(store)
            part = ".".join(map(str, ("c", *index)))
            return np.asarray(self._open(store).blocks[index])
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
            region = (slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True))
            values[tuple(region)] = self.read_chunk(index, checked=True)
        return values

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
            "fill_value": 0.0,
            "codecs": list(codecs),
        }

    def _open(self, store: Store) -> zarr.Array:
        """With no request to the store, whose metadata thus cannot pick code to run."""
        metadata: Any = self._metadata()
        return zarr.Array(zarr.AsyncArray(metadata, StorePath(store), {"write_empty_chunks": True}))

    def _check(self, store: Store) -> None:
        document = sync(store.get("zarr.json", default_buffer_prototype()))
        if document is None:
            raise FileNotFoundError(f"{self.name} is gone")
        found = json.loads(document.to_bytes())
        if any(found[key] != value for key, value in self._metadata().items()):
            raise ValueError("it disagrees with the manifest")
