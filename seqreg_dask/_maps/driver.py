"""Read a map's unfinished tiles, and keep the workers supplied with them."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby, islice
from typing import Any

import numpy as np
from dask.system import CPU_COUNT
from dask.task_spec import Task
from distributed import wait

from .._core.errors import SeqregError
from .._io.fields import Field
from .._smc.cluster import Cluster
from .._smc.loop import Progress
from .._smc.steps.tasks import Job
from .intake import Input, shared_steps
from .store import MapStore, Tiles
from .tile import fit_tile

# Values that are read at once. A file in chunks of one step is unpacked once for each band.
_BAND = 2**20
_QUEUED = 64  # tiles beyond the workers', so that an adaptive cluster grows


def inputs(field: Field, tiles: Tiles) -> Iterator[Input]:
    """Read the input of every tile, in order."""
    inside, together = field.grid.values.ravel(), max(_BAND // (tiles.size * len(field.days)), 1)
    ours, theirs = shared_steps(tiles.edition.days, field.days)
    for first in range(0, tiles.total, together):
        start = first * tiles.size
        band = field.read(slice(start, start + together * tiles.size))
        for tile in range(first, min(first + together, tiles.total)):
            span = tiles.span(tile)
            values = np.full((span.stop - span.start, len(tiles.edition.days)), np.nan)
            values[:, ours] = band[span.start - start : span.stop - start, theirs]
            values[~inside[span]] = np.nan
            yield Input(tile=tile, values=values, inside=inside[span])


def complete(
    store: MapStore, tiles: Tiles, updating: bool, field: Field, progress: Progress | None
) -> np.ndarray:
    """Fit the tiles that lack their answers. Returns whether any cell has each year."""
    cluster, written = Cluster(store), store.written(tiles)
    steps = len(tiles.edition.days)
    sizes = {"step": (steps, steps), "cell": (tiles.cells, tiles.size)}
    staged = store.create(f"input/{steps}", sizes, "float64")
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
            staged.write(tiles.span(given.tile).start, given.values.T, flushed=False)
            yield given.tile, Job(fit_tile, tiles.edition.name, staged, given.tile, given.inside)

    name = f"{'update' if updating else 'fit'}_tile-{secrets.token_hex(16)}"
    run = _streamed if cluster.client else _batched
    with cluster.span("map"), cluster.computing():
        for tile, has_year in run(cluster, name, unfinished()):
            record(tile, has_year)
    store.discard(staged.name)
    return used


def _streamed(
    cluster: Cluster, name: str, jobs: Iterator[tuple[int, Job]]
) -> Iterator[tuple[int, Any]]:
    client, running = cluster.client, dict[Any, int]()
    assert client
    try:
        while True:
            room = _QUEUED + 2 * max(sum(client.nthreads().values()), 1) - len(running)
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
