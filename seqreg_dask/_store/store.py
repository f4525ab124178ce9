"""The store: write new arrays, switch the manifest, then remove what it no longer names."""

import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import zarr
from zarr.buffer import default_buffer_prototype
from zarr.core.sync import sync

from .._errors import SeqregError
from . import lock
from .arrays import StoredArray
from .migration import from_format_1
from .place import cause, failures, filesystem, locate, writing, zarr_store

FORMAT = 2
_KEY = "seqreg_dask"
_UNRENAMED = re.compile(r"zarr\.[0-9a-f]{32}\.partial")
_NOT_FOR = {
    "run": "holds a map; open it with open_map, and take one cell out with .seqreg.cell(...)",
    "map": "holds one run, and no map; open it with open_posterior, or name a new store",
}

Manifest = dict[str, Any]


class Store:
    kind = "run"
    _groups: tuple[str, ...] = ("functions", "history", "knots", "marginal")

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.location = locate(path)
        self.token = ""  # of this writer, while it holds the lock
        self._files = filesystem(self.location)
        self._published: set[str] = set()

    def holds_a_map(self) -> bool:
        return (self._header() or {}).get("kind") == "map"

    def _header(self) -> dict[str, Any] | None:
        try:
            names = self._list("")
            if "zarr.json" not in names:
                if any(n not in (lock.LOCK, lock.TOKEN) and not _UNRENAMED.match(n) for n in names):
                    raise self._foreign()
                return None
            header = json.loads(self._files.cat_file(f"{self.location}/zarr.json"))
            return {k: header["attributes"][_KEY].get(k) for k in ("format", "kind", "manifest")}
        except failures() as error:
            raise SeqregError(
                f"cannot read {self.location} ({cause(error)}); check the access to it"
            ) from None
        except (json.JSONDecodeError, UnicodeDecodeError):
            raise self.damaged() from None
        except (KeyError, TypeError, AttributeError):
            raise self._foreign() from None

    def manifest(self) -> Manifest | None:
        """The last commit, or None if there is none and the place is free for one."""
        if (header := self._header()) is None:
            return None
        version, manifest = header["format"], header["manifest"]
        if version in (1, FORMAT) and (header["kind"] or "run") != self.kind:
            raise SeqregError(f"{self.location} {_NOT_FOR[self.kind]}")
        if version == 1:
            try:
                return None if manifest is None else from_format_1(manifest)
            except (KeyError, TypeError, ValueError):
                raise self.damaged() from None
        if version != FORMAT:
            raise SeqregError(
                f"{self.location} has store format {version}, and this release reads formats "
                f"1 to {FORMAT}; upgrade seqreg_dask"
            )
        return manifest

    def require_manifest(self) -> Manifest:
        manifest = self.manifest()
        if manifest is None:
            raise SeqregError(
                f"there is no posterior at {self.location}; check the path, or make one with "
                "`seqreg run` or register(..., store=...)"
            )
        return manifest

    def open_array(self, entry: dict[str, Any]) -> StoredArray:
        """The array that an entry of the manifest describes."""
        if not self._is_ours(entry["name"]) or entry["dtype"] not in ("float32", "float64"):
            raise self.damaged()
        shape, chunks = tuple(entry["shape"]), tuple(entry["chunks"])
        return StoredArray(self.location, entry["name"], shape, chunks, entry["dtype"])

    def damaged(self) -> SeqregError:
        return SeqregError(f"zarr.json in {self.location} is damaged; restore it from a copy")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer."""
        self.manifest()  # refuses a folder that is not ours before anything is put there
        with lock.locked(self.location) as self.token:
            yield

    def prepare(self, needed: set[str]) -> None:
        """Before the first write: claim the place, and clear what a killed writer left."""
        with writing(self.location):
            if self.manifest() is None:
                self._write_header(None)
                for group in self._groups:
                    zarr.create_group(zarr_store(f"{self.location}/{group}"), overwrite=True)
            for name in (f"{group}/{name}" for group in self._groups for name in self._list(group)):
                if self._is_ours(name) and name not in needed:
                    self._files.rm(f"{self.location}/{name}", recursive=True)
            for name in filter(_UNRENAMED.match, self._list("")):
                self._files.rm_file(f"{self.location}/{name}")
        self._published = set(needed)

    def create(
        self,
        name: str,
        dimensions: dict[str, tuple[int, int]],
        dtype: str,
        values: np.ndarray | None = None,
    ) -> StoredArray:
        """A new array; `dimensions` maps each name to its length and its chunks' length.

        A name that ends in "-" gets a random suffix, so that no reader and no task left over
        from a killed run can mistake it for an earlier array.
        """
        name += secrets.token_hex(4) if name.endswith("-") else ""
        shape, chunks = zip(*dimensions.values(), strict=True)
        array = StoredArray(self.location, name, shape, chunks, dtype)
        array.create(tuple(dimensions), values)
        return array

    def commit(self, manifest: Manifest, needed: set[str]) -> None:
        """Switch to `manifest`, and remove the arrays that only the one before it needed."""
        with writing(self.location):
            if not lock.holds(self.location, self.token):
                raise SeqregError(
                    f"another process has taken over {self.location}; wait until it has finished"
                )
            self._write_header(manifest)
        for name in self._published - needed:
            self._remove(name)
        self._published = set(needed)

    def discard(self, name: str) -> None:
        """Remove an array, unless a commit has named it."""
        if name not in self._published:
            self._remove(name)

    def _is_ours(self, name: str) -> bool:
        return bool(re.fullmatch(rf"({'|'.join(self._groups)})/\d+(-[0-9a-f]{{8}})?", name))

    def _remove(self, name: str) -> None:
        with suppress(*failures()):  # the next writer clears what is left
            self._files.rm(f"{self.location}/{name}", recursive=True)

    def _write_header(self, manifest: Manifest | None) -> None:
        """This one write is the commit: Zarr renames a file into place, and S3 puts it whole."""
        write_group(
            self.location, {_KEY: {"format": FORMAT, "kind": self.kind, "manifest": manifest}}
        )

    def _list(self, folder: str) -> list[str]:
        """The names in a folder. A file lists as itself."""
        try:
            paths = self._files.ls(f"{self.location}/{folder}".rstrip("/"), detail=False)
        except FileNotFoundError:
            return []
        return [path.rpartition("/")[2] for path in paths if not path.endswith("/")]

    def _foreign(self) -> SeqregError:
        return SeqregError(
            f"{self.location} is not a seqreg store, and is left as it is; "
            "name a store, or a new path to make one"
        )


def write_group(location: str, attributes: dict[str, Any]) -> None:
    text = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes})
    document = default_buffer_prototype().buffer.from_bytes(text.encode())
    sync(zarr_store(location).set("zarr.json", document))


def entry(array: StoredArray) -> dict[str, Any]:
    """How the manifest names an array."""
    return {field: getattr(array, field) for field in ("name", "shape", "chunks", "dtype")}
