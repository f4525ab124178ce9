"""The store: write new arrays, switch the manifest, then remove what it no longer names."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import zarr

from .._errors import SeqregError
from .arrays import StoredArray, writing, zarr_store

FORMAT = 1
_KEY = "seqreg_dask"
_LOCK = "writer.lock"
_GROUPS = ("functions", "history", "knots", "marginal")

Manifest = dict[str, Any]


class Store:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise SeqregError(f"the store is a {type(path).__name__}; give the path of a folder")
        if "://" in str(path):
            raise SeqregError(f"the store {path} is a URL; give the path of a folder")
        # Workers have working directories of their own.
        self.location = os.path.abspath(os.path.expanduser(path))
        self._root = Path(self.location)
        self._published: set[str] = set()

    def manifest(self) -> Manifest | None:
        """The last commit, or None if there is none and the place is free for one."""
        try:
            if not (self._root / "zarr.json").is_file():
                self._check_free()
                return None
            header = json.loads((self._root / "zarr.json").read_bytes())["attributes"][_KEY]
            version, manifest = header["format"], header.get("manifest")
        except OSError as error:
            raise SeqregError(
                f"cannot read {self.location} ({error.strerror}); check its permissions"
            ) from None
        except (json.JSONDecodeError, UnicodeDecodeError):
            raise SeqregError(
                f"zarr.json in {self.location} is damaged; restore the store from a copy"
            ) from None
        except (KeyError, TypeError):
            raise self._foreign() from None
        if version != FORMAT:
            raise SeqregError(
                f"{self.location} has store format {version}, and this release reads format "
                f"{FORMAT}; upgrade seqreg_dask"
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
        group, _, name = entry["name"].partition("/")
        if group not in _GROUPS or not name.replace("-", "").isalnum():
            raise SeqregError(f"zarr.json in {self.location} is damaged; restore it from a copy")
        shape, chunks = tuple(entry["shape"]), tuple(entry["chunks"])
        return StoredArray(self.location, entry["name"], shape, chunks, entry["dtype"])

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only writer. The system frees the lock when its process dies."""
        self.manifest()  # refuses a folder that is not ours before anything is put there
        lock = filelock.FileLock(self._root / _LOCK, timeout=0)
        with writing(self.location):
            self._root.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except filelock.Timeout:
                raise SeqregError(
                    f"another process is writing to {self.location}; wait until it has finished"
                ) from None
        try:
            yield
        finally:
            lock.release()

    def prepare(self, needed: set[str]) -> None:
        """Before the first write: claim the folder, and clear what a killed writer left."""
        with writing(self.location):
            if self.manifest() is None:
                self._write_header(None)
                for group in _GROUPS:
                    zarr.create_group(zarr_store(f"{self.location}/{group}"), overwrite=True)
            for group in _GROUPS:
                for path in (self._root / group).iterdir():
                    if path.is_dir() and f"{group}/{path.name}" not in needed:
                        shutil.rmtree(path)
            for path in self._root.glob("zarr.*.partial"):
                path.unlink()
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
            self._write_header(manifest)
        for name in self._published - needed:
            self.remove(name)
        self._published = set(needed)

    def discard(self, name: str) -> None:
        """Remove an array that no commit has named."""
        if name not in self._published:
            self.remove(name)

    def remove(self, name: str) -> None:
        shutil.rmtree(self._root / name, ignore_errors=True)

    def _write_header(self, manifest: Manifest | None) -> None:
        # Zarr writes a temporary file and renames it, so this one write is the commit.
        header = {"format": FORMAT, "manifest": manifest}
        metadata = zarr.core.group.GroupMetadata(attributes={_KEY: header})
        path = zarr.storage.StorePath(zarr_store(self.location))
        zarr.Group(zarr.AsyncGroup(metadata, path)).update_attributes({})

    def _check_free(self) -> None:
        if self._root.exists() and not self._root.is_dir():
            raise self._foreign()
        for path in self._root.iterdir() if self._root.exists() else ():
            if path.name != _LOCK and not path.match("zarr.*.partial"):
                raise self._foreign()

    def _foreign(self) -> SeqregError:
        return SeqregError(
            f"{self.location} is not a seqreg store, and is left as it is; "
            "name a store, or a new path to make one"
        )


def entry(array: StoredArray) -> dict[str, Any]:
    """How the manifest names an array."""
    return {field: getattr(array, field) for field in ("name", "shape", "chunks", "dtype")}
