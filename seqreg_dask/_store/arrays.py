"""Write-once Zarr arrays whose reads never return fill values."""

import itertools
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import zarr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, Store
from zarr.buffer import default_buffer_prototype
from zarr.codecs import Crc32cCodec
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
        with writing(self.location):
            array = zarr.create_array(
                zarr_store(f"{self.location}/{self.name}"),
                shape=self.shape,
                chunks=self.chunks,
                dtype=self.dtype,
                compressors=Crc32cCodec(),  # particles are noise, and would not compress
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=dimensions,
                config={"write_empty_chunks": True},
            )
            if values is not None:
                array[...] = values

    def write(self, start: int, values: np.ndarray) -> None:
        """Fill whole chunks of the last axis, from `start` on, with values that are not zero."""
        with writing(self.location):
            store = zarr_store(f"{self.location}/{self.name}")
            array = self._open(store)
            array[..., start : start + values.shape[-1]] = values

    def chunk_indices(self) -> Iterator[tuple[int, ...]]:
        counts = (-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))
        return itertools.product(*map(range, counts))

    def read_chunk(self, index: tuple[int, ...]) -> np.ndarray:
        part = "zarr.json"
        try:
            store = _Strict(zarr_store(f"{self.location}/{self.name}", read_only=True))
            array = self._open(store)
            part = ".".join(map(str, ("c", *index)))
            return np.asarray(array.blocks[index])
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
            values[tuple(region)] = self.read_chunk(index)
        return values

    def _open(self, store: Store) -> zarr.Array:
        """Only with our own codecs: the metadata must not pick code to run."""
        document = sync(store.get("zarr.json", default_buffer_prototype()))
        if document is None:
            raise FileNotFoundError(f"{self.name} is gone")
        metadata = json.loads(document.to_bytes())
        found = metadata["shape"], metadata["chunk_grid"]["configuration"]["chunk_shape"]
        codecs = [codec["name"] for codec in metadata["codecs"]]
        if (*map(tuple, found), metadata["data_type"], codecs) != (*self[2:], ["bytes", "crc32c"]):
            raise ValueError("it disagrees with the manifest")
        return zarr.Array.from_dict(StorePath(store), metadata)
