"""A map's store. docs/store.md describes the format.

An edition is written a tile at a time, beside the one before. A tile's chunk of the answers is
written last, so a tile that has one is finished. The manifest switches when all of them are.
"""

import json
import secrets
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._core.errors import SeqregError
from .._io.gridded.grids import INSIDE
from .._store.arrays import StoredArray
from .._store.place import failures, filesystem, writing
from .._store.store import Manifest, Store, entry, write_group
from .plan import Edition, Recipe


class Tiles(NamedTuple):
    """The arrays of one edition. It can go to a worker."""

    location: str
    edition: Edition
    recipe: Recipe
    cells: int
    size: int  # of a tile, in cells

    @property
    def total(self) -> int:
        return -(-self.cells // self.size)

    def span(self, tile: int) -> slice:
        return slice(tile * self.size, min((tile + 1) * self.size, self.cells))

    @property
    def answers(self) -> StoredArray:
        """(rows, cells)."""
        rows, name = self.edition.layout(self.recipe).length, f"answers/{self.edition.name}"
        return StoredArray(
            location=self.location,
            name=name,
            shape=(rows, self.cells),
            chunks=(rows, self.size),
            dtype="float32",
        )

    def answers_of(self, tile: int, checked: bool = False) -> dict[str, np.ndarray]:
        """A tile's answers by name, with its cells last."""
        table = self.answers.read_chunk((0, tile), checked)
        return self.edition.layout(self.recipe).unpack(table, axis=0)

    def write(self, tile: int, cells: list[Any], arrays: dict[str, np.ndarray]) -> None:
        """What each cell records as JSON, and the tile's arrays."""
        shapes = {name: [values.shape, str(values.dtype)] for name, values in arrays.items()}
        for name, values in arrays.items():
            self._array(tile, name, *shapes[name]).create(_DIMENSIONS[name], values)
        with writing(self.location):
            write_group(f"{self.location}/{self._folder(tile)}", {"cells": cells, "arrays": shapes})

    def read(self, tile: int, *only: str) -> tuple[list[Any], dict[str, np.ndarray]]:
        name = f"{self._folder(tile)}/zarr.json"
        faults: tuple[type[Exception], ...] = (*failures(), ValueError, KeyError, TypeError)
        try:
            text = filesystem(self.location).cat_file(f"{self.location}/{name}")
            record = json.loads(text)["attributes"]
            stored = {
                k: self._array(tile, k, *record["arrays"][k]) for k in only or record["arrays"]
            }
            cells = list(record["cells"])
        except faults:
            raise SeqregError(
                f"{name} in {self.location} is missing or damaged; if the map has been updated "
                "since it was opened, open it again, and otherwise update it with its whole input"
            ) from None
        return cells, {name: array.read() for name, array in stored.items()}

    def _folder(self, tile: int) -> str:
        return f"tiles/{self.edition.name}/{tile}"

    def _array(self, tile: int, name: str, shape: Any, dtype: Any) -> StoredArray:
        if name not in _DIMENSIONS or dtype not in ("uint8", "uint16", "float32", "float64"):
            raise KeyError(name)
        return StoredArray(
            location=self.location,
            name=f"{self._folder(tile)}/{name}",
            shape=tuple(shape),
            chunks=tuple(shape),
            dtype=dtype,
        )


_DIMENSIONS = {
    "values": ("cell", "step"),
    "marginal": ("row", "particle"),
    "knots": ("function", "row", "particle"),
    "marginal_range": ("row", "end"),
    "knots_range": ("function", "row", "end"),
    "functions": ("function", "column"),
}


class MapStore(Store):
    kind, _groups = "map", ("answers", "grid", "input", "tiles")

    def require_manifest(self) -> Manifest:
        if (manifest := self.manifest()) is None:
            raise SeqregError(
                f"there is no map at {self.location}; check the path, or make one with "
                "`seqreg map` or register_map"
            )
        return manifest

    def tiles(self, manifest: Manifest, which: str) -> Tiles | None:
        """The arrays of the "current" edition or of the "pending" one, if there is one."""
        try:
            if (record := manifest[which]) is None:
                return None
            if not self._is_ours(f"tiles/{record['name']}"):
                raise ValueError
            edition = Edition(
                name=record["name"],
                days=np.array(record["days"], float),
                calendar=manifest["calendar"],
                reading=record["reading"],
                checked=record.get("checked", False),
                seasons=record.get("seasons", False),
                alone=record.get("alone", False),
            )
            cells = int(np.prod(list(record.get("sizes", manifest["sizes"]).values())))
            return Tiles(
                location=self.location,
                edition=edition,
                recipe=Recipe(**manifest["recipe"]),
                cells=cells,
                size=int(manifest["tile"]),
            )
        except (KeyError, TypeError, ValueError, AttributeError):
            raise self.damaged() from None

    def current(self, manifest: Manifest) -> Tiles:
        if tiles := self.tiles(manifest, "current"):
            return tiles
        pending = self.tiles(manifest, "pending")
        done = f" ({len(self.written(pending))} of {pending.total} tiles)" if pending else ""
        raise SeqregError(
            f"the map at {self.location} is not finished{done}; run the same command again to go on"
        )

    def written(self, tiles: Tiles) -> set[int]:
        names = (name.removeprefix("c.0.") for name in self._list(tiles.answers.name))
        return {int(name) for name in names if name.isdecimal()}

    def grid(self, manifest: Manifest) -> xr.DataArray:
        try:
            variables = {
                name: xr.Variable(record["dims"], self._coordinate(record), record["attrs"])
                for name, record in manifest["grid"].items()
            }
            inside = variables.pop(INSIDE)
            return xr.DataArray(inside.values, variables, inside.dims, INSIDE)
        except SeqregError:
            raise
        except (KeyError, TypeError, ValueError):
            raise self.damaged() from None

    def describe_grid(self, grid: xr.DataArray) -> Manifest:
        """Write its numbers, and return its entries of the manifest."""
        described = {}
        for k, (name, item) in enumerate(({INSIDE: grid} | dict(grid.coords)).items()):
            record: dict[str, Any] = {
                "dims": item.dims,
                "attrs": item.attrs,
                "dtype": str(item.dtype),
            }
            if item.dtype.kind == "f" or (
                item.dims == grid.dims and item.ndim > 1 and item.dtype.kind != "O"
            ):
                sizes = {"value": (item.size, item.size)}
                array = self.create(
                    f"grid/{k}", sizes, "float64", item.values.ravel().astype(float)
                )
                record |= {"array": entry(array), "shape": item.shape}
            else:
                record["values"] = item.values.tolist()
            described[name] = record
        return {"sizes": dict(grid.sizes), "grid": described}

    def begin(
        self,
        manifest: Manifest,
        days: np.ndarray,
        reading: dict[str, Any],
        grid: xr.DataArray | None,
    ) -> Manifest:
        """Commit a new pending edition, in place of any other. It may have a grid of its own."""
        name = f"{len(days)}-{secrets.token_hex(4)}"
        pending = {"name": name, "days": days.tolist(), "reading": reading}
        pending |= {"checked": True, "seasons": True, "alone": True}
        pending |= {} if grid is None else self.describe_grid(grid)
        manifest = manifest | {"pending": pending}
        tiles = self.tiles(manifest, "pending")
        assert tiles
        tiles.answers.create(("row", "cell"))
        with writing(self.location):
            write_group(f"{self.location}/tiles/{name}", {})
        self.commit(manifest, needed(manifest))
        return manifest

    def _coordinate(self, record: dict[str, Any]) -> np.ndarray:
        if "values" in record:
            return np.array(record["values"], record["dtype"])
        return (
            self.open_array(record["array"]).read().reshape(record["shape"]).astype(record["dtype"])
        )


def needed(manifest: Manifest | None) -> set[str]:
    """The names of the arrays and groups that a manifest needs."""
    if manifest is None:
        return set()
    editions = [manifest[which]["name"] for which in ("current", "pending") if manifest[which]]
    records = [*manifest["grid"].values(), *(manifest["pending"] or {}).get("grid", {}).values()]
    grid = {record["array"]["name"] for record in records if "array" in record}
    return grid | {f"{group}/{name}" for group in ("answers", "tiles") for name in editions}
