"""Check a whole map."""

from collections.abc import Iterator

from .._core.errors import SeqregError
from .._stats.reasons import Status
from . import saved
from .store import MapStore, Tiles


def faults(store: MapStore) -> tuple[list[str], int]:
    """What is wrong, and the number of tiles that were read."""
    while True:
        manifest = store.require_manifest()
        tiles = store.current(manifest)
        store.grid(manifest)
        problems = [fault for tile in range(tiles.total) for fault in tile_faults(tiles, tile)]
        if not problems or store.manifest() == manifest:  # else a writer moved on meanwhile
            return list(dict.fromkeys(problems)), tiles.total


def tile_faults(tiles: Tiles, tile: int) -> Iterator[str]:
    try:
        answers, (records, tables) = tiles.answers_of(tile, checked=True), tiles.read(tile)
        each = zip(
            saved.split(records, tables), answers["status"], answers["has_year"].T, strict=True
        )
        for cell, status, has_year in each:
            labels = tiles.edition.labels[has_year > 0].tolist()
            if labels != (cell.record["labels"] if cell else []) or not (
                cell or status != Status.DATED
            ):
                yield f"the answers of tile {tile} are not those of its posteriors"
    except SeqregError as error:
        yield str(error).partition(";")[0]
    except (KeyError, TypeError, ValueError, IndexError):
        yield f"the records of tile {tile} are damaged"
