"""The store: write and flush new arrays, switch the manifest, then remove the old ones.

A writer may stall until its lease lapses, and wake after another has taken over. So a manifest is
written only over the one that its writer last saw, and a lease starts by rewriting it.
"""

import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._core.errors import SeqregError
from . import files, lock
from .arrays import StoredArray
from .migration import from_format_1, from_format_2
from .place import cause, failures, filesystem, locate, writing

FORMAT = 7
_KEY = "seqreg_dask"
_NOT_FOR = {
    "run": "holds a map; open it with open_map, and take one cell out with .seqreg.cell(...), or "
    "use `seqreg summary`, `report` or `export`",
    "map": "holds one run, and no map; open it with open_posterior, or name a new store",
}

Manifest = dict[str, Any]


class Store:
    kind = "run"
    _groups: tuple[str, ...] = ("functions", "history", "knots", "marginal")

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.location = locate(path)
        self.token = ""  # of this writer, while it holds the lock
        self.committed: Manifest | None = None  # the last manifest, once `prepare` has run
        self._leased = False
        self._files = filesystem(self.location)
        self._published: set[str] = set()
        self._version: str | bytes | None = None  # of the manifest that this writer last saw

    def holds_a_map(self) -> bool:
        return (self._header() or {}).get("kind") == "map"

    def _header(self) -> dict[str, Any] | None:
        try:
            names = self._list("")
            if "zarr.json" not in names:
                if any(
                    n not in (lock.LOCK, lock.TOKEN) and not files.UNRENAMED.match(n) for n in names
                ):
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
        if not isinstance(version, int) or not 1 <= version <= FORMAT:
            raise SeqregError(
                f"{self.location} has store format {version}, and this release reads formats "
                f"1 to {FORMAT}; upgrade seqreg_dask"
            )
        if (header["kind"] or "run") != self.kind:
            raise SeqregError(f"{self.location} {_NOT_FOR[self.kind]}")
        if manifest is None or self.kind == "map":
            return manifest
        try:
            for migrate in (from_format_1, from_format_2)[version - 1 :]:
                manifest = migrate(manifest)
        except (KeyError, TypeError, ValueError):
            raise self.damaged() from None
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
        return StoredArray(
            location=self.location,
            name=entry["name"],
            shape=shape,
            chunks=chunks,
            dtype=entry["dtype"],
        )

    def damaged(self) -> SeqregError:
        return SeqregError(f"zarr.json in {self.location} is damaged; restore it from a copy")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer."""
        self.manifest()  # refuses a folder that is not ours before anything is put there
        with lock.locked(self.location) as (self.token, self._leased):
            with writing(self.location):
                self._version = files.version_of(f"{self.location}/zarr.json")
                self._require_lock()  # so that version is not a later writer's
            yield

    def prepare(self, needed: set[str]) -> None:
        """Claim the place before the first write, and clear what a killed writer left."""
        with writing(self.location):
            # What is listed before the claim succeeds cannot be a later writer's.
            present = [f"{group}/{name}" for group in self._groups for name in self._list(group)]
            unrenamed = list(filter(files.UNRENAMED.match, self._list("")))
            header, self.committed = self._header(), self.manifest()
            if header is None:
                self._write_header(None)
            elif self._leased:
                self._write_header(header["manifest"], header["format"])
            for group in (group for group in self._groups if f"{group}/zarr.json" not in present):
                write_group(f"{self.location}/{group}", {})
        for name in (*filter(self._is_ours, present), *unrenamed):
            if name not in needed:
                self._remove(name)
        self._published = set(needed)

    def create(
        self,
        name: str,
        dimensions: dict[str, tuple[int, int]],
        dtype: str,
        values: np.ndarray | None = None,
    ) -> StoredArray:
        """A new array; `dimensions` maps each name to its length and its chunks' length.

        The name gets a random suffix, unless it has one. So no reader, and no writer or task that
        is left from an earlier run, can mistake it for another array. A commit flushes it.
        """
        name += "" if "-" in name else f"-{secrets.token_hex(4)}"
        shape, chunks = zip(*dimensions.values(), strict=True)
        array = StoredArray(self.location, name, shape, chunks, dtype)
        array.create(tuple(dimensions), values, flushed=False)
        return array

    def commit(self, manifest: Manifest, needed: set[str]) -> None:
        """Switch to `manifest`, and remove the arrays that only the one before it needed."""
        with writing(self.location):
            files.flush_folders(f"{self.location}/{name}" for name in needed - self._published)
            self._write_header(manifest)
        for name in self._published - needed:
            self._remove(name)
        self.committed, self._published = manifest, set(needed)

    def discard(self, name: str) -> None:
        """Remove an array, unless a commit has named it."""
        if name not in self._published:
            self._remove(name)

    def _is_ours(self, name: str) -> bool:
        return bool(re.fullmatch(rf"({'|'.join(self._groups)})/\d+(-[0-9a-f]{{8}})?", name))

    def _remove(self, name: str) -> None:
        with suppress(*failures()):  # the next writer clears what is left
            if lock.holds(self.location, self.token):
                self._files.rm(f"{self.location}/{name}", recursive=True)

    def _require_lock(self) -> None:
        if not lock.holds(self.location, self.token):
            raise self.taken_over()

    def taken_over(self) -> SeqregError:
        return SeqregError(
            f"another process has taken over {self.location}; wait until it has finished"
        )

    def _write_header(self, manifest: Manifest | None, version: int = FORMAT) -> None:
        """This one write is the commit. The writer's token makes it differ from any other's."""
        header = {"format": version, "kind": self.kind, "writer": self.token, "manifest": manifest}
        self._require_lock()
        try:
            path, document = f"{self.location}/zarr.json", _group({_KEY: header})
            self._version = files.replace_if(path, document, self._version)
        except files.ChangedError:
            raise self.taken_over() from None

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


def write_group(folder: str, attributes: dict[str, Any]) -> None:
    files.make_folder(folder)
    files.write(f"{folder}/zarr.json", _group(attributes))


def _group(attributes: dict[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def entry(array: StoredArray) -> dict[str, Any]:
    """How the manifest names an array."""
    return {field: getattr(array, field) for field in ("name", "shape", "chunks", "dtype")}
