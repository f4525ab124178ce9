"""Read a map's unfinished tiles, and keep the workers supplied with them."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby, islice
from typing import Any

import numpy as np
from dask.system import CPU_COUNT
from dask.task_spec import Task
from distributed import wait

from .._driver.cluster import Cluster
from .._driver.loop import Progress
from .._errors import SeqregError
from .._readers.fields import Field
from .._tasks import Job
from .intake import Input
from .store import MapStore, Tiles
from .tile import fit_tile

# Values that are read at once. A file in chunks of one step is unpacked once for each band.
_BAND = 2**20
_QUEUED, _QUEUED_BYTES = 64, 2**25  # tiles beyond the workers', so that an adaptive cluster grows


def inputs(field: Field, tiles: Tiles) -> Iterator[Input]:
    """Of every tile, in order."""
    inside, together = field.grid.values.ravel(), max(_BAND // (tiles.size * len(field.days)), 1)
    for first in range(0, tiles.total, together):
        start = first * tiles.size
        band = field.read(slice(start, start + together * tiles.size))
        for tile in range(first, min(first + together, tiles.total)):
            span = tiles.span(tile)
            values = band[span.start - start : span.stop - start].copy()
            values[~inside[span]] = np.nan
            yield Input(tile=tile, days=field.days, values=values, inside=inside[span])


def complete(
    store: MapStore, tiles: Tiles, before: Tiles | None, field: Field, progress: Progress | None
) -> np.ndarray:
    """Fit the tiles that lack their answers. Returns whether any cell has each year."""
    cluster, written = Cluster(store), store.written(tiles)
    used, done = np.zeros(len(tiles.edition.labels), bool), 0

    def record(tile: int, has_year: np.ndarray) -> None:
        nonlocal done
        used[:], done = used | has_year, done + tiles.span(tile).stop - tiles.span(tile).start
        if progress:
            progress({"done": done, "total": tiles.cells})

    def unfinished() -> Iterator[tuple[int, Job]]:
        """A tile is done again if its answers are damaged, or are of other values."""
        for given in inputs(field, tiles):
            with suppress(SeqregError):
                if given.tile in written:
                    answers = tiles.answers_of(given.tile)
                    if answers["checksum"][0] == given.checksum:
                        record(given.tile, answers["has_year"].max(axis=1) > 0)
                        continue
            yield given.tile, Job(fit_tile, tiles, before, given)

    name = f"{'update' if before else 'fit'}_tile-{secrets.token_hex(16)}"
    queued = min(_QUEUED, _QUEUED_BYTES // (8 * tiles.size * len(field.days)))
    run = partial(_streamed, queued=queued) if cluster.client else _batched
    with cluster.span("map"), cluster.computing():
        for tile, has_year in run(cluster, name, unfinished()):
            record(tile, has_year)
    return used


def _streamed(
    cluster: Cluster, name: str, jobs: Iterator[tuple[int, Job]], queued: int
) -> Iterator[tuple[int, Any]]:
    client, running = cluster.client, dict[Any, int]()
    assert client
    try:
        while True:
            room = queued + 2 * max(sum(client.nthreads().values()), 1) - len(running)
            for tile, job in islice(jobs, max(room, 0)):
                running[client.submit(job, key=(name, tile), priority=-tile)] = tile
            if not running:
                return
            for future in wait(list(running), return_when="FIRST_COMPLETED").done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.release()


def _batched(
    cluster: Cluster, name: str, jobs: Iterable[tuple[int, Job]]
) -> Iterator[tuple[int, Any]]:
    for _, batch in groupby(enumerate(jobs), lambda pair: pair[0] // (2 * CPU_COUNT)):
        graph = {(name, tile): Task((name, tile), job) for _, (tile, job) in batch}
        yield from zip((tile for _, tile in graph), cluster.get(graph, list(graph)), strict=True)
